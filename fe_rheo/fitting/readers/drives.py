"""From a measured rate, stress or strain to the leg that a simulation follows."""

from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator

from fe_rheo.fitting.measurement import Array, Leg

#: A drive is followed to within this share of its size.
_CLOSE = 1e-3


def _samples(time: Array, *columns: Array) -> tuple[Array, ...]:
    """The rows after the start that have a time and a first column, in order and one for each time."""
    known = (time > 0) & np.isfinite(columns[0])
    times, first = np.unique(time[known], return_index=True)
    return times, *(column[known][first] for column in columns)


def _simplified(times: Array, values: Array, slack: float = 0.0) -> tuple[Array, Array]:
    """Drop the knots that lie on the line between those that are kept."""
    keep = np.zeros(times.size, dtype=bool)
    keep[[0, -1]] = True
    allowed = _CLOSE * (np.abs(values) + _CLOSE * np.abs(values).max()) + slack + 1e-300
    while True:
        miss = np.abs(np.interp(times, times[keep], values[keep]) - values) / allowed
        worst = [a + int(miss[a:b].argmax()) for a, b in pairwise(np.flatnonzero(keep))]
        if not (added := [at for at in worst if miss[at] > 1]):
            return times[keep], values[keep]
        keep[added] = True


def _approach(times: Array, values: Array, before: float, level: float) -> tuple[Array, Array] | None:
    """Knots before the first point, if the points are the tail of an exponential approach to the level."""
    gaps = (level - values) / ((level - before) or np.nan)
    later = np.searchsorted(times, 1.2 * times[0])
    if later >= times.size or not _CLOSE < gaps[0] < 0.7:
        return None
    expected = gaps[0] ** (times[later] / times[0])
    if abs(gaps[later] - expected) > 0.25 * gaps[0]:
        return None
    shares = np.arange(1, 8) / 8
    return shares * times[0], level + (before - level) * gaps[0] ** shares


def followed(
    control: Literal["rate", "stress"],
    time: Array,
    values: Array,
    level: float | None,
    before: float,
    strain: Array | None = None,
) -> Leg:
    """Follow a column from the value `before` the step until it has settled at its `level`, if it has one.

    Between two points, a rate is shaped to give the measured gain in `strain`.
    """
    end = float(np.nanmax(time))
    times, values, strain = _samples(time, values, np.full(time.size, np.nan) if strain is None else strain)
    # The sensor's scatter is not followed, so a column has settled once it is that close to its level.
    scatter = (
        float(np.median(np.abs(np.diff(values[times.size // 2 :], 2)))) / 1.65 if times.size > 8 else 0.0
    )
    if level is not None:
        if early := _approach(times, values, before, level):
            times, values = np.append(early[0], times), np.append(early[1], values)
            strain = np.append(np.full(early[0].size, np.nan), strain)
        away = np.abs(values - level) > max(_CLOSE * abs(level), 4 * scatter)
        lasting = np.flatnonzero(away & np.append(True, away[:-1]))
        if not lasting.size:
            return Leg.constant(control, level, end)
        if (count := lasting[-1] + 2) <= times.size:
            times, values, strain = times[:count], np.append(values[: count - 1], level), strain[:count]
    aim = values[-1] if level is None else level
    rising = abs(values[0] - before) < 0.9 * abs(aim - before)
    times, values = np.append(0.0, times), np.append(before if rising else values[0], values)
    middles = (times[1:] + times[:-1]) / 2
    shaped = PchipInterpolator(times, values)(middles)
    matched = 2 * np.diff(np.append(0.0, strain)) / np.diff(times) - (values[1:] + values[:-1]) / 2
    low, high = np.minimum(values[1:], values[:-1]), np.maximum(values[1:], values[:-1])
    near = np.abs(matched - shaped) <= 0.5 * (high - low)
    shaped[near] = np.clip(matched, low, high)[near]
    at = np.arange(1, times.size)
    times, values = np.insert(times, at, middles), np.insert(values, at, shaped)
    if end > times[-1]:
        times, values = np.append(times, end), np.append(values, values[-1])
    return Leg(control, *_simplified(times, values, 2 * scatter))


def followed_strain(time: Array, strain: Array, level: float, rise: float) -> Leg:
    """Follow a strain until it has reached its level, at the time `rise`, and then hold it."""
    times, strain = _samples(time, strain)
    away = times[np.abs(strain / level - 1) > max(_CLOSE, 4 * np.std(strain[-4:]) / abs(level))]
    settled = max(rise, times[min(int(np.searchsorted(times, away.max(initial=0.0))) + 1, times.size - 1)])
    early = times < settled
    knots, strain = _simplified(np.r_[0.0, times[early], settled], np.r_[0.0, strain[early], level])
    rates = np.append(np.diff(strain) / np.diff(knots), 0.0)
    knots = np.append(knots, max(float(np.nanmax(time)), settled * (1 + 1e-6)))
    return Leg("rate", np.repeat(knots, 2)[1:-1], np.repeat(rates, 2))
