"""The terms of the momentum balance on the boundary."""

import numpy as np

from fe_rheo.boundaries import WallSlip
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.volume_terms import Term
from fe_rheo.flow.levels import Stage
from fe_rheo.support.schema import Array


def outer(a: Array, b: Array) -> Array:
    """The outer product, point by point."""
    return a[..., :, None] * b[..., None, :]


def wall_stress(slip: WallSlip, sliding: Array, viscosity: float, length: float) -> tuple[Array, Array]:
    """The stress on a wall that the fluid slides along with these velocities (..., n), and its slope.

    The slope is infinite at rest for an exponent above 1. There it is that of a very stiff wall, for a fluid
    of this viscosity and cells of this length. The stress itself is exact.
    """
    speed = np.linalg.norm(sliding, axis=-1, keepdims=True)
    moving = speed > 0
    direction = sliding / np.where(moving, speed, 1.0)
    size = (speed / slip.coefficient) ** (1 / slip.exponent)
    resting = (
        1 / slip.coefficient if slip.exponent == 1 else viscosity / length * (1e3 if slip.exponent > 1 else 1)
    )
    secant = np.where(moving, size / np.where(moving, speed, 1.0), resting)
    slope = np.eye(sliding.shape[-1]) + (1 / slip.exponent - 1) * outer(direction, direction)
    return size * direction, secant[..., None] * slope


class Friction(Term):
    """Power-law slip along a wall that has the velocity `wall` at unit rate."""

    external = True

    def __init__(self, points: Points, slip: WallSlip, wall: Array, viscosity: float, length: float) -> None:
        self.points, self._slip, self.wall, self._scales = points, slip, wall, (viscosity, length)

    def start(self, stage: Stage, guess: Array) -> None:
        self._along = np.eye(3) - outer(self.points.normal, self.points.normal)

    def _sliding(self, x: Array, amplitude: float) -> Array:
        relative = self.points.evaluate(x)[..., VELOCITY] - amplitude * self.wall
        return np.einsum("eqij,eqj->eqi", self._along, relative)

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        stress, slope = wall_stress(self._slip, self._sliding(x, amplitude), *self._scales)
        if linearise:
            self.slope = np.zeros((*self.points.shape, 3, 13))
            self.slope[..., VELOCITY] = slope @ self._along
        return self.padded(stress)

    def change(self, dx: Array, d_amplitude: float) -> Array:
        assert self.slope is not None
        return self.padded(
            np.einsum("eqij,eqj->eqi", self.slope[..., VELOCITY], self._sliding(dx, d_amplitude))
        )
