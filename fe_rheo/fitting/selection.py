"""Which points of the measurements count, and how much."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from fe_rheo.fitting.measurement import KINDS, Measurement
from fe_rheo.fitting.readers.options import mentions
from fe_rheo.support.errors import InputError, suggest

Range = tuple[float | None, float | None]


def cut(measurements: Sequence[Measurement], ranges: Mapping[str, Range]) -> list[Measurement | None]:
    """The part of each measurement that lies in the ranges; None where no point does."""
    if not measurements:
        raise InputError("there are no measurements")
    axes = dict.fromkeys(KINDS[each.kind].axis for each in measurements)
    limits = dict.fromkeys(axes, (0.0, math.inf))
    for axis, (low, high) in ranges.items():
        if axis not in axes:
            raise InputError(f"--range: these data do not sweep '{axis}'. {suggest(axis, axes)}")
        limits[axis] = (0.0 if low is None else low, math.inf if high is None else high)
        if not any(each.within(*limits[axis]) for each in measurements if KINDS[each.kind].axis == axis):
            raise InputError(f"--range {axis}={limits[axis][0]:g}:{limits[axis][1]:g} leaves no point")
    return [each.within(*limits[KINDS[each.kind].axis]) for each in measurements]


def weigh(measurements: Sequence[Measurement], weights: Mapping[str, float]) -> list[float]:
    """Each measurement's weight: the product of those given to its name, its kind and its file."""
    found = [1.0] * len(measurements)
    for wanted, weight in weights.items():
        if not 0 < weight < math.inf:
            raise InputError(f"--weight '{wanted}' must be a positive number; --sample leaves a table out")
        names = [(m.name, m.kind, m.file, Path(m.file).name) for m in measurements]
        exact = [i for i, own in enumerate(names) if wanted.casefold() in map(str.casefold, own)]
        chosen = exact or [i for i, own in enumerate(names) if mentions(own[0], wanted)]
        if not chosen:
            known = ", ".join(dict.fromkeys(f"'{name}'" for own in names for name in own[:3] if name))
            raise InputError(f"--weight '{wanted}' matches no name, kind or file. There are: {known}")
        for i in chosen:
            found[i] *= weight
    return found
