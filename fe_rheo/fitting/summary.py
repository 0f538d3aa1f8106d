"""A fit, or a comparison of fits, as text."""

from collections.abc import Sequence

import numpy as np

from fe_rheo.fitting.measurement import Measurement
from fe_rheo.fitting.result import Fit, Parameter
from fe_rheo.fitting.uncertainty import is_systematic
from fe_rheo.laws import LAWS
from fe_rheo.support.errors import InputError

UNITS = {
    "G": "Pa",
    "eta_s": "Pa s",
    "sigma_y": "Pa",
    "k": "Pa s^n",
    "viscosity": "Pa s",
    "relaxation_time": "s",
    "density": "kg/m^3",
}
# The span of ln(rate) over which a slope is taken: half a decade evens out a few percent of noise.
_WINDOW = 1.15


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def standing(parameter: Parameter) -> str:
    """Where a parameter's value comes from, or why it has none."""
    if parameter.interval:
        return "95% interval {:.4g} to {:.4g}".format(*parameter.interval)
    return {
        "fixed": "fixed by you, not fitted",
        "assumed": f"ASSUMED, not fitted: {parameter.reason}",
        "undetermined": f"NOT DETERMINED: {parameter.reason}",
    }[parameter.status]


def _slip_rate(flow: Measurement) -> float | None:
    """The rate at which a flow curve is flattest, if it is clearly steeper at some lower rate.

    On logarithmic axes the curves of these laws only steepen as the rate rises.
    """
    x, y = np.log(flow.axis), np.log(flow.values["stress"])
    if (low := x[x + _WINDOW <= x[-1]]).size == 0:
        return None
    slope = (np.interp(low + _WINDOW, x, y) - np.interp(low, x, y)) / _WINDOW
    fall = np.maximum.accumulate(slope) - slope
    return float(np.exp(low[fall.argmax()])) if fall.max() > 0.15 else None


def cautions(fit: Fit) -> list[str]:
    """What limits the trust to put in a fit."""
    found = list(fit.warnings)
    if uneven := [curve.used.label for curve in fit.curves if is_systematic(curve.residuals)]:
        found.append(
            f"the law misses {' and '.join(uneven)} systematically. Intervals allow only for random "
            "scatter, so here they are too narrow"
        )
    for curve in fit.curves:
        if curve.used.kind == "flow-curve" and (rate := _slip_rate(curve.used)):
            found.append(
                f"{curve.used.label} falls away below about {rate:.1g}/s, as with wall slip. "
                f"If so, cut that part with --range rate={rate:.1g}:"
            )
        if wrong := int((curve.predicted <= 0).sum()):
            found.append(f"the law gives the wrong sign at {wrong} of the values of {curve.used.label}")
    return found


def report(fit: Fit) -> str:
    """The parameters with their intervals, the misfit, and what the data leave open."""
    lines = [f"Model {fit.model}"]
    lines += _table(
        [
            (name, "" if p.value is None else f"{p.value:#.4g}".rstrip("."), UNITS.get(name, ""), standing(p))
            for name, p in fit.parameters.items()
        ]
    )
    lines.append("Misfit (rms is that of ln(law/measured))")
    lines += _table(
        [
            (
                curve.used.label,
                f"{curve.used.axis.size} of {curve.measured.axis.size} points",
                f"rms {curve.rms:.1%}",
                f"at worst off by a factor of {np.exp(abs(curve.residuals).max()):.3g}",
            )
            for curve in fit.curves
        ]
    )
    fields = LAWS[fit.model].model_fields
    if lacking := [name for name, p in fit.parameters.items() if p.status in ("undetermined", "assumed")]:
        lines.append("These data leave open")
        lines += _table([(name, fields[name].description or "") for name in lacking])
        lines.append("  Fit such a measurement with these, or give a value with --fix NAME=VALUE.")
    return "\n".join(lines + [f"warning: {caution}" for caution in cautions(fit)])


def compare(*fits: Fit) -> str:
    """Rank fits of the same points by Akaike's criterion."""
    points = {tuple(curve.used.responses.tobytes() for curve in fit.curves) for fit in fits}
    if len(points) != 1:
        raise InputError("only fits of the same points can be compared")
    ranked = sorted(fits, key=lambda fit: round(fit.aic, 1))
    rows = [["model", "parameters", "ΔAIC", "rms", *(curve.used.label for curve in fits[0].curves)]]
    for fit in ranked:
        misfits = [f"{each:.1%}" for each in (fit.rms, *(curve.rms for curve in fit.curves))]
        rows.append([fit.model, str(fit.adjusted), f"{abs(fit.aic - ranked[0].aic):.1f}", *misfits])
    lines = ["Models on the same points, best first (a ΔAIC below 2 is a tie)", *_table(rows)]
    lines += [f"warning: {fit.model}: {warning}" for fit in ranked for warning in fit.warnings]
    return "\n".join(lines)
