"""The terms of the momentum balance on the boundary."""

import numpy as np

from fe_rheo.boundaries import WallSlip
from fe_rheo.flow.fem.kernels import GRADIENT, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.volume_terms import Term
from fe_rheo.flow.levels import Stage
from fe_rheo.laws import Law
from fe_rheo.laws.points import update_points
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
        self.points, self._slip, self._wall, self._scales = points, slip, wall, (viscosity, length)
        self._along = np.eye(3) - outer(points.normal, points.normal)

    def _sliding(self, x: Array, amplitude: float) -> Array:
        relative = self.points.evaluate(x)[..., VELOCITY] - amplitude * self._wall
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


class Opening(Term):
    """Material points on a boundary that fluid crosses, sheared as if the flow there were fully developed.

    They feel only the velocity's slope along the boundary. Their state is what flows in. As a term, they bear
    their own normal stress, so that the pressure alone is prescribed and a developed flow leaves undisturbed.
    A level holds their state and, beside it, its last rate of change.
    """

    external = True

    def __init__(self, name: str, sides: Array, points: Points, law: Law) -> None:
        self.name, self.sides, self.points, self._law = name, sides, points, law
        across = outer(points.normal, points.normal)
        along = np.eye(3) - across
        # L along the boundary, and the stretching across it that keeps the volume.
        keep = np.einsum("ik,eqlj->eqijkl", np.eye(3), along) - np.einsum("eqij,eqkl->eqijkl", across, along)
        self._keep = keep.reshape(*points.shape, 9, 9)
        self._normal_part = across.reshape(*points.shape, 9) @ np.eye(6)[SYMMETRIC]

    def rest_state(self) -> Array:
        """The state of its points at rest."""
        state = np.tile(self._law.rest_state(), (self.points.weights.size, 1))
        return np.hstack([state, 0 * state])

    def start(self, stage: Stage, guess: Array) -> None:
        self._h, self._per_time = stage.h, 1 / stage.h if stage.takes_time else 0.0
        self._start = np.hsplit(stage.start[self.name], 2)[0].copy()
        self._new = stage.new[self.name] = np.empty_like(stage.start[self.name])
        #: What flows in. It is predicted as the transport predicts the state inside: with any other value,
        #: the cells behind the opening would take a step's change twice, which is unstable for long steps.
        self.state = self._start + stage.h * np.hsplit(stage.last[self.name], 2)[1]
        self.flux(guess, 0.0, False)

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        shape, count, normal = self.points.shape, len(self.state), self.points.normal
        L = (self._keep @ self.points.evaluate(x)[..., GRADIENT, None]).reshape(count, 9)
        stress, tangent = np.zeros((count, 6)), np.zeros((count, 9, 6))
        update, p = self._law.compiled()[0], self._law.packed
        state = np.empty_like(self._start)
        failed = update_points(update, p, self._start, L, self._h, state, stress, tangent, 511 * linearise)
        self._new[:] = np.hstack([state, (state - self._start) * self._per_time])
        self.failure = self.points.x.reshape(-1, 3)[failed] if failed >= 0 else None
        if linearise:
            by_gradient = np.einsum("eqja,eqa->eqj", tangent.reshape(*shape, 9, 6), self._normal_part)
            self.slope = np.zeros((*shape, 3, 13))
            self.slope[..., GRADIENT] = -outer(normal, np.einsum("eqj,eqjk->eqk", by_gradient, self._keep))
        return self.padded(
            -normal * (stress.reshape(*shape, 6) * self._normal_part).sum(axis=-1, keepdims=True)
        )
