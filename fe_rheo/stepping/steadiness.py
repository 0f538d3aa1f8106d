"""Deciding that the reported quantities have stopped changing."""

from dataclasses import dataclass, field

import numpy as np

from fe_rheo.stepping.driver import Driver
from fe_rheo.stepping.steps import Step
from fe_rheo.support.schema import Array

_WINDOW = 1.25
# A quantity that dies away is judged against this fraction of its peak, unless the driver resolves less.
_FLOOR = 1e-3
# A column swings in a window if it travels this many times its range. So many in a row give a verdict.
_SWINGS, _WINDOWS = 4.0, 4


def first_window(driver: Driver, step: Step) -> float:
    """How long to wait at least. Over less than its slowest time scale, any flow can look steady."""
    rate = abs(step.value or 0.0) if step.control == "rate" else 0.0
    own = (
        driver.time_scale,
        driver.law.settling_time(rate),
        driver.shape_time(step.control, step.value or 0.0),
    )
    return max(*own, 1 / step.mu if step.mu else 0.0)


@dataclass
class Steadiness:
    """The range of each column over a window: the last fifth of the time since the step began."""

    #: When the present window ends.
    end: float
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    peak: list[float] = field(default_factory=list)
    #: The last row, and how far each column has travelled in this window.
    last: list[float] = field(default_factory=list)
    path: list[float] = field(default_factory=list)
    #: For the latest windows, if the least steady column swung in them: its range as a share of its peak.
    swings: list[float] = field(default_factory=list)

    @property
    def fluctuates(self) -> bool:
        """Whether the swings neither die away nor still grow, so that waiting is of no use."""
        return len(self.swings) >= _WINDOWS and 1 <= self.swings[-1] / self.swings[-_WINDOWS] < 2

    def reached(
        self, rows: Array, groups: list[list[int]], tolerance: float, resolution: float | None
    ) -> bool:
        """Take in further rows. True if they end a window in which no group changed by `tolerance`."""
        seen = np.vstack([rows, self.low, self.high]) if self.low else rows
        low, high = seen.min(axis=0), seen.max(axis=0)
        peak = np.maximum(np.maximum(high, -low), self.peak or 0.0)
        self.low, self.high, self.peak = low.tolist(), high.tolist(), peak.tolist()
        path = np.abs(np.diff(rows, axis=0, prepend=[self.last or rows[0]])).sum(axis=0) + (self.path or 0.0)
        self.last, self.path = rows[-1].tolist(), path.tolist()
        if rows[-1, 0] < self.end * (1 - 1e-9):
            return False
        allowed = np.maximum(tolerance * np.abs(rows[-1]), (resolution or tolerance * _FLOOR) * peak)
        self.end *= _WINDOW
        self.low, self.high, self.path = self.last, self.last, []
        spread = high - low
        unsteady = [group for group in groups if not spread[group].max() <= allowed[group].max()]
        if unsteady:
            share, i = max((spread[i] / peak[group].max(), i) for group in unsteady for i in group)
            self.swings = [*self.swings[-_WINDOWS:], float(share)] if path[i] > _SWINGS * spread[i] else []
        return not unsteady
