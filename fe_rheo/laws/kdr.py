"""The Kamani–Donley–Rogers law.

    σ^∇ = −(G/η_s)(1 − g) σ + 2 G g D + 2 η_s g D^∇

The term g dD makes a jump in rate a path integral. With ḡ the mean of g between rest and γ̇, the state

    w = σ − 2 η_s ḡ D

absorbs that integral exactly wherever D keeps its direction, as it does in every rheometric flow. What is
left is 2 η_s (g − ḡ) times the part of dD at right angles to D, for which the state also keeps D.
"""

import math
from typing import ClassVar

import numpy as np

from fe_rheo.laws.base import PositivePart, StateKind
from fe_rheo.laws.maxwell import factorise, solve
from fe_rheo.laws.tensors import (
    Pointer,
    add,
    convect,
    deviatoric,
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

# (1 − ḡ)/(1 − g) has no closed form. It is a cubic Hermite table in ln γ̇, good to 1e-9, which follows
# the five parameters in `p` as: the first ln γ̇, then value and slope at each node.
_SPACING, _NODES = 0.0625, 1601


@helper
def _mean_ratio(p: Pointer, rate: float) -> float:
    x = min(max((math.log(rate) - p[5]) / _SPACING, 0.0), _NODES - 1.000001)
    t, at = x - int(x), 6 + 2 * int(x)
    rise = p[at + 2] - p[at]
    return p[at] + t * (rise + (1 - t) * ((1 - t) * (p[at + 1] - rise) - t * (p[at + 3] - rise)))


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
    G, eta_s = p[0], p[1]
    L = deviatoric(gradient)
    D = symmetric(L)
    rate, direction = rate_and_direction(D)
    damage, slope = deficit(p, rate)
    g = 1 - damage
    lag = 2 * eta_s * damage * (_mean_ratio(p, rate) - 1) if rate > 0 else 0.0  # 2 η_s (g − ḡ)
    along = 2 * inner(direction, load(start, 6))
    across = add(load(start, 6), -along, direction)

    elapsed = h * G / eta_s
    b, c = 2 * h * G * g * g - lag, 2 * eta_s * g
    factors, stable = factorise(1 + elapsed * damage, h, L)
    s = solve(factors, add(add(load(start, 0), b, D), -lag, across))
    store(state, 0, add(s, lag, D))
    store(state, 6, D)
    store(stress, 0, add(s, c, D))

    if columns:
        turn = lag / rate if rate > 0 else 0.0
        lag_slope = -turn - 2 * eta_s * slope
        by_rate = add(scale(-elapsed * slope, s), -4 * h * G * g * slope - lag_slope, D)
        by_rate = add(add(by_rate, -lag_slope, across), -turn * along, direction)
        at = 0
        for j in range(9):
            if columns >> j & 1:
                dL = variation(j)
                dD = symmetric(dL)
                d_rate = 2 * inner(direction, dD)
                r = add(add(scale(h, convect(dL, s)), b + turn * along, dD), d_rate, by_rate)
                ds = solve(factors, add(r, 2 * turn * inner(across, dD), direction))
                store(tangent, at, add(add(ds, c, dD), -2 * eta_s * slope * d_rate, D))
                at += 6
    return stable


def _observe(p: Pointer, _state: Pointer, gradient: Pointer, stress: Pointer, out: Pointer) -> None:
    rate, direction = rate_and_direction(symmetric(deviatoric(gradient)))
    out[0], out[1] = 1 - deficit(p, rate)[0], is_yielded(p, load(stress, 0), rate, direction)


class KDR(YieldStressLaw):
    """The KDR law. It ignores `alpha`, so that one material table serves it and TC."""

    model: str = "kdr"
    alpha: Positive | None = None

    update_point = staticmethod(_update)
    observe_point = staticmethod(_observe)
    state_layout: ClassVar[dict[str, StateKind]] = {"continuous_stress": "stress", "rate_of_strain": "rate"}
    path_dependent = True

    def steep_parts(self) -> tuple[PositivePart, ...]:
        return (PositivePart(0, 6, 1.0, self.G / 2, slack=1.0),)

    def _deficit(self, rate: Array) -> tuple[Array, Array]:
        """1 − g and its logarithmic slope, at positive rates."""
        viscous = self.k * rate**self.n
        total = self.sigma_y + viscous + self.eta_s * rate
        return self.eta_s * rate / total, (self.sigma_y + (1 - self.n) * viscous) / total

    def pack(self) -> Array:
        x = -math.log(self.time_scale) + _SPACING * (np.arange(_NODES) - _NODES // 2)
        rate = np.exp(x)
        damage, power = self._deficit(rate)
        inside = rate[:-1, None] * np.exp(_SPACING / 2 * (1 + math.sqrt(0.6) * np.array([-1, 0, 1])))
        pieces = (self._deficit(inside)[0] * inside) @ (_SPACING / 18 * np.array([5, 8, 5]))
        ratio = np.cumsum(np.append(damage[0] * rate[0] / (1 + max(power[0], 0)), pieces)) / (damage * rate)
        table = np.column_stack([ratio, _SPACING * (1 - ratio * (1 + power))])
        return np.concatenate([super().pack(), x[:1], table.ravel()])
