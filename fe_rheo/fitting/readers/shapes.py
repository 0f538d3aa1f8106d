"""The shape of a column: held at a level, held at several, or swept."""

from itertools import pairwise

import numpy as np

from fe_rheo.fitting.measurement import Array

#: Below this share of what it has been, a value that holds no level counts as zero.
_NEGLIGIBLE = 2e-3
_PLATEAU = 4


def level(values: Array, tolerance: float) -> float | None:
    """The value that a controller held, if four points in five are within a relative tolerance of it."""
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    middle = float(np.median(values))
    return middle if np.mean(np.abs(values - middle) <= tolerance * abs(middle)) >= 0.8 else None


def hold(time: Array, values: Array, tolerance: float, before: float = 0.0) -> float | None:
    """The level at which a column ends up staying, after any rise. `before` is an earlier size."""
    known = np.isfinite(time + values)
    time, values = time[known], values[known]
    if not values.size:
        return None
    size = max(float(np.abs(values).max()), abs(before))
    tails = [
        values[-max(_PLATEAU, int(np.sum(time >= time[-1] - share * np.ptp(time)))) :] for share in (0.7, 0.3)
    ]
    held = next((found for tail in tails if (found := level(tail, tolerance)) is not None), None)
    if held is None and np.mean(np.abs(tails[0]) <= _NEGLIGIBLE * size) >= 0.8:
        held = 0.0
    return held


def wander(values: Array, held: float, before: float) -> float:
    """The mean distance of a column from its level, as a share of the way there from `before`."""
    way = abs(held - before) or np.nanmax(np.abs(values)) or 1.0
    return float(np.nanmean(np.minimum(np.abs(values - held) / way, 1)))


def slope(time: Array, strain: Array) -> float | None:
    """The slope of strain against time, if they lie on a line."""
    known = np.isfinite(time + strain)
    time, strain = time[known], strain[known]
    if np.unique(time).size < 3 or np.ptp(strain) <= 1e-3 * np.abs(strain).max():
        return None
    rate, offset = np.polyfit(time, strain, 1)
    straight = np.max(np.abs(strain - rate * time - offset)) < 0.01 * abs(rate) * np.ptp(time)
    return float(rate) if straight else None


def is_sweep(rate: Array) -> bool:
    """Whether a column moves on from point to point, seldom turning, as in a flow curve."""
    rate = rate[np.isfinite(rate)]
    steps = np.diff(rate)
    moving = steps[np.abs(steps) > 1e-3 * np.minimum(np.abs(rate[1:]), 50 * np.ptp(rate) / rate.size)]
    turns = np.count_nonzero(np.diff(np.sign(moving)))
    return bool(moving.size > 0.25 * steps.size and turns <= 0.25 * moving.size)


def overlap(first: Array, second: Array) -> bool:
    """Whether two stretches of a column share a range of values."""
    return bool(min(np.nanmax(first), np.nanmax(second)) > max(np.nanmin(first), np.nanmin(second)))


def plateaus(values: Array, tolerance: float) -> list[slice]:
    """The stretches over which a column is held, each at another level than the one before."""
    best: list[slice] = []
    size = np.abs(np.nan_to_num(values))
    for noise in (0.0, _NEGLIGIBLE * size.max()):
        jumps = np.abs(np.diff(values)) > np.maximum(tolerance * np.maximum(size[1:], size[:-1]), noise)
        found: list[slice] = []
        last = np.nan
        for start, stop in pairwise([0, *(np.flatnonzero(jumps) + 1).tolist(), values.size]):
            if stop - start < _PLATEAU:
                continue
            held = level(values[start:stop], tolerance)
            held = 0.0 if held is None and size[start:stop].max() <= noise else held
            if held is not None:
                same = abs(held - last) <= 2 * tolerance * abs(held)
                found.append(slice(found.pop().start if same else start, stop))
                last = held
        best = max(best, found, key=covered)
    return best


def covered(runs: list[slice]) -> int:
    """The number of points in these runs."""
    return sum(run.stop - run.start for run in runs)


def _turns(x: Array, least: float) -> list[int]:
    """The ends of the rises and falls that are larger than `least`."""
    turns, low, high, direction = [], 0, 0, 0
    for i, value in enumerate(x):
        low, high = (i if value < x[low] else low), (i if value > x[high] else high)
        if direction <= 0 and value - x[low] > least:
            turns.append(low)
            direction, high = 1, i
        elif direction >= 0 and x[high] - value > least:
            turns.append(high)
            direction, low = -1, i
    return [*turns, high if direction > 0 else low]


def sweeps(axis: Array) -> list[slice]:
    """The passes of a positive column over one range; one slice if it makes one, or is in no order."""
    x = np.log(axis)
    legs = list(pairwise(_turns(x, max(0.01, 0.1 * np.ptp(x)))))
    cuts = set()
    for (a, b), following in zip(legs, [*legs[1:], None], strict=False):
        steps = np.abs(np.diff(x[a : b + 1]))
        if b - a < 3 or (b - a == 3 and steps.max() > 0.6 * steps.sum()):
            cuts.add(a + 1 + int(steps.argmax()))  # A jump back, perhaps by way of a stray point.
        elif following and following[1] - following[0] >= 3:
            cuts.add(b + 1)
    runs = [slice(*ends) for ends in pairwise([0, *sorted(cuts), x.size])]
    long = [run for run in runs if run.stop - run.start >= _PLATEAU]
    if covered(long) < 0.6 * x.size:
        return [slice(0, x.size)]
    starts = [0]
    for earlier, later in pairwise(long):
        # A run that takes up another range carries the same sweep on.
        (a, b), (c, d) = (np.sort(x[run])[[1, -2]] for run in (slice(starts[-1], earlier.stop), later))
        if min(b, d) - max(a, c) > 0.25 * min(b - a, d - c):
            starts.append(earlier.stop)
    return [slice(*ends) for ends in pairwise([*starts, x.size])]
