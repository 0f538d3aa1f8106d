"""Making a prescribed velocity deliver the flow that it describes.

Its nodal values need not: a wall takes the nodes at an inlet's rim, and a profile is no polynomial.
"""

from collections.abc import Callable

import numpy as np

from fe_rheo.flow.fem.constraints import Constraints
from fe_rheo.flow.fem.facets import Facets
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.support import notices
from fe_rheo.support.schema import Array

# A side is a wall, though perhaps a porous one, if less than this share of its motion crosses it.
_SLIDING = 0.02
# The degree of the rule that integrates a profile, and the scaling above which the user is told.
_DEGREE, _WORTH_TELLING = 19, 0.02


def marked(facets: Facets, sides: Array) -> Array:
    """For each velocity node: whether it lies on one of these sides, of any rank."""
    space = facets.space
    marks = np.zeros(space.size)
    marks[space.velocity_dofs[facets.nodes(sides)[0], 0]] = 1.0
    return space.exchange.collect(marks)[space.velocity_dofs[:, 0]] > 0


class Delivery:
    """The flow through each side of a patch, from the user's own formula."""

    def __init__(self, facets: Facets, name: str, sides: Array, velocity: Callable[[Points], Array]) -> None:
        self._facets, self.name, self.sides = facets, name, sides
        points = facets.points(sides, _DEGREE)
        u = velocity(points)[..., : facets.space.dim]
        self._flows = (points.weights * (u * points.normal[..., : facets.space.dim]).sum(axis=-1)).sum(axis=1)
        #: For each side: whether the fluid passes through it, and does not merely slide along.
        self.crossed = np.abs(self._flows) > _SLIDING * (points.weights * np.linalg.norm(u, axis=-1)).sum(
            axis=1
        )

    def match(self, constraints: Constraints, giving: Array) -> float:
        """Scale the nodes that no other of the `giving` sides shares. Returns the described flow."""
        facets, space = self._facets, self._facets.space
        leaving, entering = (self.sides[self.crossed & (sign * self._flows > 0)] for sign in (1, -1))
        own = marked(facets, leaving) * 1.0 - marked(facets, entering)
        own *= ~marked(facets, np.setdiff1d(giving, self.sides[self.crossed]))
        motion = constraints.unit_motion()
        change = np.zeros(space.size)
        change[space.velocity_dofs[:, : space.dim]] = (
            own[:, None] * motion[space.velocity_dofs[:, : space.dim]]
        )
        points = facets.points(self.sides, 2 * space.degree + 1)
        delivered, slope = (
            points.total((points.evaluate(x)[..., VELOCITY] * points.normal).sum(axis=-1))
            for x in (motion, change)
        )
        described = space.total(self._flows.sum())
        if slope > 0 and 1e-12 < abs(share := (described - delivered) / slope) < 10:
            constraints.driven += share * change[constraints.dofs]
            if abs(share) > _WORTH_TELLING:
                notices.warn(
                    f"boundaries.{self.name}: a wall stops this profile at its rim, or the mesh misses it. "
                    f"To deliver the flow that it describes, its other nodes are scaled by {abs(share):.0%}"
                )
        return described
