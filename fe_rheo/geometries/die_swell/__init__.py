"""A jet that leaves a die at 0: planar (flow along x, upper half) or axisymmetric (flow along y)."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np

from fe_rheo.boundaries import Axis, Boundary, FreeSurface, Symmetry
from fe_rheo.geometries.inflow import Inflow
from fe_rheo.laws import Law
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, Array, NonNegative, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class DieSwell(Inflow):
    """`half_width` is the die's half-width or radius, and the rate its mean velocity over that.

    The jet starts as wide as the die. By default the die is 5 half-widths long, and the jet 12.
    """

    type: str = "die-swell"
    half_width: Positive
    coordinates: Annotated[Literal["planar", "axisymmetric"], AnyCase] = "planar"
    surface_tension: NonNegative = 0.0
    upstream_length: Positive | None = None
    downstream_length: Positive | None = None

    degree = 2
    #: Cells grow in proportion to their distance from the lip, plus this many half-widths.
    _lip: float = 0.01

    def suited_to(self, law: Law) -> Self:
        suited = self.model_copy()
        if "stress" in law.state_kinds:  # an elastic stress cannot be followed far into the singularity
            suited._lip = 0.1
        return suited

    def _spans(self) -> list[tuple[float, int, float]]:
        """From the lip across the die, up it and down the jet: the length, cells and their grading."""
        width = self.half_width
        lengths = width, self.upstream_length or 5 * width, self.downstream_length or 12 * width
        gradings = [1 + length / (self._lip * width) for length in lengths]
        return [
            (length, self.cells(max(2.0, density * math.log(grading))), grading)
            for length, grading, density in zip(lengths, gradings, (2.6, 2.0, 3.0), strict=True)
        ]

    def cell_count(self) -> float:
        across, before, after = (cells for _, cells, _ in self._spans())
        return 2.0 * across * (before + after)

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.flow.surface.shape import Resolution
        from fe_rheo.geometries.die_swell.instrument import Die
        from fe_rheo.geometries.inflow.instrument import Inlet
        from fe_rheo.meshing.grid import graded, grid_mesh, joined, near

        axis, width = int(self.coordinates == "axisymmetric"), self.half_width
        inward, before, after = (graded(0, *span) for span in self._spans())
        across = width - inward[::-1]
        mesh = grid_mesh(
            comm,
            [joined(-before[::-1], after), across],
            lambda s, y: (y, s) if axis else (s, y),
            mirrors=[0, math.inf],
        )
        rim = near(1 - axis, width, width)

        def walls(x: Array) -> Array:
            return rim(x) & (x[axis] <= 0)

        skin = FreeSurface(surface_tension=self.surface_tension, contact="pinned")
        others = {
            "middle": Patch(near(1 - axis, 0, width), Axis() if axis else Symmetry()),
            "surface": Patch(lambda x: rim(x) & (x[axis] >= 0), skin),
        }
        inlet = Inlet(near(axis, -before[-1], width), axis, width, across)
        die = Die(mesh, inlet, near(axis, after[-1], width), walls, others, axisymmetric=bool(axis))
        die.units = {**die.units, "swell": "1", "volume": "m^3" if axis else "m^2"}
        # Until the first fluid from the die gets to the outlet, only the volume shows that the jet changes.
        die.watched = [*die.watched, ["swell"], ["volume"]]
        die.corners, die.resolution = [width * np.eye(3)[1 - axis]], Resolution(2**self.refine)
        return die
