"""The Oldroyd-B law: σ = s + 2 η_s D, s^∇ = 2 G D − s/τ."""

from typing import ClassVar

import numpy as np

from fe_rheo.laws.base import Law, PositivePart, StateKind
from fe_rheo.laws.maxwell import factorise, solve
from fe_rheo.laws.tensors import (
    Pointer,
    add,
    convect,
    deviatoric,
    eigenvalues,
    load,
    scale,
    store,
    symmetric,
    variation,
)
from fe_rheo.support.schema import Array, Positive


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
    G, eta_s, relaxation_time = p[0], p[1], p[2]
    L = deviatoric(gradient)
    D = symmetric(L)
    factors, stable = factorise(1 + h / relaxation_time, h, L)
    s = solve(factors, add(load(start, 0), 2 * h * G, D))
    store(state, 0, s)
    store(stress, 0, add(s, 2 * eta_s, D))
    at = 0
    for j in range(9):
        if columns >> j & 1:
            dL = variation(j)
            dD = symmetric(dL)
            ds = solve(factors, scale(h, add(convect(dL, s), 2 * G, dD)))
            store(tangent, at, add(ds, 2 * eta_s, dD))
            at += 6
    return stable


def _observe(_p: Pointer, _state: Pointer, _L: Pointer, _stress: Pointer, out: Pointer) -> None:
    out[0], out[1], out[4] = 1.0, 1.0, 1 + min(eigenvalues(load(_state, 0))) / _p[0]


class OldroydB(Law):
    """Modulus `G` in Pa, solvent viscosity `eta_s` in Pa s and `relaxation_time` in s."""

    model: str = "oldroyd-b"
    G: Positive
    eta_s: Positive
    relaxation_time: Positive

    update_point = staticmethod(_update)
    observe_point = staticmethod(_observe)
    state_layout: ClassVar[dict[str, StateKind]] = {"elastic_stress": "stress"}

    def pack(self) -> Array:
        return np.array([self.G, self.eta_s, self.relaxation_time])

    def positive_parts(self) -> tuple[PositivePart, ...]:
        return (PositivePart(0, 6, 1.0, self.G),)

    @property
    def viscosity_scale(self) -> float:
        return self.eta_s

    @property
    def time_scale(self) -> float:
        return self.relaxation_time
