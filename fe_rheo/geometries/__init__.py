"""The geometries, and all that it takes to write one.

Each is a file or a folder: its keys, mesh and conditions and, in `instrument.py`, what it measures. They
import without DOLFINx, which only `build` and the names in `_WITH_DOLFINX` need.
"""

from importlib import import_module
from typing import Any

from fe_rheo.geometries.base import GEOMETRIES, Geometry
from fe_rheo.geometries.contraction import Contraction
from fe_rheo.geometries.cross_slot import CrossSlot
from fe_rheo.geometries.cylinder import Cylinder
from fe_rheo.geometries.die_swell import DieSwell
from fe_rheo.geometries.filament import Filament
from fe_rheo.geometries.homogeneous import Homogeneous, PlanarExtension, SimpleShear, Uniaxial
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.geometries.rotational.cone_plate import ConePlate
from fe_rheo.geometries.rotational.couette import Couette
from fe_rheo.geometries.rotational.parallel_plate import ParallelPlate
from fe_rheo.geometries.slump import Slump
from fe_rheo.geometries.sphere import Sphere
from fe_rheo.geometries.straight import Channel, Pipe
from fe_rheo.geometries.user_mesh import Mesh

__all__ = [
    "GEOMETRIES",
    "Channel",
    "ConePlate",
    "Contraction",
    "Couette",
    "CrossSlot",
    "Cylinder",
    "DieSwell",
    "Filament",
    "Geometry",
    "Homogeneous",
    "Mesh",
    "Meshed",
    "ParallelPlate",
    "Pipe",
    "PlanarExtension",
    "SimpleShear",
    "Slump",
    "Sphere",
    "Uniaxial",
]
_WITH_DOLFINX = {
    "Instrument": "flow.instrument",
    "Patch": "flow.fem.conditions",
    **dict.fromkeys(("graded", "grid_mesh", "joined", "near"), "meshing.grid"),
}


def __getattr__(name: str) -> Any:
    if name not in _WITH_DOLFINX:
        raise AttributeError(f"module 'fe_rheo.geometries' has no attribute '{name}'")
    return getattr(import_module(f"fe_rheo.{_WITH_DOLFINX[name]}"), name)
