"""A law whose parameters differ from point to point."""

import math
from collections.abc import Mapping

import numpy as np

from fe_rheo.laws.base import Law
from fe_rheo.laws.equations import EquationLaw
from fe_rheo.laws.modes import Modes
from fe_rheo.laws.points import call_observe, call_update
from fe_rheo.support.compilation import kernel, pointer
from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Array


def parameter_names(law: Law) -> list[str]:
    """The parameters that may vary. Those of a mode are named as in `modes.0.G`."""
    if isinstance(law, Modes):
        return [f"modes.{i}.{name}" for i, mode in enumerate(law.modes) for name in parameter_names(mode)]
    return [
        name for name in type(law).model_fields if name != "density" and isinstance(getattr(law, name), float)
    ]


def _slots(law: Law, name: str, ends: list[Law]) -> Array | None:
    """Where `pack` puts a parameter, if it does no more than copy it."""
    if isinstance(law, EquationLaw):
        if any(end.compiled() != law.compiled() for end in ends):
            raise InputError(
                f"{name} cannot vary so far, as a Python `if` of the law depends on it. Use `where`"
            )
        return np.array([list(law.parameters).index(name)])
    if any(len(end.packed) != len(law.packed) for end in ends):
        raise InputError(f"{name} cannot vary, as it changes the length of pack()")
    slots = np.flatnonzero(np.any([end.packed != law.packed for end in ends], axis=0))
    return slots if all((each.packed[slots] == getattr(each, name)).all() for each in (law, *ends)) else None


def pack_points(law: Law, values: Mapping[str, Array], count: int) -> Array:
    """`law.pack()` for each point, with these values of some parameters."""
    if unknown := [name for name in values if name not in parameter_names(law)]:
        raise InputError(
            f"'{law.model}' has no parameter '{unknown[0]}'. {suggest(unknown[0], parameter_names(law))}"
        )
    packs = np.tile(law.packed, (count, 1))
    if isinstance(law, Modes):
        at = len(law.packed) - sum(len(mode.packed) for mode in law.modes)
        for i, mode in enumerate(law.modes):
            prefix = f"modes.{i}."
            own = {
                name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)
            }
            packs[:, at : at + len(mode.packed)] = pack_points(mode, own, count)
            at += len(mode.packed)
        return packs
    copied = True
    for name, value in values.items() if count else ():
        # Making the laws at the ends of the range checks every value against the parameter's bounds.
        slots = _slots(law, name, [law.replace(**{name: float(end)}) for end in (value.min(), value.max())])
        if slots is None:
            copied = False
        else:
            packs[:, slots] = value[:, None]
    if copied:
        return packs
    rows, which = np.unique(np.column_stack(list(values.values())), axis=0, return_inverse=True)
    return np.array([law.replace(**dict(zip(values, row, strict=True))).packed for row in rows])[
        which.ravel()
    ]


@kernel
def update_each(
    functions: tuple[int, int],
    packs: Array,
    start: Array,
    gradient: Array,
    h: float,
    columns: int,
    out: tuple[Array, Array, Array, Array],
) -> int:
    """Fill `out`: state, stress, tangent and observables. Returns the first point that fails, or −1."""
    state, stress, tangent, seen = out
    for i in range(len(gradient)):
        p, L, new, sigma = (
            pointer(packs, i % len(packs)),
            pointer(gradient, i),
            pointer(state, i),
            pointer(stress, i),
        )
        solved = call_update(
            functions[0], (p, pointer(start, i), L, h, new, sigma, pointer(tangent, i), columns)
        )
        if not (solved and math.isfinite(stress[i, 0] + stress[i, 3])):
            return i
        call_observe(functions[1], (p, new, L, sigma, pointer(seen, i)))
    return -1
