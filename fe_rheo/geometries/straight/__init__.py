"""Fully developed flow in a plane channel, and in a pipe."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

from fe_rheo.boundaries import Axis, Boundary, Symmetry, WallSlip
from fe_rheo.geometries.inflow import Inflow
from fe_rheo.laws import Law
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class _Straight(Inflow):
    """The rate is the mean velocity over the half-width or radius. The stress is that at the wall."""

    length: Positive | None = None
    slip: WallSlip | None = None

    controls = ("rate", "strain", "stress")
    tolerance = 1e-4
    #: The cells along and across, and the size of those at the wall over that in the middle.
    _grid: tuple[int, int, float] = (4, 24, 1 / 4)

    def suited_to(self, law: Law) -> Self:
        suited = self.model_copy()
        if law.may_be_rigid:  # the plug's edge is a kink, which may be as near the wall as it likes
            suited._grid = (2, 64, 1 / 24)
        return suited

    def cell_count(self) -> float:
        return 2.0 * self.cells(24) * self.cells(4)

    def _build(self, comm: MPIComm, width: float, axis: int) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.inflow.instrument import Inlet
        from fe_rheo.geometries.straight.instrument import StraightDuct
        from fe_rheo.meshing.grid import graded, grid_mesh, near

        length = self.length or 4 * width
        slices, layers, grading = self._grid
        along, across = graded(0, length, self.cells(slices)), graded(0, width, self.cells(layers), grading)
        mesh = grid_mesh(comm, [across, along] if axis else [along, across])
        inlet = Inlet(near(axis, 0, length), axis, width, across)
        middle = {"middle": Patch(near(1 - axis, 0, width), Axis() if axis else Symmetry())}
        outlet, wall = near(axis, length, length), near(1 - axis, width, width)
        return StraightDuct(
            length, mesh, inlet, outlet, wall, middle, axisymmetric=bool(axis), slip=self.slip
        )


class Channel(_Straight):
    """Flow along x. The upper half is meshed."""

    type: str = "channel"
    half_width: Positive

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self._build(comm, self.half_width, 0)


class Pipe(_Straight):
    """Flow along the axis, y."""

    type: str = "pipe"
    radius: Positive

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self._build(comm, self.radius, 1)
