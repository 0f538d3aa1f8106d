"""Drawing panels as PDF or SVG, with Matplotlib."""

import math
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fe_rheo.output.plots.panels import DPI, Curve, Page, Panel, log_label, log_steps
from fe_rheo.support.atomic import replacing

# Names are the user's, so no text is read as mathematics. That also spares loading its parser.
SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "font.size": 10,
}


def _line(curve: Curve) -> Line2D:
    look = curve.look
    return Line2D(
        curve.x,
        curve.y,
        color=curve.ink,
        linewidth=look.width,
        linestyle=(0, look.dashes) if look.dashes else "-" if look.width else "",
        marker="o" if look.marker else "",
        markersize=look.marker,
        markerfacecolor=("white" if look.width else "none") if look.hollow else curve.ink,
        markevery=look.every or None,
    )


def _fill(axes: Axes, panel: Panel) -> None:
    axes.locator_params(axis="x", nbins=6)
    for curve in panel.curves:
        if len(curve.x):
            axes.add_line(_line(curve))
    axes.autoscale()
    for name in "xy":
        if ends := panel.log_range(name):
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
            getattr(axes, f"set_{name}lim")(*ends)
            axis = getattr(axes, f"{name}axis")
            axis.set_major_locator(LogLocator(subs=log_steps(*ends)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: log_label(value)))
            axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=panel.xlabel[:60], ylabel=panel.ylabel[:45])
    axes.set_title(panel.title, fontsize=10)
    axes.grid(alpha=0.25)


def draw(page: Page, path: Path, kind: str) -> None:
    """Write the page in this format."""
    width, height = page.width, page.height
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height))
        # Margins are fixed: an automatic layout would draw everything twice.
        for panel, left, bottom in page.placed:
            box = (left / width, bottom / height, page.frame[0] / width, page.frame[1] / height)
            _fill(figure.add_axes(box), panel)
        if page.legend:
            lines, across = (
                [*map(_line, page.legend.values())],
                math.ceil(len(page.legend) / page.legend_rows),
            )
            figure.legend(lines, [*page.legend], loc="lower center", ncols=across, fontsize=9, frameon=False)
        figure.suptitle(page.title, y=1 - 0.08 / height, fontsize=11)
        with replacing(path) as file:
            figure.savefig(file, format=kind, dpi=DPI)
