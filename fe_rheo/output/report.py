"""What `fe-rheo run` prints at the end."""

import math
from collections.abc import Mapping

import numpy as np

from fe_rheo.output.columns import INTERNAL, measured
from fe_rheo.output.result import Result, Table

_ROWS, _SWEEP_ROWS, _COLUMNS = 12, 64, 8


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.6g}"
    return str(value)[:40]


def _lines(table: Table, units: Mapping[str, str], most: int) -> list[str]:
    """Names, units, and up to `most` evenly chosen rows."""
    count = len(next(iter(table.values()), ()))
    shown = np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
    columns = [
        [name, units.get(name.removeprefix("0D "), ""), *(_cell(values[i]) for i in shown)]
        for name, values in table.items()
    ]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _run(result: Result) -> list[str]:
    summary, series = result.summary, result.outline
    table = {name: values for name, values in series.items() if name not in INTERNAL}
    notes = []
    if predicted := summary.get("prediction"):
        rows = np.searchsorted(series["time"], predicted["time"])
        table = {name: series[name][rows] for name in ("time", "rate")}
        for name in list(predicted)[1:]:
            table[name], table[f"0D {name}"] = series[name][rows], np.array(predicted[name])
            if largest := np.abs(predicted[name]).max():
                gap = np.abs(table[name] - predicted[name]).max() / largest
                notes.append(
                    f"{name} differs from the 0D prediction by at most {gap:.3%} of its largest value"
                )
    if "storage_modulus" in summary:
        notes.append(f"G′ = {summary['storage_modulus']:.6g} Pa, G″ = {summary['loss_modulus']:.6g} Pa")
    return _lines(dict(list(table.items())[:_COLUMNS]), summary["units"], _ROWS) + notes


def _sweep(result: Result) -> list[str]:
    summary, series = result.summary, result.series
    if "storage_modulus" in series:
        names = ["storage_modulus", "loss_modulus", "third_harmonic"]
    else:
        further = measured({name: values for name, values in series.items() if name in summary["units"]})
        names = ["time", "strain", "rate", "stress", *further][: _COLUMNS - 1]
    table = {name: series[name] for name in (*summary["keys"], *names) if name in series}
    for flag in ("settled", "steady"):
        if flag in series and (series[flag] == 0).any():
            table[flag] = np.where(series[flag] == 1, "yes", "no")
    if (series["status"] != "finished").any():
        table["status"] = series["status"]
    count = len(series["status"])
    note = [f"{_SWEEP_ROWS} of the {count} runs are shown"] if count > _SWEEP_ROWS else []
    return _lines(table, summary["units"], _SWEEP_ROWS) + note


def report(result: Result) -> str:
    """A short table of the run or the sweep, beside any 0D prediction, and how it ended."""
    lines = _sweep(result) if result.case.sweep else _run(result)
    if "reason" in result.summary:
        lines.append(f"stopped: {result.summary['reason']}")
    if result.folder:
        lines.append(f"results are in {result.folder}")
    return "\n".join(lines)
