"""A 30-point amplitude sweep in 0D, beside SciPy's LSODA on the paper's equations.

    python benchmarks/sweep.py

Each point is twelve cycles from rest at 1 rad/s. Its error is that of G′ + iG″, relative to its size, against
the reference of `fe-rheo verify`. First each side gets the loosest tolerance that reaches 1e-4. Then fe-rheo
runs at its default settings, and LSODA gets the loosest tolerance that is as accurate. LSODA integrates only
the two equations that the moduli need. Times are CPU times, the best of three.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

from fe_rheo import PRESETS, TC, Case, Step, Sweep, moduli, run
from fe_rheo.support.schema import Array
from fe_rheo.verification.reference import reference

WORK = "30-point amplitude sweep in 0D"
MATERIAL = PRESETS["carbopol-like"]
AMPLITUDES, CYCLES = np.geomspace(1e-3, 10.0, 30), 12
ACCURACY, SPEED_UP = 1e-4, 20.0
# The last cycle, sampled so finely that the kinks at reversal cost the quadrature under 1e-7.
TIMES = 2 * math.pi * (CYCLES - 1 + np.arange(4096) / 4096)


def _case(amplitude: float) -> Case:
    step = Step(control="strain", shape="sine", value=amplitude, omega=1.0, cycles=CYCLES)
    return Case(material=TC(**MATERIAL), steps=(step,))


def _modulus(stress: Array, amplitude: float) -> complex:
    return 2j * complex(np.mean(stress * np.exp(-1j * TIMES))) / amplitude


def _lsoda(amplitude: float, tolerance: float, compiled_loop: bool) -> complex:
    G, eta_s, sigma_y, k, n, alpha = (MATERIAL[key] for key in ("G", "eta_s", "sigma_y", "k", "n", "alpha"))
    speed = G / eta_s

    def slopes(t: float, y: Array) -> tuple[float, float]:
        elastic, broken = y.tolist()
        rate = amplitude * math.cos(t)
        viscous = eta_s * abs(rate)
        target = viscous / (sigma_y + k * abs(rate) ** n + viscous)
        return G * (1 - broken) ** 2 * rate - speed * broken * elastic, alpha * speed * (target - broken)

    size = min(G * amplitude, sigma_y)
    errors = {"rtol": tolerance, "atol": tolerance * np.array([size, min(1.0, eta_s * amplitude / sigma_y)])}
    if compiled_loop:
        y = odeint(slopes, [0.0, 0.0], np.append(0.0, TIMES), tfirst=True, mxstep=10**6, **errors)[1:].T
    else:
        y = solve_ivp(slopes, (0.0, TIMES[-1]), [0.0, 0.0], "LSODA", TIMES, **errors).y
    return _modulus(y[0] + eta_s * (1 - y[1]) * amplitude * np.cos(TIMES), amplitude)


def _best_times(*works: Callable[[], Any]) -> list[float]:
    """The rivals take turns, so that a change in the machine's load meets them all."""

    def once(work: Callable[[], Any]) -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return np.min([[once(work) for work in works] for _ in range(3)], axis=0).tolist()


def measure() -> list[dict[str, Any]]:
    """The speed-up of `moduli` over `solve_ivp` and `odeint`, and what the sweep costs as a case."""
    exact = np.array([_modulus(reference(_case(a), TIMES)["stress"], a) for a in AMPLITUDES.tolist()])
    law = TC(**MATERIAL)
    swept = _case(1.0).replace(sweep=Sweep(key="steps.0.value", values=tuple(AMPLITUDES)))

    def error(found: Array) -> float:
        return float(np.abs(found / exact - 1).max())

    def from_case() -> Array:
        table = run(swept).series
        return table["storage_modulus"] + 1j * table["loss_modulus"]

    def rival(tolerance: float, compiled_loop: bool) -> Array:
        return np.array([_lsoda(a, tolerance, compiled_loop) for a in AMPLITUDES.tolist()])

    def loosest(sweep: Callable[[float], Array], accuracy: float) -> float:
        tolerances = (10 * accuracy * 10 ** (-i / 4) for i in range(32))
        return next(tolerance for tolerance in tolerances if error(sweep(tolerance)) <= accuracy)

    def race(setting: str, ours: Callable[[], Array], accuracy: float | None = None) -> dict[str, Any]:
        reached = error(ours())
        tolerance = loosest(partial(rival, compiled_loop=True), accuracy or reached)
        took, slow, quick = _best_times(ours, *(partial(rival, tolerance, loop) for loop in (False, True)))
        return {
            "work": f"{WORK}, {setting}",
            "rival": f"SciPy's LSODA by solve_ivp, tolerance {tolerance:.1e}",
            "target": f"{SPEED_UP:g}× faster, to {ACCURACY:g}",
            "measured": f"{slow / took:.1f}× ({took:.3f} s against {slow:.2f} s; {quick / took:.1f}× odeint)",
            "accuracy": f"{reached:.1e} (LSODA {error(rival(tolerance, False)):.1e})",
            "met": slow / took >= SPEED_UP and reached <= ACCURACY,
        }

    direct = partial(moduli, law, AMPLITUDES, 1.0, cycles=CYCLES)
    tuned, case_error = loosest(lambda tolerance: direct(tolerance=tolerance), ACCURACY), error(from_case())
    as_case, as_call = _best_times(from_case, direct)
    return [
        race(f"tolerance {tuned:.1e}", partial(direct, tolerance=tuned), ACCURACY),
        race("default settings", direct),
        {
            "work": f"{WORK}, as a case",
            "rival": "fe_rheo.moduli, with no audit, harmonics or table",
            "target": "at most twice the time",
            "measured": f"{as_case / as_call:.2f} times ({as_case:.3f} s against {as_call:.3f} s)",
            "accuracy": f"{case_error:.1e}",
            "met": as_case <= 2 * as_call and case_error <= ACCURACY,
        },
    ]


if __name__ == "__main__":
    for row in measure():
        print("\n".join(f"{key:9} {value}" for key, value in row.items()), end="\n\n")
