"""The variables in which a state is carried through space and time.

What a law keeps positive is carried as its logarithm, after Fattal and Kupferman (2004). Any value of that
stands for a positive tensor, and a polynomial follows it where the stress itself grows exponentially. The
logarithm is scaled so that, near rest, it equals the state. Laws and stored levels know only the state.

A tensor that its law lets turn negative is spoilt by polynomials in the same way, once it is large. From then
on it is carried as an inverse hyperbolic sine, which is a logarithm far from 0 on either side.

A mean of logarithms loses tension wherever the long axis turns, and a thread would part at its foot for that
alone. So under a free surface the logarithm u is carried as 2 sinh(u/2), that is as √C − 1/√C. Its square is
the energy tr(C + 1/C) − 6, which projections and upwinding can then only lower, and by little. Where a
structure softens the modulus, the root is multiplied by that structure, so that its square stays the energy.
"""

import math
from typing import NamedTuple

import numpy as np

from fe_rheo.laws import Law
from fe_rheo.support.compilation import helper, kernel
from fe_rheo.support.schema import Array

# A correction to a logarithm that is smaller than this needs no care.
_SMALL = 0.02
# Roots carry an error in the long axis over to the short one. Leaving a tensor only this share of the law's
# slack keeps that from turning it negative where the law would not.
_ROOT, _ROOT_SLACK = 0.5, 0.003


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
def _map_tensors(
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
    A, B, V, work, f = (
        np.empty((3, 3)),
        np.empty((3, 3)),
        np.empty((3, 3)),
        np.empty((3, 3)),
        np.empty((2, 3)),
    )
    rows, columns = (0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2)
    for n in range(len(values)):
        before, after = (1 / units[n], 1.0) if to_log else (1.0, units[n])
        for k in range(6):
            i, j = rows[k], columns[k]
            A[i, j] = A[j, i] = before * values[n, at + k] + (shift if to_log and k < 3 else 0.0)
            B[i, j] = B[j, i] = before * rates[n, at + k]
            V[i, j] = V[j, i] = 1.0 if k < 3 else 0.0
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
        for i in range(3):  # each eigenvalue less 1, and its logarithm
            e = A[i, i]
            if e == 0:
                f[0, i], f[1, i] = 0.0, 0.0
            else:
                f[0, i], f[1, i] = (e, _log(e, slack, power)) if to_log else (_exp(e, slack, power), e)
        for k in range(6):
            i, j = rows[k], columns[k]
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
                if power and not slack and B[i, i] < 0:
                    e = f[0, i] + B[i, i] / (1 - 2 * B[i, i] / (1 + f[0, i]))
                first, change = change, _log(e, slack, power) - f[1, i]
                # With slack, a change above this would set off an oscillation that no short step ends.
                most = math.sqrt(1 + (power * f[1, i]) ** 2)
                if slack and power:  # it differs by the change's cube
                    change /= math.sqrt(1 + (change / most) ** 2)
                elif slack and not abs(first) < most:
                    change = math.nan
            B[i, j] = B[j, i] = change
        for i in range(3):
            for j in range(3):
                work[i, j] = V[i, 0] * B[0, j] + V[i, 1] * B[1, j] + V[i, 2] * B[2, j]
        for k in range(6):
            i, j = rows[k], columns[k]
            value, rate = -shift if k < 3 and not to_log else 0.0, 0.0
            for a in range(3):
                value += V[i, a] * f[1 if to_log else 0, a] * V[j, a]
                rate += work[i, a] * V[j, a]
            values[n, at + k], rates[n, at + k] = after * value, after * rate


class Mapped(NamedTuple):
    """Values by point, and their rates of change at a material point."""

    values: Array
    rates: Array

    @property
    def failed(self) -> int:
        """The first point that has no value, or −1."""
        if np.isfinite(self.values.sum()):
            return -1
        return int(np.isfinite(self.values).all(axis=1).argmin())


class Prediction(NamedTuple):
    """What the transport expects of a step, as it is carried and as a state."""

    carried: Mapped
    state: Mapped

    def start(self, h: float) -> Array:
        """What the law starts from, so that it ends on the prediction if its source stays the same."""
        start = self.state.rates * -h
        start += self.state.values
        return start


class Logarithm:
    """The change of variables for one law. `roots` are for a run with a free surface."""

    def __init__(self, law: Law, roots: bool = False) -> None:
        self._law = law
        slack = max((part.slack for part in law.steep_parts()), default=0.0)
        # A tensor with full slack is as often negative as positive, and has no long axis to keep.
        self._power = _ROOT if roots and slack < 1 else 0.0
        self.choose(positive=True, steep=False)

    def choose(self, positive: bool, steep: bool) -> None:
        """Say which of the law's parts to change the variables of."""
        self.positive, self.steep = positive, steep
        parts = self._law.positive_parts() * positive + self._law.steep_parts() * steep
        if self._power:
            parts = tuple(part._replace(slack=_ROOT_SLACK * part.slack) for part in parts)
        #: With no parts, the state is carried as it is. Numbers come first, as they may soften a tensor.
        self.parts = sorted(parts, key=lambda part: part.size)

    def steepness(self, state: Array) -> float:
        """The largest entry of the steep tensors, in their units."""
        tensors = [part for part in self._law.steep_parts() if part.size == 6]
        return max((state[:, p.at : p.at + 3].max(initial=0) / p.unit for p in tensors), default=0.0)

    def of(self, state: Array, rates: Array, finite: bool = False) -> Mapped:
        """From the state to what is carried. With `finite`, the rates are changes that need not be small."""
        if not self.parts:
            return Mapped(state, rates)
        out, out_rates = state.copy(), rates.copy()
        with np.errstate(all="ignore"):
            for at, size, shift, unit, damage, slack in self.parts:
                own = slice(at, at + size)
                if size == 1:
                    excess = state[:, at] / unit + (shift - 1)
                    change = rates[:, at] / unit / (1 + excess)
                    out[:, at], out_rates[:, at] = np.log1p(excess), np.log1p(change) if finite else change
                else:
                    units = np.full(len(state), unit)
                    if damage >= 0:
                        structure = 1 - state[:, damage]
                        units *= structure**2
                        out_rates[:, own] += state[:, own] * (2 * rates[:, damage] / structure)[:, None]
                    _map_tensors(out, out_rates, at, shift - 1, slack, self._power, units, True, finite)
                    if damage >= 0 and self._power:
                        reached = out[:, own] + finite * out_rates[:, own]
                        out_rates[:, own] *= structure[:, None]
                        out_rates[:, own] -= reached * rates[:, damage, None]
                        out[:, own] *= structure[:, None]
                out[:, own] *= unit
                out_rates[:, own] *= unit
        return Mapped(out, out_rates)

    def undone(self, carried: Array, rates: Array) -> Mapped:
        """From what is carried to the state."""
        if not self.parts:
            return Mapped(carried, rates)
        out, out_rates = carried.copy(), rates.copy()
        with np.errstate(all="ignore"):
            for at, size, shift, unit, damage, slack in self.parts:
                own = slice(at, at + size)
                out[:, own] /= unit
                out_rates[:, own] /= unit
                if size == 1:
                    excess = np.expm1(out[:, at])
                    out[:, at] = unit * (excess - (shift - 1))
                    out_rates[:, at] *= unit * (1 + excess)
                    continue
                structure = 1 - out[:, damage] if damage >= 0 else np.ones(len(out))
                if damage >= 0 and self._power:
                    out[:, own] /= structure[:, None]
                    out_rates[:, own] += out[:, own] * out_rates[:, damage, None]
                    out_rates[:, own] /= structure[:, None]
                _map_tensors(
                    out, out_rates, at, shift - 1, slack, self._power, unit * structure**2, False, False
                )
                if damage >= 0:
                    out_rates[:, own] -= out[:, own] * (2 * out_rates[:, damage] / structure)[:, None]
        return Mapped(out, out_rates)

    def predict(self, carried: Array, rates: Array) -> Prediction:
        """Both forms of a prediction."""
        return Prediction(Mapped(carried, rates), self.undone(carried, rates))

    def conclude(self, prediction: Prediction, state: Array, source: Array, h: float) -> Mapped:
        """What is carried of the law's new state and source, which may be changed in place.

        The law corrects the prediction by adding to it. Adding a small turn to a long, thin tensor shortens
        its short axis, perhaps past 0. So where the correction is not small, it is added to the logarithm
        instead. The two differ by its square, which is of fourth order in the step.
        """
        new = self.of(state, source)
        if not self.parts:
            return new
        change = np.abs(new.values - prediction.carried.values)
        small = np.ones(len(state), bool)
        for part in self.parts:
            small &= change[:, part.at : part.at + part.size].max(axis=1) < _SMALL * abs(part.unit)
        if not small.all():
            large = np.flatnonzero(~small)
            expected = prediction.state.values[large]
            step = self.of(expected, state[large] - expected, finite=True).rates
            new.values[large] = prediction.carried.values[large] + step
            new.rates[large] = prediction.carried.rates[large] + step / h
            state[large], source[large] = self.undone(new.values[large], new.rates[large])
        return new
