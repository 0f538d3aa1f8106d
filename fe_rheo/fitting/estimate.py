"""Fit a law, and decide which of its parameters the data determine."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Measurement
from fe_rheo.fitting.predict import predict
from fe_rheo.fitting.problem import Problem, Solution
from fe_rheo.fitting.result import Curve, Fit, Parameter
from fe_rheo.fitting.start import starting_values
from fe_rheo.fitting.uncertainty import WIDEST, fits_as_well, intervals, is_negligible
from fe_rheo.laws import LAWS, Law
from fe_rheo.support.errors import InputError, suggest

Range = tuple[float | None, float | None]

# What flow curves alone cannot give. Saramito's eta_s is a solvent's, which a flow curve does show.
_NOT_IN_A_FLOW_CURVE = {"saramito": ("G",), "oldroyd-b": ()}
_ELASTIC = ("G", "eta_s", "alpha")
_SPREADS = {"G": (1, 0.2, 5), "eta_s": (1, 0.03, 0.2, 5, 30)}


def law_named(model: str) -> type[Law]:
    """Look up a law."""
    if model not in LAWS:
        raise InputError(f"unknown model '{model}'. {suggest(model, LAWS)}")
    return LAWS[model]


def _cut(measurements: Sequence[Measurement], ranges: Mapping[str, Range]) -> list[Measurement | None]:
    axes = dict.fromkeys(KINDS[each.kind].axis for each in measurements)
    limits = dict.fromkeys(axes, (0.0, math.inf))
    for axis, (low, high) in ranges.items():
        if axis not in axes:
            raise InputError(f"--range: these data do not sweep '{axis}'. {suggest(axis, axes)}")
        limits[axis] = (0.0 if low is None else low, math.inf if high is None else high)
        if not any(each.within(*limits[axis]) for each in measurements if KINDS[each.kind].axis == axis):
            raise InputError(f"--range {axis}={limits[axis][0]:g}:{limits[axis][1]:g} leaves no point")
    return [each.within(*limits[KINDS[each.kind].axis]) for each in measurements]


def _search(problem: Problem, free: Sequence[str], tries: int) -> Solution:
    """Solve from the most promising values of G and eta_s, since the time scale can have false minima."""
    spreads = {name: by for name, by in _SPREADS.items() if name in free and not problem.steady}
    trials = [
        {
            **problem.start,
            **{name: problem.start[name] * by for name, by in zip(spreads, factors, strict=True)},
        }
        for factors in product(*spreads.values())
    ]
    costs = np.array([r @ r for r in map(problem.residuals, trials)])
    order = [i for i in np.argsort(costs)[:tries] if np.isfinite(costs[i])] or [0]
    return min((problem.solve(trials[i], free) for i in order), key=lambda solution: solution.cost)


def _assume_alpha(problem: Problem, best: Solution) -> Solution:
    """Hold alpha at the power of ten nearest to 1 that fits as well as its best value does."""
    free = [name for name in best.free if name != "alpha"]
    decades = math.log10(best.values["alpha"])
    for power in range(math.ceil(abs(decades)) or 1):
        held = problem.solve(best.values | {"alpha": 10 ** math.copysign(power, decades)}, free)
        if fits_as_well(held, best):
            return held
    return problem.solve(best.values | {"alpha": float(f"{best.values['alpha']:.1g}")}, free)


def _doubt(best: Solution, name: str) -> str:
    value = best.values[name]
    if name in best.at_limit:
        return f"the search ran to its limit, {float(f'{value:.2g}'):g}"
    return f"its interval spans more than a factor of {WIDEST:g}; the search stopped at {value:.3g}"


def _intervals(problem: Problem, solution: Solution, free: Sequence[str]) -> dict[str, tuple[float, float]]:
    """An assumed parameter counts as free here, so that not knowing it widens the others' intervals."""
    solution = solution._replace(free=tuple(free))
    return intervals(solution, problem.jacobian(solution))


def _estimate(problem: Problem, free: Sequence[str]) -> tuple[Solution, dict[str, Parameter]]:
    oscillates = any("omega" in each.values for each in problem.measurements)
    stages = [replace(problem, rough=True), problem] if oscillates else [problem]
    # Moduli show G and eta_s directly, and are slow to compute: one try is enough.
    solution, parameters = _search(stages[0], free, 1 if oscillates else 4), {}
    for stage in stages:
        if stage is not stages[0]:
            if is_negligible(stage.residuals(solution.values) - solution.residuals, solution):
                break
            solution = stage.solve(solution.values, solution.free)
        found = _intervals(stage, solution, free)
        if set(solution.free) - set(found) == {"alpha"}:
            # Leaving it out would keep an otherwise complete material from running.
            reason = f"{_doubt(solution, 'alpha')}, and this value fits as well"
            solution = _assume_alpha(stage, solution)
            found = _intervals(stage, solution, free)
            parameters["alpha"] = Parameter("assumed", solution.values["alpha"], reason=reason)
    for name in solution.free:
        if name in found:
            parameters[name] = Parameter("fitted", solution.values[name], found[name])
        else:
            parameters[name] = Parameter("undetermined", reason=_doubt(solution, name))
    return solution, parameters


def fit(
    measurements: Iterable[Measurement],
    model: str = "tc",
    *,
    fixed: Mapping[str, float] | None = None,
    ranges: Mapping[str, Range] | None = None,
) -> Fit:
    """Fit one law to all the measurements, by least squares in the logarithms of what they measure.

    `fixed` holds parameters at given values. `ranges` keeps only the points whose swept quantity
    (rate, strain, omega or time) lies between two SI values; None leaves an end open.
    """
    law, measurements, fixed = law_named(model), list(measurements), dict(fixed or {})
    if not measurements:
        raise InputError("there are no measurements to fit")
    cut = _cut(measurements, ranges or {})
    used = [each for each in cut if each]
    names = [name for name, field in law.model_fields.items() if field.is_required()]
    guesses = starting_values(used)
    start = {name: guesses[name] for name in names if name in guesses} | fixed
    law.parse(start)  # Names a wrong key or value among the fixed ones.
    problem = Problem(law, used, start)

    parameters = {name: Parameter("fixed", float(value)) for name, value in fixed.items()}
    if problem.steady:
        absent = set(_NOT_IN_A_FLOW_CURVE.get(model, _ELASTIC)) & set(names) - set(fixed)
        parameters |= dict.fromkeys(absent, Parameter("undetermined", reason="a flow curve cannot give it"))
    free = [name for name in names if name not in parameters]
    count = sum(each.responses.size for each in used)
    if count <= len(free):
        raise InputError(
            f"{count} measured values cannot give {len(free)} parameters ({', '.join(free)}) and their "
            "intervals: add data, or hold some with --fix NAME=VALUE"
        )
    solution, estimates = _estimate(problem, free)
    parameters |= estimates

    warnings = []
    if not solution.converged:
        warnings.append("the search did not converge: the values are the best that it had reached")
    if problem.failures:
        warnings.append(
            f"the solver gave up on {len(problem.failures)} trial sets of parameters, which the search "
            f"avoided. The last: {problem.failures[-1]}"
        )
    best = law.parse(solution.values)
    return Fit(
        model,
        {name: parameters[name] for name in law.model_fields if name in parameters},
        tuple(
            Curve(whole, part, predict(best, part))
            for whole, part in zip(measurements, cut, strict=True)
            if part
        ),
        len(free),
        tuple(warnings),
    )
