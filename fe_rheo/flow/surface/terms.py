"""The forces on a free surface.

A step is solved on an extrapolated surface. How much further the velocity that is found would move it enters
to first order. That costs no accuracy, and lifts the limits that capillarity and gravity put on the step.
"""

from collections.abc import Callable

import numpy as np

from fe_rheo.flow.fem.boundary_terms import outer
from fe_rheo.flow.fem.kernels import GRADIENT, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.volume_terms import Term
from fe_rheo.flow.levels import Stage
from fe_rheo.laws import Law
from fe_rheo.support.schema import Array

# `Bulk` is the first multiple of the elastic stress times its time scale. It equals the fluid's viscosity in
# a cell that is the second number of widths long. It grows to at most the third multiple of that viscosity.
_TAUT, _LONG, _STIFFEST = 3.0, 16.0, 100.0
_DIVERGENCE = np.outer(np.eye(3), np.eye(3))


def surface_step(stage: Stage) -> float:
    """The `h` with which a surface moves."""
    return stage.finer[0] if stage.takes_time else 0.0


class _Linear(Term):
    """A flux that is linear in the velocity, or in how far that is from a guess."""

    _guess: Array | float = 0.0

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        flux = self.change(x - self._guess, 0.0)
        assert flux is not None
        return flux


class Tension(_Linear):
    """Surface tension, γ div_s v."""

    rows = GRADIENT

    def __init__(self, points: Points, tension: float) -> None:
        self.points, self._tension = points, tension

    def start(self, stage: Stage, guess: Array) -> None:
        across = outer(self.points.normal, self.points.normal)
        self._along, self._guess = np.eye(3) - across, guess + stage.lead
        tilt = np.einsum("eqik,eqjl->eqijkl", across, self._along).reshape(*self.points.shape, 9, 9)
        self.slope = np.zeros((*self.points.shape, 9, 13))
        self.slope[..., GRADIENT] = self._tension * surface_step(stage) * tilt

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        flux = super().flux(x, amplitude, linearise)
        flux[..., GRADIENT] += self._tension * self._along.reshape(*self.points.shape, 9)
        return flux


class Gain(_Linear):
    """The stress in the layer of fluid that the surface gains, and a `force` on each unit of its volume."""

    rows = slice(0, 12)

    def __init__(self, points: Points, state_points: Points, force: Callable[[Points], Array]) -> None:
        self.points, self._state_points, self._force = points, state_points, force

    def start(self, stage: Stage, guess: Array) -> None:
        points, normal, self._guess = self.points, self.points.normal, guess + stage.lead
        stress = points.from_state(stage.last["stress"].reshape(*self._state_points.shape, 6))
        stress = stress[..., SYMMETRIC].reshape(*points.shape, 3, 3)
        along, bearing = (
            np.eye(3) - outer(normal, normal),
            np.einsum("eqi,eqij,eqj->eq", normal, stress, normal),
        )
        stress = along @ stress @ along - bearing[..., None, None] * along
        pressing = np.maximum(-(self._force(points) * normal).sum(axis=-1, keepdims=True), 0)
        layer = np.concatenate([stress.reshape(*points.shape, 9), pressing * normal], axis=-1)
        self.slope = np.zeros((*points.shape, 12, 13))
        self.slope[..., VELOCITY] = surface_step(stage) * outer(layer, normal)


class Drift(_Linear):
    """The stress that the further velocity would bring to each point, after transport has taken its guess.

    Without it, steps can be no longer than the viscosity over the stress, once that varies across a thread.
    The `response` is that of `Transport`. The slope, which only preconditions, takes the velocity as uniform
    in each cell.
    """

    rows = GRADIENT

    def __init__(self, points: Points, response: Callable[[], Array]) -> None:
        self.points, self._response, space = points, response, points.space
        self._dofs = space.velocity_dofs[space.velocity_nodes][..., : space.dim]

    def start(self, stage: Stage, guess: Array) -> None:
        self._guess = guess.copy()
        if not stage.repeated:
            shape = (*self.points.shape, 6, *self._dofs.shape[1:])
            by_node = (stage.h * self._response()).reshape(shape) if stage.takes_time else np.zeros(shape)
            self._factors = by_node.reshape(shape[0], shape[1] * 6, shape[3] * shape[4])
            self.slope = np.zeros((*self.points.shape, 9, 13))
            self.slope[..., VELOCITY][..., :2] = by_node.sum(axis=3)[:, :, SYMMETRIC]

    def change(self, dx: Array, d_amplitude: float) -> Array:
        velocity = dx[self._dofs].reshape(len(self._dofs), self._factors.shape[2], 1)
        return self.padded((self._factors @ velocity).reshape(*self.points.shape, 6)[..., SYMMETRIC])


class Bulk(_Linear):
    """A viscosity against the divergence, which exact flows do not feel.

    A continuous pressure lets one cell swell at the cost of its neighbour. An elastic stress would drive that
    at a contact line, and tear a taut thread from its foot. In a round thread `under_tension`, so would the
    capillary pressure, in cells that are long along the axis.
    """

    rows = GRADIENT

    def __init__(self, points: Points, law: Law, under_tension: bool) -> None:
        self.points, self._law, self._under_tension = points, law, under_tension

    @property
    def acts(self) -> bool:
        """Whether it can be other than 0."""
        return self._under_tension or bool(self._law.elastic_entries.size)

    def start(self, stage: Stage, guess: Array) -> None:
        """The stress is the last level's. An extrapolated one would feed on its own errors."""
        law, stress = self._law, stage.last["state"][:, self._law.elastic_entries].sum(axis=1)
        size = np.sqrt((stress[:, SYMMETRIC] ** 2).sum(axis=1).reshape(self.points.shape).mean(axis=1))
        ratio = _TAUT * size * law.time_scale / law.viscosity_scale
        ratio /= 1 + ratio / _STIFFEST
        if self._under_tension:
            width, length, _ = np.ptp(self.points.x, axis=1).T
            ratio = np.maximum(ratio, np.minimum((length / width / _LONG) ** 2, _STIFFEST))
        self.slope = np.zeros((*self.points.shape, 9, 13))
        self.slope[..., GRADIENT] = np.multiply.outer(ratio[:, None] * law.viscosity_scale, _DIVERGENCE)


class Pull(Term):
    """A force from outside that follows the shape: on each unit of area or, `on_line`, of a contact line."""

    external = True

    def __init__(self, points: Points, on_line: bool) -> None:
        self.points, self._on_line, self.force = points, on_line, np.zeros(3)

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        return self.padded(-self.force / (self.points.measure[..., None] if self._on_line else 1.0))
