"""A column of fluid that is set down on a floor, and spreads under its own weight."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

from fe_rheo.boundaries import Axis, Boundary, FreeSurface, Symmetry, Wall
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, NonNegative, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class Slump(Meshed):
    """The fluid sticks to the floor, and rolls out over it. A planar column is twice `radius` wide."""

    type: str = "slump"
    radius: Positive
    height: Positive
    coordinates: Annotated[Literal["planar", "axisymmetric"], AnyCase] = "axisymmetric"
    gravity: NonNegative = 9.81
    surface_tension: NonNegative = 0.0

    controls = ("rate",)
    is_driven = False
    tolerance = 1e-4

    def _spans(self) -> list[tuple[float, int, float]]:
        """From the contact line inwards and upwards: the length, cells and their grading."""
        near = 0.25 * min(self.radius, self.height)
        return [
            (length, self.cells(5 * math.log(1 + length / near)), 1 + length / near)
            for length in (self.radius, self.height)
        ]

    def cell_count(self) -> float:
        return 2.0 * math.prod(cells for _, cells, _ in self._spans())

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.flow.surface.shape import Resolution
        from fe_rheo.geometries.slump.instrument import Floor
        from fe_rheo.meshing.grid import graded, grid_mesh, near

        inward, upward = (graded(0, *span) for span in self._spans())
        mesh = grid_mesh(comm, [self.radius - inward[::-1], upward], mirrors=[math.inf, self.height / 2])
        side, top = near(0, self.radius, self.radius), near(1, self.height, self.height)
        is_round = self.coordinates == "axisymmetric"
        skin = FreeSurface(surface_tension=self.surface_tension, contact="rolling")
        patches = {
            "floor": Patch(near(1, 0, self.height), Wall()),
            "middle": Patch(near(0, 0, self.radius), Axis() if is_round else Symmetry()),
            "surface": Patch(lambda x: side(x) | top(x), skin),
        }
        floor = Floor(mesh, patches, is_round, self.gravity)
        floor.resolution = Resolution(2**self.refine, kept=False)
        return floor
