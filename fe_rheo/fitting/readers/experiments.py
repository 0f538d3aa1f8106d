"""Turn a table into measurements: gather its quantities, part its sweeps, and drop unusable points."""

from itertools import pairwise

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Array, Measurement
from fe_rheo.fitting.readers.kinds import UnsupportedExperiment, identify, level, rate_from_strain
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.support.errors import InputError

_LINEAR_STRAIN = 1e-5
_RISE_TIME = 0.01
_FEWEST = 3


def _held(table: Quantities, quantity: str) -> float:
    """The level at which a transient holds a quantity."""
    given = table.options.given
    if quantity == "prior_rate":
        if quantity not in given:
            raise UnsupportedExperiment(
                "cessation of flow, from a rate that --given prior_rate=VALUE must state"
            )
        return given[quantity]
    only_strain = quantity == "rate" and not table.has("rate") and "strain" in table
    if only_strain and (rate := rate_from_strain(table["time"], table["strain"])):
        table.sources["rate"] = "rate = slope of strain against time"
        return rate
    values = table.get(quantity)
    if not (held := level(values, 0.05)):
        raise InputError(f"{quantity} is not held at one level other than zero")
    return held


def _elapsed(table: Quantities, previous_end: float) -> Array:
    """Time from the start of the step."""
    time = table.get("time")
    first, last = np.nanmin(time), np.nanmax(time)
    if "start_time" in table.options.given:
        return time - table.options.given["start_time"]
    if 0 < previous_end <= first:
        table.notes.append(f"time is counted from the end of the table before, {previous_end:g} s")
        return time - previous_end
    if first > 0.2 * last:
        table.notes.append(
            f"warning: the first point is at {first:g} s, and the step is taken to start at 0 s; "
            "--given start_time=VALUE says otherwise"
        )
    return time


def _rise_time(table: Quantities, time: Array, strain: float) -> float:
    if "rise_time" in table.options.given:
        return table.options.given["rise_time"]
    if "strain" in table:
        rising = (time > 0) & (table["strain"] / strain < 0.95)
        if rising.any() and (risen := time[time > time[rising].max()]).size:
            table.notes.append(f"the strain reaches its level at {risen.min():.3g} s")
            return float(risen.min())
    rise = float(np.min(time[time > 0] / 2, initial=_RISE_TIME))
    table.notes.append(
        f"warning: taken as a step strain that rises in {rise:.3g} s; --given rise_time=VALUE says "
        "otherwise, or --given prior_rate=VALUE if this is the cessation of a flow"
    )
    return rise


def _gather(table: Quantities, name: str, previous_end: float) -> dict[str, Array]:
    kind = KINDS[name]
    values = {key: table.get(key) for key in kind.responses}
    size = len(table.table.rows)
    if kind.axis == "time":
        time = _elapsed(table, previous_end)
        held = _held(table, kind.conditions[0])
        values[kind.conditions[0]] = np.full(size, held)
        if name == "relaxation":
            rise = _rise_time(table, time, held)
            values["rise_time"] = np.full(size, rise)
            time = np.where(time > rise, time, 0.0)
        if name != "cessation":
            table.notes.append("the sample is taken to start at rest and free of stress")
        return {"time": time, **values}
    if name == "frequency-sweep" and not table.has("strain"):
        values["strain"] = np.full(size, _LINEAR_STRAIN)
        table.notes.append(
            "warning: no strain amplitude, so the response is taken as linear; --given strain=VALUE sets one"
        )
    return {key: table.get(key) for key in (kind.axis, *kind.conditions) if key not in values} | values


def _sweeps(axis: Array) -> list[slice]:
    """The monotonic runs of the swept quantity; one slice if the points are in no such order."""
    starts, direction = [0], 0.0
    for i, step in enumerate(np.diff(np.log(axis)), 1):
        if direction * step < 0 and abs(step) > 0.01:
            starts.append(i)
            direction = 0.0
        elif direction == 0 and abs(step) > 0.01:
            direction = np.sign(step)
    runs = [slice(*ends) for ends in pairwise([*starts, axis.size])]
    return runs if all(run.stop - run.start > _FEWEST for run in runs) else [slice(None)]


def measurements(table: Quantities, name: str, file: str, previous_end: float) -> list[Measurement]:
    """The experiments of one table. `previous_end` is the last time in the table before it."""
    kind = identify(table)
    values = _gather(table, kind, previous_end)
    signed = [key for key in values if key in ("rate", "stress", "strain")]
    if all(np.sum(values[key] < 0) > np.sum(values[key] > 0) for key in signed):
        values |= {key: -values[key] for key in signed}
        table.notes.append("measured in the negative direction; signs are reversed")
    stacked = np.array(list(values.values()))
    usable = np.all(stacked > 0, axis=0)
    # Rows with none of the measured quantities, such as a waveform's, are not points at all.
    points = np.any([np.isfinite(values[key]) for key in KINDS[kind].responses], axis=0)
    if KINDS[kind].axis != "time":
        points |= np.isfinite(values[KINDS[kind].axis])
    lines = [row.line for row, bad in zip(table.table.rows, points & ~usable, strict=True) if bad]
    if lines:
        listing = ", ".join(map(str, lines[:5])) + (", …" if len(lines) > 5 else "")
        table.notes.append(f"left out {len(lines)} with a missing, zero or negative value (line {listing})")
    if usable.sum() < _FEWEST:
        raise UnsupportedExperiment(
            f"a {kind} with fewer than {_FEWEST} points whose values are all positive"
        )
    values = {key: column[usable] for key, column in values.items()}
    axis = values[KINDS[kind].axis]
    if np.ptp(axis) <= 0.01 * axis.max() and KINDS[kind].axis != "time":
        raise UnsupportedExperiment(f"not a {kind}, since its {KINDS[kind].axis} does not vary")
    runs = _sweeps(axis)
    found = []
    for number, run in enumerate(runs, 1):
        notes = [", ".join(table.sources.values()), *table.notes]
        if np.all(np.diff(axis[run]) < 0):
            notes.append("a descending sweep")
        label = name if len(runs) == 1 else f"{name} sweep {number}".strip()
        found.append(Measurement(kind, {k: v[run] for k, v in values.items()}, label, file, tuple(notes)))
    return found
