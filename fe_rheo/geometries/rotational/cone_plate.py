"""Cone and plate: the cone turns, and the spherical rim is free of traction."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from fe_rheo.boundaries import Boundary, Symmetry
from fe_rheo.geometries.meshed import Term
from fe_rheo.geometries.rotational.base import Rotational
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument

# The tip is cut off at this fraction of the radius. That leaves out 1e-4 of the area and 1e-6 of the torque.
_TIP = 0.01


class ConePlate(Rotational):
    """The rate is Ω/angle, and the stress 3T/(2πR³)."""

    type: str = "cone-plate"
    radius: Positive
    angle_degrees: Annotated[Positive, Field(le=60)]
    coordinates: Annotated[Literal["axisymmetric"], AnyCase] = "axisymmetric"

    @property
    def turning(self) -> float:
        return math.radians(self.angle_degrees)

    @property
    def arm(self) -> float:
        return 2 * math.pi * self.radius**3 / 3

    def cell_count(self) -> float:
        return 2.0 * self.cells(24) * self.cells(2)

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.rotational.instrument import Rotor
        from fe_rheo.meshing.grid import graded, grid_mesh

        lines = [
            graded(_TIP * self.radius, self.radius, self.cells(24), 30),
            graded(0, self.turning, self.cells(2)),
        ]
        mesh = grid_mesh(comm, lines, lambda rho, angle: (rho * np.cos(angle), rho * np.sin(angle)))
        tip = Patch(lambda x: np.hypot(x[0], x[1]) < _TIP * self.radius * (1 + 1e-9), Symmetry())
        cone, plate = (
            lambda x, angle=angle: np.abs(np.arctan2(x[1], x[0]) - angle) < 1e-9 * self.turning
            for angle in (self.turning, 0.0)
        )
        return Rotor(self, mesh, cone, plate, {"tip": tip}, thrust=True)

    def reduction(self) -> list[Term]:
        if self.slip or self.gravity:
            return []
        return [(1.0, {"torque": ("stress", self.arm), "thrust": ("n1", math.pi * self.radius**2 / 2)})]
