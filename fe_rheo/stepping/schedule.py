"""The times at which time steps must land: output times, and marks that the analysis needs."""

import math

import numpy as np

from fe_rheo.stepping.driver import Driver
from fe_rheo.stepping.settings import Output
from fe_rheo.stepping.steps import Step
from fe_rheo.support.schema import Array

#: Times this close, relative to their size, are one time.
SAME = 1e-12
_BATCH = 2048
# Logarithmic rows cover this many decades of a step; an open-ended step has this many rows a decade.
_DECADES, _PER_DECADE = 5, 5


def _multiples(spacing: float, after: float, offset: float = 0.0) -> Array:
    """The next batch of times `offset + k spacing`, from about `after` on."""
    return offset + spacing * (
        max(0, math.floor((after - offset) / spacing)) + np.arange(_BATCH, dtype=float)
    )


def default_points(step: Step, per_step: int, per_cycle: int) -> int:
    """The number of rows that a step gets unless the case says otherwise."""
    if step.period and step.length:
        return max(per_cycle, min(100_000, round(per_cycle * step.length / step.period)))
    return per_step


class Schedule:
    """The output times of one step, which starts at `start` on the run's clock."""

    def __init__(self, output: Output, times: Array | None, driver: Driver, step: Step, start: float) -> None:
        self._output, self._times, self._step, self._start = output, times, step, start
        self._points = output.points or default_points(step, driver.rows_per_step, driver.rows_per_cycle)
        self._first = 0.01 * driver.time_scale

    def after(self, written: float) -> Array:
        """A batch of the output times later than `written`, the last one used."""
        output, length, start = self._output, self._step.length, self._start
        if self._times is not None:
            times = self._times[max(0, np.searchsorted(self._times, written) - 1) :][:_BATCH]
        elif output.interval:
            times = _multiples(output.interval, written)
        elif length is None or (self._step.until and not output.points):
            times = start + np.append(0.0, self._first * 10 ** (np.arange(30 * _PER_DECADE) / _PER_DECADE))
        elif output.spacing == "log":
            spacing = _DECADES / max(1, self._points - 1)
            reached = math.log10(max((written - start) / length, 1e-300))
            powers = _multiples(spacing, reached, -_DECADES)
            times = start + np.append(0.0, length * 10 ** powers[powers < 1])
        else:
            times = _multiples(length / self._points, written, start)
        return times[times > written * (1 + SAME)]


def sine_marks(period: float, duration: float, now: float, steps_per_cycle: int) -> Array:
    """Quarter periods, where the rate can reverse with a kink, and close marks over the last two cycles."""
    window = max(0.0, duration - 2 * period)
    first = math.floor(4 * now / period) + 1
    quarters = period / 4 * np.arange(first, min(first + _BATCH, 4 * duration / period))
    close = duration - period / steps_per_cycle * np.arange(2 * steps_per_cycle, -1, -1)
    if len(quarters) == _BATCH and quarters[-1] < window:
        return quarters
    return merge(close[close > 0], quarters, 1e-3 * period / steps_per_cycle)


def merge(times: Array, marks: Array, gap: float) -> Array:
    """Add to the sorted `times` those marks that are more than `gap` away from all of them."""
    if len(times):
        marks = marks[np.searchsorted(times, marks - gap) == np.searchsorted(times, marks + gap, "right")]
    return np.sort(np.concatenate([times, marks]))
