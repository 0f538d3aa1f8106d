"""Geometries, one a file: mesh, boundary conditions, and what is measured. They import without DOLFINx."""

from fe_rheo.geometries.base import GEOMETRIES, Geometry
from fe_rheo.geometries.cone_plate import ConePlate
from fe_rheo.geometries.contraction import Contraction
from fe_rheo.geometries.couette import Couette
from fe_rheo.geometries.cross_slot import CrossSlot
from fe_rheo.geometries.cylinder import Cylinder
from fe_rheo.geometries.filament import Filament
from fe_rheo.geometries.homogeneous import PlanarExtension, SimpleShear, Uniaxial
from fe_rheo.geometries.parallel_plate import ParallelPlate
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
    "Filament",
    "Geometry",
    "Mesh",
    "ParallelPlate",
    "Pipe",
    "PlanarExtension",
    "SimpleShear",
    "Uniaxial",
]
