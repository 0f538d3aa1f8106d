"""Check columns that follow from each other, such as stress, rate and viscosity."""

from collections.abc import Callable

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers import units
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.tables import FEWEST
from fe_rheo.support.errors import InputError

_MODULI = ("storage_modulus", "loss_modulus")
# Rounding stays below the first factor, and an instrument's own corrections, as for plates, below the second.
_NOTICED, _WRONG = 1.05, 1.4

# A column, the others that give it, the formula for the user, and the formula.
type Relation = tuple[str, tuple[str, ...], str, Callable[..., Array]]
_IN_ROTATION: tuple[Relation, ...] = (
    ("stress", ("viscosity", "rate"), "viscosity × rate", np.multiply),
    ("stress", ("relaxation_modulus", "strain"), "modulus × strain", np.multiply),
    ("strain", ("compliance", "stress"), "compliance × stress", np.multiply),
)
_IN_OSCILLATION: tuple[Relation, ...] = (
    ("omega", ("frequency",), "2π × frequency", np.asarray),
    ("stress", ("strain", *_MODULI), "strain × |G*|", lambda strain, a, b: strain * np.hypot(a, b)),
    ("loss_factor", _MODULI, "G″/G′", lambda a, b: b / a),
    ("complex_modulus", _MODULI, "|G*| of G′ and G″", np.hypot),
    ("complex_viscosity", ("omega", *_MODULI), "|G*|/ω", lambda omega, a, b: np.hypot(a, b) / omega),
    ("complex_viscosity", ("frequency", *_MODULI), "|G*|/ω", lambda omega, a, b: np.hypot(a, b) / omega),
)


def _remedies(table: Quantities, quantity: str, other: str, factor: float) -> str:
    """The options that make `quantity`, now `factor` times too large, or else `other`, give way."""
    remedies = []
    for name, change in ((quantity, 1 / factor), (other, factor)):
        unit = units.with_size(name, change * units.factor(name, table.unit(name), name))
        ways = [f"--unit {name}={unit}"] if unit and (name == quantity or other not in _MODULI) else []
        ways += [f"--column {name}=none"] if name not in _MODULI else []
        remedies += [f"if '{table.title(name)}' is wrong, give {' or '.join(ways)}"] if ways else []
    return "; ".join(remedies)


def compare(table: Quantities, quantity: str, other: str, formula: str, ratio: Array) -> None:
    """Stop or warn unless `ratio`, of a column to what `other` and more columns make of it, is about 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.abs(ratio))
    logs = logs[np.isfinite(logs)]
    if logs.size < FEWEST or np.mean(np.abs(logs) > np.log(_NOTICED)) < 0.25:
        return
    middle = float(np.median(logs))
    even = np.mean(np.abs(logs - middle) < np.log(_NOTICED)) >= 0.8
    by = f"{np.exp(middle):.3g}" if even else f"{np.exp(logs.min()):.3g} to {np.exp(logs.max()):.3g}"
    finding = f"column '{table.title(quantity)}' is {by} times {formula}, with '{table.title(other)}'"
    finding += f": {_remedies(table, quantity, other, np.exp(middle) if even else np.pi**9)}"
    # An uneven ratio may only mean a momentary stress beside an amplitude, or a strain from another origin.
    if np.median(np.abs(logs)) > np.log(_WRONG) and (even or other == "viscosity"):
        raise InputError(finding)
    table.note(f"warning: {finding}")


def check(table: Quantities) -> None:
    """Test every relation among the columns that the table has."""
    for quantity, needs, formula, function in _IN_OSCILLATION if table.oscillates else _IN_ROTATION:
        if all(name in table for name in (quantity, *needs)):
            own, *others = (table.peek(name) for name in (quantity, *needs))
            if own is not None and all(other is not None for other in others):
                with np.errstate(divide="ignore", invalid="ignore"):
                    compare(table, quantity, needs[0], formula, own / function(*others))
