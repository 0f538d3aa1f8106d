"""The panels for one run."""

from collections.abc import Mapping

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.output.columns import measured
from fe_rheo.output.plots.panels import Curve, Panel
from fe_rheo.output.result import Result, Table

_MOST_PANELS = 6
_WORDS = {"n1": "N₁", "n2": "N₂", "sigma_zz": "σ_zz", "storage_modulus": "G′", "loss_modulus": "G″"}


def label(name: str, units: Mapping[str, str]) -> str:
    """A column's name and unit, for an axis."""
    unit, word = units.get(name, "1"), _WORDS.get(name, name if "." in name else name.replace("_", " "))
    return word if unit in ("", "1") else f"{word} ({unit.replace('^2', '²').replace('^3', '³')})"


def _time_axis(case: Case) -> str:
    """Time is logarithmic in a relaxation, in a wait for a steady state, and where the case asks for it."""
    step = case.steps[0]
    if len(case.steps) > 1 or step.shape not in ("constant", "decay"):
        return ""
    relaxes = step.control == "strain" or (step.control == "rate" and (step.mu or not step.value))
    return "x" if relaxes or step.until or case.output.spacing == "log" else ""


def _beside(result: Result, name: str, rows: Table) -> list[Curve]:
    """What a meshed run's column is compared with."""
    predicted = result.summary.get("prediction") or {}
    if name in predicted:
        return [Curve(np.array(predicted["time"]), np.array(predicted[name]), "0D prediction", "circles")]
    if name == "stress" and "ideal_stress" in rows:
        return [Curve(rows["time"], rows["ideal_stress"], "ideal stress", "reference")]
    return []


def run_panels(result: Result) -> list[Panel]:
    """Loops for an oscillation or a ramp, and the responses against time."""
    case, units = result.case, result.summary.get("units", {})
    rows = result.trace if len(result.trace.get("time", ())) > 1 else result.series
    if not len(rows.get("time", ())):
        return [Panel("time (s)", "stress (Pa)")]

    def against(x: str, y: str, table: Table = rows, log: str = "", title: str = "") -> Panel:
        curves = [Curve(table[x], table[y]), *(_beside(result, y, table) if x == "time" else [])]
        return Panel(label(x, units), label(y, units), curves, log, title)

    further = [name for name in measured(rows) if name != "ideal_stress"]
    responses = ["stress", *further] if rows["stress"].any() or not further else further
    holds = {step.control for step in case.steps}
    loaded = bool(holds - {"rate", "strain"})
    time_axis = _time_axis(case)

    if result.cycle:
        pairs = [
            ("strain", responses[0]),
            ("rate", responses[0]),
            *((responses[0], y) for y in responses[1:2]),
        ]
        loops = [against(x, y, result.cycle, title="last cycle") for x, y in pairs]
        return [against("time", "strain" if loaded else responses[0]), *loops]

    panels = []
    if ramps := {step.control for step in case.steps if step.shape == "ramp"}:
        panels.append(against("strain" if ramps == {"strain"} else "rate", responses[0]))
    if loaded:
        panels.append(against("time", "strain", log=time_axis))
        rate = against("time", "rate")
        if len(case.steps) == 1 and case.steps[0].shape == "constant":
            speed = Curve(rows["time"], np.abs(rows["rate"]))
            rate = Panel(rate.xlabel, "|rate| (1/s)", [speed], "xy", decades=6)
        panels.append(rate)
        if len(holds) == len(case.steps) == 1 and case.steps[0].shape == "constant":
            responses = [name for name in responses if name not in holds]
    panels += [against("time", name, log=time_axis) for name in responses]
    if not loaded and not ramps and (len(case.steps) > 1 or case.steps[0].shape == "table"):
        panels.append(against("time", "strain" if holds == {"strain"} else "rate"))
    return panels[:_MOST_PANELS]
