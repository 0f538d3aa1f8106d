"""`show`: choosing the view and the colours, and framing the picture with axes and a colour bar."""

import math
import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from fe_rheo.support.atomic import replacing
from fe_rheo.support.errors import InputError
from fe_rheo.support.extras import require
from fe_rheo.support.schema import Array

# The longer side of the field, in inches, and the dots in an inch.
_INCHES, _DPI = 6.4, 110
# A shape that is more slender than the first is stretched to about the second.
_THIN, _STRETCHED = 10.0, 5.0
_MOST_FRAMES = 200


def _stretch(box: Array, dim: int, factor: float | None) -> Array:
    size = np.ptp(box, axis=1)[:dim]
    slender = size.max() / size.min()
    if factor is None:
        factor = float(f"{slender / _STRETCHED:.1g}") if slender > _THIN else 1.0
    return np.where(np.arange(3) == size.argmin(), factor, 1.0)


def _colours(
    field: str, values: Array, limits: Sequence[float] | None
) -> tuple[str, tuple[float, float], str]:
    """The colour map, its range, and the ends at which values go beyond that."""
    least, most = values.min(), values.max()
    low, high = np.percentile(values, [0.5, 99.5])
    # A singular corner must not take all the colours.
    low, high = (least, most) if most - least < 1.3 * (high - low) or high == low else (low, high)
    if field in ("yielded", "structure"):
        low, high = 0.0, 1.0
    signed = min(-low, high) > 0.1 * max(-low, high)
    if limits:
        low, high = limits
    elif signed:
        low, high = min(low, -high), max(-low, high)
    elif high - low <= 1e-3 * abs(high):  # nor must the rounding errors of a uniform field
        low, high = low - 0.01 * abs(low), high + (0.01 * abs(high) or 1.0)
    margin = 0.02 * (high - low)
    beyond = ["neither", "min", "max", "both"][int(least < low - margin) + 2 * int(most > high + margin)]
    return "RdBu_r" if low == -high else "viridis", (float(low), float(high)), beyond


def _framed(pixels: Array, box: Array | None, names: str, title: str, bar: dict[str, Any]) -> Any:
    """The picture with its title and colour bar and, if it is flat, its axes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    height, width = _INCHES * np.array(pixels.shape[:2]) / max(pixels.shape[:2])
    whole = np.array([max(width, 3.0) + 2.2, max(height, 1.3) + 1.0])
    figure, left = Figure(figsize=tuple(whole), dpi=_DPI), (whole[0] - width - 0.5) / 2

    def place(*inches: float) -> Any:
        x, y, w, h = np.array(inches) / np.tile(whole, 2)
        return figure.add_axes((x, y, w, h))

    axes = place(left, (whole[1] - height + 0.1) / 2, width, height)
    if box is None:
        axes.imshow(pixels, aspect="auto")
        axes.set_axis_off()
    else:
        unit, per_metre = ("mm", 1e3) if np.abs(box).max() < 0.5 else ("m", 1.0)
        axes.imshow(pixels, extent=tuple(per_metre * box[:2].ravel()), aspect="auto")
        axes.set(xlabel=f"{names[0]} ({unit})", ylabel=f"{names[1]} ({unit})")
    axes.set_title(title, fontsize=10)
    figure.colorbar(cax=place(left + width + 0.2, 0.55, 0.15, whole[1] - 1.0), **bar)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _check(out: Path, time: float | None, stretch: float | None, *ranges: Sequence[float] | None) -> None:
    if out.suffix.lower() not in (".png", ".gif"):
        raise InputError(f"'{out}' must end in .png, or in .gif for an animation")
    if out.suffix.lower() == ".gif" and time is not None:
        raise InputError("a time contradicts a .gif, which shows all times")
    if stretch is not None and not 0 < stretch < math.inf:
        raise InputError(f"stretch must be positive, not {stretch:g}")
    for given, name, size in zip(ranges, ("window", "range"), (4, 2), strict=True):
        if given is not None and not (
            len(given) == size and np.isfinite(given).all() and (np.diff(given)[::2] > 0).all()
        ):
            raise InputError(f"the {name} takes {size} numbers, each low one before its high one")


def show(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    field: str = "stress",
    component: str | None = None,
    time: float | None = None,
    edges: bool = False,
    stretch: float | None = None,
    window: Sequence[float] | None = None,
    limits: Sequence[float] | None = None,
) -> Path:
    """Draw a field of the run in `folder` as a .png, or all its times as a .gif. Returns the file.

    `window` is (x0, x1, y0, y1) in metres, `limits` the range of the colours, and `stretch` the
    magnification of the thinnest direction.
    """
    require("pyvista", "show", "drawing fields")
    import pyvista as pv
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    from fe_rheo.output.rendering.frames import Frames
    from fe_rheo.output.rendering.scene import Camera, check_opengl, is_solid, surfaces

    frames = Frames(Path(folder))
    with pv.vtk_verbosity("off"):
        last = frames.read(frames.nearest(time))
        quantity, solid = frames.quantity(last, field, component), is_solid(last)
        out = Path(out or Path(folder) / f"{'_'.join(filter(None, [quantity.field, component]))}.png")
        _check(out, time, stretch, window, limits)
        check_opengl()
        count = len(frames.times)
        numbers = np.linspace(0, count - 1, min(count, _MOST_FRAMES)).round().astype(int).tolist()
        numbers = numbers if out.suffix.lower() == ".gif" else [frames.nearest(time)]

        def parts(number: int) -> list[tuple[pv.DataSet, pv.DataSet]]:
            frame = last if len(numbers) == 1 else frames.read(number)
            return surfaces(frame, quantity, frames.mirrors, not frames.axisymmetric, edges)

        # All frames share one box and one range of colours. Their quantiles stand in for their values.
        seen = [
            (surface.bounds, np.quantile(surface["shown"], np.linspace(0, 1, 1001)))
            for number in numbers
            for surface, _ in parts(number)
        ]
        bounds = np.reshape([own for own, _ in seen], (-1, 3, 2))
        box = np.column_stack([bounds[..., 0].min(axis=0), bounds[..., 1].max(axis=0)])
        if window is not None:
            box[:2] = np.reshape(window, (2, 2))
        colours, span, beyond = _colours(quantity.field, np.concatenate([own for _, own in seen]), limits)
        bar = {
            "mappable": ScalarMappable(Normalize(*span), colours),
            "extend": beyond,
            "label": quantity.label,
        }
        factors, names = _stretch(box, 2 + solid, stretch), "rz" if frames.axisymmetric else "xyz"
        notes = "".join(f", {names[i]} stretched {factors[i]:g}×" for i in np.flatnonzero(factors != 1))
        notes += ", a quarter cut away" * solid

        images = []
        with closing(Camera(box, factors, solid, round(2 * _INCHES * _DPI))) as camera:
            for number in numbers:
                pixels, title = camera.draw(parts(number), colours, span), f"t = {frames.times[number]:.4g} s"
                images.append(_framed(pixels, None if solid else box, names, title + notes, bar))
    animation = {"save_all": True, "append_images": images[1:], "duration": 100, "loop": 0}
    with replacing(out) as stream:
        images[0].save(stream, out.suffix[1:], **(animation if len(images) > 1 else {}))
    return out
