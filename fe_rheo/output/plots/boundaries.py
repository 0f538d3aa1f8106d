"""A picture of a mesh's boundaries, with their conditions."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fe_rheo.output.plots.drawing import format_of
from fe_rheo.output.plots.part import Part
from fe_rheo.output.plots.vector import SETTINGS
from fe_rheo.support.atomic import replacing, writing
from fe_rheo.support.schema import Array

# A shape that is thinner than this is drawn stretched.
_THINNEST = 0.04
_MOST_LABELS = 40


def _colour(index: int) -> tuple[float, float, float, float]:
    return matplotlib.colormaps["tab20"]((2 * index + index // 10) % 20)


def _draw_plane(
    figure: Figure, parts: Sequence[Part], probes: Mapping[str, Sequence[float]], size: Array
) -> None:
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    for i, part in enumerate(parts):
        axes.add_collection(
            LineCollection(list(part.corners), colors=[_colour(i)], lw=2.5, ls="-" if part.held else ":")
        )
    for name, at in probes.items():
        axes.plot(*at[:2], "k+")
        axes.annotate(name, (at[0], at[1]), (4, 4), textcoords="offset points")
    axes.autoscale()
    axes.set_aspect("equal" if size.min() > _THINNEST * size.max() else "auto")


def _draw_solid(
    figure: Figure, parts: Sequence[Part], probes: Mapping[str, Sequence[float]], size: Array
) -> None:
    """Two views, from opposite sides."""
    corners = np.concatenate([part.corners for part in parts])
    colours = np.repeat(
        [_colour(i) for i in range(len(parts))], [len(part.corners) for part in parts], axis=0
    )
    colours[:, 3] = 0.8
    limits = dict(
        zip(("xlim", "ylim", "zlim"), zip(corners.min((0, 1)), corners.max((0, 1)), strict=True), strict=True)
    )
    for i, (above, around) in enumerate(((25, -60), (-25, 120))):
        axes = figure.add_subplot(1, 2, i + 1, projection="3d", elev=above, azim=around)
        edges = (0, 0, 0, 0.3 if len(corners) < 5000 else 0)
        axes.add_collection3d(Poly3DCollection(corners, facecolors=colours, edgecolors=edges, linewidths=0.2))
        for name, at in probes.items():
            x, y, z = (*at, 0.0)[:3]
            axes.plot(x, y, z, "k+", zorder=9)
            axes.text(x, y, z, f" {name}", zorder=9)
        axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)", **limits)
        axes.locator_params(nbins=3)
        axes.ticklabel_format(style="plain")
        axes.set_box_aspect(np.maximum(size, 4 * _THINNEST * size.max()), zoom=0.85)


def draw_boundaries(parts: Sequence[Part], probes: Mapping[str, Sequence[float]], path: Path) -> None:
    """Write the picture, in the format that the path ends in."""
    kind, listed = format_of(path), parts[:_MOST_LABELS]
    size = np.ptp(np.concatenate([part.corners for part in parts]), axis=(0, 1))
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((10, 5 + 0.22 * len(listed)), layout="constrained")
        (_draw_plane if len(size) == 2 else _draw_solid)(figure, parts, probes, size)
        lines = [
            Line2D([], [], color=_colour(i), lw=3, ls="-" if p.held else ":") for i, p in enumerate(listed)
        ]
        labels = [f"{part.name}: {part.condition}"[:120] for part in listed]
        figure.legend(lines, labels, loc="outside lower center", frameon=False)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            figure.savefig(file, format=kind, dpi=110)
