"""Step-size control. These functions are plain Python that Numba compiles too."""

import math

#: Step sizes are taken from a ladder with this many rungs an octave, so that round-off, which differs with
#: the number of ranks, does not change the sequence of steps.
_RUNGS = 8


def step_factor(error: float, order: int, most: float) -> float:
    """By how much to scale a step whose error, of this order in its size, was `error` times the tolerance."""
    if not error < 1e30:
        return 0.25
    factor = min(most, max(0.125, 0.9 * max(error, 1e-30) ** (-1 / order)))
    return 2.0 ** (math.floor(_RUNGS * math.log2(factor) + 1e-9) / _RUNGS)


def fit_step(wanted: float, remaining: float) -> float:
    """The next of the equal steps, about `wanted` long at most, that end on a stop."""
    if remaining > 8 * wanted:
        return wanted
    return remaining / max(1.0, math.ceil(remaining / wanted - 0.0501))
