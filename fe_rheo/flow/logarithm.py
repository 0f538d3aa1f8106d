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

A root that could turn negative would pass errors in its long axis on as a negative stiffness, and that runs
away. So such a tensor is carried in two parts. Its shortfall N is what it lacks of being positive, and goes
as it is. The sum C + N goes as a root, and stays positive whatever its error.
"""

from typing import NamedTuple

import numpy as np

from fe_rheo.flow.spectra import map_shortfalls, map_tensors
from fe_rheo.laws import Law
from fe_rheo.laws.base import PositivePart
from fe_rheo.support.schema import Array

# A correction needs no care below the first in a logarithm, and the second share of the floor in a shortfall.
_SMALL, _SHORT = 0.02, 0.1
_ROOT = 0.5
# A tensor's sum with its shortfall stays above this floor. A lower one takes more steps to follow.
_FLOOR = 0.03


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


def _structure(part: PositivePart, state: Array) -> Array:
    """By point: the number whose square softens a part's unit."""
    return 1 - state[:, part.softened_by] if part.softened_by >= 0 else np.ones(len(state))


class Logarithm:
    """The change of variables for one law. `roots` are for a run with a free surface."""

    def __init__(self, law: Law, roots: bool = False) -> None:
        self._law = law
        slack = max((part.slack for part in law.steep_parts()), default=0.0)
        # A tensor with full slack is as often negative as positive, and has no long axis to keep.
        self._power = _ROOT if roots and slack < 1 else 0.0
        self.choose(positive=True, steep=False)

    @property
    def may_fall_short(self) -> bool:
        """Whether a tensor goes as a root and a shortfall, once it is steep."""
        return bool(self._power and self._law.steep_parts())

    def choose(self, positive: bool, steep: bool) -> None:
        """Say which of the law's parts to change the variables of."""
        self.positive, self.steep = positive, steep
        parts = self._law.positive_parts() * positive + self._law.steep_parts() * steep
        #: The kind of each carried entry: the state's, and then those of the shortfalls.
        self.kinds = self._law.state_kinds
        self._short: list[tuple[PositivePart, slice]] = []
        if self._power:
            for part in (part for part in parts if part.slack):
                self._short.append((part, slice(len(self.kinds), len(self.kinds) + 6)))
                self.kinds += ("stress",) * 6
            parts = tuple(part._replace(slack=0.0) for part in parts)
        #: With no parts, the state is carried as it is. Numbers come first, as they may soften a tensor.
        self.parts = sorted(parts, key=lambda part: part.size)

    def steepness(self, state: Array) -> float:
        """The largest entry of the steep tensors, in their units."""
        tensors = [part for part in self._law.steep_parts() if part.size == 6]
        return max((state[:, p.at : p.at + 3].max(initial=0) / p.unit for p in tensors), default=0.0)

    def _with_shortfalls(self, state: Array, rates: Array, finite: bool) -> Mapped:
        """Copies with the shortfalls after the state, and each also added to its tensor."""
        out, out_rates = (np.empty((len(state), len(self.kinds))) for _ in range(2))
        out[:, : state.shape[1]], out_rates[:, : state.shape[1]] = state, rates
        for part, short in self._short:
            own, structure = slice(part.at, part.at + 6), _structure(part, state)[:, None]
            modulus = part.unit * structure**2
            stiffening = -2 * rates[:, part.softened_by, None] / structure if part.softened_by >= 0 else 0.0
            lack, rise = state[:, own] / modulus, (rates[:, own] - stiffening * state[:, own]) / modulus
            map_shortfalls(lack, rise, part.shift, _FLOOR, finite)
            out[:, short], out_rates[:, short] = modulus * lack, modulus * (rise + stiffening * lack)
            out[:, own] += out[:, short]
            out_rates[:, own] += out_rates[:, short]
        return Mapped(out, out_rates)

    def of(self, state: Array, rates: Array, finite: bool = False) -> Mapped:
        """From the state to what is carried. With `finite`, the rates are changes that need not be small."""
        if not self.parts:
            return Mapped(state, rates)
        with np.errstate(all="ignore"):
            out, out_rates = self._with_shortfalls(state, rates, finite)
            for part in self.parts:
                at, size, shift, unit, damage, slack = part
                own = slice(at, at + size)
                if size == 1:
                    excess = state[:, at] / unit + (shift - 1)
                    change = rates[:, at] / unit / (1 + excess)
                    out[:, at], out_rates[:, at] = np.log1p(excess), np.log1p(change) if finite else change
                else:
                    structure = _structure(part, state)
                    units = unit * structure**2
                    if damage >= 0:
                        out_rates[:, own] += out[:, own] * (2 * rates[:, damage] / structure)[:, None]
                    map_tensors(out, out_rates, at, shift - 1, slack, self._power, units, True, finite)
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
        width = len(self._law.state_kinds)
        out, out_rates = carried[:, :width].copy(), rates[:, :width].copy()
        with np.errstate(all="ignore"):
            for part in self.parts:
                at, size, shift, unit, damage, slack = part
                own = slice(at, at + size)
                out[:, own] /= unit
                out_rates[:, own] /= unit
                if size == 1:
                    excess = np.expm1(out[:, at])
                    out[:, at] = unit * (excess - (shift - 1))
                    out_rates[:, at] *= unit * (1 + excess)
                    continue
                structure = _structure(part, out)
                if damage >= 0 and self._power:
                    out[:, own] /= structure[:, None]
                    out_rates[:, own] += out[:, own] * out_rates[:, damage, None]
                    out_rates[:, own] /= structure[:, None]
                map_tensors(
                    out, out_rates, at, shift - 1, slack, self._power, unit * structure**2, False, False
                )
                if damage >= 0:
                    out_rates[:, own] -= out[:, own] * (2 * out_rates[:, damage] / structure)[:, None]
        for part, short in self._short:
            out[:, part.at : part.at + 6] -= carried[:, short]
            out_rates[:, part.at : part.at + 6] -= rates[:, short]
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
        # Transport keeps a tensor and its shortfall apart, so they are paired anew before and after.
        base = self.of(*prediction.state) if self._short else prediction.carried
        change = np.abs(new.values - base.values)
        small = np.ones(len(state), bool)
        for part in self.parts:
            small &= change[:, part.at : part.at + part.size].max(axis=1) < _SMALL * abs(part.unit)
        for part, own in self._short:
            small &= change[:, own].max(axis=1) < _SHORT * _FLOOR * part.unit * _structure(part, state) ** 2
        if not small.all():
            large = np.flatnonzero(~small)
            expected = prediction.state.values[large]
            step = self.of(expected, state[large] - expected, finite=True).rates
            reached = Mapped(base.values[large] + step, base.rates[large] + step / h)
            state[large], source[large] = self.undone(*reached)
            new.values[large], new.rates[large] = (
                self.of(state[large], source[large]) if self._short else reached
            )
        return new
