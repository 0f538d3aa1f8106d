"""Laws that are written as their equations. The update, its tangent and the scales are derived."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from fe_rheo.algebra import Number, Tensor
from fe_rheo.algebra.scalars import Condition, FormulaError
from fe_rheo.laws.base import Law, PositivePart, StateKind
from fe_rheo.laws.equations.program import compile_formulas
from fe_rheo.laws.equations.scales import Gauge, Scales
from fe_rheo.laws.equations.tracing import Formulas, State, trace
from fe_rheo.support.dependencies import Survey, survey
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

type Parts = Mapping[str, Tensor | Number]


class _Derived:
    """What follows from one set of formulas, whatever the values of the parameters."""

    def __init__(self, key: tuple[str, str], formulas: Formulas) -> None:
        self.digests, self.choices = {key[0]}, key[1]
        self.formulas, self.gauge = formulas, Gauge(formulas)

    @cached_property
    def addresses(self) -> tuple[int, int]:
        return compile_formulas(self.formulas)


_DERIVED: WeakKeyDictionary[type, list[_Derived]] = WeakKeyDictionary()


class EquationLaw(Law):
    """A law given by `stress`, and if it has a state, by `rest` and `evolution`.

    The methods are called once, on symbols, and are written with `fe_rheo.algebra`. Fields that hold a float
    are the parameters. With a method `free_energy(q)`, in J/m³, the law gets the second-law audit.
    """

    #: The parts that the equations keep positive: numbers, or tensors that stay positive definite.
    positive: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        cls.audited = callable(getattr(cls, "free_energy", None))

    def rest(self) -> Parts:
        """The parts of the state at rest, by name: numbers or symmetric tensors."""
        return {}

    def stress(self, q: State, L: Tensor) -> Tensor:
        """The extra stress, for the state q and the velocity gradient L_ij = ∂v_i/∂x_j."""
        raise FormulaError("it needs a method stress(self, q, L)")

    def evolution(self, q: State, L: Tensor) -> Parts:
        """The material derivative of each part."""
        return {}

    def observe(self, q: State, L: Tensor) -> Mapping[str, Number | Condition]:
        """Outputs that do not enter the equations: `structure`, a number, and `yielded`, a condition."""
        return {}

    @cached_property
    def parameters(self) -> dict[str, float]:
        """The fields that are symbols in the formulas, in the order of `pack`."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: value for name, value in fields.items() if isinstance(value, float)}

    @cached_property
    def _derived(self) -> _Derived:
        kind, values = type(self), list(self.parameters.values())
        choices = [(name, getattr(self, name)) for name in kind.model_fields if name not in self.parameters]
        key, known = (survey(kind).digest, repr(choices)), _DERIVED.setdefault(kind, [])
        for derived in known:
            if key[0] in derived.digests and key[1] == derived.choices and derived.formulas.hold_for(values):
                return derived
        known.append(_Derived(key, trace(self, self.parameters)))
        known[-1].digests.add(
            Survey(kind).digest
        )  # a method may keep notes, or fill a cache, as it is traced
        return known[-1]

    @cached_property
    def _scales(self) -> Scales:
        scales = self._derived.gauge.scales(list(self.parameters.values()))
        for part, rest in zip(self._derived.formulas.parts, scales.rests, strict=True):
            if not math.isfinite(rest) or (part.positive and rest <= 0):
                need = "above 0, as it is named in `positive`" if part.positive else "finite"
                raise InputError(
                    f"in the law '{self.model}', '{part.name}' is {rest:g} at rest, and must be {need}"
                )
        return scales

    def compiled(self) -> tuple[int, int]:  # type: ignore[override]
        if (
            survey(type(self)).digest not in self._derived.digests
        ):  # a value that the methods read has changed
            self.forget()
        return self._derived.addresses

    def pack(self) -> Array:
        return np.array([*self.parameters.values(), *self._scales.units])

    def parts(self, state: Array) -> dict[str, Array]:
        """The values of the parts in stored states: numbers, or tensors as (xx, yy, zz, xy, yz, xz)."""
        found, scales = {}, self._scales
        for part, rest, unit in zip(self._derived.formulas.parts, scales.rests, scales.units, strict=True):
            value = np.asarray(state)[..., part.places] / unit + rest * (np.arange(part.size) < 3)
            found[part.name] = value if part.size == 6 else value[..., 0]
        return found

    def positive_parts(self) -> tuple[PositivePart, ...]:
        every = zip(self._derived.formulas.parts, self._scales.rests, self._scales.units, strict=True)
        return tuple(
            PositivePart(part.at, part.size, rest, unit) for part, rest, unit in every if part.positive
        )

    @property
    def state_layout(self) -> dict[str, StateKind]:  # type: ignore[override]
        return {part.name: "stress" if part.size == 6 else "number" for part in self._derived.formulas.parts}

    @property
    def observed(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name in ("structure", "yielded") if name in self._derived.formulas.observed)

    @property
    def viscosity_scale(self) -> float:
        return self._scales.viscosity

    @property
    def time_scale(self) -> float:
        return self._scales.time

    @property
    def has_viscosity(self) -> bool:
        return self._scales.viscous

    @property
    def may_be_rigid(self) -> bool:
        return self._scales.steep

    def settling_time(self, rate: float) -> float:
        return self._scales.slowest
