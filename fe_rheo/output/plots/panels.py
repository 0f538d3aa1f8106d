"""Panels of curves, and their places on a page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fe_rheo.support.schema import Array

DPI = 110


class Style(NamedTuple):
    """Sizes are in points. `dashes` are lengths on and off, in line widths; `every` spaces the markers."""

    width: float = 1.5
    dashes: tuple[float, ...] = ()
    marker: float = 0.0
    hollow: bool = False
    every: float = 0.0
    black: bool = False


_STYLES = {
    "line": Style(),
    "dashed": Style(dashes=(4, 3)),
    "dash-dot": Style(dashes=(6.4, 1.6, 1, 1.6)),
    "dotted": Style(2, (1, 1.65)),
    "reference": Style(1, (4, 4), black=True),
    "circles": Style(0, marker=6, hollow=True, every=0.05, black=True),
    "dots": Style(0, marker=3.5, every=0.035),
    "filled": Style(1, marker=4),
    "open": Style(1, marker=4, hollow=True),
    "measured": Style(0, marker=3.5, black=True),
    "measured open": Style(0, marker=3.5, hollow=True, black=True),
    "faint": Style(0, marker=1, black=True),
}
_COLOURS = "1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 7f7f7f bcbd22 17becf".split()  # noqa: SIM905
_DASHES = ("line", "dashed", "dash-dot", "dotted")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_LABELS = 32


@dataclass
class Curve:
    """`style` is a key of the table above, and `colour` counts from 0."""

    x: Array
    y: Array
    label: str = ""
    style: str = "line"
    colour: int = 0

    @property
    def look(self) -> Style:
        look = _STYLES[self.style]
        return _STYLES["filled"] if len(self.x) == 1 and not look.marker else look

    @property
    def ink(self) -> str:
        return "#000000" if self.look.black else f"#{_COLOURS[self.colour % len(_COLOURS)]}"


@dataclass
class Panel:
    """`log` names the logarithmic axes: "x", "y" or "xy". `decades` limits how far down y goes on one."""

    xlabel: str
    ylabel: str
    curves: list[Curve] = field(default_factory=list)
    log: str = ""
    title: str = ""
    decades: float = math.inf

    def values(self, axis: str) -> Array:
        """The finite coordinates along "x" or "y"."""
        values = np.concatenate([np.empty(0), *(getattr(curve, axis) for curve in self.curves)])
        return values[np.isfinite(values)]

    def log_range(self, axis: str) -> tuple[float, float] | None:
        """The ends of a logarithmic axis. One with under half a decade of positive values stays linear."""
        values = self.values(axis)
        values = values[values > 0]
        if axis not in self.log or not len(values) or values.max() / 3 < values.min():
            return None
        high = float(values.max())
        low = max(float(values.min()), high * 10.0**-self.decades if axis == "y" else 0.0)
        margin = high**0.04 / low**0.04
        return max(low / margin, 1e-323), min(high * margin, 1e308)


def overlay(named: Mapping[str, Sequence[Panel]]) -> list[Panel]:
    """Merge the panels that have the same axes. Each name gets its own colours, and its own dashes."""
    merged: dict[tuple[str, str, str], Panel] = {}
    first = 0
    for i, (name, panels) in enumerate(named.items()):
        for panel in panels:
            target = merged.setdefault((panel.xlabel, panel.ylabel, panel.title), replace(panel, curves=[]))
            target.log = "".join(axis for axis in target.log if axis in panel.log)
            for curve in panel.curves:
                style = _DASHES[i % len(_DASHES)] if curve.style == "line" else curve.style
                label = ", ".join(filter(None, (curve.label, name)))
                target.curves.append(replace(curve, label=label, style=style, colour=first + curve.colour))
        first += 1 + max((curve.colour for panel in panels for curve in panel.curves), default=0)
    return list(merged.values())


def log_steps(low: float, high: float) -> tuple[int, ...]:
    """The multiples of each power of ten that a logarithmic axis names."""
    return (1, 2, 5) if high / 60 < low else (1,)


def log_label(value: float) -> str:
    """A round positive number, for an axis."""
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    digit, _, power = f"{value:.0e}".partition("e")
    return f"{digit}×10".removeprefix("1×") + str(int(power)).translate(_SUPERSCRIPTS)


class Page:
    """Panels in rows, above one legend; a blank one leaves a gap. Inches count from the bottom left."""

    #: The size of a panel's frame.
    frame = (3.8, 2.95)

    def __init__(self, panels: Sequence[Panel], title: str, columns: int) -> None:
        self.title, columns = title, columns or (2 if len(panels) == 4 else max(1, min(3, len(panels))))
        rows = max(1, math.ceil(len(panels) / columns))
        self.width = 4.9 * columns
        named = {c.label[:60]: c for panel in panels for c in panel.curves if c.label and len(c.x)}
        #: A curve for each label; none if there would be too many.
        self.legend = named if len(named) <= _MOST_LABELS else {}
        across = max(1, int(self.width / (0.75 + 0.075 * max(map(len, self.legend), default=0))))
        self.legend_rows = math.ceil(len(self.legend) / across)
        foot = 0.21 * self.legend_rows + 0.1
        self.height = foot + 3.8 * rows + 0.3
        #: Each panel, with the left and bottom of its frame.
        self.placed = [
            (panel, 4.9 * (i % columns) + 0.9, 3.8 * (rows - 1 - i // columns) + 0.55 + foot)
            for i, panel in enumerate(panels)
            if panel.xlabel or panel.curves
        ]
