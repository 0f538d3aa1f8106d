"""Tell from a table's numbers which experiment it records."""

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.support.errors import InputError


class UnsupportedExperiment(InputError):
    """The table was read, but holds no experiment that can be fitted. Others in its file still may."""


def level(values: Array, tolerance: float) -> float | None:
    """The value that a controller held, if four points in five are within a relative tolerance of it."""
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    middle = float(np.median(values))
    return middle if np.mean(np.abs(values - middle) <= tolerance * abs(middle)) >= 0.8 else None


def rate_from_strain(time: Array, strain: Array) -> float | None:
    """The slope of strain against time, if they lie on a line that starts near zero."""
    known = np.isfinite(time + strain)
    time, strain = time[known], strain[known]
    if np.unique(time).size < 3:
        return None
    slope, offset = np.polyfit(time, strain, 1)
    straight = np.max(np.abs(strain - slope * time - offset)) < 0.01 * abs(slope) * np.ptp(time)
    return float(slope) if straight and np.ptp(strain) > 0.5 * np.max(np.abs(strain)) else None


def _oscillation(table: Quantities) -> str:
    if level(table.get("omega"), 0.05) is None:
        return "frequency-sweep"
    if level(table.get("strain"), 0.05) is None:
        return "amplitude-sweep"
    raise UnsupportedExperiment(
        "a time sweep (amplitude and frequency are both constant), and these laws do not age"
    )


def _transient(table: Quantities) -> str | None:
    # A controller holds stress far more closely than a flowing material does.
    stress = level(table["stress"], 0.002) if "stress" in table else None
    rate = level(table["rate"], 0.05) if "rate" in table else None
    if stress == 0:
        raise UnsupportedExperiment("recovery at zero stress, which is not fitted")
    if rate:
        return "start-up"
    if "stress" not in table and "viscosity" not in table:
        if "relaxation_modulus" in table:
            return "relaxation"
        return "creep" if "strain" in table or "compliance" in table else None
    if stress:
        return "creep"
    if "rate" in table and rate is None and _is_sweep(table["rate"]):
        return None
    if "prior_rate" in table.options.given:
        return "cessation"
    if "strain" in table:
        if level(table["strain"], 0.02):
            return "relaxation"
        if "rate" not in table and rate_from_strain(table["time"], table["strain"]):
            return "start-up"
    elif rate == 0:
        return "cessation"
    elif "rate" not in table and "stress" in table:
        if "viscosity" in table:
            return "start-up" if level(table.get("rate"), 0.05) else None
        held = [name for name in ("rate", "strain") if name in table.options.given]
        if len(held) == 1:
            return "start-up" if held == ["rate"] else "relaxation"
        raise InputError(
            "stress against time does not say what was held: give --given rate=VALUE for a start-up, "
            "--given strain=VALUE for a step strain, or --given prior_rate=VALUE for cessation of flow"
        )
    if "stress" in table and level(table["stress"], 0.05) and table.has("strain"):
        return "creep"
    raise UnsupportedExperiment(
        "none of rate, stress and strain is constant, and the rate is not swept. Put each step in a "
        "table of its own, or name the experiment with --kind"
    )


def _is_sweep(rate: Array) -> bool:
    """Whether the rate moves on from point to point, seldom turning, as in a flow curve."""
    rate = rate[np.isfinite(rate)]
    steps = np.diff(rate)
    moving = steps[np.abs(steps) > 1e-3 * np.abs(rate[1:])]
    turns = np.count_nonzero(np.diff(np.sign(moving)))
    return bool(moving.size > 0.25 * steps.size and turns <= 0.25 * moving.size)


def identify(table: Quantities) -> str:
    """The kind of experiment, as the user states it or as the numbers show it."""
    if table.options.kind:
        return table.options.kind
    if "storage_modulus" in table or "loss_modulus" in table:
        return _oscillation(table)
    if "time" in table and (kind := _transient(table)):
        return kind
    if sum(name in table for name in ("rate", "stress", "viscosity")) >= 2:
        return "flow-curve"
    raise UnsupportedExperiment(
        f"its columns ({table.titles()}) make no experiment: a flow curve needs rate and stress, a sweep "
        "G′ and G″, and a transient the time. --column QUANTITY=TITLE names a column"
    )
