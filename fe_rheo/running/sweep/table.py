"""A sweep's table and summary, from those of its runs."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from fe_rheo.output.summary import VERSION, versions
from fe_rheo.running.sweep.points import Points
from fe_rheo.support.schema import Plain

_SINE = ("storage_modulus", "loss_modulus", "strain_amplitude", "stress_amplitude")
_SINE_UNITS = {"strain_amplitude": "1", "stress_amplitude": "Pa", "third_harmonic": "1"}
_CHEBYSHEV = {"elastic": "Pa", "viscous": "Pa s", "compliance": "1/Pa", "fluidity": "1/(Pa s)"}


def _row(summary: Plain) -> tuple[Plain, dict[str, str]]:
    """The numbers that one run gives, and their units."""
    if summary["status"] == "failed":
        return {}, {}
    units = summary["units"]
    row = {name: summary[name] for name in units}
    if "storage_modulus" in summary:
        row |= {name: summary[name] for name in _SINE}
        row["third_harmonic"] = summary["harmonics"]["intensity"][2]
        third = {name: unit for name, unit in _CHEBYSHEV.items() if name in summary["chebyshev"]}
        row |= {f"chebyshev_{name}_3": summary["chebyshev"][name][1] for name in third}
        row["settled"] = summary["settled"]
        units = units | _SINE_UNITS | {f"chebyshev_{name}_3": unit for name, unit in third.items()}
    if waits := [step["steady"] for step in summary["steps"] if "steady" in step]:
        row["steady"] = all(waits)
    return row, units


def _key_column(values: Sequence[Any]) -> list[Any]:
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return list(values)
    return [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]


def tabulate(points: Points, summaries: Sequence[Plain]) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """A row for each run, with None where it has no such number; and the units."""
    rows, units = zip(*map(_row, summaries), strict=True)
    table = dict(zip(points.keys, map(_key_column, zip(*points.values, strict=True)), strict=True))
    table |= {
        name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)
    }
    table["status"] = [summary["status"] for summary in summaries]
    return table, {name: unit for each in units for name, unit in each.items()}


def as_arrays(table: dict[str, list[Any]]) -> Plain:
    """Text stays text, and an empty cell becomes NaN."""
    return {
        name: np.array(cells, str if isinstance(cells[0], str) else float) for name, cells in table.items()
    }


def gather_warnings(points: Points, summaries: Sequence[Plain]) -> list[str]:
    """One warning of each kind, from the first run that gave it."""
    kinds: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for index, summary in enumerate(summaries):
        for warning in summary.get("warnings", ()):
            kinds[re.split(r":| after ", warning)[0]].append((index, warning))
    return [
        f"{points.describe(index)}{f' and {len(more)} more' if more else ''}: {warning}"
        for (index, warning), *more in kinds.values()
    ]


def summarise(points: Points, summaries: Sequence[Plain], units: dict[str, str]) -> Plain:
    """How the sweep ended, and each run's own summary with its `values`."""
    failed = [index for index, summary in enumerate(summaries) if summary["status"] == "failed"]
    ending = {"status": "finished"}
    if failed:
        first = f"{points.describe(failed[0])}: {summaries[failed[0]]['reason']}"
        ending = {"status": "failed", "reason": f"{len(failed)} of {len(points)} runs failed, first {first}"}
    runs = [
        {"values": points.changes(index)} | {key: value for key, value in summary.items() if key != "units"}
        for index, summary in enumerate(summaries)
    ]
    head = {"version": VERSION, **ending, "keys": points.keys, "warnings": gather_warnings(points, summaries)}
    return head | {"runs": runs, "units": units, "versions": versions()}
