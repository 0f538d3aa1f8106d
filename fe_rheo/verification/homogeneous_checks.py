"""The checks of the 0D rheometer: against the ODEs, and against closed forms."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.laws import PRESETS
from fe_rheo.output.result import Table
from fe_rheo.rheometer.steady import critical_rate
from fe_rheo.running.runner import run
from fe_rheo.support.ranks import Serial
from fe_rheo.support.schema import Plain
from fe_rheo.verification import exact
from fe_rheo.verification.check import Task
from fe_rheo.verification.components import FLOWS, Material
from fe_rheo.verification.experiments import experiments
from fe_rheo.verification.reference import errors, reference

MODELS = ("tc", "tc-strict", "kdr", "saramito")
TOLERANCE = 1e-4
# Changes to the bundled parameters, each with the characteristic rate that it is tried at.
_CORNERS: list[tuple[dict[str, float], float]] = [
    ({}, 0.3),
    ({"alpha": 0.01, "n": 0.2}, 1e-4),
    ({"alpha": 1000.0, "n": 1.2}, 1e3),
    ({"sigma_y": 0.0}, 1.0),
]
_DIRECTIONS = (("uniaxial", 1.0), ("uniaxial", -1.0), ("planar-extension", 1.0))


def material(model: str, **changes: float) -> Plain:
    """The bundled parameters as a `[material]` table."""
    return {"model": model, **PRESETS["carbopol-like"], **changes}


def against_odes(table: Mapping[str, Any], rate: float) -> dict[str, float]:
    """The error of each column in each experiment."""
    found = {}
    for name, case in experiments(table, rate).items():
        series = run(case, comm=Serial()).series
        for column, error in errors(series, reference(case, series["time"])).items():
            found[f"{column} in {name}"] = error
    return found


def _series(model: str, geometry: str, *steps: Plain, **initial: float) -> Table:
    case = {"material": material(model), "geometry": {"type": geometry}, "initial": initial, "steps": steps}
    return run(Case.parse(case), comm=Serial()).series


def _misses(series: Table, row: int, geometry: str, stress: list[float], what: str) -> dict[str, float]:
    flow = FLOWS[geometry]
    return {
        f"{name} {what}": abs(series[name][row] / flow.measure(name, stress) - 1) for name in flow.columns
    }


def _steady(model: str) -> dict[str, float]:
    found: dict[str, float] = {}
    flows = [("simple-shear", rate) for rate in (1e-4, 0.1, 10.0, 1e3)]
    for geometry, rate in flows + [
        (name, sign * size) for (name, sign), size in product(_DIRECTIONS, (0.01, 2.0))
    ]:
        series = _series(model, geometry, {"value": rate, "until": "steady"})
        stress = exact.steady_point(Material.of(material(model)), FLOWS[geometry], rate)[1:]
        found |= _misses(series, -1, geometry, stress, f"in {geometry} at {rate:g}/s")
    return found


def _jumps(model: str) -> dict[str, float]:
    found: dict[str, float] = {}
    m = Material.of(material(model))
    for (geometry, flow), (before, after) in product(FLOWS.items(), ((0.4, 10.0), (2.0, -5.0))):
        series = _series(model, geometry, {"value": after, "duration": 1e-3}, steady_rate=before)
        broken, *stress = exact.steady_point(m, flow, before)
        change = exact.jump_stress(m, flow, broken, before, after)
        stress = [s + change * v for s, v in zip(stress, flow.viscous, strict=True)]
        found |= _misses(series, 0, geometry, stress, f"in {geometry} from {before:g}/s to {after:g}/s")
    return found


def _residual(model: str) -> dict[str, float]:
    found: dict[str, float] = {}
    for (geometry, flow), rate in product(FLOWS.items(), (0.05, 3.0)):
        series = _series(model, geometry, {"value": 0.0, "duration": 5.0}, steady_rate=rate)
        stress = exact.residual_stress(Material.of(material(model)), flow, rate)
        found |= _misses(series, -1, geometry, stress, f"in {geometry} from {rate:g}/s")
    return found


def _critical(model: str) -> dict[str, float]:
    found = {}
    for geometry, sign in _DIRECTIONS:
        step = {"value": sign, "duration": 1.0}
        case = Case.parse({"material": material(model), "geometry": {"type": geometry}, "steps": [step]})
        flow: Any = case.geometry
        expected = exact.critical_rate(Material.of(material(model)), FLOWS[geometry], sign)
        found[f"{geometry}, sign {sign:+g}"] = abs(critical_rate(case.material, flow, sign) / expected - 1)
    return found


def _energy(model: str) -> dict[str, float]:
    found = {}
    for name, case in experiments(material(model), 0.3).items():
        series = run(case, comm=Serial()).series
        stored = series["free_energy"] - series["free_energy"][0]
        size = max(np.abs(series["work"]).max(), np.abs(stored).max())
        found[name] = float(np.abs(series["work"] - stored - series["dissipated"]).max() / size)
    return found


def tasks() -> Iterator[Task]:
    """Every 0D check."""
    for model, (changes, rate) in product(MODELS, _CORNERS):
        setting = ", ".join([*(f"{key} {value:g}" for key, value in changes.items()), f"{rate:g}/s"])
        name = f"{model}: against the ODEs, {setting}"
        yield Task(name, TOLERANCE, partial(against_odes, material(model, **changes), rate))
    for what, tolerance, compare, models in (
        ("steady shear and extension", TOLERANCE, _steady, MODELS),
        ("jumps in rate", 1e-7, _jumps, MODELS),
        ("residual stress after cessation", TOLERANCE, _residual, MODELS[:3]),
        ("critical extension rate", 1e-9, _critical, MODELS[:3]),
        ("work = stored + dissipated", TOLERANCE, _energy, MODELS[:2]),
    ):
        for model in models:
            yield Task(f"{model}: {what}", tolerance, partial(compare, model))
