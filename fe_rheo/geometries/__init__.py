"""Geometries, one a file: mesh, boundary conditions, and what is measured. Importing them needs no DOLFINx."""

from fe_rheo.geometries.base import GEOMETRIES, Geometry
from fe_rheo.geometries.homogeneous import PlanarExtension, SimpleShear, Uniaxial

__all__ = ["GEOMETRIES", "Geometry", "PlanarExtension", "SimpleShear", "Uniaxial"]
