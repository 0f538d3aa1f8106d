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


def _simplified(times: Array, values: Array) -> tuple[Array, Array]:
    """Drop the knots that lie on the line between those that are kept."""
    keep = np.zeros(times.size, dtype=bool)
    keep[[0, -1]] = True
    allowed = _CLOSE * (np.abs(values) + _CLOSE * np.abs(values).max()) + 1e-300
    while True:
        miss = np.abs(np.interp(times, times[keep], values[keep]) - values) / allowed
        worst = [a + int(miss[a:b].argmax()) for a, b in pairwise(np.flatnonzero(keep))]
        if not (added := [at for at in worst if miss[at] > 1]):
            return times[keep], values[keep]
        keep[added] = True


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
    if level is not None:
        # Once the column is within its own scatter of the level, the scatter is the sensor's.
        scatter = np.std(values[times >= times[-1] - 0.5 * np.ptp(times)])
        away = np.flatnonzero(np.abs(values - level) > max(_CLOSE * abs(level), 4 * scatter))
        if not away.size:
            return Leg.constant(control, level, end)
        count = min(away[-1] + 2, times.size)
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
    return Leg(control, *_simplified(times, values))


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
