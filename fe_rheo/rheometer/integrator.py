"""The compiled 0D time integrator.

The scheme is Kennedy and Carpenter's six-stage ESDIRK of order 4(3), which is L-stable. Each implicit stage
is one call of the law's update, the same that the finite elements make.
"""

import math
from typing import NamedTuple

import numpy as np

from fe_rheo.laws.points import call_observe, call_update
from fe_rheo.laws.tensors import Pointer
from fe_rheo.stepping.control import fit_step, step_factor
from fe_rheo.stepping.steps import drive_value
from fe_rheo.support.compilation import helper, kernel, pointer, scratch, shifted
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
#: What the last two entries integrate: the work alone, both, or the response times cos ωt and sin ωt.
PLAIN, AUDIT, FOURIER = range(3)
COSINE, SINE = WORK, DISSIPATED
#: With Fourier integrals, the longest step as a share of a cycle.
LONGEST_SHARE = 1 / 8
#: The entries of `clock`.
TIME, STEP, RATE, ACCEPTED, REJECTED = range(5)
#: The rows of `work`, after the six slopes.
_START, _NEW, _STRESS, _GRADIENT, _TANGENT, _SEEN = range(6, 12)
#: The rows of `scales`.
FLOOR, PEAK, TOP = range(3)
#: How `advance` ends, and how `jump` fails.
RUNNING, STUCK, UNBOUNDED, NO_JUMP = range(4)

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


class _Point(NamedTuple):
    """A `Sample` and the rows of `work` as addresses, which unlike arrays cost nothing to hand on."""

    update: int
    observe: int
    p: Pointer
    flow: Pointer
    columns: int
    probes: Pointer
    held: int
    size: int
    #: The six slopes, `stride` apart.
    slopes: Pointer
    stride: int
    start: Pointer
    new: Pointer
    stress: Pointer
    gradient: Pointer
    tangent: Pointer
    seen: Pointer


@helper
def _point(sample: Sample, work: Array, size: int) -> _Point:
    return _Point(
        sample.update,
        sample.observe,
        pointer(sample.p, 0),
        pointer(sample.flow, 0),
        sample.columns,
        pointer(sample.probes, 0),
        sample.held,
        size,
        pointer(work, 0),
        work.shape[1],
        pointer(work, _START),
        pointer(work, _NEW),
        pointer(work, _STRESS),
        pointer(work, _GRADIENT),
        pointer(work, _TANGENT),
        pointer(work, _SEEN),
    )


@helper
def _update(at: _Point, rate: float, h: float, columns: int) -> bool:
    for j in range(9):
        at.gradient[j] = rate * at.flow[j]
    return (
        call_update(at.update, (at.p, at.start, at.gradient, h, at.new, at.stress, at.tangent, columns)) != 0
    )


@helper
def _observe(at: _Point) -> None:
    call_observe(at.observe, (at.p, at.new, at.gradient, at.stress, at.seen))


@helper
def magnitude(value: float, top: float) -> float:
    """A fraction that is close to 1 matters by how far it is from 1."""
    return min(abs(value), abs(top - value))


@helper
def _probe(at: _Point, probe: int, tensor: Pointer) -> float:
    total = 0.0
    for a in range(6):
        total += at.probes[6 * probe + a] * tensor[a]
    return total


@helper
def _held_rate(at: _Point, value: float, rate: float, h: float) -> float:
    """Update at the rate that gives the held probe this value, seeking it from `rate`. Returns it, or NaN."""
    low, high, retreated = -math.inf, math.inf, False
    for _ in range(100):
        if not _update(at, rate, h, at.columns):
            return math.nan
        miss = _probe(at, at.held, at.stress) - value
        slope, column = 0.0, 0
        for j in range(9):
            if at.columns >> j & 1:
                slope += at.flow[j] * _probe(at, at.held, shifted(at.tangent, column))
                column += 6
        size = abs(value) + abs(slope * rate)
        for a in range(6):
            size += abs(at.probes[6 * at.held + a] * at.start[a])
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
def _stage(at: _Point, value: float, rate: float, h: float) -> float:
    """Update from `at.start` with the held quantity at `value`. Returns the rate, or NaN."""
    if at.held < 0:
        return value if _update(at, value, h, 0) else math.nan
    return _held_rate(at, value, rate, h)


@helper
def _signal(drive: tuple[float, ...], t: float, mode: int, out: Pointer) -> None:
    """The drive's value; and for Fourier integrals, whose drive is a pure wave, cos ωt and sin ωt."""
    if mode == FOURIER:
        sine, cosine, omega = drive[4:]
        out[1], out[2] = math.cos(omega * t), math.sin(omega * t)
        out[0] = cosine * out[1] + sine * out[2]
    else:
        out[0] = _drive(drive, t)


@helper
def _waves(drive: tuple[float, ...], t: float, dt: float, out: Pointer) -> None:
    """`_signal` at every stage, by Taylor series about the start: exact for steps up to `LONGEST_SHARE`."""
    _signal(drive, t, FOURIER, out)
    for stage in range(1, 6):
        angle, cosine, sine = drive[6] * _C[stage] * dt, 1.0, 1.0
        for k in range(14, 0, -2):
            cosine, sine = 1 - angle**2 / (k * (k - 1)) * cosine, 1 - angle**2 / (k * (k + 1)) * sine
        cosine, sine = out[1] * cosine - out[2] * angle * sine, out[2] * cosine + out[1] * angle * sine
        out[3 * stage] = drive[4] * sine + drive[5] * cosine
        out[3 * stage + 1], out[3 * stage + 2] = cosine, sine


@helper
def _slopes(at: _Point, stage: int, rate: float, h: float, mode: int, signal: Pointer) -> None:
    slope, size, stress = shifted(at.slopes, stage * at.stride), at.size, _probe(at, 0, at.stress)
    for i in range(size + STRAIN):
        slope[i] = (at.new[i] - at.start[i]) / h
    slope[size + STRAIN] = rate
    if mode == FOURIER:
        response = stress if at.held < 0 else rate
        slope[size + COSINE], slope[size + SINE] = response * signal[1], response * signal[2]
        return
    slope[size + WORK] = rate * stress
    if mode == AUDIT:
        _observe(at)
        slope[size + DISSIPATED] = at.seen[3]


@helper
def _first_slopes(
    at: _Point, y: Pointer, drive: tuple[float, ...], t: float, rate: float, h: float, mode: int
) -> bool:
    """The slopes at y itself. The law offers only its implicit update, so extrapolate two short steps."""
    signal = scratch(3)
    _signal(drive, t, mode, signal)
    for i in range(at.size):
        at.start[i] = y[i]
    for stage in range(2):
        rate = _stage(at, signal[0], rate, (1 + stage) * h)
        if not math.isfinite(rate):
            return False
        _slopes(at, stage, rate, (1 + stage) * h, mode, signal)
    for i in range(at.size):
        at.slopes[i] = 2 * at.slopes[i] - at.slopes[at.stride + i]
    return True


@helper
def _stages(
    at: _Point, y: Pointer, drive: tuple[float, ...], t: float, dt: float, rate: float, mode: int
) -> float:
    """Take a step from the slope at its start. Returns the rate at its end, or NaN."""
    h, signals = _GAMMA * dt, scratch(18)
    if mode == FOURIER:
        _waves(drive, t, dt, signals)
    else:
        for stage in range(1, 6):
            signals[3 * stage] = _drive(drive, t + _C[stage] * dt)
    for stage in range(1, 6):
        for i in range(at.size):
            total = 0.0
            for j in range(stage):
                total += _A[stage, j] * at.slopes[j * at.stride + i]
            at.start[i] = y[i] + dt * total
        rate = _stage(at, signals[3 * stage], rate, h)
        if not math.isfinite(rate):
            return math.nan
        _slopes(at, stage, rate, h, mode, shifted(signals, 3 * stage))
    for i in range(at.size + STRAIN, at.size):
        at.new[i] = at.start[i] + h * at.slopes[5 * at.stride + i]
    return rate


@helper
def _error(at: _Point, floor: Pointer, peak: Pointer, top: Pointer) -> float:
    """The largest relative error of a step, for each unit of its length."""
    error = 0.0
    for i in range(at.size):
        total = 0.0
        for j in range(6):
            total += _ERROR[j] * at.slopes[j * at.stride + i]
        if total != 0:
            ratio = abs(total) / max(floor[i], peak[i] / 8, magnitude(at.new[i], top[i]))
            error = max(error, ratio) if math.isfinite(ratio) else math.inf
    return error


@helper
def _write(at: _Point, probes: int, seen: Array, clock: Pointer, y: Pointer, row: Pointer, mode: int) -> None:
    row[0], row[1], row[2] = clock[TIME], y[at.size + STRAIN], clock[RATE]
    for probe in range(probes):
        row[3 + probe] = _probe(at, probe, at.stress)
    for i in range(len(seen)):
        row[3 + probes + i] = at.seen[seen[i]]
    if mode == AUDIT:
        end = 3 + probes + len(seen)
        row[end], row[end + 1] = y[at.size + WORK], y[at.size + DISSIPATED]


@kernel
def jump(sample: Sample, work: Array, y: Array, clock: Array, value: float, row: Array, mode: int) -> bool:
    """Take the held quantity to `value` in no time, and write the row."""
    at = _point(sample, work, len(y))
    for i in range(len(y)):
        at.start[i] = y[i]
    rate = _stage(at, value, 0.0, 0.0)
    if not math.isfinite(rate):
        return False
    for i in range(len(y) + STRAIN):
        y[i] = at.new[i]
    clock[RATE] = rate
    _observe(at)
    _write(at, len(sample.probes), sample.seen, pointer(clock, 0), pointer(y, 0), pointer(row, 0), mode)
    return True


@kernel
def advance(
    sample: Sample,
    work: Array,
    y: Array,
    clock: Array,
    drive: tuple[float, ...],
    scales: Array,
    limits: tuple[float, float, float, float],
    stops: Array,
    rows: Array,
    mode: int,
) -> tuple[int, int]:
    """Step until the stops or the rows run out. Returns the number of rows, and how it ended.

    `scales` holds for each entry of y its floor (infinite if its error does not count), its peak so far,
    and the top of its range.
    `limits` is the tolerance, the longest step, the least to try after a stop, and the size beyond which
    growth is unbounded.
    """
    tolerance, longest, afresh, ceiling = limits
    at, values, seen = _point(sample, work, len(y)), pointer(y, 0), sample.seen
    floor, peak, top = pointer(scales, FLOOR), pointer(scales, PEAK), pointer(scales, TOP)
    n, stop, known = 0, 0, False
    while n < len(rows) and stop < len(stops):
        t, remaining, rate = clock[TIME], stops[stop] - clock[TIME], clock[RATE]
        dt, error = _fit_step(min(clock[STEP], longest), remaining), math.inf
        # Stage 0 is the slope at the start, which is the last stage of the step before.
        if known or _first_slopes(at, values, drive, t, rate, 1e-4 * dt, mode):
            rate = _stages(at, values, drive, t, dt, rate, mode)
            if math.isfinite(rate):
                error = dt * _error(at, floor, peak, top) / tolerance

        proposal = dt * _step_factor(error, 4, 4.0)
        if error > 1:
            clock[STEP] = proposal
            clock[REJECTED] += 1
            if proposal < 1e-15 * t or proposal < 1e-40 * remaining:
                return n, STUCK
            continue
        for i in range(at.size + STRAIN):
            if abs(at.new[i]) > ceiling and floor[i] < math.inf:
                return n, UNBOUNDED
        for i in range(at.size):
            values[i], at.slopes[i] = at.new[i], at.slopes[5 * at.stride + i]
            peak[i] = max(peak[i], magnitude(at.new[i], top[i]))
        known = True
        # A step that was cut short to land on a stop says little about how long a step can be.
        clock[STEP] = max(proposal, clock[STEP]) if proposal >= 2 * dt else proposal
        clock[TIME], clock[RATE] = t + dt, rate
        clock[ACCEPTED] += 1
        if dt == remaining:
            clock[TIME], clock[STEP] = stops[stop], max(clock[STEP], afresh)
            stop += 1
        if mode != AUDIT and len(seen):
            _observe(at)
        _write(at, len(sample.probes), seen, pointer(clock, 0), values, pointer(rows, n), mode)
        n += 1
    return n, RUNNING
