"""The material that a fit adjusts: one law or several modes, and its parameters by name."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from types import NoneType
from typing import Annotated, NamedTuple, Self, get_args, get_origin

from pydantic.fields import FieldInfo

from fe_rheo.laws import LAWS, Law
from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Plain

#: Parameters by name: `G` in one law, `modes.0.G` in a mode. A choice, such as PTT's `form`, is text.
type Values = dict[str, float | str]

MOST_MODES = 12
# The search keeps within these limits, and for other parameters within a factor of their starting value.
_LIMITS = {"n": (0.02, 3.0), "alpha": (1e-3, 1e3)}
_REACH = 1e6


class Variable(NamedTuple):
    """A parameter's limits in the search, which moves its logarithm or, if it has a `unit`, its value."""

    low: float
    high: float
    unit: float = 0.0
    may_vanish: bool = False

    def moved(self, value: float, by: float) -> float:
        return value + by * self.unit if self.unit else value * math.exp(by)

    def distance(self, value: float, to: float) -> float:
        return (to - value) / self.unit if self.unit else math.log(to / value)

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)


def _constraints(field: FieldInfo) -> dict[str, float]:
    rules = [rule for item in field.metadata for rule in getattr(item, "metadata", [item])]
    found = {}
    for key, tightest in (("gt", max), ("ge", max), ("lt", min), ("le", min)):
        if bounds := [float(bound) for rule in rules if (bound := getattr(rule, key, None)) is not None]:
            found[key] = tightest(bounds)
    return found


def variable(name: str, field: FieldInfo, start: float) -> Variable:
    """The limits that the law's field sets, and that keep a search near its start."""
    rules = _constraints(field)
    low = max(rules.get("ge", -math.inf), rules.get("gt", -math.inf) + 1e-6 * abs(rules.get("gt", 0)))
    high = min(rules.get("le", math.inf), rules.get("lt", math.inf) - 1e-6 * abs(rules.get("lt", 0)))
    if low < 0:
        unit = abs(start) or 1.0
        return Variable(max(low + 1e-9 * unit, -_REACH * unit), min(high - 1e-9 * unit, _REACH * unit), unit)
    start = min(max(start or 1e-3, low), high)
    near = _LIMITS.get(bare(name), (start / _REACH, start * _REACH))
    near = (min(near[0], start), max(near[1], start))
    return Variable(max(low, near[0]), min(high, near[1]), may_vanish=low == 0 and "gt" not in rules)


def bare(name: str) -> str:
    """A parameter's name in its own law."""
    return name.rpartition(".")[2]


def is_real(field: FieldInfo) -> bool:
    """Whether a field holds one real number."""
    kinds = get_args(field.annotation) if NoneType in get_args(field.annotation) else (field.annotation,)
    return any(
        kind is float or (get_origin(kind) is Annotated and get_args(kind)[0] is float) for kind in kinds
    )


@dataclass(frozen=True)
class Form:
    """The laws of the modes. A name with no mode, such as a solvent's `eta_s`, is a sum that they share."""

    laws: tuple[type[Law], ...]

    @classmethod
    def named(cls, model: str, modes: int = 1) -> Self:
        """From a law's name, or several joined by `+`."""
        names = [name.strip().lower().replace("_", "-") for name in model.split("+")]
        for name in names:
            if name == "modes":
                raise InputError("to fit modes, name their law and their number, as in --model kdr --modes 2")
            if name not in LAWS:
                raise InputError(f"unknown model '{name}'. {suggest(name, LAWS)}")
        if not (isinstance(modes, int) and 1 <= modes * len(names) <= MOST_MODES):
            raise InputError(f"the number of modes is a whole number from 1 to {MOST_MODES}, not {modes}")
        return cls(tuple(LAWS[name] for name in names) * modes)

    @property
    def models(self) -> list[str]:
        return [str(law.model_fields["model"].default) for law in self.laws]

    def prefix(self, mode: int) -> str:
        return f"modes.{mode}." if len(self.laws) > 1 else ""

    def fields(self) -> Iterator[tuple[str, FieldInfo]]:
        """Every parameter of every mode."""
        for mode, law in enumerate(self.laws):
            own = ((name, field) for name, field in law.model_fields.items() if name not in Law.model_fields)
            yield from ((self.prefix(mode) + name, field) for name, field in own)

    def field(self, name: str) -> FieldInfo | None:
        return next((field for own, field in self.fields() if name in (own, bare(own))), None)

    def sharing(self, name: str, values: Mapping[str, object]) -> list[str]:
        """The parameters that a name with no mode stands for: those with no value of their own."""
        return [own for own, _ in self.fields() if bare(own) == name and own not in values]

    def for_each_mode(self, given: Mapping[str, float | str], solvents: Collection[str]) -> Values:
        """Apply a name with no mode to every mode; but `eta_s` stays the sum of any `solvents`."""
        general = {
            own: given[bare(own)] for own, _ in self.fields() if bare(own) in given and own not in solvents
        }
        whole = ("density", "eta_s") if solvents else ("density",)
        return general | {name: value for name, value in given.items() if "." in name or name in whole}

    def tables(self, values: Mapping[str, float | str]) -> list[Plain]:
        """A material table for each mode. It lacks what `values` lacks, and the density."""
        spread = dict(values)
        for name, value in values.items():
            if len(self.laws) > 1 and not isinstance(value, str) and (among := self.sharing(name, values)):
                spread |= dict.fromkeys(among, value / len(among))
        return [
            {"model": model}
            | {
                name: spread[key]
                for name in law.model_fields
                if name != "density" and (key := self.prefix(mode) + name) in spread
            }
            for mode, (model, law) in enumerate(zip(self.models, self.laws, strict=True))
        ]

    def build(self, values: Mapping[str, float | str]) -> Law:
        """The material. Raises InputError if a value is missing or out of range."""
        tables = self.tables(values)
        density = {"density": values["density"]} if "density" in values else {}
        if len(tables) == 1:
            return self.laws[0].parse(tables[0] | density)
        return LAWS["modes"].parse({"modes": tables} | density)

    def check(self, names: Mapping[str, object], option: str) -> None:
        """Refuse a name that is no parameter."""
        known = ["density", *dict.fromkeys(key for own, _ in self.fields() for key in (bare(own), own))]
        for name in names:
            if name not in known:
                raise InputError(f"{option}: unknown key '{name}'. {suggest(name, known)}")
