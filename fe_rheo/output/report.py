"""What `fe-rheo run` prints at the end."""

import numpy as np

from fe_rheo.result import Result

_ROWS, _COLUMNS = 12, 8
_HIDDEN = ("free_energy", "dissipation", "min_dissipation", "min_eig_c", "work", "dissipated", "structure")


def _cell(value: object) -> str:
    return f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)


def report(result: Result) -> str:
    """A short table of the series, beside the 0D prediction where there is one, and how the run ended."""
    summary, series = result.summary, result.series
    table = {name: values for name, values in series.items() if name not in _HIDDEN}
    lines = []
    if predicted := summary.get("prediction"):
        rows = np.searchsorted(series["time"], predicted["time"])
        table = {name: series[name][rows] for name in ("time", "rate")}
        for name in list(predicted)[1:]:
            table[name], table[f"0D {name}"] = series[name][rows], np.array(predicted[name])
            if largest := np.abs(predicted[name]).max():
                gap = np.abs(table[name] - predicted[name]).max() / largest
                lines.append(
                    f"{name} differs from the 0D prediction by at most {gap:.3%} of its largest value"
                )
    count = len(next(iter(table.values()), ()))
    shown = np.unique(np.linspace(0, count - 1, min(count, _ROWS)).round().astype(int))
    columns = [
        [name, summary["units"].get(name.removeprefix("0D "), ""), *(_cell(values[i]) for i in shown)]
        for name, values in list(table.items())[:_COLUMNS]
    ]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    lines[:0] = ["  ".join(row) for row in zip(*padded, strict=True)]
    if "storage_modulus" in summary:
        lines.append(f"G′ = {summary['storage_modulus']:.6g} Pa, G″ = {summary['loss_modulus']:.6g} Pa")
    if "reason" in summary:
        lines.append(f"stopped: {summary['reason']}")
    return "\n".join([*lines, f"results are in {result.folder}"])
