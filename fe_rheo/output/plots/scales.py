"""An axis of a PNG: its range, its ticks, and where values fall on it."""

import math
from typing import NamedTuple

import numpy as np

from fe_rheo.output.plots.panels import Panel, log_label, log_steps
from fe_rheo.support.schema import Array

# A range under this share of its values is round-off, and is drawn as a constant.
_FLAT = 1e-12


class Scale(NamedTuple):
    """`ticks` have labels, which are empty for the minor ones."""

    low: float
    high: float
    log: bool
    ticks: dict[float, str]

    def shares(self, values: Array) -> Array:
        """From 0 at the low end to 1 at the high; not finite for what the axis cannot show."""
        with np.errstate(all="ignore"):
            if self.log:
                return (np.log(values) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
            return (values / 2 - self.low / 2) / (self.high / 2 - self.low / 2)


def _logarithmic(low: float, high: float, most: int) -> Scale:
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    stride = math.ceil((len(powers) - 1) / most) or 1
    ticks = {}
    for power in (power for power in powers if power % stride == 0):
        for digit in range(1, 10 if stride == 1 else 2):
            if low <= (value := float(f"{digit}e{power}")) <= high:
                ticks[value] = log_label(value) if digit in log_steps(low, high) else ""
    return Scale(low, high, True, ticks)


def _linear(low: float, high: float, most: int) -> Scale:
    size = max(abs(low), abs(high))
    margin = 0.05 * high - 0.05 * low
    if margin <= max(_FLAT * size, 1e-300):
        margin = 0.05 * size if size > 1e-290 else 0.05
    low, high = max(low - margin, -1e308), min(high + margin, 1e308)
    least = high / most - low / most
    power = math.floor(math.log10(least))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power >= least)
    digit, power = (1, power + 1) if digit == 10 else (digit, power)
    step = digit * 10.0**power
    values = [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    top = math.floor(math.log10(max(map(abs, values))))
    if -3 <= top < 5:
        labels = [f"{value:.{max(0, -power)}f}" for value in values]
    else:
        labels = [f"{value / 10.0**top:.{top - power}f}e{top}" if value else "0" for value in values]
    return Scale(
        low, high, False, {v: text.replace("-", "−") for v, text in zip(values, labels, strict=True)}
    )


def scale_of(panel: Panel, axis: str) -> Scale:
    """The panel's "x" or "y" axis."""
    if ends := panel.log_range(axis):
        return _logarithmic(*ends, 7 if axis == "x" else 9)
    values = panel.values(axis)
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    return _linear(low, high, 6 if axis == "x" else 8)
