"""The values that a user's conditions have at points of the mesh, and how they change in time."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.points import Points
from fe_rheo.support.errors import InputError
from fe_rheo.support.expressions import course, depends_on, evaluate
from fe_rheo.support.schema import Array

# A segment's values are looked at this often, and a step's at least this often.
_LOOKS, _LEAST_LOOKS = 4096, 16
# Within a step, a value may stray from a parabola by this share of its range over the segment.
_STRAY = 0.02


def parts(value: Sequence[str | float] | str | float | None) -> tuple[str | float, ...]:
    """The expressions in a condition's value."""
    return () if value is None else (value,) if isinstance(value, str | float | int) else tuple(value)


class Formulas:
    """Evaluates expressions at `time`."""

    def __init__(self) -> None:
        self.time = 0.0
        #: Each expression that uses the time, with places at which to follow it.
        self._timed: list[tuple[str, Array]] = []
        #: The range of each, once a segment has begun.
        self._bounds: list[tuple[float, float]] = []

    def number(self, value: str | float) -> float:
        """An expression that is the same everywhere."""
        return float(evaluate(value, np.zeros((1, 3)), self.time)[0])

    def scalar(self, value: str | float, points: Points) -> Array:
        """An expression, by group and point."""
        return evaluate(value, points.x.reshape(-1, 3), self.time).reshape(points.shape)

    def vector(self, value: Sequence[str | float], points: Points) -> Array:
        """The vector that these expressions give, by group and point."""
        if len(value) < points.space.dim:
            raise InputError(
                f"the value has {len(value)} components, but the mesh has {points.space.dim} dimensions"
            )
        return np.stack([self.scalar(expression, points) for expression in (*value, 0.0)[:3]], axis=-1)

    def velocity(self, condition: kinds.Boundary | None, points: Points) -> Array:
        """A boundary's own velocity at unit rate, at points on it."""
        if isinstance(condition, kinds.Velocity):
            return self.vector(condition.value, points)
        if isinstance(condition, kinds.Rotation):
            space = points.space
            return self.number(condition.value) * turning(condition, points.x, space.dim, space.axisymmetric)
        return np.zeros_like(points.x)

    def follow(self, value: Sequence[str | float] | str | float | None, points: Points) -> bool:
        """Whether a value uses the time. If so, `resolves` watches it in the box around these points."""
        timed = [str(part) for part in parts(value) if depends_on(part, "t")]
        if timed:
            x = points.x.reshape(-1, 3)
            low, high = (s * points.space.most((s * x).max(axis=0, initial=-1e300)) for s in (-1, 1))
            places = low + (high - low) * np.array(list(product((0.13, 0.47, 0.81), repeat=3)))
            self._timed += [(expression, np.unique(places, axis=0)) for expression in timed]
        return bool(timed)

    def span(self, start: float, end: float) -> None:
        """Prepare for a segment between these times."""
        times, self._duration = np.linspace(start, end, _LOOKS), end - start
        courses = [course(*timed, times) for timed in self._timed]
        self._ranges = [np.ptp(values, axis=0).max() for values in courses]
        self._bounds = [(float(values.min()), float(values.max())) for values in courses]

    def bounds(self, value: Sequence[str | float] | str | float | None) -> tuple[float, float]:
        """The least and the greatest that the parts of a value which use the time are in this segment."""
        own = [
            bounds
            for (text, _), bounds in zip(self._timed, self._bounds, strict=False)
            if text in parts(value)
        ]
        return min((low for low, _ in own), default=np.inf), max((high for _, high in own), default=-np.inf)

    def resolves(self, start: float, end: float) -> bool:
        """Whether a step would miss nothing: its ends alone cannot tell of a pulse, or a whole cycle."""
        if not self._timed or end - start <= self._duration / _LOOKS:
            return True
        looks = 2 * max(_LEAST_LOOKS // 2, round(_LOOKS / 2 * (end - start) / self._duration))
        s = np.linspace(-1, 1, looks + 1)[:, None]
        for timed, size in zip(self._timed, self._ranges, strict=True):
            values = course(*timed, np.linspace(start, end, looks + 1))
            first, middle, last = values[[0, looks // 2, looks]]
            parabola = middle + s * (last - first) / 2 + s * s * ((last + first) / 2 - middle)
            if np.abs(values - parabola).max() > _STRAY * size + 1e-12 * np.abs(values).max():
                return False
        return True


def turning(condition: kinds.Rotation, x: Array, dim: int, axisymmetric: bool) -> Array:
    """The velocity at positions (..., 3) of turning at 1 rad/s. On an axisymmetric mesh, about the axis."""
    if axisymmetric:
        return x[..., :1] * np.array([0.0, 0.0, 1.0])
    axis, center = np.array(condition.axis), np.array((*condition.center, 0.0)[:3])
    if not axis.any() or (dim == 2 and axis[:2].any()):
        raise InputError("the axis must not be zero, and on a planar mesh it must lie along z")
    return np.cross(axis / np.linalg.norm(axis), x - center)
