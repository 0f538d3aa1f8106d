"""A 30-point amplitude sweep in 0D, beside SciPy's `odeint` on the paper's equations, compiled by Numba.

    python benchmarks/sweep.py

Each point is the twelfth cycle from rest at 1 rad/s. Its error is that of G′ + iG″, relative to its size,
against the reference of `fe-rheo verify`. Each side gets the loosest tolerance that reaches 1e-4 throughout.
`odeint` integrates only the two equations that the moduli need, and calls them past Numba's dispatcher.
`moduli` stops once a cycle repeats the one before, so `odeint` may too: the quickest of its ways counts.
Times are CPU times, the best of five, without compilation.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from scipy.integrate import odeint

from fe_rheo import PRESETS, TC, Case, Step, Sweep, moduli, run
from fe_rheo.support.schema import Array
from fe_rheo.verification.reference import reference

WORK = "30-point amplitude sweep in 0D"
MATERIAL = PRESETS["carbopol-like"]
G, ETA, SIGMA_Y, K, N, ALPHA = (MATERIAL[key] for key in ("G", "eta_s", "sigma_y", "k", "n", "alpha"))
AMPLITUDES, CYCLES = np.geomspace(1e-3, 10.0, 30), 12
ACCURACY, SPEED_UP = 1e-4, 20.0
# Samples of a cycle: the rival's, and the reference's, in which the kinks at reversal cost under 1e-7.
SAMPLES, FINE = 256, 4096


def _case(amplitude: float) -> Case:
    step = Step(control="strain", shape="sine", value=amplitude, omega=1.0, cycles=CYCLES)
    return Case(material=TC(**MATERIAL), steps=(step,))


def _exact(amplitude: float) -> complex:
    times = 2 * math.pi * (CYCLES - 1 + np.arange(FINE) / FINE)
    return 2j * np.mean(reference(_case(amplitude), times)["stress"] * np.exp(-1j * times)) / amplitude


def _slopes(y: Array, t: float, amplitude: float, out: Array) -> Array:
    rate = amplitude * math.cos(t)
    viscous = ETA * abs(rate)
    out[0] = G * (1 - y[1]) ** 2 * rate - G / ETA * y[1] * y[0]
    out[1] = ALPHA * G / ETA * (viscous / (SIGMA_Y + K * abs(rate) ** N + viscous) - y[1])
    return out


def _rival(slopes: Callable[..., Array], repeats: float, tolerance: float) -> Array:
    """Stops once a cycle moves the state by under `repeats` tolerances. With 0, one call does all twelve."""
    times = 2 * math.pi * np.arange(SAMPLES + 1) / SAMPLES
    wave, out, found = np.exp(-1j * times[1:]), np.empty(2), []
    asked = times if repeats else np.append(0.0, times[1:] + 2 * math.pi * (CYCLES - 1))
    for amplitude in AMPLITUDES.tolist():
        errors = tolerance * np.array([min(G * amplitude, SIGMA_Y), min(1.0, ETA * amplitude / SIGMA_Y)])
        y = np.zeros((1, 2))
        for _ in range(CYCLES if repeats else 1):
            y = odeint(slopes, y[-1], asked, (amplitude, out), rtol=tolerance, atol=errors, mxstep=10**6)
            if (abs(y[-1] - y[0]) <= repeats * errors).all():
                break
        stress = y[1:, 0] + ETA * (1 - y[1:, 1]) * amplitude * wave.real
        found.append(2j * (stress @ wave) / (SAMPLES * amplitude))
    return np.array(found)


def _best_times(*works: Callable[[], Array]) -> list[float]:
    """The rivals take turns, so that a change in the machine's load meets them all."""

    def once(work: Callable[[], Array]) -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return np.min([[once(work) for work in works] for _ in range(5)], axis=0).tolist()


def measure() -> list[dict[str, object]]:
    """The speed-up of `moduli` over `odeint`, and what the sweep costs at default settings and as a case."""
    exact = np.array([_exact(amplitude) for amplitude in AMPLITUDES.tolist()])
    slopes = numba.njit(fastmath=True)(_slopes).compile("f8[::1](f8[::1], f8, f8, f8[::1])")
    default = partial(moduli, TC(**MATERIAL), AMPLITUDES, 1.0, cycles=CYCLES)
    swept = _case(1.0).replace(sweep=Sweep(key="steps.0.value", values=tuple(AMPLITUDES)))

    def error(sweep: Callable[[], Array]) -> float:
        return float(np.abs(sweep() / exact - 1).max())

    def tuned(sweep: Callable[..., Array]) -> partial[Array]:
        trials = (partial(sweep, tolerance=10 * ACCURACY * 10 ** (-i / 8)) for i in range(48))
        return next(trial for trial in trials if error(trial) <= ACCURACY)

    def from_case() -> Array:
        table = run(swept).series
        return table["storage_modulus"] + 1j * table["loss_modulus"]

    ours, rivals = tuned(default), [tuned(partial(_rival, slopes, repeats)) for repeats in (0, 1, 10, 100)]
    case_error = error(from_case)
    took, by_default, as_case, *theirs = _best_times(ours, default, from_case, *rivals)
    rival, quickest = rivals[int(np.argmin(theirs))], min(theirs)
    return [
        {
            "work": f"{WORK}, by moduli with tolerance={ours.keywords['tolerance']:.1e}",
            "rival": f"odeint with compiled equations, tolerance {rival.keywords['tolerance']:.1e}",
            "target": f"{SPEED_UP:g}× faster, to {ACCURACY:g}",
            "measured": f"{quickest / took:.1f}× ({1e3 * took:.1f} ms against {1e3 * quickest:.0f} ms); "
            f"{theirs[0] / took:.1f}× where odeint runs all the cycles",
            "accuracy": f"{error(ours):.1e} (odeint {error(rival):.1e})",
            "also": f"by default, moduli takes {1e3 * by_default:.0f} ms to {error(default):.1e}; "
            f"a case, with its audit, harmonics and table, {1e3 * as_case:.0f} ms to {case_error:.1e}",
            "met": quickest / took >= SPEED_UP,
        }
    ]


if __name__ == "__main__":
    for row in measure():
        print("\n".join(f"{key:9} {value}" for key, value in row.items()), end="\n\n")
