"""What the user says to settle the points that a file leaves open."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from fe_rheo.fitting.measurement import kind_named
from fe_rheo.fitting.readers.names import NAMES
from fe_rheo.fitting.readers.tools import DIMENSIONS, tool_from
from fe_rheo.fitting.readers.units import UNITS
from fe_rheo.support.errors import InputError, suggest

GIVEN = ("rate", "stress", "strain", "omega", "prior_rate", "rise_time", "start_time", *DIMENSIONS)


def mentions(name: str, wanted: str) -> bool:
    """Whether a name holds these whole words, in any letter case."""
    return bool(re.search(rf"(?<![\w.]){re.escape(wanted)}(?![\w.])", name, re.IGNORECASE))


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, checked. In `kinds`, the name "" stands for every table."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, float] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    steps: str | None = None
    plate: float = 0.0

    def __post_init__(self) -> None:
        for option, keys, known in (
            ("--column", self.columns, NAMES),
            ("--unit", self.units, UNITS),
            ("--given", self.given, GIVEN),
        ):
            for key in keys:
                if key not in known:
                    raise InputError(f"{option}: unknown quantity '{key}'. {suggest(key, known)}")
        for key, value in self.given.items():
            if not math.isfinite(value) or (value <= 0 and key != "start_time"):
                raise InputError(f"--given {key} must be a positive number, not {value}")
        tool_from(self.given)
        for kind in self.kinds.values():
            kind_named(kind)
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is 'point' or 'comma', not '{self.decimal}'")
        if self.steps not in (None, "joined", "separate"):
            raise InputError(f"--steps is 'joined' or 'separate', not '{self.steps}'")
        if not 0 <= self.plate <= 1:
            raise InputError(f"--plate-at is a share of the radius, from 0 to 1, not {self.plate}")

    def kind_of(self, name: str) -> str | None:
        """The kind of experiment that the user states for the table of this name."""
        named = (kind for wanted, kind in self.kinds.items() if wanted and mentions(name, wanted))
        return next(named, self.kinds.get(""))

    def ignores(self, quantity: str) -> bool:
        """Whether the user has set this quantity's columns aside."""
        return str(self.columns.get(quantity, "")).lower() == "none"
