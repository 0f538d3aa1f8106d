"""One experiment's points, in SI: what the readers produce and the fit consumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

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
    "creep-rate": Kind("time", ("rate",), ("stress",)),
    "recovery": Kind("time", ("recoil",), ()),
    "relaxation": Kind("time", ("stress",), ("strain", "rise_time")),
    "cessation": Kind("time", ("stress",), ("prior_rate",)),
}

#: The amplitude that stands in where a frequency sweep states none: so small that any response is linear.
LINEAR_STRAIN = 1e-7

SI_UNITS = {
    "rate": "1/s",
    "prior_rate": "1/s",
    "stress": "Pa",
    "strain": "",
    "recoil": "",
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
class Leg:
    """What one step imposes: a rate or a stress that is linear between knots, whose times start at 0.

    Two knots at one time make a jump. `steady` stands for a flow at `values[0]` that has gone on for ever.
    """

    control: Literal["rate", "stress", "steady"]
    times: Array
    values: Array

    @classmethod
    def constant(cls, control: Literal["rate", "stress"], value: float, end: float) -> Self:
        """An ideal step."""
        return cls(control, np.array([0.0, end]), np.full(2, value))

    @classmethod
    def ramp(cls, strain: float, rise: float, end: float) -> Self:
        """A strain that rises evenly and is then held."""
        return cls("rate", np.array([0, rise, rise, max(end, rise)]), np.array([1, 1, 0, 0]) * strain / rise)


class History(NamedTuple):
    """How a transient was driven, from rest. Its values are `direction` times those under these legs."""

    before: tuple[Leg, ...] = ()
    #: The step itself. None stands for the ideal one that the conditions describe.
    own: Leg | None = None
    direction: float = 1.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """The points of one experiment.

    `values` maps each quantity of the kind to positive SI numbers; a condition may be one number.
    The points are put in rising order of the swept quantity.

    With `plate`, they are the apparent values of parallel plates, at this share of the radius.
    `unknown` names the conditions that were not measured, and whose values only stand in.
    """

    kind: str
    values: Mapping[str, Array]
    name: str = ""
    file: str = ""
    notes: tuple[str, ...] = field(default=(), repr=False)
    lines: str = field(default="", repr=False)
    plate: float = 0.0
    unknown: tuple[str, ...] = ()
    history: History = field(default=History(), repr=False)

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
            valid = np.isfinite(array) & ((array > 0) | (key == "recoil"))
            if array.ndim != 1 or not array.size or not valid.all():
                raise InputError(f"{self.label}: {key} must be a list of finite, positive numbers")
            if kind.axis == "time" and key in kind.conditions and np.ptp(array) > 0:
                raise InputError(f"{self.label}: {key} must be one number in a {self.kind}")
        if self.kind == "recovery" and not self.history.before:
            raise InputError(
                f"{self.label}: a recovery follows other steps, so read it from a file with them"
            )
        if not 0 <= self.plate <= 1:
            raise InputError(f"{self.label}: plate is a share of the radius, from 0 to 1")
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
        return self._only(keep) if keep.any() else None

    def thinned(self, most: int) -> Self:
        """At most so many of the points, evenly spread among them."""
        return self._only(np.unique(np.linspace(0, self.axis.size - 1, most).round().astype(int)))

    def _only(self, keep: NDArray[np.bool_] | NDArray[np.int_]) -> Self:
        return replace(self, values={key: values[keep] for key, values in self.values.items()})

    def describe(self) -> str:
        """The number of points, their range and the conditions."""
        kind = KINDS[self.kind]
        parts = [f"{self.axis.size} points"]
        for key in (kind.axis, *kind.responses, *kind.conditions):
            low, high = self.values[key].min(), self.values[key].max()
            held = key in kind.conditions and high < 1.1 * low
            span = f"{self.condition(key):.4g}" if held else f"{low:.4g} to {high:.4g}"
            parts.append(
                f"{key} unknown" if key in self.unknown else f"{key} {span} {SI_UNITS[key]}".rstrip()
            )
        return ", ".join(parts)
