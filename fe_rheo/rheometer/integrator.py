"""The compiled 0D time integrator.

The scheme is Kennedy and Carpenter's six-stage ESDIRK of order 4(3), which is L-stable. Each implicit stage
is one call of the law's update, the same that the finite elements make.
"""

import math
from typing import NamedTuple

import numpy as np

from fe_rheo.laws.points import call_observe, call_update
from fe_rheo.stepping.control import fit_step, step_factor
from fe_rheo.stepping.steps import drive_value
from fe_rheo.support.compilation import helper, kernel, pointer
from fe_rheo.support.schema import Array

_GAMMA = 1 / 4
_C = np.array([0, 1 / 2, 83 / 250, 31 / 50, 17 / 20, 1])
_A = np.array(
    [
        [0, 0, 0, 0, 0],
        [1 / 4, 0, 0, 0, 0],
        [8611 / 62500, -1743 / 31250, 0, 0, 0],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, 0, 0],
        [15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912, 0],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211],
    ]
)
_ERROR = np.append(_A[5], _GAMMA) - np.array(
    [
        4586570599 / 29645900160,
        0,
        178811875 / 945068544,
        814220225 / 1159782912,
        -3700637 / 11593932,
        61727 / 225920,
    ]
)

#: `y` is the law's state followed by these.
STRAIN, WORK, DISSIPATED = -3, -2, -1
#: The entries of `clock`.
TIME, STEP, RATE, ACCEPTED, REJECTED = range(5)
#: The rows of `work`, after the six slopes.
_START, _NEW, STRESS, _GRADIENT, _TANGENT, SEEN = range(6, 12)
#: The rows of `scales`.
FLOOR, PEAK, TOP = range(3)
#: How `advance` ends.
RUNNING, STUCK, UNBOUNDED = range(3)

_drive, _fit_step, _step_factor = helper(drive_value), helper(fit_step), helper(step_factor)


class Sample(NamedTuple):
    """What the kernels know of the law and the flow."""

    update: int
    observe: int
    p: Array
    #: The velocity gradient at unit rate, and the bits of its non-zero components.
    flow: Array
    columns: int
    #: Weights that give the measured columns from the stress. The first is `stress`.
    probes: Array
    #: The law's observables that follow them in a row.
    seen: Array
    #: The probe that is held, or −1 for the rate.
    held: int


@helper
def _update(sample: Sample, work: Array, rate: float, h: float, columns: int) -> bool:
    for j in range(9):
        work[_GRADIENT, j] = rate * sample.flow[j]
    arguments = (
        pointer(sample.p, 0),
        pointer(work, _START),
        pointer(work, _GRADIENT),
        h,
        pointer(work, _NEW),
        pointer(work, STRESS),
        pointer(work, _TANGENT),
        columns,
    )
    return call_update(sample.update, arguments) != 0


@helper
def _observe(sample: Sample, work: Array) -> None:
    point = (pointer(work, _NEW), pointer(work, _GRADIENT), pointer(work, STRESS), pointer(work, SEEN))
    call_observe(sample.observe, (pointer(sample.p, 0), point[0], point[1], point[2], point[3]))


@helper
def _size(value: float, top: float) -> float:
    """A fraction that is close to 1 matters by how far it is from 1."""
    return min(abs(value), abs(top - value))


@helper
def _probe(sample: Sample, probe: int, work: Array, row: int, at: int) -> float:
    total = 0.0
    for a in range(6):
        total += sample.probes[probe, a] * work[row, at + a]
    return total


@helper
def _stage(sample: Sample, work: Array, value: float, rate: float, h: float) -> float:
    """Update from `work[_START]` with the held quantity at `value`. Returns the rate, or NaN."""
    if sample.held < 0:
        return value if _update(sample, work, value, h, 0) else math.nan
    low, high, retreated = -math.inf, math.inf, False
    for _ in range(100):
        if not _update(sample, work, rate, h, sample.columns):
            return math.nan
        miss = _probe(sample, sample.held, work, STRESS, 0) - value
        slope, at = 0.0, 0
        for j in range(9):
            if sample.columns >> j & 1:
                slope += sample.flow[j] * _probe(sample, sample.held, work, _TANGENT, at)
                at += 6
        size = abs(value) + abs(slope * rate)
        for a in range(6):
            size += abs(sample.probes[sample.held, a] * work[_START, a])
        if abs(miss) <= 1e-14 * size or high - low <= 1e-15 * abs(rate):
            return rate
        if slope < 0 and not retreated:
            # Over a long step, stress can fall as the rate breaks the structure. Seek the slower answer.
            low, high, retreated, rate = -math.inf, math.inf, True, rate / 2
            continue
        low, high = (rate, high) if miss < 0 else (low, rate)
        before, rate = rate, rate - miss / slope
        if low < rate < high:
            continue
        if math.isfinite(high - low):
            rate = 0.0 if low < 0 < high else (low + high) / 2
        elif before == 0:  # with sigma_y = 0 and n > 1 there is no viscosity at rest to go by
            rate = math.copysign(1e-6, -miss)
        else:
            return math.nan
    return math.nan


@helper
def _slopes(sample: Sample, work: Array, stage: int, size: int, rate: float, h: float, audit: bool) -> None:
    for i in range(size - 3):
        work[stage, i] = (work[_NEW, i] - work[_START, i]) / h
    work[stage, size + STRAIN] = rate
    work[stage, size + WORK] = rate * _probe(sample, 0, work, STRESS, 0)
    if audit:
        _observe(sample, work)
        work[stage, size + DISSIPATED] = work[SEEN, 3]


@helper
def _first_slopes(
    sample: Sample, work: Array, y: Array, value: float, rate: float, h: float, audit: bool
) -> bool:
    """The slopes at y itself. The law offers only its implicit update, so extrapolate two short steps."""
    size = len(y)
    for i in range(size):
        work[_START, i] = y[i]
    for stage in range(2):
        rate = _stage(sample, work, value, rate, (1 + stage) * h)
        if not math.isfinite(rate):
            return False
        _slopes(sample, work, stage, size, rate, (1 + stage) * h, audit)
    for i in range(size):
        work[0, i] = 2 * work[0, i] - work[1, i]
    return True


@helper
def _write(sample: Sample, work: Array, y: Array, clock: Array, rows: Array, n: int, audit: bool) -> None:
    rows[n, 0], rows[n, 1], rows[n, 2] = clock[TIME], y[STRAIN], clock[RATE]
    at = 3 + len(sample.probes)
    for probe in range(len(sample.probes)):
        rows[n, 3 + probe] = _probe(sample, probe, work, STRESS, 0)
    for i in range(len(sample.seen)):
        rows[n, at + i] = work[SEEN, sample.seen[i]]
    if audit:
        rows[n, -2], rows[n, -1] = y[WORK], y[DISSIPATED]


@kernel
def jump(sample: Sample, work: Array, y: Array, clock: Array, value: float, row: Array, audit: bool) -> bool:
    """Take the held quantity to `value` in no time, and write the row."""
    for i in range(len(y)):
        work[_START, i] = y[i]
    rate = _stage(sample, work, value, 0.0, 0.0)
    if not math.isfinite(rate):
        return False
    for i in range(len(y) - 3):
        y[i] = work[_NEW, i]
    clock[RATE] = rate
    _observe(sample, work)
    _write(sample, work, y, clock, row, 0, audit)
    return True


@kernel
def advance(
    sample: Sample,
    work: Array,
    y: Array,
    clock: Array,
    drive: tuple[float, ...],
    scales: Array,
    limits: tuple[float, float, float],
    stops: Array,
    rows: Array,
    audit: bool,
) -> tuple[int, int]:
    """Step until the stops or the rows run out. Returns the number of rows, and how it ended.

    `scales` holds for each entry of y its floor (infinite if its error does not count), its peak so far,
    and the top of its range.
    `limits` is the tolerance, the longest step, and the size beyond which growth is unbounded.
    """
    tolerance, longest, ceiling = limits
    size, n, stop, known = len(y), 0, 0, False
    while n < len(rows) and stop < len(stops):
        t, remaining = clock[TIME], stops[stop] - clock[TIME]
        dt = _fit_step(min(clock[STEP], longest), remaining)
        rate, h = clock[RATE], _GAMMA * dt
        # Stage 0 is the slope at the start, which is the last stage of the step before.
        if not (known or _first_slopes(sample, work, y, _drive(drive, t), rate, 1e-4 * dt, audit)):
            rate = math.nan
        for stage in range(1, 6):
            if not math.isfinite(rate):
                break
            for i in range(size):
                total = 0.0
                for j in range(stage):
                    total += _A[stage, j] * work[j, i]
                work[_START, i] = y[i] + dt * total
            rate = _stage(sample, work, _drive(drive, t + _C[stage] * dt), rate, h)
            _slopes(sample, work, stage, size, rate, h, audit)

        error = 0.0 if math.isfinite(rate) else math.inf
        for i in range(size - 3, size):
            work[_NEW, i] = work[_START, i] + h * work[5, i]
        for i in range(size):
            total = 0.0
            for j in range(6):
                total += _ERROR[j] * work[j, i]
            if total != 0:
                scale = max(scales[FLOOR, i], scales[PEAK, i] / 8, _size(work[_NEW, i], scales[TOP, i]))
                ratio = abs(dt * total) / (tolerance * scale)
                error = max(error, ratio) if math.isfinite(ratio) else math.inf

        proposal = dt * _step_factor(error, 4, 4.0)
        if error > 1:
            clock[STEP] = proposal
            clock[REJECTED] += 1
            if proposal < 1e-15 * t or proposal < 1e-40 * remaining:
                return n, STUCK
            continue
        for i in range(size - 3):
            if abs(work[_NEW, i]) > ceiling and scales[FLOOR, i] < math.inf:
                return n, UNBOUNDED
        for i in range(size):
            y[i], work[0, i] = work[_NEW, i], work[5, i]
            scales[PEAK, i] = max(scales[PEAK, i], _size(y[i], scales[TOP, i]))
        known = True
        # A step that was cut short to land on a stop says little about how long a step can be.
        clock[STEP] = max(proposal, clock[STEP]) if proposal >= 2 * dt else proposal
        clock[TIME], clock[RATE] = t + dt, rate
        clock[ACCEPTED] += 1
        if dt == remaining:
            clock[TIME] = stops[stop]
            stop += 1
        if not audit and len(sample.seen):
            _observe(sample, work)
        _write(sample, work, y, clock, rows, n, audit)
        n += 1
    return n, RUNNING
