"""The compiled loop of an oscillatory sweep: every point, cycle after cycle."""

import math

import numpy as np

from fe_rheo.rheometer.integrator import (
    ACCEPTED,
    COSINE,
    FLOOR,
    FOURIER,
    LONGEST_SHARE,
    NO_JUMP,
    PEAK,
    REJECTED,
    RUNNING,
    SINE,
    STEP,
    STRAIN,
    TIME,
    TOP,
    Sample,
    advance,
    jump,
    magnitude,
)
from fe_rheo.support.compilation import helper, kernel
from fe_rheo.support.schema import Array

_ROWS = 1024
# Shares of a cycle. Steps end where an imposed rate changes sign, as the stress may have a kink there.
_STOPS = (0.25, 0.75, 1.0)


@helper
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def _repeats(y: Array, before: Array, scales: Array, tolerance: float) -> bool:
    """Whether a whole cycle has moved the state by less than the error allowed in one step."""
    for i in range(len(y) + STRAIN):
        scale = max(scales[FLOOR, i], scales[PEAK, i] / 8, magnitude(y[i], scales[TOP, i]))
        if abs(y[i] - before[i]) > tolerance * scale:
            return False
    return True


@kernel
def sweep(
    sample: Sample, work: Array, rest: Array, points: Array, scales: Array, tolerance: float, cycles: int
) -> tuple[Array, int, Array]:
    """Each point's Fourier integrals over its last cycle; how the integrator ended, and its last row.

    A row of `points` is the size of the wave, ω, the first step and the ceiling; each has its own `scales`.
    """
    out, rows = np.empty((len(points), 2)), np.empty((_ROWS, 3 + len(sample.probes)))
    y, before, clock, stops = np.empty(len(rest)), np.empty(len(rest)), np.empty(5), np.empty(_ROWS)
    for point in range(len(points)):
        size, omega, own = points[point, 0], points[point, 1], scales[point]
        sine, cosine = (size, 0.0) if sample.held >= 0 else (0.0, size)
        drive, period = (0.0, 0.0, 0.0, 0.0, sine, cosine, omega), 2 * math.pi / omega
        longest, planned, afresh = LONGEST_SHARE * period, len(_STOPS), 0.0
        for i in range(planned):
            stops[i] = period * _STOPS[i]
        _copy(rest, y)
        clock[TIME], clock[STEP], clock[ACCEPTED], clock[REJECTED] = 0.0, points[point, 2], 0.0, 0.0
        if not jump(sample, work, y, clock, cosine, rows[-1:], FOURIER):
            return out, NO_JUMP, rows[-1]
        for cycle in range(cycles):
            _copy(y, before)
            clock[TIME], clock[REJECTED], y[COSINE], y[SINE] = 0.0, 0.0, 0.0, 0.0
            done, steps = 0, 0
            limits = (tolerance, longest, afresh, points[point, 3])
            while done < planned:
                count, ended = advance(
                    sample, work, y, clock, drive, own, limits, stops[done:planned], rows, FOURIER
                )
                if ended != RUNNING:
                    return out, ended, rows[count - 1]
                steps += count
                _copy(rows[count - 1], rows[-1])
                while done < planned and stops[done] <= clock[TIME]:
                    done += 1
            own[FLOOR, COSINE] = own[FLOOR, SINE] = math.hypot(y[COSINE], y[SINE]) or own[FLOOR, SINE]
            if _repeats(y, before, own, tolerance):
                break
            if cycle and steps < _ROWS and (afresh or clock[REJECTED] > steps / 10):
                # To waste fewer trials, the next cycle takes the steps that succeeded in this one.
                planned, afresh, clock[STEP] = steps, longest, longest
                for i in range(planned):
                    stops[i] = rows[i, 0]
        out[point, 0], out[point, 1] = y[COSINE], y[SINE]
    return out, RUNNING, rows[-1]
