"""Parallel plates: the upper one turns, and the rim is free of traction."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from fe_rheo.boundaries import Axis, Boundary
from fe_rheo.geometries.meshed import Term
from fe_rheo.geometries.rotational.base import Rotational
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, Array, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


def _onto_disc(a: Array, b: Array, z: Array) -> tuple[Array, Array, Array]:
    """Map nested squares onto circles, keeping the spacing along each even."""
    wide = np.abs(a) >= np.abs(b)
    radius, across = np.where(wide, a, b), np.where(wide, b, a)
    angle = math.pi / 4 * across / np.where(radius == 0, 1, radius)
    along, aside = radius * np.cos(angle), radius * np.sin(angle)
    return np.where(wide, along, aside), np.where(wide, aside, along), z


class ParallelPlate(Rotational):
    """The rate is ΩR/h, at the rim. The stress is the instruments' apparent one, 2T/(πR³)."""

    type: str = "parallel-plate"
    radius: Positive
    gap: Positive
    coordinates: Annotated[Literal["axisymmetric", "3d"], AnyCase] = "axisymmetric"

    @property
    def turning(self) -> float:
        return self.gap / self.radius

    @property
    def arm(self) -> float:
        return math.pi * self.radius**3 / 2

    def _counts(self) -> tuple[int, int]:
        """Cells along the radius, and across the gap."""
        if self.dimension == 3:
            return self.cells(8), self.cells(1)
        return self.cells(20), self.cells(2)

    def cell_count(self) -> float:
        along, across = self._counts()
        return 24.0 * along**2 * across if self.dimension == 3 else 2.0 * along * across

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.rotational.instrument import Rotor
        from fe_rheo.meshing.grid import graded, grid_mesh, joined, near

        along, across = self._counts()
        r, z = graded(0, self.radius, along), graded(0, self.gap, across)
        others = {}
        if self.dimension == 3:
            side = joined(-r[::-1], r)
            on_rim = lambda a, b, _: np.maximum(np.abs(a), np.abs(b)) == self.radius  # noqa: E731
            mesh = grid_mesh(comm, [side, side, z], _onto_disc, curved=on_rim, mirrors=[0, 0, 0])
        else:
            mesh = grid_mesh(comm, [r, z])
            others["axis"] = Patch(near(0, 0, self.radius), Axis())
        top, bottom = (near(self.dimension - 1, height, self.gap) for height in (self.gap, 0))
        return Rotor(self, mesh, top, bottom, others, thrust=True)

    def reduction(self) -> list[Term]:
        if self.slip or self.gravity:
            return []
        points, weights = np.polynomial.legendre.leggauss(24)
        rings = zip((points + 1) / 2, math.pi * self.radius**2 * weights * (points + 1) / 2, strict=True)
        return [
            (s, {"torque": ("stress", area * s * self.radius), "thrust": ("n1", area / 2)})
            for s, area in rings
        ]
