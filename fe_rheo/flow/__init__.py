"""The finite-element driver. `FlowSolver` is its public face, for scripts in plain DOLFINx."""

import mpi4py.MPI  # noqa: F401  (it must load before DOLFINx, which finds the MPI library through it)

from fe_rheo.flow.material_points import MaterialPoints
from fe_rheo.flow.scripted import FlowSolver

__all__ = ["FlowSolver", "MaterialPoints"]
