"""One experiment's points, in SI: what the readers produce and the fit consumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fe_rheo.support.errors import InputError, suggest

Array = NDArray[np.float64]


class Kind(NamedTuple):
    """What an experiment sweeps, what it measures, and what else describes it."""

    axis: str
    responses: tuple[str, ...]
    conditions: tuple[str, ...]


KINDS = {
    "flow-curve": Kind("rate", ("stress",), ()),
    "amplitude-sweep": Kind("strain", ("storage_modulus", "loss_modulus"), ("omega",)),
    "frequency-sweep": Kind("omega", ("storage_modulus", "loss_modulus"), ("strain",)),
    "start-up": Kind("time", ("stress",), ("rate",)),
    "creep": Kind("time", ("strain",), ("stress",)),
    "relaxation": Kind("time", ("stress",), ("strain", "rise_time")),
    "cessation": Kind("time", ("stress",), ("prior_rate",)),
}

SI_UNITS = {
    "rate": "1/s",
    "prior_rate": "1/s",
    "stress": "Pa",
    "strain": "",
    "omega": "rad/s",
    "time": "s",
    "rise_time": "s",
    "storage_modulus": "Pa",
    "loss_modulus": "Pa",
}


def kind_named(name: str) -> Kind:
    """Look up a kind of experiment."""
    if name not in KINDS:
        raise InputError(f"unknown kind of experiment '{name}'. {suggest(name, KINDS)}")
    return KINDS[name]


@dataclass(frozen=True, eq=False)
class Measurement:
    """The points of one experiment.

    `values` maps each quantity of the kind to positive SI numbers; a condition may be one number.
    The points are put in rising order of the swept quantity.
    """

    kind: str
    values: Mapping[str, Array]
    name: str = ""
    file: str = ""
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        kind = kind_named(self.kind)
        needed = (kind.axis, *kind.responses, *kind.conditions)
        if set(self.values) != set(needed):
            raise InputError(f"a {self.kind} takes {', '.join(needed)}; got {', '.join(self.values)}")
        try:
            arrays = np.broadcast_arrays(*(np.asarray(self.values[key], dtype=float) for key in needed))
        except (TypeError, ValueError):
            raise InputError(f"{self.label}: the values must be numbers, in arrays of one length") from None
        for key, array in zip(needed, arrays, strict=True):
            if array.ndim != 1 or not array.size or not np.all(np.isfinite(array) & (array > 0)):
                raise InputError(f"{self.label}: {key} must be a list of finite, positive numbers")
            if kind.axis == "time" and key in kind.conditions and np.ptp(array) > 0:
                raise InputError(f"{self.label}: {key} must be one number in a {self.kind}")
        order = np.argsort(arrays[0], kind="stable")
        object.__setattr__(self, "values", {k: a[order] for k, a in zip(needed, arrays, strict=True)})

    @property
    def label(self) -> str:
        """The kind and, if it has one, the name."""
        return f"{self.kind} '{self.name}'" if self.name else self.kind

    @property
    def axis(self) -> Array:
        """The swept quantity."""
        return self.values[KINDS[self.kind].axis]

    @property
    def responses(self) -> Array:
        """The measured quantities, one a row."""
        return np.array([self.values[key] for key in KINDS[self.kind].responses])

    def condition(self, key: str) -> float:
        """The typical value of a quantity that the experiment holds."""
        return float(np.median(self.values[key]))

    def within(self, low: float, high: float) -> Self | None:
        """The points whose swept quantity lies in a range, or None if there are none."""
        # Instruments miss a set point such as 0.1/s by a few parts in ten thousand.
        keep = (self.axis >= low * (1 - 1e-3)) & (self.axis <= high * (1 + 1e-3))
        return replace(self, values={k: v[keep] for k, v in self.values.items()}) if keep.any() else None

    def describe(self) -> str:
        """The number of points, their range and the conditions."""
        kind = KINDS[self.kind]
        parts = [f"{self.axis.size} points"]
        for key in (kind.axis, *kind.responses):
            values = self.values[key]
            parts.append(f"{key} {values.min():.4g} to {values.max():.4g} {SI_UNITS[key]}".rstrip())
        parts += [f"{key} {self.condition(key):.4g} {SI_UNITS[key]}".rstrip() for key in kind.conditions]
        return ", ".join(parts)
