"""Synthetic measurements from the shear equations of the TC law, by SciPy. Shares no code with the laws.

Run it to write the example data: `python tests/fitting/fit_synthetic.py demos/data`.
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from fe_rheo.fitting import Measurement

TRUE = {"G": 430.0, "eta_s": 23.0, "sigma_y": 94.0, "k": 28.0, "n": 0.42, "alpha": 1.0}
G, ETA, SIGMA_Y, K, N, ALPHA = TRUE.values()


def herschel_bulkley(rate):
    return SIGMA_Y + K * np.abs(rate) ** N


def target(rate):
    return 1 / (1 + ETA * np.abs(rate) / herschel_bulkley(rate))


def integrate(rate_of, times, start=(0.0, 1.0, 0.0), begin=0.0):
    """Elastic stress, structure and strain, where the rate is `rate_of(t, elastic stress, structure)`."""

    def slope(t, y):
        s, structure, _ = y
        rate = rate_of(t, s, structure)
        ds = G * structure**2 * rate - G / ETA * (1 - structure) * s
        return ds, ALPHA * G / ETA * (target(rate) - structure), rate

    return solve_ivp(slope, (begin, times[-1]), start, "LSODA", times, rtol=1e-7, atol=1e-10).y


def procedure(*steps):
    """Each step's columns. A step is (control, a value or a function of its time, times)."""
    state, clock, tables = (0.0, 1.0, 0.0), 0.0, []
    for control, value, times in steps:
        drive = value if callable(value) else lambda t, value=value: value + 0 * t

        def rate_of(t, s, structure, control=control, drive=drive):
            return drive(t) if control == "rate" else (drive(t) - s) / (ETA * structure)

        s, structure, strain = history = integrate(rate_of, times, state)
        rate = rate_of(times, s, structure)
        stress = s + ETA * structure * rate if control == "rate" else drive(times)
        columns = {"time": times, "clock": clock + times, "rate": rate, "stress": stress}
        tables.append(columns | {"strain": strain, "step_strain": strain - state[2]})
        state, clock = history[:, -1], clock + times[-1]
    return tables


def rows(*columns, delimiter="\t", start=""):
    """Lines of text, to six digits."""
    return "".join(start + delimiter.join(f"{x:.6g}" for x in row) + "\n" for row in np.broadcast(*columns))


def modulus(strain, omega):
    """G′ + iG″ of the twelfth cycle."""
    times = (11 + np.arange(1, 201) / 200) * 2 * np.pi / omega
    s, structure, _ = integrate(lambda t, *_: strain * omega * np.cos(omega * t), times)
    stress = s + ETA * structure * strain * omega * np.cos(omega * times)
    return 2j * np.mean(stress * np.exp(-1j * omega * times)) / strain


@cache
def exact(kind):
    """The values of one experiment, with no noise."""
    time = np.geomspace(0.005, 5, 25)
    if kind == "flow-curve":
        rate = np.geomspace(1e-3, 1e3, 31)
        return {"rate": rate, "stress": herschel_bulkley(rate)}
    if kind.endswith("sweep"):
        amplitudes = kind == "amplitude-sweep"
        strain, omega = (np.geomspace(3e-3, 3, 13), 1.0) if amplitudes else (0.01, np.geomspace(0.1, 100, 7))
        moduli = np.vectorize(modulus, otypes=[complex])(strain, omega)
        return {"strain": strain, "omega": omega, "storage_modulus": moduli.real, "loss_modulus": moduli.imag}
    if kind == "start-up":
        s, structure, _ = integrate(lambda *_: 5.0, time)
        return {"time": time, "stress": s + ETA * structure * 5, "rate": 5.0}
    if kind == "creep":
        strain = integrate(lambda _, s, structure: (120 - s) / (ETA * structure), time)[2]
        return {"time": time, "strain": strain, "stress": 120.0}
    if kind == "relaxation":
        risen = integrate(lambda *_: 0.3 / 0.004, [0.004])[:, -1]
        stress = integrate(lambda *_: 0.0, time, risen, 0.004)[0]
        return {"time": time, "stress": stress, "strain": 0.3, "rise_time": 0.004}
    if kind == "creep-rate":
        return {"time": time, "rate": procedure(("stress", 120.0, time))[0]["rate"], "stress": 120.0}
    # Cessation has a closed form.
    g = target(10.0)
    stress = herschel_bulkley(10.0) * g * np.exp((1 - g) / ALPHA * np.expm1(-ALPHA * G / ETA * time))
    return {"time": time, "stress": stress, "prior_rate": 10.0}


def measured(kind, random=None, noise=0.02):
    """One experiment, with relative noise on what it measures if there is a random generator."""
    values = dict(exact(kind))
    responses = ["storage_modulus", "loss_modulus"] if "omega" in values else ["stress"]
    for key in {"creep": ["strain"], "creep-rate": ["rate"]}.get(kind, responses):
        values[key] = values[key] * (1 + noise * random.standard_normal(values[key].size) if random else 1)
    return Measurement(kind, values)


def write_example(path):
    random = np.random.default_rng(1)
    flow, sweep = (measured(kind, random).values for kind in ("flow-curve", "amplitude-sweep"))
    lines = ["# Synthetic, not measured: the TC law with the carbopol-like parameters and 2% noise."]
    lines += ["", "Flow curve", "Shear rate (1/s),Stress (Pa)"]
    lines += [f"{rate:.4g},{stress:.4g}" for rate, stress in zip(*flow.values(), strict=True)]
    lines += ["", "Amplitude sweep", "Strain (%),Angular frequency (rad/s),G' (Pa),G'' (Pa)"]
    columns = 100 * sweep["strain"], sweep["omega"], sweep["storage_modulus"], sweep["loss_modulus"]
    lines += [",".join(f"{value:.4g}" for value in row) for row in zip(*columns, strict=True)]
    Path(path).write_text("\n".join(lines) + "\n")


def write_exports(folder):
    """The tutorial's two files, in the layout of TRIOS."""
    random = np.random.default_rng(2)
    head = "Filename\t{}\nSample name\tSynthetic gel: computed from the TC law with 1% noise, not measured\n"
    sweep, flow = (measured(kind, random, 0.01).values for kind in ("amplitude-sweep", "flow-curve"))
    rate, stress = flow["rate"][::-1], flow["stress"][::-1]
    Path(folder, "synthetic-sweeps.txt").write_text(
        head.format("synthetic-sweeps")
        + "\n[step]\nAmplitude sweep - 1\n"
        + "Oscillation strain\tAngular frequency\tStorage modulus\tLoss modulus\n%\trad/s\tPa\tPa\n"
        + rows(100 * sweep["strain"], sweep["omega"], sweep["storage_modulus"], sweep["loss_modulus"])
        + "\n[step]\nFlow sweep - 2\nShear rate\tStress\tViscosity\n1/s\tPa\tPa.s\n"
        + rows(rate, stress, stress / rate)
    )
    times = np.geomspace(0.01, 2, 16)
    text = head.format("synthetic-creep")
    for number, step in enumerate(procedure(("stress", 80.0, times), ("stress", 0.0, times)), 1):
        strain = 100 * step["step_strain"] * (1 + 0.01 * random.standard_normal(times.size))
        text += f"\n[step]\nCreep - {number}\nStep time\tTime\tStress\tStrain (step)\ns\ts\tPa\t%\n"
        text += rows(step["time"], step["clock"], step["stress"], strain)
    Path(folder, "synthetic-creep.txt").write_text(text)


if __name__ == "__main__":
    write_example(Path(sys.argv[1], "synthetic-gel.csv"))
    write_exports(sys.argv[1])
