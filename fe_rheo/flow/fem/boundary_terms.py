"""The terms of the momentum balance on the boundary."""

import numpy as np

from fe_rheo.boundaries import WallSlip
from fe_rheo.flow.fem.kernels import GRADIENT, VELOCITY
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
        self._along = np.eye(3) - outer(points.normal, points.normal)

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


class Tension(Term):
    """Surface tension, γ div_s v, on a surface whose position has been extrapolated.

    The surface's further tilt under the velocity that is found enters to first order. That costs no accuracy,
    and lifts the capillary limit on the time step.
    """

    rows = GRADIENT

    def __init__(self, points: Points, tension: float) -> None:
        self.points, self._tension = points, tension

    def start(self, stage: Stage, guess: Array) -> None:
        across = outer(self.points.normal, self.points.normal)
        self._along, self._guess = np.eye(3) - across, guess + stage.lead
        h = stage.finer[0] if stage.takes_time else stage.h
        tilt = np.einsum("eqik,eqjl->eqijkl", across, self._along).reshape(*self.points.shape, 9, 9)
        self.slope = np.zeros((*self.points.shape, 9, 13))
        self.slope[..., GRADIENT] = self._tension * h * tilt

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        flux = self.change(x - self._guess, 0.0)
        assert flux is not None
        flux[..., GRADIENT] += self._tension * self._along.reshape(*self.points.shape, 9)
        return flux
