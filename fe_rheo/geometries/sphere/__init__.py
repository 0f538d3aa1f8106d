"""A sphere that moves along the axis of a tube. The (r, z) section is meshed, in the sphere's own frame."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fe_rheo.boundaries import Axis, Boundary, Outflow, Velocity, Wall
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Array, NonNegative, Positive, Real

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument

# The tube's length ahead of the sphere's middle and behind it, in tube radii.
_AHEAD, _BEHIND = 5.0, 8.0
# Cells thicken in proportion to their distance from a point this many radii, or gaps, inside the sphere.
_DEPTH = 0.1


class Sphere(Meshed):
    """The rate is the sphere's speed over its radius, and the stress is the drag over its frontal area."""

    type: str = "sphere"
    radius: Positive
    tube_radius: Positive
    #: The sphere's own, in kg/m³. It gives the sphere inertia, and no weight.
    density: NonNegative = 0.0
    gravity: Annotated[Real, Field(ge=0, le=0, exclude=True)] = 0.0

    degree = 3

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1.01 <= self.tube_radius / self.radius * (1 + 1e-12) <= 1.0001e4:
            raise ValueError("tube_radius must be from 1.01 to 10,000 times radius")
        return self

    @property
    def _gap(self) -> float:
        """In radii."""
        return self.tube_radius / self.radius - 1

    @property
    def _grading(self) -> float:
        return 1 + max(1.0, self._gap) / _DEPTH

    def _counts(self) -> tuple[int, int, int]:
        """Cells in an eighth of the circle, out from the sphere, and along each end of the tube."""
        eighth = self.cells(5 * math.sqrt(max(1.0, 0.05 / self._gap)))
        return eighth, self.cells(3.5 * math.log(self._grading)), self.cells(8)

    def cell_count(self) -> float:
        eighth, outward, along = self._counts()
        return 2.0 * eighth * (4 * outward + 2 * along)

    def _place(self, turn: Array, out: Array) -> tuple[Array, Array]:
        """`turn` counts eighths from the wake. `out` is 0 on the sphere, 1 on a square, 2 at the ends."""
        across, along = np.sin(math.pi / 4 * turn) * (turn < 4), np.cos(math.pi / 4 * turn)
        square = self.tube_radius / np.maximum(across, np.abs(along))
        distance = self.radius + np.minimum(out, 1) * (square - self.radius)
        beyond = np.maximum(out - 1, 0) * self.tube_radius * np.where(turn < 2, _BEHIND - 1, 1 - _AHEAD)
        return distance * across, distance * along + beyond

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.flow.fem.conditions import Patch
        from fe_rheo.geometries.sphere.instrument import Settling
        from fe_rheo.meshing.grid import graded, grid_mesh, joined, near

        radius, tube = self.radius, self.tube_radius
        eighth, outward, along = self._counts()
        waist = max(1.0, 0.5 / self._gap)  # the flow through a narrow gap changes over a short arc
        turn = joined(
            graded(0, 1, eighth, 2),
            graded(1, 2, eighth, waist**-0.5),
            graded(2, 3, eighth, waist**0.5),
            graded(3, 4, eighth),
        )
        out = joined(graded(0, 1, outward, self._grading), graded(1, 2, along, 12))
        mesh = grid_mesh(
            comm,
            [turn, out],
            self._place,
            keep=lambda turn, out: (out < 1) | (np.abs(turn - 2) > 1),
            mirrors=[2, 0],
        )
        passing = Velocity(value=(0.0, radius), state="stress-free")
        patches = {
            "sphere": Patch(lambda x: np.hypot(x[0], x[1]) < radius * (1 + 1e-9), Wall()),
            "ahead": Patch(near(1, -_AHEAD * tube, tube), passing),
            "tube": Patch(near(0, tube, tube), passing),
            "behind": Patch(near(1, _BEHIND * tube, tube), Outflow()),
            "axis": Patch(near(0, 0, radius), Axis()),
        }
        return Settling(mesh, patches, radius, self.density)
