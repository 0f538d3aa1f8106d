"""Flow curves, amplitude sweeps and frequency sweeps."""

from dataclasses import replace

import numpy as np

from fe_rheo.fitting.measurement import KINDS, LINEAR_STRAIN, Array, Measurement
from fe_rheo.fitting.readers import points, shapes
from fe_rheo.fitting.readers.kinds import UnsupportedExperiment, kind_option
from fe_rheo.fitting.readers.quantities import Quantities


def _check_spread(table: Quantities, kind: str, name: str, axis: Array) -> None:
    swept = KINDS[kind].axis
    if np.ptp(axis) <= 0.01 * axis.max():
        raise UnsupportedExperiment(f"not a {kind}, since its {swept} does not vary")
    held = max(int(np.sum(np.abs(axis / end - 1) < 0.01)) for end in axis[[0, -1]])
    if kind == "flow-curve" and held >= max(5, 0.3 * axis.size) and not table.options.kind_of(name):
        raise UnsupportedExperiment(
            f"{held} of its {axis.size} points are at one rate, as in a start-up, which needs the time or "
            f"the strain. If it is a flow curve, give {kind_option(name, kind)}"
        )


def sweep_measurements(table: Quantities, kind: str, name: str, file: str) -> list[Measurement]:
    """One measurement for each pass that the table makes over its range."""
    swept, responses, conditions = KINDS[kind]
    unknown = ("strain",) if kind == "frequency-sweep" and not table.has("strain") else ()
    values = {key: table.get(key) for key in (swept, *responses, *conditions) if key not in unknown}
    if unknown:
        values["strain"] = np.full(len(table.table.rows), LINEAR_STRAIN)
        table.note(
            "warning: no strain amplitude, so only what shows in the linear response is fitted to it; "
            "--given strain=VALUE sets one"
        )
    if kind == "flow-curve" and all(np.sum(column < 0) > np.sum(column > 0) for column in values.values()):
        values = {key: -column for key, column in values.items()}
        table.note("measured in the negative direction; signs are reversed")
    keep = points.usable(table, kind, values)
    values = {key: column[keep] for key, column in values.items()}
    axis = values[swept]
    _check_spread(table, kind, name, axis)
    if kind == "frequency-sweep" and not unknown and not shapes.level(values["strain"], 0.05):
        stress = values["strain"] * np.hypot(*(values[key] for key in responses))
        if held := shapes.level(stress, 0.05):
            table.note(f"the stress amplitude is held, at {held:.3g} Pa")
    runs = shapes.sweeps(axis)
    # Under stress control the rate scatters below yield, while the stress keeps its order.
    if kind == "flow-curve" and len(set(np.sign(np.diff(values["stress"])))) == 1:
        runs = [slice(0, axis.size)]
    plate, rows, found = points.plate(table), np.flatnonzero(keep), []
    edges = [0, *(rows[run.start] for run in runs[1:]), keep.size]
    for number, run in enumerate(runs, 1):
        notes = points.notes(table) + ("a descending sweep",) * bool(np.all(np.diff(axis[run]) < 0))
        label = name if len(runs) == 1 else f"{name} sweep {number}".strip()
        lines = replace(table.table, rows=table.table.rows[edges[number - 1] : edges[number]]).lines
        part = {key: column[run] for key, column in values.items()}
        found.append(Measurement(kind, part, label, file, notes, lines, plate, unknown))
    return found
