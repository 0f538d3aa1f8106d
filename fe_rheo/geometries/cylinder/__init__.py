"""A cylinder in the middle of a plane channel. The upper half is meshed, so the flow stays symmetric."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import model_validator

from fe_rheo.boundaries import Boundary, Symmetry, Wall
from fe_rheo.geometries.inflow import Inflow
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Array, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument

# The channel's length before and after the cylinder's middle, in half-widths.
_UPSTREAM, _DOWNSTREAM = 5.0, 8.0


class Cylinder(Inflow):
    """The rate is the mean velocity over the radius. The drag is the whole cylinder's, per length."""

    type: str = "cylinder"
    radius: Positive
    half_width: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.half_width <= 1.001 * self.radius:
            raise ValueError("half_width must be larger than radius")
        return self

    def _counts(self, outward: int = 8) -> tuple[int, int, int]:
        """Cells in an eighth of the circle, out from the cylinder, and along each end of the channel."""
        return (
            self.cells(4),
            self.cells(outward * max(1.0, math.log2(self.half_width / self.radius))),
            self.cells(8),
        )

    def cell_count(self) -> float:
        eighth, outward, along = self._counts()
        return 2.0 * eighth * (4 * outward + 2 * along)

    def _place(self, turn: Array, out: Array) -> tuple[Array, Array]:
        """`turn` counts eighths from the wake. `out` is 0 on the cylinder, 1 on a square, 2 at the ends."""
        width, inside = self.half_width, np.minimum(out, 1)
        square = width * np.array([np.clip(2 - turn, -1, 1), np.minimum(1, 2 - np.abs(2 - turn))])
        circle = self.radius * np.array([np.cos(math.pi / 4 * turn), np.sin(math.pi / 4 * turn) * (turn < 4)])
        x, y = circle + inside * (square - circle)
        return x + (out - inside) * width * np.where(turn < 2, _DOWNSTREAM - 1, 1 - _UPSTREAM), y

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        # An elastic fluid has a thin layer of high stress on the cylinder.
        return self._build(comm, self._counts(), 10)

    def build_edition(self, edition: int, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self._build(comm, self._counts(6), 3) if edition == 1 else self.build(comm, boundaries)

    def _build(self, comm: MPIComm, counts: tuple[int, int, int], grading: float) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.cylinder.instrument import CylinderDuct
        from fe_rheo.geometries.inflow.instrument import Inlet
        from fe_rheo.meshing.grid import graded, grid_mesh, joined, near

        radius, width = self.radius, self.half_width
        eighth, outward, along = counts
        turn = joined(graded(0, 1, eighth, 2), graded(1, 3, 2 * eighth), graded(3, 4, eighth))
        out = joined(graded(0, 1, outward, grading * width / radius), graded(1, 2, along, 12))
        mesh = grid_mesh(
            comm,
            [turn, out],
            self._place,
            keep=lambda turn, out: (out < 1) | (np.abs(turn - 2) > 1),
            mirrors=[2, 0],
        )
        inlet = Inlet(near(0, -_UPSTREAM * width, width), 0, radius, graded(0, width, eighth))
        others = {
            "cylinder": Patch(lambda x: np.hypot(x[0], x[1]) < radius * (1 + 1e-9), Wall()),
            "middle": Patch(near(1, 0, radius), Symmetry()),
        }
        return CylinderDuct(
            radius, mesh, inlet, near(0, _DOWNSTREAM * width, width), near(1, width, width), others
        )
