"""The checks of the finite elements: against the ODEs summed over the radius, and against exact flow."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from fe_rheo.case.definition import Case
from fe_rheo.running.runner import run
from fe_rheo.support.ranks import Comm
from fe_rheo.support.schema import Plain
from fe_rheo.verification.check import Task
from fe_rheo.verification.herschel_bulkley import CouetteFlow, Fluid
from fe_rheo.verification.homogeneous_checks import material
from fe_rheo.verification.reference import errors, reference

PLATE = {"type": "parallel-plate", "radius": 0.02, "gap": 0.001}
_CONE = {"type": "cone-plate", "radius": 0.02, "angle_degrees": 1.0}


def _case(model: str, geometry: Plain, control: str, *holds: tuple[float, float]) -> Case:
    steps = [{"control": control, "value": value, "duration": duration} for value, duration in holds]
    return Case.parse({"material": material(model), "geometry": geometry, "steps": steps})


def start_up(model: str, rate: float, geometry: Plain = PLATE) -> Case:
    """Start-up to a strain of 0.5 at 0.1/s, or 5 at 10/s, and cessation."""
    return _case(model, geometry, "rate", (rate, (2.5 / rate) ** 0.5), (0.0, 0.3))


def creep(model: str, stress: float, geometry: Plain = PLATE) -> Case:
    """A constant torque, and recoil."""
    return _case(model, geometry, "stress", (stress, 0.5), (0.0, 0.3))


def against_reduction(case: Case, comm: Comm) -> dict[str, float]:
    """The errors of strain, rate, torque and thrust."""
    series = run(case, comm=comm).series
    return errors(series, reference(case, series["time"]))


def _couette(model: str, comm: Comm) -> dict[str, float]:
    table, rate = material(model), 0.3
    geometry = {"type": "couette", "inner_radius": 1.0, "outer_radius": 2.0, "height": 1.0}
    case = Case.parse(
        {"material": table, "geometry": geometry, "steps": [{"value": rate, "until": "steady"}]}
    )
    flow = CouetteFlow.at_speed(Fluid(table["sigma_y"], table["k"], table["n"]), 1.0, 2.0, rate)
    return {"torque": abs(run(case, comm=comm).summary["torque"] / flow.torque - 1)}


def tasks(comm: Comm) -> Iterator[Task]:
    """Every finite-element check. Each runs on all ranks of `comm`."""

    def task(name: str, tolerance: float, *arguments: Any, make: Any = start_up) -> Task:
        return Task(f"{arguments[0]}: {name}", tolerance, lambda: against_reduction(make(*arguments), comm))

    for model in ("tc", "kdr"):
        for rate in (0.1, 10.0):
            yield task(f"plate, start-up at {rate:g}/s and cessation", 2e-3, model, rate)
        yield task("plate, constant torque and recoil", 5e-3, model, 150.0, make=creep)
        yield Task(f"{model}: steady Couette torque", 1e-3, partial(_couette, model, comm))
    yield task("plate, creep ringing", 5e-3, "tc", 60.0, PLATE | {"tool_inertia": 5e-4}, make=creep)
    yield task("1° cone, start-up at 1/s and cessation", 2e-3, "tc", 1.0, _CONE)
