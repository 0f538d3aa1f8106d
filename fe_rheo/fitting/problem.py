"""The weighted least-squares problem, in the logarithms of the free parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import least_squares

from fe_rheo.fitting.form import Form, Values, Variable
from fe_rheo.fitting.measurement import Array, Measurement
from fe_rheo.fitting.predict import States, is_additive, predict, residuals
from fe_rheo.laws import Law
from fe_rheo.support.errors import InputError, SolverError

_MOST_TRIALS = 60
# The points that a rough problem keeps of a sweep in oscillation, and of any other measurement.
_ROUGH_CYCLIC, _ROUGH_POINTS = 21, 100
_REMEMBERED = 100


def stand_in(index: int, key: str) -> str:
    """The name under which a search adjusts a measurement's unknown condition."""
    return f"{key}@{index}"


class Solution(NamedTuple):
    """The best values of all the parameters, the weighted residuals, and how the search ended."""

    values: Values
    free: tuple[str, ...]
    residuals: Array
    converged: bool
    at_limit: tuple[str, ...]

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def misfit(self) -> float:
        return float(np.sqrt(self.cost / self.residuals.size))


@dataclass
class Problem:
    """A form and the measurements that it is to match. `failures` collects the trials that were lost."""

    form: Form
    measurements: Sequence[Measurement]
    weights: Sequence[float]
    variables: dict[str, Variable]
    failures: list[str] = field(default_factory=list)
    rough: bool = False

    @property
    def steady(self) -> bool:
        """Whether all the data are flow curves, whose predictions have no time-stepping error."""
        return all(each.kind == "flow-curve" for each in self.measurements)

    def roughly(self, thin: bool) -> Self:
        """A quicker problem with nearly the same minimum; if `thin`, on fewer points."""
        if self.steady:
            return self
        fewer = [
            m.thinned(_ROUGH_CYCLIC if "omega" in m.values else _ROUGH_POINTS) for m in self.measurements
        ]
        return replace(self, measurements=fewer if thin else self.measurements, rough=True)

    @cached_property
    def sizes(self) -> list[int]:
        return [each.responses.size for each in self.measurements]

    @cached_property
    def scales(self) -> Array:
        """Each residual's factor. Their squares share out each table's weight, and have a mean of 1."""
        shares = np.divide(self.weights, self.sizes) * sum(self.sizes) / sum(self.weights)
        return np.repeat(np.sqrt(shares), self.sizes)

    @cached_property
    def _known(self) -> dict[str, list[Array]]:
        return {}

    def _stated(self, values: Mapping[str, float | str]) -> list[Measurement]:
        """The measurements, with their unknown conditions as `values` has them."""
        found = list(self.measurements)
        for i, each in enumerate(found):
            if changes := {key: values[name] for key in each.unknown if (name := stand_in(i, key)) in values}:
                found[i] = replace(each, values={**each.values, **changes})  # type: ignore[dict-item]
        return found

    def _run(self, law: Law, measurements: Sequence[Measurement]) -> list[Array]:
        states: States = {}
        return [predict(law, each, self.rough, states) for each in measurements]

    def predictions(self, values: Values) -> list[Array]:
        """The material's values at every point. A slope changes one mode, so the others are remembered."""
        measurements = self._stated(values)
        if len(self.form.laws) == 1:
            return self._run(self.form.build(values), measurements)
        adds = [is_additive(each) for each in measurements]
        added = [each for each, add in zip(measurements, adds, strict=True) if add]
        parts = []
        for law, table in zip(self.form.laws, self.form.tables(values), strict=True):
            key = repr((table, [value for name, value in values.items() if "@" in name]))
            self._known[key] = self._known.pop(key, []) or self._run(law.parse(table), added)
            parts.append(self._known[key])
        for key in list(self._known)[:-_REMEMBERED]:
            del self._known[key]
        sums = iter([np.sum(modes, axis=0) for modes in zip(*parts, strict=True)])
        coupled = [each for each in measurements if each not in added]
        others = iter(self._run(self.form.build(values), coupled) if coupled else [])
        return [next(sums if add else others) for add in adds]

    def residuals(self, values: Values) -> Array:
        """All residuals in one array; NaN if the law refuses these values, or the solver gave up at them."""
        try:
            predicted = self.predictions(values)
        except (SolverError, InputError) as error:
            self.failures.append(str(error))
            return np.full(self.scales.size, np.nan)
        parts = [residuals(*pair).ravel() for pair in zip(predicted, self.measurements, strict=True)]
        return self.scales * np.concatenate(parts)

    def cost(self, values: Values) -> float:
        """The sum of squares; infinite where there is no solution."""
        return float(np.nan_to_num(np.sum(self.residuals(values) ** 2), nan=np.inf, posinf=np.inf))

    def moved(self, values: Values, name: str, by: float) -> Values:
        """The values with one of them multiplied by e to this power, within its limits."""
        variable = self.variables[name]
        return values | {name: variable.clipped(variable.moved(float(values[name]), by))}

    def _slope(self, values: Values, name: str, step: float, here: Array, central: bool) -> Array:
        """A derivative by ln(parameter), from one side where the other has no solution or no room."""
        ends = [(0.0, here)]
        for by in (step, -step):
            there = self.moved(values, name, by)
            gone = self.variables[name].distance(float(values[name]), float(there[name]))
            if (
                (central or len(ends) == 1)
                and abs(gone) > step / 2
                and np.isfinite(found := self.residuals(there)).all()
            ):
                ends.append((gone, found))
        if len(ends) == 1:
            raise SolverError(f"the law cannot be solved near {_listing(values)}: {self._last_failure()}")
        (a, first), (b, second) = ends[-2:]
        return (second - first) / (b - a)

    def _last_failure(self) -> str:
        return self.failures[-1] if self.failures else "its stress is not finite"

    def jacobian(self, solution: Solution) -> Array:
        """Derivatives accurate enough to tell a parameter's faint effect from the time stepper's error."""
        step = 1e-3 if self.steady else 0.02
        columns = [
            self._slope(solution.values, name, step, solution.residuals, True) for name in solution.free
        ]
        return np.reshape(columns, (len(columns), solution.residuals.size)).T

    def solve(
        self, first: Values, free: Sequence[str], trials: int = 0, guide: Self | None = None
    ) -> Solution:
        """Minimise over the free parameters, from the values `first`. A `guide` supplies quicker slopes."""
        here = self.residuals(first)
        if not np.isfinite(here).all():
            raise SolverError(
                f"the law cannot be solved at the starting values {_listing(first)}: {self._last_failure()}. "
                "Give others with --start NAME=VALUE"
            )
        if not free:
            return Solution(dict(first), (), here, True, ())
        origins = [(self.variables[name], float(first[name])) for name in free]
        low, high = np.transpose([[v.distance(at, v.low), v.distance(at, v.high)] for v, at in origins])
        known = {np.zeros(len(free)).tobytes(): here}

        def values(x: Array) -> Values:
            moved = (v.clipped(v.moved(at, by)) for (v, at), by in zip(origins, x.tolist(), strict=True))
            return first | dict(zip(free, moved, strict=True))

        def function(x: Array) -> Array:
            if x.tobytes() not in known:
                known[x.tobytes()] = self.residuals(values(x))
            return known[x.tobytes()]

        def slopes(x: Array) -> Array:
            at = guide.residuals(values(x)) if guide else function(x)
            source, at = (guide, at) if guide and np.isfinite(at).all() else (self, function(x))
            return np.transpose([source._slope(values(x), name, step, at, False) for name in free])

        step, tolerance = (1e-7, 1e-12) if self.steady else (2e-3, 1e-4)
        result = least_squares(
            function,
            np.clip(0.0, low, high),
            jac=slopes,
            bounds=(low, high),
            ftol=tolerance if len(self.form.laws) == 1 else max(tolerance * 10, 1e-7),
            xtol=tolerance,
            gtol=1e-12,
            max_nfev=(trials or _MOST_TRIALS) * (10 if self.steady else 1),
        )
        near = np.minimum(result.x - low, high - result.x) < 0.05
        at_limit = tuple(name for name, hit in zip(free, near, strict=True) if hit)
        return Solution(values(result.x), tuple(free), result.fun, result.status > 0, at_limit)


def _listing(values: Values) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items() if not isinstance(value, str))
