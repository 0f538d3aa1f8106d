"""An abrupt contraction, planar (flow along x, upper half) or axisymmetric (flow along y)."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from fe_rheo.boundaries import Axis, Boundary, Symmetry
from fe_rheo.geometries.inflow import Inflow
from fe_rheo.schema import AnyCase, Array, Positive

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

    def _counts(self) -> tuple[int, int, int]:
        """Cells across the narrow part, across the step, and along the wide part."""
        octaves = max(0.0, math.log2(self.ratio))
        return self.cells(6), self.cells(4 + 3 * octaves), self.cells(12 + 3 * octaves)

    def cell_count(self) -> float:
        narrow, step, along = self._counts()
        return 2.0 * ((narrow + step) * along + narrow * self.cells(12))

    def build(self, comm: Any, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.conditions import Patch
        from fe_rheo.flow.duct import Inlet
        from fe_rheo.flow.ducts import ContractionDuct
        from fe_rheo.flow.grid import graded, grid_mesh, joined, near

        axis = int(self.coordinates == "axisymmetric")
        small, large = self.half_width, self.ratio * self.half_width
        before, after = self.upstream_length or 5 * large, self.downstream_length or 20 * small
        narrow, step, along = self._counts()
        across = joined(
            graded(0, small, narrow, 1 / 8), graded(small, large, step, max(1.0, 5 * (self.ratio - 1)))
        )
        lines = joined(
            graded(-before, 0, along, min(1.0, small / before / 5)),
            graded(0, after, self.cells(12), max(1.0, 8 * after / small)),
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
        return ContractionDuct(mesh, inlet, near(axis, after, small), walls, others, axisymmetric=bool(axis))
