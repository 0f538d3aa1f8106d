"""The figures of Jiang and Wang's paper, redrawn from their captions."""

import os
from collections.abc import Mapping
from pathlib import Path

from fe_rheo.laws import PRESETS
from fe_rheo.output.plots.drawing import draw
from fe_rheo.output.plots.panels import Panel
from fe_rheo.output.tables import write_table
from fe_rheo.paper.figures import FIGURES
from fe_rheo.paper.laboratory import Laboratory
from fe_rheo.support.atomic import writing
from fe_rheo.support.schema import Plain


def _data(panels: list[Panel]) -> Plain:
    """A row for each point of each curve."""
    rows = [
        (letter, curve.label, panel.xlabel, panel.ylabel, x, y)
        for letter, panel in zip("abcdef", panels, strict=False)
        for curve in panel.curves
        for x, y in zip(curve.x.tolist(), curve.y.tolist(), strict=True)
    ]
    return dict(
        zip(("panel", "curve", "x_quantity", "y_quantity", "x", "y"), zip(*rows, strict=True), strict=True)
    )


def draw_paper(out: str | os.PathLike[str], parameters: Mapping[str, float] | None = None) -> list[Path]:
    """Write each figure as a PNG, with its data as CSV beside it, and return the pictures' paths.

    The paper gives no parameters. `parameters` takes the place of some or all of the `carbopol-like` set.
    """
    laboratory, folder, paths = Laboratory(PRESETS["carbopol-like"] | dict(parameters or {})), Path(out), []
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for number, (name, title, make) in enumerate(FIGURES, 1):
        panels = make(laboratory)
        for letter, panel in zip("abcdef", panels, strict=False):
            panel.title = f"({letter}) {panel.title}".strip()
        paths.append(folder / f"figure-{number:02d}-{name}.png")
        write_table(paths[-1].with_suffix(".csv"), _data(panels))
        draw(panels, paths[-1], f"Figure {number}. {title}")
    return paths


__all__ = ["draw_paper"]
