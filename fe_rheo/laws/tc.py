"""Jiang and Wang's thermodynamically consistent law, and its strictly dissipative variant.

    σ = s + 2 η_s λ D
    s^∇ = 2 G λ² D − (G/η_s)(1 − λ) s + X
    Dλ/Dt = (α G/η_s)(g(γ̇) − λ)

X is zero in `tc`, and −max(−2 (Dλ/Dt)/λ, 0) s in `tc-strict`. The state is s and the damage 1 − λ.
"""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from fe_rheo.laws.base import PositivePart, StateKind
from fe_rheo.laws.maxwell import factorise, solve
from fe_rheo.laws.tensors import (
    Pointer,
    add,
    convect,
    deviatoric,
    eigenvalues,
    inner,
    load,
    rate_and_direction,
    scale,
    store,
    symmetric,
    variation,
)
from fe_rheo.laws.yield_stress import YieldStressLaw, deficit, is_yielded
from fe_rheo.support.compilation import helper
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
    G, eta_s, alpha, strict = p[0], p[1], p[5], p[6]
    L = deviatoric(gradient)
    D = symmetric(L)
    rate, direction = rate_and_direction(D)
    target, slope = deficit(p, rate)

    elapsed = h * G / eta_s
    weight = alpha * elapsed / (1 + alpha * elapsed)
    growth = weight * (target - start[6])
    damage = start[6] + growth
    structure = 1 - damage

    a, a_slope = 1 + elapsed * damage, elapsed
    if strict and growth > 0 and structure > 0:
        a += 2 * growth / structure
        a_slope += 2 * (structure + growth) / structure**2
    b, c = 2 * h * G * structure**2, 2 * eta_s * structure
    factors, stable = factorise(a, h, L)
    s = solve(factors, add(load(start, 0), b, D))
    store(state, 0, s)
    state[6] = damage
    store(stress, 0, add(s, c, D))

    if columns:
        by_damage = add(scale(-a_slope, s), -4 * h * G * structure, D)
        at = 0
        for j in range(9):
            if columns >> j & 1:
                dL = variation(j)
                dD = symmetric(dL)
                d_damage = weight * slope * 2 * inner(direction, dD)
                ds = solve(factors, add(add(scale(h, convect(dL, s)), b, dD), d_damage, by_damage))
                store(tangent, at, add(add(ds, c, dD), -2 * eta_s * d_damage, D))
                at += 6
    return stable


@helper
def _entropy(e: float) -> float:
    """c − ln|c| − 1 for an eigenvalue c = 1 + e of C, with no cancellation near c = 1."""
    if abs(e) < 1e-3:
        return e * e * (1 / 2 - e * (1 / 3 - e * (1 / 4 - e / 5)))
    return e - math.log(abs(1 + e))


def _observe(p: Pointer, state: Pointer, gradient: Pointer, stress: Pointer, out: Pointer) -> None:
    G, eta_s, alpha, strict = p[0], p[1], p[5], p[6]
    rate, direction = rate_and_direction(symmetric(deviatoric(gradient)))
    structure = 1 - state[6]
    out[0], out[1] = structure, is_yielded(p, load(stress, 0), rate, direction)
    out[2], out[3], out[4] = 0.0, 0.0, 1.0
    if structure == 0:
        return
    modulus = G * structure**2
    strains = eigenvalues(scale(1 / modulus, load(state, 0)))
    A, B = 0.0, 0.0
    for e in strains:
        if e != -1:  # where C is singular, A and B have no value
            A += e * e / (1 + e)
            B += _entropy(e)
    stiffening = 2 * alpha * G / eta_s * (state[6] - deficit(p, rate)[0]) / structure
    relaxation = G / eta_s * state[6] + (max(stiffening, 0.0) if strict else stiffening)
    out[2] = modulus / 2 * B
    out[3] = eta_s * structure * rate**2 + modulus / 2 * (A * relaxation - stiffening * B)
    out[4] = 1 + min(strains)


class TC(YieldStressLaw):
    """The TC law as published. `alpha` is the speed of the structure relative to G/η_s."""

    model: str = "tc"
    alpha: Positive = Field(
        description="speed of the structure: a relaxation after flow, or a large-amplitude sweep, supplies it"
    )

    update_point = staticmethod(_update)
    observe_point = staticmethod(_observe)
    state_layout: ClassVar[dict[str, StateKind]] = {"elastic_stress": "stress", "damage": "number"}
    audited = True
    strict: ClassVar[bool] = False

    def pack(self) -> Array:
        return np.append(super().pack(), [self.alpha, self.strict])

    def settling_time(self, rate: float) -> float:
        return max(super().settling_time(rate), 4 * self.time_scale / self.alpha)

    def _conformation(self, slack: float) -> tuple[PositivePart, ...]:
        return PositivePart(0, 6, 1.0, self.G, 6, slack), PositivePart(6, 1, 1.0, -1.0)

    def positive_parts(self) -> tuple[PositivePart, ...]:
        return self._conformation(0.0) if self.strict else ()

    def steep_parts(self) -> tuple[PositivePart, ...]:
        return () if self.strict else self._conformation(0.25)

    def rest_state(self) -> Array:
        state = super().rest_state()
        state[6] = deficit.py_func(self.packed, 0.0)[0]  # type: ignore[attr-defined]
        return state


class StrictTC(TC):
    """TC, with the stress also relaxing as the structure breaks, so that dissipation is never negative."""

    model: str = "tc-strict"
    strict = True
