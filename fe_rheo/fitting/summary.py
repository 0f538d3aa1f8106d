"""A fit, or a comparison of fits, as text."""

from collections.abc import Sequence

import numpy as np

from fe_rheo.fitting.form import Form, bare
from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.result import Curve, Fit, Parameter
from fe_rheo.fitting.uncertainty import is_systematic
from fe_rheo.support.errors import InputError

UNITS = {
    "G": "Pa",
    "eta_s": "Pa s",
    "sigma_y": "Pa",
    "k": "Pa s^n",
    "viscosity": "Pa s",
    "relaxation_time": "s",
    "delta_sigma_y": "Pa",
    "delta_k": "Pa s^n",
    "build_up": "1/s",
    "rigid_rate": "1/s",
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


def _shoulder(rate: Array, stress: Array) -> float | None:
    """The rate at which a flow curve is flattest, if it is clearly steeper at some lower rate."""
    x, y = np.log(rate), np.log(stress)
    if (low := x[x + _WINDOW <= x[-1]]).size == 0:
        return None
    slope = (np.interp(low + _WINDOW, x, y) - np.interp(low, x, y)) / _WINDOW
    # A stress that drops as the rate rises is a sign of thixotropy, and not of slip.
    fall = np.maximum.accumulate(slope) - np.maximum(slope, 0)
    return float(f"{np.exp(low[fall.argmax()]):.1g}") if fall.max() > 0.15 else None


def _slip_rate(flow: Curve) -> float | None:
    """The rate of a shoulder that the law does not explain, as a polymer's mode may."""
    follows = (flow.predicted > 0).all() and not is_systematic(flow.residuals)
    if follows and _shoulder(flow.used.axis, flow.predicted[0]):
        return None
    return _shoulder(flow.used.axis, flow.used.values["stress"])


def cautions(fit: Fit) -> list[str]:
    """What limits the trust to put in a fit."""
    found = list(fit.warnings)
    curves = list(zip(fit.labels, fit.curves, strict=True))
    if uneven := [label for label, curve in curves if is_systematic(curve.residuals)]:
        narrow = ". Intervals allow only for random scatter, so here they are too narrow"
        found.append(f"the law misses {' and '.join(uneven)} systematically{narrow * bool(fit.adjusted)}")
    if "+" in fit.model and (loose := sum(p.status == "assumed" for p in fit.parameters.values())):
        found.append(
            f"the data do not determine {loose} of the modes' parameters one by one. Together they give the "
            "fitted curves, but other values would too: test them on other data with 'fe-rheo predict'"
        )
    for label, curve in curves:
        if (
            curve.used.kind == "flow-curve"
            and "sigma_y" in map(bare, fit.parameters)
            and (rate := _slip_rate(curve))
        ):
            found.append(
                f"{label} falls away below about {rate:g}/s, as with wall slip. "
                f"If so, cut that part with --range rate={rate:g}:"
            )
        if curve.used.kind != "recovery" and (wrong := int((curve.predicted <= 0).sum())):
            found.append(f"the law gives zero or the wrong sign at {wrong} of the values of {label}")
    return found


def title(fit: Fit) -> str:
    """The law's name, with the number of its modes."""
    laws = fit.model.split("+")
    return f"{len(laws)} × {laws[0]}" if len(laws) > 1 and len(set(laws)) == 1 else fit.model


def _want(fit: Fit, name: str) -> str:
    """The measurement that would determine a parameter, given those that there are."""
    field = Form.named(fit.model).field(name)
    meaning, _, source = ((field and field.description) or "").partition(": ")
    given = [curve.used for curve in fit.curves]
    rates = [rate for each in given if each.kind == "flow-curve" for rate in each.axis[[0, -1]]]
    if rates and "flow curve" in source:
        plateau = fit.parameters.get("sigma_y")
        if plateau and plateau.status not in ("fitted", "fixed") and bare(name) in ("sigma_y", "k", "n"):
            return f"{meaning}: the flow curve needs lower rates than {min(rates):.3g}/s, where it levels off"
        return f"{meaning}: the flow curve needs higher rates than {max(rates):.3g}/s, or less scatter"
    if any("strain" in each.unknown for each in given) and "amplitude" in fit.parameters[name].reason:
        source = "; ".join(filter(None, (source, "the sweep may show it, with --given strain=VALUE")))
    elif known := next((m.kind for m in given if m.kind.replace("-", " ") in source.replace("-", " ")), None):
        source = f"the {known} shows too little of it; widen its range, or add another kind of experiment"
    return ": ".join(filter(None, (meaning, source))) or "these experiments show too little of it"


def misfits(fit: Fit) -> list[str]:
    """A table of how far the law is from each measurement."""
    weighted = any(curve.weight != 1 for curve in fit.curves)
    rows = [
        (
            label,
            f"{curve.used.axis.size} of {curve.measured.axis.size} points",
            f"rms {curve.rms:.1%}",
            f"at worst off by {abs(curve.residuals).max():.1%} of the recoil"
            if curve.used.kind == "recovery"
            else f"at worst off by a factor of {np.exp(abs(curve.residuals).max()):.3g}",
            f"weight {curve.weight:g}" * weighted,
        )
        for label, curve in zip(fit.labels, fit.curves, strict=True)
    ]
    return ["Misfit (rms is that of ln(law/measured))", *_table(rows)]


def _shown(value: float | str | None) -> str:
    return value or "" if value is None or isinstance(value, str) else f"{value:#.4g}".rstrip(".")


def report(fit: Fit) -> str:
    """The parameters with their intervals, the misfit, and what the data leave open."""
    lines = [f"Model {title(fit)}"]
    lines += _table(
        [
            (name, _shown(p.value), UNITS.get(bare(name), ""), standing(p))
            for name, p in fit.parameters.items()
        ]
    )
    lines += misfits(fit)
    open_ones = ("undetermined",) if "+" in fit.model else ("undetermined", "assumed")
    if lacking := {bare(name): name for name, p in fit.parameters.items() if p.status in open_ones}:
        lines.append("These data leave open")
        lines += _table([(own, _want(fit, name)) for own, name in lacking.items()])
        lines.append("  Fit such a measurement with these, or give a value with --fix NAME=VALUE.")
    return "\n".join(lines + [f"warning: {caution}" for caution in cautions(fit)])


def compare(*fits: Fit) -> str:
    """Rank fits of the same points by Akaike's criterion."""
    points = {tuple(curve.used.responses.tobytes() for curve in fit.curves) for fit in fits}
    if len(points) != 1:
        raise InputError("only fits of the same points can be compared")
    ranked = sorted(fits, key=lambda fit: round(fit.aic, 1))
    rows = [["model", "parameters", "ΔAIC", "rms", *fits[0].labels]]
    for fit in ranked:
        each_rms = [f"{each:.1%}" for each in (fit.rms, *(curve.rms for curve in fit.curves))]
        rows.append([title(fit), str(fit.adjusted), f"{abs(fit.aic - ranked[0].aic):.1f}", *each_rms])
    lines = ["Models on the same points, best first (a ΔAIC below 2 is a tie)", *_table(rows)]
    lines += [f"warning: {title(fit)}: {warning}" for fit in ranked for warning in fit.warnings]
    return "\n".join(lines)
