"""The last time levels, and the second-order backward difference formula (BDF2) over them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fe_rheo.support.schema import Array

#: Everything that evolves, by name.
type Level = dict[str, Array]


class StepFailed(Exception):
    """A time step cannot be solved, though a shorter one may be. Raised on all ranks together."""

    def __init__(self, why: str, where: Array | None = None) -> None:
        super().__init__(why)
        self.why, self.where = why, where


class Combination(dict[str, Array]):
    """A weighted sum of levels, worked out for each name when it is first asked for."""

    def __init__(self, weights: list[float], levels: list[Level]) -> None:
        self._terms = list(zip(weights, levels, strict=False))

    def __missing__(self, name: str) -> Array:
        self[name] = self.of(lambda level: level[name])
        return self[name]

    def of(self, quantity: Callable[[Level], Array]) -> Array:
        """The same sum of any quantity that follows from a level."""
        (weight, level), *others = self._terms
        total = weight * quantity(level)
        for weight, level in others:
            total += weight * quantity(level)
        return total


@dataclass
class Stage:
    """A trial step. Each quantity obeys `new = start + h × its rate of change`; `h = 0` is a jump."""

    h: float
    start: Combination
    #: The levels extrapolated to the new time.
    guess: Level
    last: Level
    #: The column that is held, and its value.
    control: str
    value: float
    #: Gives the integral of a quantity over the step, from its past values alone.
    integral: Callable[[str], Array]
    #: The `h` and `start` of the formula over all levels, which is of one order more.
    finer: tuple[float, Level]
    #: Estimates the step's relative error from the relative distance between `new` and `guess`.
    error: Callable[[float], float]
    level_count: int
    #: The velocity that took a free surface to where it is, less the extrapolated one.
    lead: Array | float = 0.0
    new: Level = field(default_factory=dict)
    #: Whether it is being solved again, on the free surface that the first solution gave.
    repeated: bool = False
    #: Whether the law is kept from the rate of strain that it remembers. A new mesh can turn that so far, in
    #: cells that hardly deform, that the step has no solution.
    forgets_rates: bool = False
    #: False in a jump, even one that inertia spreads over a tiny h.
    takes_time: bool = True
    #: The new time, on the run's clock.
    time: float = 0.0
    #: The points at which the law works in a turning frame, and the spin of each.
    spin: tuple[Array, Array] | None = None


class _Extrapolation(Combination):
    """What has not changed stays exactly as it is, or round-off would grow in a flow with no memory."""

    def __missing__(self, name: str) -> Array:
        last, *earlier = (level[name] for _, level in self._terms)
        if all(np.array_equal(last, value) for value in earlier):
            return self.setdefault(name, np.array(last))
        return super().__missing__(name)


def _lagrange(times: list[float], t: float) -> list[float]:
    return [math.prod([(t - b) / (a - b) for b in times if b != a], start=1.0) for a in times]


class History:
    """Up to three accepted levels, newest first. A trial step leaves them alone."""

    def __init__(self, level: Level) -> None:
        self.times, self.levels = [0.0], [level]

    def restart(self) -> None:
        """Forget all but the present, as after a jump."""
        self.times, self.levels = self.times[:1], self.levels[:1]

    def shift(self, now: float) -> None:
        """Set the clock."""
        self.times = [now + (t - self.times[0]) for t in self.times]

    def accept(self, t: float, level: Level) -> None:
        """Add a level. What it does not name stays as it was."""
        last, *earlier = self.levels[:2]
        # Only the newest level's source is ever used, so the others give up its memory.
        spent = {"source": np.broadcast_to(0.0, last["source"].shape)} if "source" in last else {}
        self.times, self.levels = [t, *self.times[:2]], [last | level, last | spent, *earlier]

    def stage(self, t: float, control: str, value: float) -> Stage:
        """The step to time t."""
        times, levels = self.times, self.levels
        dt = t - times[0]
        h, weights = dt, [1.0]
        if len(times) > 1:
            ratio = dt / (times[0] - times[1])
            h, back = dt * (1 + ratio) / (1 + 2 * ratio), ratio**2 / (1 + 2 * ratio)
            weights = [1 + back, -back]
        simpson = sum(
            share * dt / 6 * np.array(_lagrange(times, at))
            for share, at in ((1, times[0]), (4, t - dt / 2), (1, t))
        )

        finer_h = 1 / sum(1 / (t - past) for past in times)
        finer = [finer_h / (t - past) * share for past, share in zip(times, _lagrange(times, t), strict=True)]

        def error(distance: float) -> float:
            # With too few levels the guess is of lower order than the step, and so is this bound.
            return distance**2 if len(times) == 1 else distance * h / (h + t - times[-1])

        return Stage(
            h,
            Combination(weights, levels),
            _Extrapolation(_lagrange(times, t), levels),
            levels[0],
            control,
            value,
            Combination(np.asarray(simpson).tolist(), levels).__getitem__,
            (finer_h, Combination(finer, levels)),
            error,
            len(times),
        )
