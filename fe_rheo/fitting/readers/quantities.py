"""The quantities of a table: from a column, from other columns, or from the user."""

from collections.abc import Callable

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers.columns import Columns
from fe_rheo.fitting.readers.options import GIVEN
from fe_rheo.support.errors import InputError

_MODULI = ("storage_modulus", "loss_modulus")

# Quantity, the columns that give it, the formula for the user, and the formula. Tried in order.
_DERIVED: tuple[tuple[str, tuple[str, ...], str, Callable[..., Array]], ...] = (
    ("omega", ("frequency",), "", lambda omega: omega),
    ("omega", (*_MODULI, "complex_viscosity"), "|G*|/|η*|", lambda a, b, eta: np.hypot(a, b) / eta),
    ("loss_modulus", ("storage_modulus", "loss_factor"), "G′ tan δ", np.multiply),
    ("strain", (*_MODULI, "stress"), "stress/|G*|", lambda a, b, stress: stress / np.hypot(a, b)),
    ("strain", ("compliance", "stress"), "compliance × stress", np.multiply),
    ("stress", ("viscosity", "rate"), "viscosity × rate", np.multiply),
    ("stress", ("relaxation_modulus", "strain"), "modulus × strain", np.multiply),
    ("rate", ("stress", "viscosity"), "stress/viscosity", np.divide),
)


class Quantities(Columns):
    """Columns, and what follows from them and from `--given`."""

    def _stated(self, quantity: str) -> Array:
        if quantity in self:
            return self[quantity]
        self.sources[quantity] = f"{quantity} from --given"
        return np.full(len(self.table.rows), self.options.given[quantity])

    def _route(self, quantity: str) -> tuple[tuple[str, ...], str, Callable[..., Array]] | None:
        if quantity in self:
            return (quantity,), "", np.asarray
        routes = [rule[1:] for rule in _DERIVED if rule[0] == quantity]
        # What the file holds comes before what the user gives, which may be meant for another file.
        for route in routes:
            if all(name in self for name in route[0]):
                return route
        if quantity in self.options.given:
            return (quantity,), "", np.asarray
        return next((r for r in routes if all(n in self or n in self.options.given for n in r[0])), None)

    def has(self, quantity: str) -> bool:
        """Whether there is a way to the quantity."""
        return self._route(quantity) is not None

    def get(self, quantity: str) -> Array:
        """The quantity in every row, NaN where it is missing."""
        route = self._route(quantity)
        if route is None:
            fix = f"--column {quantity}=TITLE"
            if quantity in GIVEN:
                fix += f", or --given {quantity}=VALUE if it was held constant"
            raise InputError(f"no {quantity} among {self.titles()}: give {fix}")
        names, formula, function = route
        with np.errstate(divide="ignore", invalid="ignore"):
            values = function(*map(self._stated, names))
        if formula:
            self.sources[quantity] = f"{quantity} = {formula}"
        return np.where(np.isfinite(values), values, np.nan)
