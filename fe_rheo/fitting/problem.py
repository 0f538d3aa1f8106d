"""The least-squares problem, in the logarithms of the free parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from fe_rheo.fitting.measurement import Array, Measurement
from fe_rheo.fitting.predict import predict, residuals
from fe_rheo.laws import Law
from fe_rheo.support.errors import SolverError

# The search keeps within these limits, and for other parameters within a factor of their starting value.
_LIMITS = {"n": (0.02, 3.0), "alpha": (1e-3, 1e3)}
_REACH = 1e6
_MOST_TRIALS = 60


class Solution(NamedTuple):
    """The best values of all the parameters, and how the search ended."""

    values: dict[str, float]
    free: tuple[str, ...]
    residuals: Array
    converged: bool
    at_limit: tuple[str, ...]

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass
class Problem:
    """A law and the measurements that it is to match. `failures` collects the trials that the solver lost."""

    law: type[Law]
    measurements: Sequence[Measurement]
    start: Mapping[str, float]
    failures: list[str] = field(default_factory=list)
    rough: bool = False

    @property
    def steady(self) -> bool:
        """Whether all the data are flow curves, whose predictions have no time-stepping error."""
        return all(each.kind == "flow-curve" for each in self.measurements)

    def residuals(self, values: Mapping[str, float]) -> Array:
        """All residuals in one array; NaN if the solver gave up at these values."""
        law = self.law.parse(dict(values))
        try:
            parts = [
                residuals(predict(law, each, self.rough), each.responses).ravel()
                for each in self.measurements
            ]
        except SolverError as error:
            self.failures.append(str(error))
            return np.full(sum(each.responses.size for each in self.measurements), np.nan)
        return np.concatenate(parts)

    def _slope(self, values: Mapping[str, float], name: str, step: float, here: Array | None) -> Array:
        """A derivative by ln(parameter): forward if the residuals `here` are known, and otherwise central."""

        def moved(by: float) -> Array:
            return self.residuals({**values, name: values[name] * float(np.exp(by))})

        if here is None:
            slope = (moved(step) - moved(-step)) / (2 * step)
        elif not np.isfinite(slope := (moved(step) - here) / step).all():
            slope = (here - moved(-step)) / step
        if not np.isfinite(slope).all():
            raise SolverError(f"the law cannot be solved near {_listing(values)}: {self.failures[-1]}")
        return slope

    def jacobian(self, solution: Solution) -> Array:
        """Derivatives accurate enough to tell a parameter's faint effect from the time stepper's error."""
        step = 1e-3 if self.steady else 0.02
        columns = [self._slope(solution.values, name, step, None) for name in solution.free]
        return np.reshape(columns, (len(columns), solution.residuals.size)).T

    def solve(self, first: Mapping[str, float], free: Sequence[str]) -> Solution:
        """Minimise over the free parameters, from the values `first`."""
        here = self.residuals(first)
        if not np.isfinite(here).all():
            raise SolverError(
                f"the law cannot be solved at the starting values {_listing(first)}: {self.failures[-1]}"
            )
        if not free:
            return Solution(dict(first), (), here, True, ())
        origin = np.array([first[name] for name in free])
        limits = [_LIMITS.get(name, (self.start[name] / _REACH, self.start[name] * _REACH)) for name in free]
        low, high = np.log(np.transpose(limits) / origin)
        known = {np.zeros(len(free)).tobytes(): here}

        def values(x: Array) -> dict[str, float]:
            return {**first, **dict(zip(free, (origin * np.exp(x)).tolist(), strict=True))}

        def function(x: Array) -> Array:
            if x.tobytes() not in known:
                known[x.tobytes()] = self.residuals(values(x))
            return known[x.tobytes()]

        step, tolerance = (1e-7, 1e-12) if self.steady else (2e-3, 1e-4)
        result = least_squares(
            function,
            np.clip(0.0, low, high),
            jac=lambda x: np.transpose([self._slope(values(x), name, step, function(x)) for name in free]),
            bounds=(low, high),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-12,
            max_nfev=_MOST_TRIALS * (10 if self.steady else 1),
        )
        near = np.minimum(result.x - low, high - result.x) < 0.05
        at_limit = tuple(name for name, hit in zip(free, near, strict=True) if hit)
        return Solution(values(result.x), tuple(free), result.fun, result.status > 0, at_limit)


def _listing(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
