"""Concentric cylinders, of which the inner one turns. There are no end effects."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from fe_rheo.boundaries import Boundary, Symmetry
from fe_rheo.geometries.rotational.base import Rotational
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class Couette(Rotational):
    """The rate is ΩR_i/(R_o − R_i), and the stress T/(2πR_i²H), at the inner wall."""

    type: str = "couette"
    inner_radius: Positive
    outer_radius: Positive
    height: Positive
    coordinates: Annotated[Literal["axisymmetric", "planar"], AnyCase] = "axisymmetric"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.outer_radius <= self.inner_radius * (1 + 1e-6):
            raise ValueError("outer_radius must be larger than inner_radius")
        return self

    @property
    def turning(self) -> float:
        return self.outer_radius / self.inner_radius - 1

    @property
    def arm(self) -> float:
        return 2 * math.pi * self.inner_radius**2 * self.height

    def _counts(self) -> tuple[int, int]:
        """Cells across the gap, and round the cylinders or up them."""
        if self.coordinates == "planar":
            return self.cells(16), max(8, self.cells(24))
        return self.cells(32), self.cells(1)

    def cell_count(self) -> float:
        return 2.0 * math.prod(self._counts())

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.rotational.instrument import Rotor
        from fe_rheo.meshing.grid import graded, grid_mesh, near

        inner, outer = self.inner_radius, self.outer_radius
        across, along = self._counts()
        r = graded(inner, outer, across, (outer / inner) ** 2 if outer < 4 * inner else 4 * outer / inner)
        if self.coordinates == "planar":
            lines = [r, graded(0, 2 * math.pi, along)]
            mesh = grid_mesh(
                comm, lines, lambda r, angle: (r * np.cos(angle), r * np.sin(angle)), periodic=True
            )
            bob, cup = (lambda x, r=r: np.abs(np.hypot(x[0], x[1]) - r) < 1e-9 * r for r in (inner, outer))
            return Rotor(self, mesh, bob, cup, {}, thrust=False, depth=self.height)
        mesh = grid_mesh(comm, [r, graded(0, self.height, along)])
        ends = {
            name: Patch(near(1, z, self.height), Symmetry())
            for name, z in (("floor", 0), ("top", self.height))
        }
        return Rotor(self, mesh, near(0, inner, inner), near(0, outer, outer), ends, thrust=False)
