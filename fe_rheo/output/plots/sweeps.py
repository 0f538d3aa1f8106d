"""The panels for a sweep."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.output.columns import measured
from fe_rheo.output.plots.panels import Curve, Panel, overlay
from fe_rheo.output.plots.runs import label, run_panels
from fe_rheo.output.result import Result, Table
from fe_rheo.support.schema import Array


def _key_label(case: Case, key: str, units: dict[str, str]) -> str:
    """What a swept key means, where it belongs to a step."""
    if not (found := re.fullmatch(r"steps[.\[](-?\d+)\]?\.(value|omega)", key)):
        return key
    if found[2] == "omega":
        return "angular frequency (rad/s)"
    step = case.steps[int(found[1])]
    word, bracket, unit = label(step.control, units).partition(" (")
    return f"{word}{' amplitude' if step.omega else ''}{bracket}{unit}"


def _name(table: Table, keys: Iterable[str], row: int) -> str:
    def word(key: str, value: Any) -> str:
        return value if isinstance(value, str) else f"{key.rpartition('.')[2]} = {value:.4g}"

    return ", ".join(word(key, table[key][row]) for key in keys)


def _is_wide(values: Array) -> bool:
    return bool(values.min() > 0 and values.max() >= 20 * values.min())


def _against_key(result: Result, keys: list[str], x: Array, xlabel: str) -> list[Panel]:
    """One curve for each combination of the other `keys`."""
    table, units, last = result.series, result.summary["units"], result.case.steps[-1]
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for row in np.argsort(x, kind="stable").tolist():
        groups[tuple(table[key][row] for key in keys)].append(row)

    def panel(ylabel: str, *columns: tuple[str, str, str], decades: float = 8) -> Panel:
        curves = [
            Curve(
                x[rows],
                table[name][rows],
                ", ".join(filter(None, (word, _name(table, keys, rows[0])))),
                style,
                i,
            )
            for i, rows in enumerate(groups.values())
            for name, word, style in columns
        ]
        values = np.concatenate([curve.y for curve in curves])
        positive = not (values < -1e-6 * np.nanmax(np.abs(values), initial=0.0)).any()
        log = "x" * _is_wide(x) + "y" * (positive and (_is_wide(x) or len(columns) > 1))
        return Panel(xlabel, ylabel, curves, log, decades=decades)

    if "storage_modulus" in table:
        return [
            panel("G′, G″ (Pa)", ("storage_modulus", "G′", "filled"), ("loss_modulus", "G″", "open")),
            panel("third harmonic I₃/I₁", ("third_harmonic", "", "filled"), decades=5),
        ]
    responses = ["stress"] if last.control in ("rate", "strain") else ["rate", "strain"]
    further = measured({name: values for name, values in table.items() if name in units})
    names = [name for name in responses + further if name in table and np.nan_to_num(table[name]).any()]
    return [panel(label(name, units), (name, "", "filled")) for name in names[:3]]


def sweep_panels(result: Result) -> list[Panel]:
    """The last row, or the moduli, against the swept number; and the runs themselves where they are few."""
    case, table, keys = result.case, result.series, list(result.summary["keys"])
    runs = overlay({_name(table, keys, row): run_panels(run) for row, run in result.runs.items()})
    counts = {key: len(set(table[key])) for key in reversed(keys) if table[key].dtype.kind == "f"}
    if max(counts.values(), default=0) > 1:
        key = max(counts, key=lambda key: counts[key])
        others = [other for other in keys if other != key]
        panels = _against_key(result, others, table[key], _key_label(case, key, result.summary["units"]))
        is_transient = not any(step.until or step.omega for step in case.steps)
        panels += runs[:3] if is_transient else []
    else:
        panels = runs or _against_key(result, [], np.arange(float(len(table["status"]))), "run")
    return panels or [Panel(keys[0], "stress (Pa)")]
