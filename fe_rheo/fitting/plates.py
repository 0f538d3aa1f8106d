"""Parallel plates as one material point: rings of a law, each sheared in proportion to its radius."""

import numpy as np
from scipy.special import roots_jacobi

from fe_rheo.laws import Law
from fe_rheo.laws.base import StateKind
from fe_rheo.laws.points import call_update
from fe_rheo.laws.tensors import Pointer
from fe_rheo.support.compilation import scratch, shifted
from fe_rheo.support.schema import Array

_RINGS = 8
# `p` is the law's update, the size of its state, each ring's rate and weight, and the law's own `p`.
_RATES, _WEIGHTS, _OWN = 2, 2 + _RINGS, 2 + 2 * _RINGS


def _update(
    p: Pointer,
    start: Pointer,
    L: Pointer,
    h: float,
    state: Pointer,
    stress: Pointer,
    tangent: Pointer,
    columns: int,
) -> bool:
    local, part, slopes = scratch(9), scratch(6), scratch(54)
    filled = 0
    for j in range(9):
        filled += 6 * (columns >> j & 1)
    for ring in range(_RINGS):
        at, rate, weight = ring * int(p[1]), p[_RATES + ring], p[_WEIGHTS + ring]
        for j in range(9):
            local[j] = rate * L[j]
        point = (shifted(p, _OWN), shifted(start, at), local, h, shifted(state, at), part, slopes, columns)
        if not call_update(int(p[0]), point):
            return False
        for i in range(6):
            stress[i] = weight * part[i] + (stress[i] if ring else 0.0)
        for i in range(filled):
            tangent[i] = weight * rate * slopes[i] + (tangent[i] if ring else 0.0)
    return True


class Plates(Law):
    """The apparent stress 2T/(πR³) = 4 ∫ σ(s) s² ds at the rim's rate, both times the share `position`."""

    law: Law
    position: float

    update_point = staticmethod(_update)

    def pack(self) -> Array:
        nodes, weights = roots_jacobi(_RINGS, 0, 2)
        rates, weights = (nodes + 1) / 2 / self.position, weights / 2 * self.position
        head = [self.law.compiled()[0], len(self.law.state_kinds)]
        return np.concatenate([head, rates, weights, self.law.packed])

    def rest_state(self) -> Array:
        return np.tile(self.law.rest_state(), _RINGS)

    @property
    def state_layout(self) -> dict[str, StateKind]:  # type: ignore[override]
        return {
            f"{ring}.{name}": kind for ring in range(_RINGS) for name, kind in self.law.state_layout.items()
        }

    @property
    def has_viscosity(self) -> bool:
        return self.law.has_viscosity

    @property
    def viscosity_scale(self) -> float:
        return self.law.viscosity_scale

    @property
    def time_scale(self) -> float:
        return self.law.time_scale
