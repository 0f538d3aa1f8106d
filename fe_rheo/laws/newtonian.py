"""The Newtonian law: σ = 2 η D."""

import numpy as np

from fe_rheo.laws.base import Law
from fe_rheo.laws.tensors import Pointer, deviatoric, scale, store, symmetric, variation
from fe_rheo.support.schema import Array, Positive


def _update(
    p: Pointer,
    _start: Pointer,
    gradient: Pointer,
    _h: float,
    _state: Pointer,
    stress: Pointer,
    tangent: Pointer,
    columns: int,
) -> bool:
    store(stress, 0, scale(2 * p[0], symmetric(deviatoric(gradient))))
    at = 0
    for j in range(9):
        if columns >> j & 1:
            store(tangent, at, scale(2 * p[0], symmetric(variation(j))))
            at += 6
    return True


class Newtonian(Law):
    """A constant `viscosity` in Pa s."""

    model: str = "newtonian"
    viscosity: Positive

    update_point = staticmethod(_update)

    def pack(self) -> Array:
        return np.array([self.viscosity])

    @property
    def viscosity_scale(self) -> float:
        return self.viscosity
