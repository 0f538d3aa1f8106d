"""The cross-slot: fluid enters along ±y and leaves along ±x. One quarter is meshed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fe_rheo.boundaries import Boundary, Symmetry
from fe_rheo.geometries.inflow import Inflow
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class CrossSlot(Inflow):
    """The rate is the mean velocity in an arm over its half-width. Arms default to 6 half-widths."""

    type: str = "cross-slot"
    half_width: Positive
    arm_length: Positive | None = None

    def cell_count(self) -> float:
        across = 2 * self.cells(4)
        return 2.0 * across * (across + 2 * self.cells(8))

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.cross_slot.instrument import CrossSlotDuct
        from fe_rheo.geometries.inflow.instrument import Inlet
        from fe_rheo.meshing.grid import graded, grid_mesh, joined, near

        width, arm = self.half_width, self.arm_length or 6 * self.half_width
        across = joined(
            graded(0, width / 2, self.cells(4), 2), graded(width / 2, width, self.cells(4), 1 / 4)
        )
        lines = joined(across, graded(width, width + arm, self.cells(8), max(1.0, 8 * arm / width)))
        mesh = grid_mesh(comm, [lines, lines], keep=lambda x, y: np.minimum(x, y) < width)
        inlet = Inlet(near(1, width + arm, width), 1, -width, across)
        planes = {f"plane {i}": Patch(near(i, 0, width), Symmetry()) for i in (0, 1)}
        walls = lambda x: np.minimum(x[0], x[1]) > width * (1 - 1e-9)  # noqa: E731
        duct = CrossSlotDuct(mesh, inlet, near(0, width + arm, width), walls, planes)
        duct.corners = [np.array([width, width, 0.0])]
        return duct
