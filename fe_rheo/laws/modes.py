"""Several laws side by side: they share the motion, and their stresses add."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fe_rheo.laws.base import LAWS, Law, PositivePart, StateKind
from fe_rheo.laws.points import call_observe, call_update
from fe_rheo.laws.tensors import Pointer
from fe_rheo.support.compilation import scratch, shifted
from fe_rheo.support.schema import Array, one_of

MAX_MODES, _MOST_STATE = 100, 512
# `p` is the number of modes, a row of these for each, and then each mode's own `p`.
_UPDATE, _OBSERVE, _PARAMETERS, _STATE, _STRUCTURE, _YIELDS, _TENSOR, _ROW = range(8)


def _update(
    p: Pointer,
    start: Pointer,
    gradient: Pointer,
    h: float,
    state: Pointer,
    stress: Pointer,
    tangent: Pointer,
    columns: int,
) -> bool:
    own_stress, own_tangent, count = scratch(6), scratch(54), 0
    for j in range(9):
        count += 6 * (columns >> j & 1)
    for i in range(6):
        stress[i] = 0.0
    for i in range(count):
        tangent[i] = 0.0
    for mode in range(int(p[0])):
        row = shifted(p, 1 + _ROW * mode)
        own, at = shifted(p, int(row[_PARAMETERS])), int(row[_STATE])
        arguments = (
            own,
            shifted(start, at),
            gradient,
            h,
            shifted(state, at),
            own_stress,
            own_tangent,
            columns,
        )
        if not call_update(int(row[_UPDATE]), arguments):
            return False
        for i in range(6):
            stress[i] += own_stress[i]
        for i in range(count):
            tangent[i] += own_tangent[i]
    return True


def _observe(p: Pointer, state: Pointer, gradient: Pointer, _stress: Pointer, out: Pointer) -> None:
    seen, stress, unused = scratch(5), scratch(6), scratch(_MOST_STATE)
    out[0], out[1], out[2], out[3], out[4] = 0.0, 1.0, 0.0, 0.0, math.inf
    for mode in range(int(p[0])):
        row = shifted(p, 1 + _ROW * mode)
        own, own_state = shifted(p, int(row[_PARAMETERS])), shifted(state, int(row[_STATE]))
        # A mode is shown its own stress, which an update over no time gives.
        call_update(int(row[_UPDATE]), (own, own_state, gradient, 0.0, unused, stress, unused, 0))
        seen[2], seen[3] = 0.0, 0.0
        call_observe(int(row[_OBSERVE]), (own, own_state, gradient, stress, seen))
        out[0], out[2], out[3] = out[0] + row[_STRUCTURE] * seen[0], out[2] + seen[2], out[3] + seen[3]
        if row[_YIELDS]:
            out[1] = min(out[1], seen[1])
        if row[_TENSOR]:
            out[4] = min(out[4], seen[4])
    if out[4] == math.inf:
        out[4] = 1.0


class Modes(Law):
    """`structure` is the mean over the modes that have one. The sample has `yielded` where every mode has."""

    model: str = "modes"
    modes: Annotated[
        tuple[Annotated[Law, one_of(LAWS, "model", extensible=True)], ...],
        Field(min_length=1, max_length=MAX_MODES),
    ]

    update_point = staticmethod(_update)
    observe_point = staticmethod(_observe)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for i, mode in enumerate(self.modes):
            if mode.density:
                raise ValueError(f"modes.{i} has a density. Give that once, for the whole material")
            if len(mode.state_kinds) > _MOST_STATE:
                raise ValueError(f"the state of modes.{i} has more than {_MOST_STATE} numbers")
        return self

    def _starts(self) -> list[int]:
        """Where each mode's state begins."""
        return list(accumulate((len(mode.state_kinds) for mode in self.modes[:-1]), initial=0))

    def compiled(self) -> tuple[int, int]:  # type: ignore[override]
        addresses = [mode.compiled() for mode in self.modes]
        if self.packed[1 : 1 + _ROW * len(addresses)].reshape(-1, _ROW)[:, :2].tolist() != [
            *map(list, addresses)
        ]:
            self.forget()
        return super().compiled()

    def pack(self) -> Array:
        rows, at = [], 1 + _ROW * len(self.modes)
        structured = sum("structure" in mode.observed for mode in self.modes)
        for mode, start in zip(self.modes, self._starts(), strict=True):
            share = ("structure" in mode.observed) / structured if structured else 1 / len(self.modes)
            # An address has under 53 bits, so a float holds it exactly.
            rows += [*mode.compiled(), at, start, share, "yielded" in mode.observed, mode.has_conformation]
            at += len(mode.packed)
        return np.concatenate([[len(self.modes)], rows, *(mode.packed for mode in self.modes)])

    def rest_state(self) -> Array:
        return np.concatenate([mode.rest_state() for mode in self.modes])

    def _placed(self, parts: Callable[[Law], tuple[PositivePart, ...]]) -> tuple[PositivePart, ...]:
        return tuple(
            part._replace(at=start + part.at, softened_by=part.softened_by + start * (part.softened_by >= 0))
            for mode, start in zip(self.modes, self._starts(), strict=True)
            for part in parts(mode)
        )

    def positive_parts(self) -> tuple[PositivePart, ...]:
        return self._placed(lambda mode: mode.positive_parts())

    def steep_parts(self) -> tuple[PositivePart, ...]:
        return self._placed(lambda mode: mode.steep_parts())

    @property
    def state_layout(self) -> dict[str, StateKind]:  # type: ignore[override]
        layouts = enumerate(mode.state_layout for mode in self.modes)
        return {f"{i}.{name}": kind for i, layout in layouts for name, kind in layout.items()}

    @property
    def audited(self) -> bool:  # type: ignore[override]
        return all(mode.audited for mode in self.modes)

    @property
    def path_dependent(self) -> bool:  # type: ignore[override]
        return any(mode.path_dependent for mode in self.modes)

    @property
    def observed(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(sorted({name for mode in self.modes for name in mode.observed}))

    @property
    def has_conformation(self) -> bool:
        return any(mode.has_conformation for mode in self.modes)

    @property
    def may_be_rigid(self) -> bool:
        return any(mode.may_be_rigid for mode in self.modes)

    @property
    def has_viscosity(self) -> bool:
        return any(mode.has_viscosity for mode in self.modes)

    @property
    def viscosity_scale(self) -> float:
        return sum(mode.viscosity_scale for mode in self.modes)

    @property
    def time_scale(self) -> float:
        return max(mode.time_scale for mode in self.modes)

    @property
    def stand_in_rate(self) -> float:
        return max(mode.stand_in_rate for mode in self.modes)

    def settling_time(self, rate: float) -> float:
        return max(mode.settling_time(rate) for mode in self.modes)
