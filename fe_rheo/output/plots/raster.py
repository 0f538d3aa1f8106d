"""Drawing panels as a PNG with Pillow. Matplotlib would double a short run, and add a sixth to an install."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from fe_rheo.output.plots.panels import DPI, Curve, Page, Panel
from fe_rheo.output.plots.scales import scale_of
from fe_rheo.support.atomic import replacing
from fe_rheo.support.schema import Array

# Pillow's lines have hard edges, so curves are drawn this many times too large and then reduced.
_FINE = 3
_POINT = DPI / 72
_FONT = Path(__file__).parent / "font" / "DejaVuSans.ttf"


def _unbroken(points: Array) -> Iterator[Array]:
    """The stretches between points that cannot be shown."""
    shown = np.isfinite(points).all(axis=1)
    for start, stop in np.flatnonzero(np.diff(shown, prepend=False, append=False)).reshape(-1, 2):
        yield points[start:stop]


def _lengths(points: Array) -> Array:
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))


def _dashes(points: Array, pattern: Array) -> Iterator[Array]:
    along = _lengths(points)
    ends = np.append(0.0, np.cumsum(np.tile(pattern, int(along[-1] / pattern.sum()) + 1)))[:-1]
    for start, stop in ends.reshape(-1, 2):
        at = np.r_[start, along[slice(*np.searchsorted(along, [start, stop]))], stop]
        yield np.transpose([np.interp(at, along, column) for column in points.T])


def _stroke(image: Image.Image, box: tuple[int, int, int, int], points: Array, curve: Curve) -> None:
    """Draw a curve, cut off at a box (left, top, width, height). `points` are shares of that box."""
    look, size = curve.look, (_FINE * box[2], _FINE * box[3])
    mask, width = Image.new("L", size), look.width * _POINT * _FINE
    pen, radius = ImageDraw.Draw(mask), (look.marker + 1) * _POINT * _FINE / 2
    for piece in _unbroken(np.column_stack([points[:, 0], 1 - points[:, 1]]) * size):
        # Of the points in one pixel, the first will do.
        line = piece[np.r_[True, np.diff(piece[:-1] // _FINE, axis=0).any(axis=1), True][: len(piece)]]
        for dash in _dashes(line, width * np.array(look.dashes)) if look.dashes else [line] * (width > 0):
            pen.line(dash.round().ravel().tolist() * (1 + (len(dash) == 1)), 255, round(width), "curve")
        if look.every:
            piece = piece[
                np.unique(_lengths(piece) // (look.every * math.hypot(*size)), return_index=True)[1]
            ]
        for x, y in piece.tolist() if look.marker else ():
            inside = 255 if not look.hollow else 0 if width else None
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), inside, 255, round(_POINT * _FINE))
    image.paste(curve.ink, box[:2], mask.reduce(_FINE))


class _Picture:
    def __init__(self, page: Page) -> None:
        self.image = Image.new("RGB", (round(page.width * DPI), round(page.height * DPI)), "white")
        self.pen = ImageDraw.Draw(self.image)
        path, engine = str(_FONT), ImageFont.Layout.BASIC
        self.fonts = {
            size: ImageFont.truetype(path, size * _POINT, layout_engine=engine) for size in (9, 10, 11)
        }

    def text(self, x: float, y: float, text: str, anchor: str, size: int = 10) -> None:
        self.pen.text((x, y), " ".join(text.split()), "black", self.fonts[size], anchor)

    def upright(self, right: int, middle: int, text: str) -> None:
        strip = Image.new("L", (4 * DPI, 20))
        ImageDraw.Draw(strip).text((2 * DPI, 10), " ".join(text.split()), 255, self.fonts[10], "mm")
        self.image.paste("black", (right - 20, middle - 2 * DPI), strip.rotate(90, expand=True))

    def panel(self, panel: Panel, left: int, bottom: int) -> None:
        width, height = (round(DPI * length) for length in Page.frame)
        right, top, pen = left + width, bottom - height, self.pen
        across, up = scale_of(panel, "x"), scale_of(panel, "y")
        for share, label in zip(across.shares(np.array([*across.ticks])), across.ticks.values(), strict=True):
            x = left + round(share * width)
            if label:
                pen.line((x, top, x, bottom), "#ebebeb")
                self.text(x, bottom + 8, label, "ma")
            pen.line((x, bottom, x, bottom + (5 if label else 3)), "black")
        for share, label in zip(up.shares(np.array([*up.ticks])), up.ticks.values(), strict=True):
            y = bottom - round(share * height)
            if label:
                pen.line((left, y, right, y), "#ebebeb")
                self.text(left - 9, y, label, "rm")
            pen.line((left - (5 if label else 3), y, left, y), "black")
        for curve in panel.curves:
            points = np.column_stack([across.shares(np.asarray(curve.x)), up.shares(np.asarray(curve.y))])
            _stroke(self.image, (left, top, width, height), points, curve)
        pen.rectangle((left, top, right, bottom), outline="black")
        widest = max(map(self.fonts[10].getlength, up.ticks.values()), default=0)
        self.upright(left - 13 - min(round(widest), 66), bottom - height // 2, panel.ylabel[:45])
        self.text(left + width / 2, bottom + 30, panel.xlabel[:60], "ma")
        self.text(left + width / 2, top - 9, panel.title, "ms")

    def legend(self, page: Page) -> None:
        entries, rows, line = [*page.legend.items()], page.legend_rows, round(0.21 * DPI)
        columns = [entries[i : i + rows] for i in range(0, len(entries), rows)]
        widths = [
            64 + round(max(self.fonts[9].getlength(label) for label, _ in column)) for column in columns
        ]
        x = max(0, (self.image.width - sum(widths) + 24) // 2)
        for column, width in zip(columns, widths, strict=True):
            for row, (label, curve) in enumerate(column):
                y = self.image.height - 6 - (rows - row) * line
                # The ends are outside the box, so only the middle shows a marker.
                _stroke(self.image, (x, y, 30, line), np.array([[-1, 0.5], [0.5, 0.5], [2, 0.5]]), curve)
                self.text(x + 40, y + line / 2, label, "lm", 9)
            x += width


def draw(page: Page, path: Path) -> None:
    """Write the page as a PNG."""
    picture = _Picture(page)
    for panel, left, bottom in page.placed:
        picture.panel(panel, round(left * DPI), round((page.height - bottom) * DPI))
    if page.legend:
        picture.legend(page)
    picture.text(picture.image.width / 2, 8, page.title, "ma", 11)
    with replacing(path) as file:
        picture.image.save(file, "PNG", dpi=(DPI, DPI), compress_level=3)
