"""Choosing and setting up the driver that a case needs."""

import platform
from importlib import import_module
from importlib.util import find_spec

from fe_rheo.case.definition import Case
from fe_rheo.case.limits import check_memory, machine_memory
from fe_rheo.geometries.homogeneous import Homogeneous
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.stepping.driver import Driver
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import Comm, together
from fe_rheo.support.timing import Stopwatch


def has_dolfinx() -> bool:
    """Whether meshed geometries can run."""
    return all(find_spec(name) for name in ("dolfinx", "petsc4py", "mpi4py"))


def make_driver(case: Case, comm: Comm, stopwatch: Stopwatch) -> Driver:
    """Set up the sample, at rest."""
    geometry, solver = case.geometry, case.solver
    tolerance = solver.tolerance or geometry.tolerance
    if isinstance(geometry, Homogeneous):
        return Rheometer(case.material, geometry, tolerance, solver.max_step)
    assert isinstance(geometry, Meshed)
    dimension, cells = together(comm, lambda: (geometry.dimension, geometry.cell_count()))
    degree = solver.degree or (geometry.degree if dimension == 2 else 2)
    if degree == 3 and dimension == 3:
        raise InputError("solver.degree: 3 is for 2D meshes only")
    memory = sum(dict(comm.allgather((platform.node(), machine_memory()))).values())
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

    instrument = geometry.build(comm if isinstance(comm, mpi.Comm) else mpi.COMM_SELF, case.boundaries)
    return FlowDriver(
        instrument, case.material, solver.replace(tolerance=tolerance, degree=degree), stopwatch
    )
