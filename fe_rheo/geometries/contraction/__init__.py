"""An abrupt contraction, planar (flow along x, upper half) or axisymmetric (flow along y)."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from fe_rheo.boundaries import Axis, Boundary, Symmetry
from fe_rheo.geometries.inflow import Inflow
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, Array, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class Contraction(Inflow):
    """`half_width` is the narrow part's half-width or radius, and the rate its mean velocity over that.

    By default the wide part is 5 of its own half-widths long, and the narrow part 20.
    """

    type: str = "contraction"
    half_width: Positive
    ratio: Annotated[Positive, Field(ge=1.01, le=1000)] = 4.0
    coordinates: Annotated[Literal["planar", "axisymmetric"], AnyCase] = "planar"
    upstream_length: Positive | None = None
    downstream_length: Positive | None = None

    degree = 2

    def _counts(self, along: int = 15) -> tuple[int, int, int]:
        """Cells across the narrow part, across half the step, and along the vortex."""
        octaves = max(0.0, math.log2(self.ratio))
        return self.cells(10), self.cells(5 + 3 * octaves), self.cells(along + 4 * octaves)

    def cell_count(self) -> float:
        narrow, step, along = self._counts()
        return 2.0 * ((narrow + step + self.cells(5)) * (along + self.cells(5)) + narrow * self.cells(20))

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self._build(comm, self._counts(), 1.5)

    def build_edition(self, edition: int, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self._build(comm, self._counts(11), 1) if edition == 1 else self.build(comm, boundaries)

    def _build(self, comm: MPIComm, counts: tuple[int, int, int], focus: float) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.contraction.instrument import ContractionDuct
        from fe_rheo.geometries.inflow.instrument import Inlet
        from fe_rheo.meshing.grid import graded, grid_mesh, joined, near

        axis = int(self.coordinates == "axisymmetric")
        small, large = self.half_width, self.ratio * self.half_width
        before, after = self.upstream_length or 5 * large, self.downstream_length or 20 * small
        narrow, step, along = counts
        # The cells are smallest at the corner, and small along the walls of the vortex.
        halfway, vortex = (small + large) / 2, min(before / 2, 0.7 * large)
        across = joined(
            graded(0, small, narrow, 1 / (10 * focus)),
            graded(small, halfway, step, max(1.0, 6 * focus * (self.ratio - 1))),
            graded(halfway, large, self.cells(5), 1 / 3),
        )
        lines = joined(
            graded(-before, -vortex, self.cells(5), min(1.0, vortex / before)),
            graded(-vortex, 0, along, min(1.0, small / vortex / (5 * focus))),
            graded(0, after, self.cells(20), max(1.0, 12 * focus * after / small)),
        )
        mesh = grid_mesh(
            comm,
            [lines, across],
            lambda s, y: (y, s) if axis else (s, y),
            keep=lambda s, y: (s < 0) | (y < small),
            mirrors=[-math.inf, math.inf],
        )
        wide = near(1 - axis, large, small)

        def walls(x: Array) -> Array:
            return wide(x) | (np.minimum(x[axis], x[1 - axis] - small) > -1e-9 * small)

        inlet = Inlet(near(axis, -before, small), axis, small / self.ratio ** (1 + axis), across)
        others = {
            "middle": Patch(near(1 - axis, 0, small), Axis() if axis else Symmetry()),
            "wide": Patch(wide, None),
        }
        duct = ContractionDuct(mesh, inlet, near(axis, after, small), walls, others, axisymmetric=bool(axis))
        duct.corners = [small * np.eye(3)[1 - axis]]
        return duct
