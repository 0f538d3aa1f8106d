"""Confidence intervals from the Jacobian, and the rule for what counts as determined."""

import math

import numpy as np
from scipy.special import stdtrit

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.problem import Solution

CONFIDENCE = 0.95
#: A parameter is not determined if its interval spans more than this factor.
WIDEST = 10.0
#: No rheometer is better than this, so no interval rests on a smaller scatter.
_LEAST_SCATTER = 0.005


def _spread(solution: Solution) -> tuple[float, float]:
    """Student's t, and the scatter of the residuals."""
    freedom = solution.residuals.size - len(solution.free)
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2)), max(
        math.sqrt(solution.cost / freedom), _LEAST_SCATTER
    )


def intervals(solution: Solution, jacobian: Array) -> dict[str, tuple[float, float]]:
    """The intervals of the determined parameters, allowing for the freedom of all the others."""
    t, scatter = _spread(solution)
    found = {}
    for i, name in enumerate(solution.free):
        # What a parameter does that the others cannot imitate: 1/|own|² is its entry of (JᵀJ)⁻¹.
        others = np.delete(jacobian, i, axis=1)
        own = float(np.linalg.norm(jacobian[:, i] - others @ np.linalg.lstsq(others, jacobian[:, i])[0]))
        if name not in solution.at_limit and 2 * t * scatter < own * math.log(WIDEST):
            reach = math.exp(t * scatter / own)
            found[name] = (solution.values[name] / reach, solution.values[name] * reach)
    return found


def fits_as_well(held: Solution, best: Solution) -> bool:
    """Whether holding one more parameter leaves the fit no worse, by the F test."""
    t, scatter = _spread(best)
    return held.cost - best.cost <= (t * scatter) ** 2


def is_negligible(change: Array, solution: Solution) -> bool:
    """Whether a change in the residuals could move no parameter by a tenth of its standard error."""
    return bool(np.linalg.norm(change) < 0.1 * _spread(solution)[1])


def is_systematic(residuals: Array) -> bool:
    """Whether neighbouring residuals (one curve a row) are far more alike than noise would make them."""
    total = float(np.sum(residuals**2))
    if total < 1e-6 * residuals.size:
        return False
    return float(np.sum(residuals[:, 1:] * residuals[:, :-1])) / total > min(0.8, 3 / residuals.size**0.5)
