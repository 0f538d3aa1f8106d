"""Choosing and setting up the driver that a case needs."""

import platform
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from fe_rheo.case.definition import Case
from fe_rheo.case.limits import check_memory, machine_memory
from fe_rheo.geometries.homogeneous import Homogeneous
from fe_rheo.geometries.meshed import EDITION, Meshed
from fe_rheo.geometries.user_mesh import Mesh
from fe_rheo.output import checkpoints
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.stepping.driver import Driver
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import Comm, on_root
from fe_rheo.support.schema import Plain
from fe_rheo.support.timing import Stopwatch

# About how many times more cells a round of `geometry.adapt` makes, at least.
_GROWTH = 1.5


def has_dolfinx() -> bool:
    """Whether meshed geometries can run."""
    return all(find_spec(name) for name in ("dolfinx", "petsc4py", "mpi4py"))


def mesh_size(case: Case) -> tuple[float, int, int]:
    """About how many cells a meshed case has, their dimension, and the degree of the velocity."""
    geometry = case.geometry
    assert isinstance(geometry, Meshed)
    dimension = geometry.dimension
    degree = case.solver.degree or (geometry.default_degree(case.material) if dimension == 2 else 2)
    if degree == 3 and dimension == 3:
        raise InputError("solver.degree: 3 is for 2D meshes only")
    return geometry.cell_count(), dimension, degree


def _stored_mesh(folder: Path, comm: Comm) -> Plain | None:
    """What the folder's checkpoint says of its mesh."""
    state = checkpoints.newest_state(folder, comm)
    return state["driver"].get("mesh") if state else None


def make_driver(case: Case, comm: Comm, stopwatch: Stopwatch, resumes: Path | None = None) -> Driver:
    """Set up the sample, at rest. `resumes` is the folder whose checkpoint it is to take up."""
    geometry, solver = case.geometry, case.solver
    tolerance = case.tolerance
    if isinstance(geometry, Homogeneous):
        return Rheometer(case.material, geometry, tolerance, solver.max_step)
    assert isinstance(geometry, Meshed)
    cells, dimension, degree = on_root(comm, lambda: mesh_size(case))
    stored = _stored_mesh(resumes, comm) if resumes else None
    if stored and not solver.degree and dimension == 2:
        degree = stored["degree"]
    memory = sum(dict(comm.allgather((platform.node(), machine_memory()))).values())
    cells *= _GROWTH ** (geometry.adapt or 0)
    check_memory(cells, dimension, degree, memory)
    if not has_dolfinx():
        raise InputError(
            f"the geometry '{geometry.type}' needs DOLFINx 0.11, which is not installed. On Linux x86-64, "
            "install "
            "the extra fe-rheo[dolfinx] (in a clone: pip install '.[dolfinx]'). Elsewhere use conda-forge's "
            "fenics-dolfinx, or docker/. The 0D geometries work without it"
        )
    mpi = import_module("mpi4py.MPI")
    from fe_rheo.flow.driver import FlowDriver
    from fe_rheo.flow.fem.pressure_rank import check_pressure

    ranks = comm if isinstance(comm, mpi.Comm) else mpi.COMM_SELF
    geometry = geometry.suited_to(case.material)
    edition = EDITION if stored is None else stored.get("edition", 1)
    build = geometry.build if edition == EDITION else partial(geometry.build_edition, edition)
    instrument = build(ranks, case.boundaries)
    if geometry.adapt and instrument.moves:
        raise InputError(
            "geometry.adapt is for fixed meshes. One with a free surface is remeshed as it moves"
        )
    driver = FlowDriver(
        instrument,
        case.material,
        solver.replace(tolerance=tolerance, degree=degree),
        stopwatch,
        geometry.adapt or 0,
    )
    if edition != 1:
        driver.stepper.identity["edition"] = edition
    if resumes is None and not isinstance(geometry, Mesh):  # a user's mesh has been mended
        check_pressure(driver.stepper.conditions, "Raise geometry.refine")
    return driver
