"""Draw data, fits and residuals."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from fe_rheo.fitting.material_file import prepare
from fe_rheo.fitting.measurement import KINDS
from fe_rheo.fitting.result import Curve, Fit
from fe_rheo.fitting.summary import title
from fe_rheo.support.atomic import replacing
from fe_rheo.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "rate": "shear rate (1/s)",
    "stress": "stress (Pa)",
    "strain": "strain",
    "recoil": "recovered strain",
    "omega": "angular frequency (rad/s)",
    "time": "time (s)",
    "storage_modulus": "G′ (Pa)",
    "loss_modulus": "G″ (Pa)",
}
_ACROSS = 3


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a picture's name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"the picture '{path}' should end in .png, .pdf or .svg")
    return suffix[1:]


def _panel(top: "Axes", bottom: "Axes", curves: list[tuple[str, Curve]]) -> None:
    measured, used = curves[0][1].measured, curves[0][1].used
    kind = KINDS[used.kind]
    cut = (measured.axis < used.axis[0]) | (measured.axis > used.axis[-1])
    for row, (name, face, dashes) in enumerate(
        zip(kind.responses, ("0.3", "none"), ("-", "--"), strict=False)
    ):
        top.plot(used.axis, used.values[name], "o", ms=4, color="0.3", mfc=face, label=_LABELS[name])
        if cut.any():
            top.plot(
                measured.axis[cut],
                measured.values[name][cut],
                "x",
                ms=4,
                color="0.7",
                label=None if row else "cut",
            )
        for i, (model, curve) in enumerate(curves):
            label = None if row else f"{model}: rms {curve.rms:.1%}"
            top.plot(curve.used.axis, curve.predicted[row], dashes, color=f"C{i}", label=label)
            bottom.plot(
                curve.used.axis, 100 * curve.residuals[row], dashes, marker=".", ms=3, lw=1, color=f"C{i}"
            )
    if used.kind != "recovery":
        top.set_yscale("log", nonpositive="mask")
        top.set_ylim(measured.responses.min() / 1.5, measured.responses.max() * 1.5)
    top.set(xscale="log", ylabel=", ".join(_LABELS[name] for name in kind.responses))
    top.set_title(used.label, parse_math=False, fontsize="medium")
    top.tick_params(labelbottom=False)
    top.legend(frameon=False, fontsize="small")
    bottom.axhline(0, color="0.3", lw=0.8)
    bottom.set(
        xlabel=_LABELS[kind.axis],
        ylabel="miss (% of the recoil)" if used.kind == "recovery" else "ln(law/measured) (%)",
    )


def plot(*fits: Fit, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Draw each measurement with one or more fits of it, and their residuals below."""
    from matplotlib.figure import Figure

    if len({len(fit.curves) for fit in fits}) != 1:
        raise InputError("a picture takes one or more fits of the same measurements")
    form, count = picture_format(path), len(fits[0].curves)
    across, down = min(count, _ACROSS), -(-count // _ACROSS)
    figure = Figure(figsize=(5.2 * across, 5.6 * down), layout="constrained")
    grid = figure.add_gridspec(2 * down, across, height_ratios=[5, 2] * down)
    for i in range(count):
        row, column = divmod(i, across)
        top = figure.add_subplot(grid[2 * row, column])
        bottom = figure.add_subplot(grid[2 * row + 1, column], sharex=top)
        _panel(top, bottom, [(title(fit), fit.curves[i]) for fit in fits])
    with replacing(prepare(path, overwrite)) as file:
        figure.savefig(file, format=form, dpi=110)
