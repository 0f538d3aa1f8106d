"""Confidence intervals from the Jacobian, and the rule for what counts as determined."""

import math

import numpy as np
from scipy.special import fdtri, stdtrit

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.problem import Problem, Solution

CONFIDENCE = 0.95
#: A parameter is not determined if its interval spans more than this factor.
WIDEST = 10.0
#: No rheometer is better than this, so no interval rests on a smaller scatter.
_LEAST_SCATTER = 0.005


def _spread(solution: Solution) -> tuple[float, float]:
    """Student's t, and the scatter of the residuals."""
    freedom = max(solution.residuals.size - len(solution.free), 1)
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2)), max(
        math.sqrt(solution.cost / freedom), _LEAST_SCATTER
    )


def _errors(problem: Problem, solution: Solution) -> Array:
    """Each weighted residual's standard error: the scatter of all the points, or its table's if larger."""
    plain = solution._replace(residuals=solution.residuals / problem.scales)
    tables = np.split(plain.residuals, np.cumsum(problem.sizes)[:-1])
    scatter = np.maximum(_spread(plain)[1], [np.sqrt(np.mean(table**2)) for table in tables])
    return problem.scales * np.repeat(scatter, problem.sizes)


def intervals(problem: Problem, solution: Solution) -> dict[str, tuple[float, float]]:
    """The intervals of the determined parameters, allowing for the freedom of all the others."""
    jacobian, errors, t = problem.jacobian(solution), _errors(problem, solution), _spread(solution)[0]
    found = {}
    for i, name in enumerate(solution.free):
        # What a parameter does that the others cannot imitate: an error e moves it by own·e/|own|².
        others = np.delete(jacobian, i, axis=1)
        own = jacobian[:, i] - others @ np.linalg.lstsq(others, jacobian[:, i])[0]
        spread = t * float(np.linalg.norm(own * errors))
        if name not in solution.at_limit and 2 * spread < own @ own * math.log(WIDEST):
            variable, value, reach = (
                problem.variables[name],
                float(solution.values[name]),
                spread / float(own @ own),
            )
            found[name] = (variable.moved(value, -reach), min(variable.moved(value, reach), variable.high))
    return found


def improves(more: Solution, fewer: Solution) -> bool:
    """Whether further parameters lower the misfit by more than chance would, by the F test."""
    added, freedom = len(more.free) - len(fewer.free), more.residuals.size - len(more.free)
    return fewer.cost - more.cost > added * fdtri(added, freedom, CONFIDENCE) * _spread(more)[1] ** 2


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
