"""The plot that a rheologist would draw for an experiment."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from fe_rheo.output.plots.drawing import draw
from fe_rheo.output.plots.panels import overlay
from fe_rheo.output.plots.runs import run_panels
from fe_rheo.output.plots.sweeps import sweep_panels
from fe_rheo.output.result import Result
from fe_rheo.support.errors import InputError


def _named(results: Sequence[Result]) -> dict[str, Result]:
    models = Counter(result.case.material.model for result in results)
    names = [result.case.material.model for result in results]
    return {name if models[name] == 1 else f"{name} {i + 1}": results[i] for i, name in enumerate(names)}


def plot(results: Result | Sequence[Result] | Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Draw a run or a sweep into a PNG, PDF or SVG file. Several are overlaid, under their models or keys."""
    if isinstance(results, Result):
        results = {"": results}
    named = results if isinstance(results, Mapping) else _named(results)
    if not named:
        raise InputError("there is no result to plot")
    panels = {name: (sweep_panels if r.case.sweep else run_panels)(r) for name, r in named.items()}
    cases = [result.case for result in named.values()]
    swept = {sweep.key.partition(".")[0] for case in cases for sweep in case.sweep}
    shared = {
        "material": {case.material.model for case in cases},
        "geometry": {case.geometry.type for case in cases},
    }
    words = [min(names) for part, names in shared.items() if len(names) == 1 and part not in swept]
    words += sorted({str(r.summary.get("status")) for r in named.values()} & {"failed", "interrupted"})
    draw(overlay(panels), Path(path), ", ".join(words))


__all__ = ["plot"]
