"""Panels of curves, and drawing them."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fe_rheo.support.atomic import replacing
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

_FORMATS = ("png", "pdf", "svg")
# Names are the user's, so no text is read as mathematics. That also spares loading its parser.
SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "font.size": 10,
}
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": (0, (4, 3))},
    "dash-dot": {"linestyle": "-."},
    "dotted": {"linestyle": ":", "linewidth": 2},
    "reference": {"linestyle": (0, (4, 4)), "color": "black", "linewidth": 1},
    "circles": {"linestyle": "", "marker": "o", "color": "black", "fillstyle": "none", "markevery": 0.05},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3.5, "markevery": 0.035},
    "filled": {"marker": "o", "markersize": 4, "linewidth": 1},
    "open": {"marker": "o", "markersize": 4, "linewidth": 1, "markerfacecolor": "white"},
}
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


@dataclass
class Panel:
    """`log` names the logarithmic axes: "x", "y" or "xy". `decades` limits how far down y goes on one."""

    xlabel: str
    ylabel: str
    curves: list[Curve] = field(default_factory=list)
    log: str = ""
    title: str = ""
    decades: float = math.inf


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


def _tick(value: float, _position: object) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    digit, _, power = f"{value:.0e}".partition("e")
    return f"{digit}×10".removeprefix("1×") + str(int(power)).translate(_SUPERSCRIPTS)


def _make_logarithmic(axes: Axes, name: str, values: Array, decades: float) -> None:
    """An axis with under half a decade of positive values to show stays linear."""
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values) or values.max() < 3 * values.min():
        return
    low, high = max(values.min(), values.max() * 10.0**-decades), values.max()
    getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
    margin = (high / low) ** 0.04
    getattr(axes, f"set_{name}lim")(low / margin, high * margin)
    axis = getattr(axes, f"{name}axis")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def _fill(axes: Axes, panel: Panel) -> dict[str, Any]:
    """Draw a panel, and return its lines by label."""
    axes.locator_params(axis="x", nbins=6)
    curves = [curve for curve in panel.curves if len(curve.x)]
    entries = {}
    for curve in curves:
        options: dict[str, Any] = {"color": f"C{curve.colour}"}
        options |= _STYLES["filled" if len(curve.x) == 1 else curve.style]
        line = axes.plot(curve.x, curve.y, **options)[0]
        if curve.label:
            entries[curve.label[:60]] = line
    for name in panel.log if curves else "":
        values = np.concatenate([getattr(curve, name) for curve in curves])
        _make_logarithmic(axes, name, values, panel.decades if name == "y" else math.inf)
    axes.set(xlabel=panel.xlabel[:60], ylabel=panel.ylabel[:45])
    axes.set_title(panel.title, fontsize=10)
    axes.grid(alpha=0.25)
    return entries


def _legend_shape(panels: Sequence[Panel], width: float) -> tuple[int, int]:
    """The columns and rows of the one legend, under the panels; no rows if there would be too many labels."""
    labels = {curve.label[:60] for panel in panels for curve in panel.curves if curve.label and len(curve.x)}
    if not 0 < len(labels) <= _MOST_LABELS:
        return 1, 0
    rows = math.ceil(len(labels) / max(1, int(width / (0.75 + 0.075 * max(map(len, labels))))))
    return math.ceil(len(labels) / rows), rows


def format_of(path: Path) -> str:
    """The format that a picture's name asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"a plot's name must end in .{', .'.join(_FORMATS)}, and '{path}' does not")
    return kind


def draw(panels: Sequence[Panel], path: Path, title: str = "") -> None:
    """Write the panels, in rows of two or three, in the format that the path ends in."""
    kind = format_of(path)
    columns = 2 if len(panels) == 4 else max(1, min(3, len(panels)))
    rows = max(1, math.ceil(len(panels) / columns))
    width = 4.9 * columns
    entries: dict[str, Any] = {}
    across, lines = _legend_shape(panels, width)
    foot = 0.21 * lines + 0.1
    height = foot + 3.8 * rows + 0.3
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height))
        # Margins are fixed, in inches: an automatic layout would draw everything twice.
        for i, panel in enumerate(panels):
            left, bottom = 4.9 * (i % columns) + 0.9, 3.8 * (rows - 1 - i // columns) + 0.55 + foot
            axes = figure.add_axes((left / width, bottom / height, 3.8 / width, 2.95 / height))
            entries |= _fill(axes, panel)
        if lines:
            figure.legend(
                [*entries.values()], [*entries], loc="lower center", ncols=across, fontsize=9, frameon=False
            )
        figure.suptitle(title, y=1 - 0.08 / height, fontsize=11)
        with replacing(path) as file:
            figure.savefig(file, format=kind, dpi=110)
