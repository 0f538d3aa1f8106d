"""Panels to a file, in the format that its name ends in."""

from collections.abc import Sequence
from pathlib import Path

from fe_rheo.output.plots import raster
from fe_rheo.output.plots.panels import Page, Panel
from fe_rheo.support.errors import InputError
from fe_rheo.support.extras import require

_FORMATS = ("png", "pdf", "svg")


def format_of(path: Path) -> str:
    """The format that a picture's name asks for, if it can be drawn."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"the picture '{path}' should end in .png, .pdf or .svg")
    if kind != "png":
        require("matplotlib", "plots", f"a picture as .{kind}, unlike one as .png,")
    return kind


def draw(panels: Sequence[Panel], path: Path, title: str = "", columns: int = 0) -> None:
    """Write the panels, in rows of two or three unless `columns` says otherwise."""
    kind, page = format_of(path), Page(panels, title, columns)
    if kind == "png":
        raster.draw(page, path)
    else:
        from fe_rheo.output.plots import vector

        vector.draw(page, path, kind)
