"""Each figure's panels. The captions give rates and loads; the other settings are chosen here."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from fe_rheo.output.plots.panels import Curve, Panel
from fe_rheo.output.result import Table
from fe_rheo.paper.laboratory import EXTENSION, SHEAR, Flow, Laboratory
from fe_rheo.rheometer.oscillation import moduli

_GROWTH_RATES, _PRIOR_RATES = (0.1, 0.02, 0.01, 0.005), (0.4, 0.2, 0.1, 0.05)
_DECAY_RATES, _LOOP_AMPLITUDES = (0.01, 1.0, 100.0), (0.1, 0.3, 1.0, 3.0, 10.0)
_LOG_ROWS = {"points": 200, "spacing": "log"}
_TIME = "time (s)"


def _stress_panels(flow: Flow, log: str = "", title: str = "") -> dict[str, Panel]:
    return {name: Panel(_TIME, label, log=log, title=title) for name, label in flow.stresses.items()}


def _add(panels: dict[str, Panel], rows: Table, label: str, style: str, colour: int) -> None:
    for name, panel in panels.items():
        panel.curves.append(Curve(rows["time"], rows[name], label, style, colour))


def _growth(flow: Flow, lab: Laboratory) -> list[Panel]:
    panels = _stress_panels(flow, "x")
    for (i, rate), (law, style) in product(enumerate(_GROWTH_RATES), (("KDR", "line"), ("TC", "dots"))):
        times = np.geomspace(0.01, 1000.0, 200).tolist()
        rows = lab.run(law, flow, {"value": rate, "duration": times[-1]}, output={"times": times}).series
        _add(panels, rows, f"{law}, {rate:g}/s", style, i)
    return list(panels.values())


def _cessation(flow: Flow, lab: Laboratory) -> list[Panel]:
    panels = _stress_panels(flow)
    for (i, rate), (law, style) in product(enumerate(_PRIOR_RATES), (("TC", "line"), ("KDR", "dotted"))):
        rows = lab.run(law, flow, {"value": 0.0, "duration": 0.5}, initial={"steady_rate": rate}).series
        _add(panels, rows, f"{law}, from {rate:g}/s", style, i)
    return list(panels.values())


def _decay(flow: Flow, lab: Laboratory) -> list[Panel]:
    columns = [_stress_panels(flow, "x", f"μ = {mu:g}/s") for mu in _DECAY_RATES]
    for (mu, panels), (i, rate) in product(zip(_DECAY_RATES, columns, strict=True), enumerate(_PRIOR_RATES)):
        step = {"shape": "decay", "mu": mu, "duration": 20 / mu + 2}
        rows = lab.run("TC", flow, step, initial={"steady_rate": rate}, output=_LOG_ROWS).series
        _add(panels, rows, f"TC, from {rate:g}/s", "line", i)
    return [panels[name] for name in flow.stresses for panels in columns]


def _lissajous(lab: Laboratory) -> list[Panel]:
    panels = []
    for law in lab.laws:
        loops = Panel("strain / amplitude", SHEAR.stresses["stress"], title=law)
        normal = Panel(SHEAR.stresses["stress"], SHEAR.stresses["n1"], title=law)
        for i, amplitude in enumerate(_LOOP_AMPLITUDES):
            step = {"control": "strain", "shape": "sine", "value": amplitude, "omega": 1.0, "cycles": 12}
            cycle, label = lab.run(law, SHEAR, step).cycle, f"γ₀ = {amplitude:g}"
            loops.curves.append(Curve(cycle["strain"] / amplitude, cycle["stress"], label, "line", i))
            normal.curves.append(Curve(cycle["stress"], cycle["n1"], label, "line", i))
        stress = np.linspace(-1, 1, 101) * cycle["stress"].max()
        normal.curves.append(Curve(stress, 2 * stress**2 / lab.laws[law].G, "2σ²/G", "reference"))
        panels += [loops, normal]
    return panels


def _moduli_panel(lab: Laboratory, xlabel: str, title: str, amplitudes: object, omegas: object) -> Panel:
    amplitudes, omegas = np.asarray(amplitudes), np.asarray(omegas)
    x, panel = amplitudes if amplitudes.ndim else omegas, Panel(xlabel, "G′, G″ (Pa)", log="xy", title=title)
    for (law, material), style in zip(lab.laws.items(), ("line", "open"), strict=True):
        found = moduli(material, amplitudes, omegas, cycles=60)
        panel.curves += [
            Curve(x, found.real, f"G′, {law}", style, 0),
            Curve(x, found.imag, f"G″, {law}", style, 1),
        ]
    return panel


def _amplitude_sweep(lab: Laboratory) -> list[Panel]:
    amplitudes = np.geomspace(1e-3, 10.0, 29)
    return [_moduli_panel(lab, "strain amplitude", f"ω = {w:g} rad/s", amplitudes, w) for w in (1.0, 10.0)]


def _frequency_sweep(lab: Laboratory) -> list[Panel]:
    omegas = np.geomspace(0.01, 100.0, 25)
    return [_moduli_panel(lab, "angular frequency (rad/s)", f"γ₀ = {a:g}", a, omegas) for a in (0.01, 1.0)]


def _loaded(flow: Flow, recoil: bool, lab: Laboratory) -> list[Panel]:
    """Creep from rest, or recoil from the steady state under each load."""
    held = next(iter(flow.stresses))
    strain = Panel(_TIME, "strain", log="" if recoil else "xy")
    speed = Panel(_TIME, "|rate| (1/s)", log="y" if recoil else "xy", decades=3 if recoil else 4)
    for (i, load), (law, style) in product(enumerate(flow.loads), (("TC", "line"), ("KDR", "dashed"))):
        if recoil:
            step = {"control": held, "value": 0.0, "duration": 0.4}
            rows = lab.run(law, flow, step, initial={f"steady_{held}": load}).series
        else:
            rows = lab.run(
                law, flow, {"control": held, "value": load, "duration": 300.0}, output=_LOG_ROWS
            ).series
        strain.curves.append(Curve(rows["time"], rows["strain"], f"{law}, {load:g} Pa", style, i))
        speed.curves.append(Curve(rows["time"], np.abs(rows["rate"]), f"{law}, {load:g} Pa", style, i))
    return [strain, speed]


#: In the paper's order: a name for the files, a title, and the means to make the panels.
FIGURES: list[tuple[str, str, Callable[[Laboratory], list[Panel]]]] = [
    ("shear-growth", "Stress growth in shear", partial(_growth, SHEAR)),
    ("shear-cessation", "Relaxation after sudden cessation of shear", partial(_cessation, SHEAR)),
    ("shear-decay", "Relaxation as the shear rate decays like exp(−μt)", partial(_decay, SHEAR)),
    ("lissajous", "Lissajous curves at 1 rad/s", _lissajous),
    ("amplitude-sweep", "Moduli against amplitude", _amplitude_sweep),
    ("frequency-sweep", "Moduli against frequency", _frequency_sweep),
    ("shear-creep", "Creep in shear", partial(_loaded, SHEAR, False)),
    ("shear-recoil", "Constrained recoil in shear", partial(_loaded, SHEAR, True)),
    ("extension-growth", "Stress growth in uniaxial extension", partial(_growth, EXTENSION)),
    ("extension-cessation", "Relaxation after sudden cessation of extension", partial(_cessation, EXTENSION)),
    ("extension-decay", "Relaxation as the extension rate decays like exp(−μt)", partial(_decay, EXTENSION)),
    ("extension-creep", "Creep in extension, holding σ_zz", partial(_loaded, EXTENSION, False)),
    ("extension-recoil", "Recoil in extension, holding σ_zz", partial(_loaded, EXTENSION, True)),
]
