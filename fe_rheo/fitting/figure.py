"""Draw data, fits and residuals."""

import os
from pathlib import Path

import numpy as np

from fe_rheo.fitting.material_file import prepare
from fe_rheo.fitting.measurement import KINDS
from fe_rheo.fitting.result import Curve, Fit
from fe_rheo.fitting.summary import title
from fe_rheo.output.plots import panels
from fe_rheo.output.plots.drawing import draw, format_of
from fe_rheo.support.errors import InputError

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


def _pair(heading: str, curves: dict[str, Curve]) -> tuple[panels.Panel, panels.Panel]:
    """One measurement with its fits, and their residuals."""
    measured, used = next((curve.measured, curve.used) for curve in curves.values())
    kind, recoil = KINDS[used.kind], used.kind == "recovery"
    names = [_LABELS[name] for name in kind.responses]
    top = panels.Panel(_LABELS[kind.axis], ", ".join(names), log="x" if recoil else "xy", title=heading[-48:])
    if not recoil:
        highest = max(measured.responses.max(), *(np.nanmax(curve.predicted) for curve in curves.values()))
        top.decades = 0.5 + float(np.log10(highest / measured.responses.min()))
    misfits = "rms " + ", ".join(f"{curve.rms:.1%}" for curve in curves.values())
    miss = "miss (% of the recoil)" if recoil else "ln(law/measured) (%)"
    zero = panels.Curve(measured.axis[[0, -1]], np.zeros(2), style="reference")
    bottom = panels.Panel(top.xlabel, miss, [zero], "x", misfits)
    cut = (measured.axis < used.axis[0]) | (measured.axis > used.axis[-1])
    for row, name in enumerate(kind.responses):
        label, marks, line = ("G″", "measured open", "dashed") if row else ("measured", "measured", "line")
        top.curves.append(panels.Curve(used.axis, used.values[name], label, marks))
        top.curves.append(panels.Curve(measured.axis[cut], measured.values[name][cut], "cut", "faint"))
        for i, (model, curve) in enumerate(curves.items()):
            top.curves.append(
                panels.Curve(curve.used.axis, curve.predicted[row], "" if row else model, line, i)
            )
            bottom.curves.append(
                panels.Curve(curve.used.axis, 100 * curve.residuals[row], "", "open" if row else "filled", i)
            )
    return top, bottom


def plot(*fits: Fit, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Draw each measurement with one or more fits of it, and their residuals below."""
    if len({len(fit.curves) for fit in fits}) != 1:
        raise InputError("a picture takes one or more fits of the same measurements")
    format_of(Path(path))
    names = [title(fit) for fit in fits]
    names = [name if names.count(name) == 1 else f"{name} {i}" for i, name in enumerate(names, 1)]
    each = zip(*(fit.curves for fit in fits), strict=True)
    pairs = [
        _pair(label, dict(zip(names, curves, strict=True)))
        for label, curves in zip(fits[0].labels, each, strict=True)
    ]
    across, blank = min(len(pairs), _ACROSS), panels.Panel("", "")
    pairs += [(blank, blank)] * (-len(pairs) % across)
    rows = (pairs[i : i + across] for i in range(0, len(pairs), across))
    ordered = [pair[place] for row in rows for place in (0, 1) for pair in row]
    draw(ordered, prepare(path, overwrite), columns=across)
