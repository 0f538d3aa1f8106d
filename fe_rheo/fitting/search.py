"""Look for the lowest minimum for one law from several starts."""

import math
from collections.abc import Collection, Sequence
from itertools import product

import numpy as np

from fe_rheo.fitting.form import Values
from fe_rheo.fitting.problem import Problem, Solution
from fe_rheo.fitting.uncertainty import is_systematic
from fe_rheo.support.errors import SolverError

# The time scale of a yield stress law can have false minima.
_SPREADS = {"G": (1, 0.2, 5), "eta_s": (1, 0.03, 0.2, 5, 30)}
# These start where the data put them. The others are tried over several decades.
_WELL_GUESSED = {"G", "eta_s", "sigma_y", "k", "n", "alpha", "viscosity", "delta_sigma_y", "delta_k"}
_RESTARTS, _TRIALS = 4, 20


def best_of(problem: Problem, starts: Sequence[Values], free: Sequence[str], trials: int = 0) -> Solution:
    """The best solution from these starts. One that fails is passed over, unless all do."""
    found, errors = [], []
    for start in starts:
        try:
            found.append(problem.solve(start, free, trials))
        except SolverError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return min(found, key=lambda solution: solution.cost)


def _scan(problem: Problem, values: Values, names: Sequence[str], unguessed: Collection[str]) -> Values:
    """Move each parameter in turn to its best power of ten, if that is clearly better."""
    least = problem.cost(values)
    for name in [*names, *names] if len(names) > 1 else names:
        reach = 4 if name in unguessed else 2
        origin = values
        for power in sorted(set(range(-reach, reach + 1)) - {0}, key=abs):
            trial = problem.moved(origin, name, power * math.log(10))
            if (cost := problem.cost(trial)) < 0.95 * least:
                values, least = trial, cost
    return values


def one_law(
    problem: Problem, start: Values, free: Sequence[str], stated: Collection[str], unguessed: Collection[str]
) -> Solution:
    """The best of several starts. The user has `stated` some values, and the data suggest none for others."""
    loose = [name for name in free if name not in stated and "@" not in name]
    scanned = [name for name in loose if name not in _WELL_GUESSED]
    noted = len(problem.failures)
    start = _scan(problem, start, scanned, unguessed)
    spreads = {name: by for name, by in _SPREADS.items() if name in loose and not problem.steady}
    trials = [
        start | {name: float(start[name]) * by for name, by in zip(spreads, factors, strict=True)}
        for factors in product(*spreads.values())
    ]
    costs = np.array([problem.cost(trial) for trial in trials])
    if np.isfinite(costs).any():
        del problem.failures[noted:]  # Far-flung starts are expected to fail.
    # Moduli show G and eta_s directly, and are slow to compute: one try is enough.
    tries = 1 if any("omega" in each.values for each in problem.measurements) else 4
    best = best_of(problem, [trials[i] for i in np.argsort(costs, kind="stable")[:tries]], free)
    random = np.random.default_rng(0)
    for _ in range(_RESTARTS * bool(scanned)):
        if not is_systematic(best.residuals[None]):
            break
        trial = start
        for name in loose:
            trial = problem.moved(trial, name, random.normal(0, 2.0 if name in scanned else 0.5))
        if math.isfinite(problem.cost(trial)):
            best = min(best, best_of(problem, [trial, best.values], free, _TRIALS), key=lambda s: s.cost)
    return best
