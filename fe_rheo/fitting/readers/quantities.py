"""The quantities of a table: from a column, from other columns, or from the user."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers.columns import Columns
from fe_rheo.fitting.readers.options import GIVEN
from fe_rheo.fitting.readers.tools import Tool, tool_from
from fe_rheo.support.errors import InputError

_MODULI = ("storage_modulus", "loss_modulus")
_CONSTANTS = ("stress_constant", "strain_constant")


class Route(NamedTuple):
    """A way to a quantity: what it needs, the formula for the user, and the formula."""

    quantity: str
    needs: tuple[str, ...]
    formula: str
    function: Callable[..., Array]


# Tried in order.
_DERIVED = (
    Route("omega", ("frequency",), "", np.asarray),
    Route("omega", (*_MODULI, "complex_viscosity"), "|G*|/|η*|", lambda a, b, eta: np.hypot(a, b) / eta),
    Route("loss_modulus", ("storage_modulus", "loss_factor"), "G′ tan δ", np.multiply),
    Route("loss_modulus", ("storage_modulus", "phase"), "G′ tan δ", lambda a, delta: a * np.tan(delta)),
    Route("loss_modulus", ("complex_modulus", "phase"), "|G*| sin δ", lambda g, delta: g * np.sin(delta)),
    Route("storage_modulus", ("complex_modulus", "phase"), "|G*| cos δ", lambda g, delta: g * np.cos(delta)),
    Route("storage_modulus", ("loss_modulus", "loss_factor"), "G″/tan δ", np.divide),
    Route("strain", (*_MODULI, "stress"), "stress/|G*|", lambda a, b, stress: stress / np.hypot(a, b)),
    Route("strain", ("complex_modulus", "stress"), "stress/|G*|", lambda g, stress: stress / g),
    Route("strain", ("compliance", "stress"), "compliance × stress", np.multiply),
    Route("strain", ("stress", "relaxation_modulus"), "stress/modulus", np.divide),
    Route("strain", ("angle", "strain_constant"), "angle × the tool's constant", np.multiply),
    Route("stress", ("viscosity", "rate"), "viscosity × rate", np.multiply),
    Route("stress", ("relaxation_modulus", "strain"), "modulus × strain", np.multiply),
    Route("stress", ("strain", "compliance"), "strain/compliance", np.divide),
    Route("stress", ("torque", "stress_constant"), "torque × the tool's constant", np.multiply),
    Route("rate", ("stress", "viscosity"), "stress/viscosity", np.divide),
    Route("rate", ("speed", "strain_constant"), "speed × the tool's constant", np.multiply),
)


class Quantities(Columns):
    """Columns, and what follows from them, from the tool and from `--given`."""

    @cached_property
    def tool(self) -> Tool | None:
        """The tool that the user describes, or else the file."""
        stress, strain = (float(self.table.facts.get(key, 0)) for key in ("stress", "strain"))
        stated = Tool(stress, strain, "the tool's constants are the file's") if stress and strain else None
        return tool_from(self.options.given) or stated

    @property
    def used_tool(self) -> bool:
        """Whether a quantity has been found by way of the tool."""
        return self.tool is not None and self.tool.note in self.notes

    def _stated(self, quantity: str) -> Array:
        if quantity in self:
            return self[quantity]
        if self.tool and quantity in _CONSTANTS:
            self.note(self.tool.note)
            return np.array(getattr(self.tool, quantity))
        self.sources[quantity] = f"{quantity} from --given"
        return np.full(len(self.table.rows), self.options.given[quantity])

    def _in_file(self, quantity: str) -> bool:
        return quantity in self or (quantity in _CONSTANTS and self.tool is not None)

    def _route(self, quantity: str) -> Route | None:
        itself = Route(quantity, (quantity,), "", np.asarray)
        routes = [route for route in _DERIVED if route.quantity == quantity]
        # What the file holds comes before what the user gives, which may be meant for another file.
        for route in (itself, *routes):
            if all(map(self._in_file, route.needs)):
                return route
        known = lambda name: self._in_file(name) or name in self.options.given  # noqa: E731
        return next((route for route in (itself, *routes) if all(map(known, route.needs))), None)

    def has(self, quantity: str) -> bool:
        """Whether there is a way to the quantity."""
        return self._route(quantity) is not None

    def measures(self, quantity: str) -> bool:
        """Whether the quantity follows from the columns, with no constant from `--given`."""
        route = self._route(quantity)
        return route is not None and all(map(self._in_file, route.needs))

    def get(self, quantity: str) -> Array:
        """The quantity in every row, NaN where it is missing."""
        route = self._route(quantity)
        if route is None:
            raise InputError(f"no {quantity} among {self.table.titles()}: give {self._remedy(quantity)}")
        with np.errstate(divide="ignore", invalid="ignore"):
            values = route.function(*map(self._stated, route.needs))
        if route.formula:
            self.sources[quantity] = f"{quantity} = {route.formula}"
        return np.where(np.isfinite(values), values, np.nan)

    def evidence(self, quantity: str) -> Array | None:
        """`get` for a quantity that only helps to judge the table: None if it cannot be read, and no note."""
        aside = type(self)(self.table, self.options)
        try:
            values = aside.get(quantity) if aside.measures(quantity) else None
        except InputError:
            return None
        return values if values is not None and np.isfinite(values).any() else None

    def _remedy(self, quantity: str) -> str:
        for route in _DERIVED:
            lacking = [name for name in route.needs if name not in self]
            coefficient = {"relaxation_modulus", "viscosity", "compliance"} & set(route.needs) - set(lacking)
            if route.quantity == quantity and coefficient and lacking[0] in GIVEN:
                return f"--given {lacking[0]}=VALUE, the {lacking[0]} that was held, in SI"
        held = f", or --given {quantity}=VALUE if it was held constant" if quantity in GIVEN else ""
        return f"--column {quantity}=NUMBER{held}"
