"""What the user says to settle the points that a file leaves open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from fe_rheo.fitting.measurement import kind_named
from fe_rheo.fitting.readers.names import NAMES
from fe_rheo.fitting.readers.units import UNITS
from fe_rheo.support.errors import InputError, suggest

GIVEN = ("rate", "stress", "strain", "omega", "prior_rate", "rise_time", "start_time")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, checked."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, float] = field(default_factory=dict)
    kind: str | None = None
    decimal: str | None = None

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
        if self.kind is not None:
            kind_named(self.kind)
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is 'point' or 'comma', not '{self.decimal}'")
