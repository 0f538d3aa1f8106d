"""Compiled loops of a law over many points."""

import math

import numba

from fe_rheo.support.compilation import caller, kernel, pointer
from fe_rheo.support.schema import Array

OBSERVABLES = ("structure", "yielded", "free_energy", "dissipation", "min_eig_c")

_P = numba.types.CPointer(numba.float64)
UPDATE = numba.int64(_P, _P, _P, numba.float64, _P, _P, _P, numba.int64)
OBSERVE = numba.void(_P, _P, _P, _P, _P)
call_update, call_observe = caller(UPDATE), caller(OBSERVE)


@kernel
def update_points(
    update: int,
    p: Array,
    start: Array,
    gradient: Array,
    h: float,
    state: Array,
    stress: Array,
    tangent: Array,
    columns: int,
) -> int:
    """Update every point. Returns the first point that fails, or −1."""
    for i in range(len(gradient)):
        arguments = (
            pointer(p, 0),
            pointer(start, i),
            pointer(gradient, i),
            h,
            pointer(state, i),
            pointer(stress, i),
            pointer(tangent, i),
            columns,
        )
        if not (call_update(update, arguments) and math.isfinite(stress[i, 0] + stress[i, 3])):
            return i
    return -1


@kernel
def observe_points(observe: int, p: Array, state: Array, gradient: Array, stress: Array, out: Array) -> None:
    """Fill a row of `OBSERVABLES` for every point."""
    for i in range(len(gradient)):
        point = (pointer(state, i), pointer(gradient, i), pointer(stress, i), pointer(out, i))
        call_observe(observe, (pointer(p, 0), point[0], point[1], point[2], point[3]))
