"""The finite-element driver. `FlowSolver` is its public face, for scripts in plain DOLFINx."""

from fe_rheo.support.dolfinx_build import check_dolfinx

check_dolfinx()

from fe_rheo.flow.material_points import MaterialPoints  # noqa: E402
from fe_rheo.flow.scripted import FlowSolver  # noqa: E402

__all__ = ["FlowSolver", "MaterialPoints"]
