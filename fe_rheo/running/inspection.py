"""What `fe-rheo check` says of a case. It is set up as for a run, and then left unsolved."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fe_rheo.boundaries import Boundary
from fe_rheo.case.definition import Case
from fe_rheo.case.limits import check_memory, expected_memory, expected_unknowns, machine_memory
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.geometries.user_mesh import Mesh
from fe_rheo.meshing.preparation import with_partners
from fe_rheo.meshing.simplices import side_vertices
from fe_rheo.output.plots.part import Part
from fe_rheo.running.setup import make_driver, mesh_size
from fe_rheo.running.sweep.points import Points
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.support.errors import InputError
from fe_rheo.support.extras import lacking
from fe_rheo.support.ranks import Serial
from fe_rheo.support.schema import Array
from fe_rheo.support.timing import Stopwatch

if TYPE_CHECKING:
    from fe_rheo.flow.driver import FlowDriver

# Of a sweep's runs, so many that differ in their mesh or its conditions are set up.
_MOST_SET_UP = 24


def _condition(condition: Boundary | None) -> str:
    if condition is None:
        return "only measured"
    keys = condition.model_dump(mode="json", exclude_defaults=True, exclude={"type"})
    return ", ".join(
        [condition.type, *(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items())]
    )


def _file_parts(case: Case, geometry: Mesh) -> list[Part]:
    """Every group of the file, so that a case whose names are wrong can be put right from the list."""
    domain, parts = geometry.domain, []
    conditions = with_partners(case.boundaries)
    named = {group: name for name in conditions for group in domain.groups(name)}
    held = np.concatenate([np.empty(0, int), *(domain.boundaries[group] for group in named)])
    for group, own in domain.boundaries.items():
        if len(own) and (group in named or not (group.hidden or group in domain.faults)):
            text = "no condition of its own" if np.isin(own, held).all() else "NO CONDITION"
            text = _condition(conditions[named[group]]) if group in named else text
            outer = np.isin(own, domain.exterior)
            corners = np.concatenate(
                [domain.corners(own[outer]), np.unique(domain.corners(own[~outer]), axis=0)]
            )
            note = "" if outer.all() else f" ({np.count_nonzero(~outer) // 2} facets within the fluid)"
            parts.append(Part(group.label, text + note, corners, group in named))
    tagged = np.concatenate([np.empty(0, int), *domain.boundaries.values()])
    if len(left := np.setdiff1d(domain.exterior, tagged)):
        parts.append(Part("in no group", "NO CONDITION", domain.corners(left), False))
    return parts


def _built_parts(driver: "FlowDriver") -> list[Part]:
    space, conditions = driver.space, driver.stepper.conditions

    def corners(sides: Array) -> Array:
        return space.coordinates[side_vertices(space.cell_nodes, space.dim, sides), : space.dim]

    parts = [
        Part(f"'{name}'", _condition(patch.condition), corners(conditions.sides[name]), True)
        for name, patch in driver.instrument.patches.items()
    ]
    left = np.setdiff1d(
        conditions.facets.exterior, np.concatenate([np.empty(0, int), *conditions.sides.values()])
    )
    return [p for p in [*parts, Part("the rest", "free of traction", corners(left), True)] if len(p.corners)]


def _show(case: Case, parts: list[Part], picture: Path) -> Iterator[str]:
    yield "boundaries:"
    for part in parts:
        low, high = part.corners.min(axis=(0, 1)), part.corners.max(axis=(0, 1))
        low, high = (np.where(np.abs(x) < 1e-9 * (high - low).max(), 0.0, x) for x in (low, high))
        spans = (
            f"{axis} = {a:.4g}" + ("" if f"{a:.4g}" == f"{b:.4g}" else f" to {b:.4g}")
            for axis, a, b in zip("xyz", low, high, strict=False)
        )
        yield f"  {part.name}: {part.condition}"
        yield f"      {len(part.corners)} facets, at {', '.join(spans)} m"
    if advice := lacking("matplotlib", "plots", "a picture of the boundaries"):
        yield advice
        return
    from fe_rheo.output.plots.boundaries import draw_boundaries

    draw_boundaries(parts, case.output.probes, picture)
    yield f"wrote {picture}"


def _size(cells: float, unknowns: float, dimension: int, about: str = "") -> str:
    memory = expected_memory(unknowns, dimension) / 1e9
    return (
        f"size: {about}{cells:,.0f} cells in {dimension}D and {unknowns:,.0f} unknowns, for which one rank "
        f"needs about {memory:,.1f} GB of memory"
    )


def _set_up(case: Case) -> "FlowDriver":
    """Do all that a meshed run does before its first step."""
    driver = make_driver(case, Serial(), Stopwatch())  # First, as it says so if DOLFINx is missing.
    from fe_rheo.flow.driver import FlowDriver
    from fe_rheo.output.fields import FieldOutput

    assert isinstance(driver, FlowDriver)
    try:
        Procedure(driver, case.initial, case.steps, case.output, case.solver.steady_tolerance)
        FieldOutput(driver, case.output, Path())
        for step in filter(None, (case.initial.step, *case.steps)):
            if isinstance(case.geometry, Mesh) and step.control == "stress":
                driver.instrument.prepare(driver.history.stage(1.0, step.control, 1.0))
    finally:
        driver.close()
    return driver


def _inspect_meshed(case: Case, picture: Path | None) -> Iterator[str]:
    if picture and isinstance(case.geometry, Mesh):
        yield case.geometry.domain.contents
        yield from _show(case, _file_parts(case, case.geometry), picture)
    cells, dimension, degree = mesh_size(case)
    try:
        check_memory(cells, dimension, degree, machine_memory())
    except InputError:
        yield _size(cells, expected_unknowns(cells, dimension, degree), dimension, "about ")
        if isinstance(case.geometry, Mesh):
            case.geometry.domain.assign(with_partners(case.boundaries))
        raise
    driver = _set_up(case)
    if picture and not isinstance(case.geometry, Mesh):
        yield from _show(case, _built_parts(driver), picture)
    yield _size(driver.space.cell_count, driver.space.unknowns, dimension)


def _inspect_sweep(case: Case, picture: Path) -> Iterator[str]:
    points = Points(case)
    yield f"sweep: {len(points)} runs, over {', '.join(points.keys)}"
    seen: set[str] = set()
    for index in np.flatnonzero(np.logical_not(points.check())).tolist():
        run = points.case(index)
        table = run.as_table()
        key = repr([run.has_inertia, *(table.get(k) for k in ("geometry", "boundaries", "solver", "output"))])
        if key in seen:
            continue
        if len(seen) == _MOST_SET_UP:
            yield f"from run {index} on the values are checked, but the meshes are not set up"
            return
        yield f"{points.describe(index)}:"
        try:
            yield from _inspect_meshed(run, None if seen else picture)
        except InputError as error:
            raise InputError(f"{points.describe(index)}: {error}") from None
        seen.add(key)


def inspect_case(case: Case, picture: Path) -> Iterator[str]:
    """The lines of the report, up to the first error that a run would meet. A mesh is drawn in `picture`."""
    lasting = f"{case.duration:g} s in all" if math.isfinite(case.duration) else "ending in a steady state"
    yield f"material: {case.material.model}"
    yield f"geometry: {case.geometry.type}"
    yield f"steps: {len(case.steps)}, {lasting}"
    if case.sweep:
        yield from _inspect_sweep(case, picture)
    elif isinstance(case.geometry, Meshed):
        yield from _inspect_meshed(case, picture)
    else:
        make_driver(case, Serial(), Stopwatch()).check([*filter(None, [case.initial.step]), *case.steps])
        yield "size: a single point, with no mesh and no boundaries"
