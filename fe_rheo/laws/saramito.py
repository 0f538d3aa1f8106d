"""Saramito's Herschel–Bulkley law of 2009.

    σ = s + 2 η_s D
    s^∇ = 2 G D − G [max(|s| − σ_y, 0)/k]^(1/n) s/|s|

|s| = sqrt(s':s'/2) is the size of the deviator s' of s.
"""

import math
from typing import ClassVar

from fe_rheo.laws.base import PositivePart, StateKind
from fe_rheo.laws.maxwell import factorise, solve
from fe_rheo.laws.tensors import (
    Pointer,
    Tensor,
    add,
    convect,
    deviatoric,
    eigenvalues,
    inner,
    load,
    scale,
    store,
    symmetric,
    variation,
)
from fe_rheo.laws.yield_stress import YieldStressLaw
from fe_rheo.support.compilation import helper
from fe_rheo.support.schema import Positive

# With σ_y = 0 and n > 1 the stress dies out in a finite time. Below this its square would underflow.
_UNDERFLOW = 1e-140


@helper
def _size(s: Tensor) -> tuple[float, Tensor]:
    """|s| and its derivative by s."""
    deviator = add(s, -(s[0] + s[1] + s[2]) / 3, (1.0, 1.0, 1.0, 0.0, 0.0, 0.0))
    size = math.sqrt(inner(deviator, deviator) / 2)
    return size, scale(0.5 / size if size > 0 else 0.0, deviator)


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
    G, eta_s, sigma_y, k, n = p[0], p[1], p[2], p[3], p[4]
    L = deviatoric(gradient)
    D = symmetric(L)
    r = add(load(start, 0), 2 * h * G, D)
    factors, solved = factorise(1.0, h, L)
    s = solve(factors, r)
    size, normal = _size(s)
    by_size = scale(0.0, s)

    if h > 0 and (size > max(sigma_y, 1e10 * _UNDERFLOW) or not solved):
        # Newton's method on the logarithm of the excess |s| − σ_y, kept inside a bracket.
        low, high, solved = -math.inf, math.inf, False
        x = math.log(size - sigma_y if size > sigma_y else k)
        for _ in range(200):
            excess = math.exp(x)
            total = sigma_y + excess
            plastic = h * G * (excess / k) ** (1 / n) / total
            a_slope = plastic * (1 / (n * excess) - 1 / total)
            factors, stable = factorise(1 + plastic, h, L)
            s = solve(factors, r)
            size, normal = _size(s)
            by_size = scale(-a_slope, solve(factors, s))
            miss = math.log(size / total) if stable else math.inf
            if stable and (abs(miss) < 1e-14 or high - low < 1e-13 or total < _UNDERFLOW):
                solved = True
                break
            low, high = (x, high) if miss > 0 else (low, x)
            step = miss / (excess * (1 / total - inner(normal, by_size) / size))
            x += min(max(step, -5.0), 5.0) if step * miss > 0 else math.copysign(5.0, miss)
            if not low < x < high:
                x = (low + high) / 2 if math.isfinite(low + high) else x
                solved = stable and not math.isfinite(low + high)
                if solved:  # the correction is below round-off
                    break
    store(state, 0, s)
    store(stress, 0, add(s, 2 * eta_s, D))

    at = 0
    for j in range(9):
        if columns >> j & 1:
            dL = variation(j)
            dD = symmetric(dL)
            ds = solve(factors, scale(h, add(convect(dL, s), 2 * G, dD)))
            ds = add(ds, inner(normal, ds) / (1 - inner(normal, by_size)), by_size)
            store(tangent, at, add(ds, 2 * eta_s, dD))
            at += 6
    return solved


def _observe(p: Pointer, state: Pointer, _gradient: Pointer, _stress: Pointer, out: Pointer) -> None:
    out[0], out[1] = 1.0, 1.0 * (p[2] == 0 or _size(load(state, 0))[0] > p[2])
    out[4] = 1 + min(eigenvalues(load(state, 0))) / p[0]


class Saramito(YieldStressLaw):
    """Saramito's law, whose `eta_s` is a solvent's. It ignores `alpha`, like KDR."""

    model: str = "saramito"
    alpha: Positive | None = None

    update_point = staticmethod(_update)
    observe_point = staticmethod(_observe)
    state_layout: ClassVar[dict[str, StateKind]] = {"elastic_stress": "stress"}

    def positive_parts(self) -> tuple[PositivePart, ...]:
        return (PositivePart(0, 6, 1.0, self.G),)
