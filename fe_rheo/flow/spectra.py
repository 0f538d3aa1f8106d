"""Functions of symmetric tensors, through their eigenvalues, together with their rates of change."""

import math

import numpy as np

from fe_rheo.support.compilation import helper, kernel
from fe_rheo.support.schema import Array

# Where a tensor's six entries lie in its matrix.
_ROWS, _COLUMNS = (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)


@helper
def _rotate(A: Array, V: Array, B: Array, p: int, q: int) -> None:
    """Jacobi's rotation, which makes A[p, q] zero. B turns with A, and V gathers the rotations."""
    gap, r = A[q, q] - A[p, p], 3 - p - q
    t = 2 * A[p, q] / (gap + math.copysign(math.sqrt(gap * gap + 4 * A[p, q] ** 2), gap))
    c = 1 / math.sqrt(1 + t * t)
    s = t * c
    A[p, p], A[q, q], A[p, q], A[q, p] = A[p, p] - t * A[p, q], A[q, q] + t * A[p, q], 0.0, 0.0
    pp, qq, pq = B[p, p], B[q, q], B[p, q]
    B[p, p], B[q, q] = c * c * pp - 2 * c * s * pq + s * s * qq, s * s * pp + 2 * c * s * pq + c * c * qq
    B[p, q] = B[q, p] = c * s * (pp - qq) + (c * c - s * s) * pq
    A[r, p], A[r, q] = c * A[r, p] - s * A[r, q], s * A[r, p] + c * A[r, q]
    B[r, p], B[r, q] = c * B[r, p] - s * B[r, q], s * B[r, p] + c * B[r, q]
    A[p, r], A[q, r], B[p, r], B[q, r] = A[r, p], A[r, q], B[r, p], B[r, q]
    for i in range(3):
        V[i, p], V[i, q] = c * V[i, p] - s * V[i, q], s * V[i, p] + c * V[i, q]


@helper
def _diagonalise(A: Array, V: Array, B: Array) -> None:
    """Turn A to its own axes, and B with it. The axes become the columns of V."""
    for i in range(3):
        for j in range(3):
            V[i, j] = 1.0 if i == j else 0.0
    small = max(1e-16 * (abs(A[0, 0]) + abs(A[1, 1]) + abs(A[2, 2])), 1e-150)
    for _ in range(12):
        if max(abs(A[0, 1]), abs(A[1, 2]), abs(A[0, 2])) <= small:
            break
        if abs(A[0, 1]) > small:
            _rotate(A, V, B, 0, 1)
        if abs(A[1, 2]) > small:
            _rotate(A, V, B, 1, 2)
        if abs(A[0, 2]) > small:
            _rotate(A, V, B, 0, 2)


@helper
def _turn_back(V: Array, B: Array, work: Array) -> None:
    """In place: B → V B Vᵀ, in the six entries that are stored."""
    for i in range(3):
        for j in range(3):
            work[i, j] = V[i, 0] * B[0, j] + V[i, 1] * B[1, j] + V[i, 2] * B[2, j]
    for k in range(6):
        i, j = _ROWS[k], _COLUMNS[k]
        B[i, j] = work[i, 0] * V[j, 0] + work[i, 1] * V[j, 1] + work[i, 2] * V[j, 2]


@helper
def _log(e: float, slack: float, power: float) -> float:
    """The u of 1 + e = (1 + slack) exp(u) − slack exp(−u), as sinh(power u)/power.

    With no slack, 1 + e has to be positive.
    """
    if slack:
        u = math.asinh((1 + e) / (2 * math.sqrt(slack + slack**2))) - math.log1p(1 / slack) / 2
    else:
        u = math.log1p(e) if e > -1 else math.nan
    return math.sinh(power * u) / power if power else u


@helper
def _exp(y: float, slack: float, power: float) -> float:
    """The e of `_log`."""
    u = math.asinh(power * y) / power if power else y
    return (1 + slack) * math.expm1(u) - slack * math.expm1(-u) if slack else math.expm1(u)


@kernel
def map_tensors(
    values: Array,
    rates: Array,
    at: int,
    shift: float,
    slack: float,
    power: float,
    units: Array,
    to_log: bool,
    finite: bool,
) -> None:
    """In place: E → log(I + E) or its inverse, and a rate of change by the chain rule.

    E is `shift` I + a row's six entries from `at` over its unit; the inverse undoes that too. With
    `finite`, the rate is a finite change, which is taken as such along E's own axes.
    """
    A, B, V, work = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    f = np.empty((2, 3))
    for n in range(len(values)):
        before, after = (1 / units[n], 1.0) if to_log else (1.0, units[n])
        for k in range(6):
            i, j = _ROWS[k], _COLUMNS[k]
            A[i, j] = A[j, i] = before * values[n, at + k] + (shift if to_log and k < 3 else 0.0)
            B[i, j] = B[j, i] = before * rates[n, at + k]
        _diagonalise(A, V, B)
        for i in range(3):  # each eigenvalue less 1, and its logarithm
            e = A[i, i]
            if e == 0:
                f[0, i], f[1, i] = 0.0, 0.0
            else:
                f[0, i], f[1, i] = (e, _log(e, slack, power)) if to_log else (_exp(e, slack, power), e)
        for k in range(6):
            i, j = _ROWS[k], _COLUMNS[k]
            gap = f[1, i] - f[1, j]
            if abs(gap) > 1e-6 * (1 + power * abs(f[1, i])):
                slope = (f[0, i] - f[0, j]) / gap
            else:
                slope = 1 + (f[0, i] + f[0, j]) / 2
                slope = math.sqrt(slope**2 + 4 * (slack + slack**2)) if slack else slope
                slope /= math.sqrt(1 + (power * (f[1, i] + f[1, j]) / 2) ** 2)
            change = B[i, j] / slope if to_log else B[i, j] * slope
            if finite and k < 3:
                e = f[0, i] + B[i, i]
                # A loss takes a form like Patankar's, which differs by its square and stays below a half.
                if power and B[i, i] < 0:
                    e = f[0, i] + B[i, i] / (1 - 2 * B[i, i] / (1 + f[0, i]))
                # With slack, a larger change would set off an oscillation that no short step ends.
                change = math.nan if slack and not abs(change) < 1 else _log(e, slack, power) - f[1, i]
            B[i, j] = B[j, i] = change
        _turn_back(V, B, work)
        for k in range(6):
            i, j = _ROWS[k], _COLUMNS[k]
            value = -shift if k < 3 and not to_log else 0.0
            for a in range(3):
                value += V[i, a] * f[1 if to_log else 0, a] * V[j, a]
            values[n, at + k], rates[n, at + k] = after * value, after * B[i, j]


@helper
def _shortfall(c: float, floor: float) -> float:
    """max(floor − c, 0), with its kink rounded off."""
    x = 1 - c / floor
    return floor * (max(x, 0.0) + math.log1p(math.exp(-abs(x))))


@kernel
def map_shortfalls(values: Array, rates: Array, shift: float, floor: float, finite: bool) -> None:
    """In place: E → how far `shift` I + E falls short of `floor` I along its axes, and a rate of change.

    With `finite`, the rate is a finite change, and a loss counts for at most a third of the floor.
    """
    A, B, V, work = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3))
    f = np.empty(3)
    for n in range(len(values)):
        for k in range(6):
            i, j = _ROWS[k], _COLUMNS[k]
            A[i, j] = A[j, i] = values[n, k] + (shift if k < 3 else 0.0)
            B[i, j] = B[j, i] = rates[n, k]
        _diagonalise(A, V, B)
        for i in range(3):
            f[i] = _shortfall(A[i, i], floor)
        for k in range(6):
            i, j = _ROWS[k], _COLUMNS[k]
            change, gap = B[i, j], A[i, i] - A[j, j]
            if finite and k < 3:
                change /= math.sqrt(1 + (3 * min(change, 0.0) / floor) ** 2)
                change = _shortfall(A[i, i] + change, floor) - f[i]
            elif abs(gap) > 1e-6 * floor:
                change *= (f[i] - f[j]) / gap
            else:
                change *= math.expm1(-f[i] / floor)
            B[i, j] = B[j, i] = change
        _turn_back(V, B, work)
        for k in range(6):
            i, j = _ROWS[k], _COLUMNS[k]
            values[n, k] = V[i, 0] * f[0] * V[j, 0] + V[i, 1] * f[1] * V[j, 1] + V[i, 2] * f[2] * V[j, 2]
            rates[n, k] = B[i, j]
