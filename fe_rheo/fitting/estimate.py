"""Fit a law, and decide which of its parameters the data determine."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fe_rheo.fitting import search
from fe_rheo.fitting.form import Form, Variable, bare, is_real
from fe_rheo.fitting.measurement import Measurement
from fe_rheo.fitting.problem import Problem, Solution, stand_in
from fe_rheo.fitting.result import Curve, Fit, Parameter
from fe_rheo.fitting.selection import Range, cut, weigh
from fe_rheo.fitting.spectrum import add_modes
from fe_rheo.fitting.uncertainty import (
    WIDEST,
    fits_as_well,
    improves,
    intervals,
    is_negligible,
)
from fe_rheo.fitting.unknowns import Unknowns, lay_out, unseen
from fe_rheo.support.errors import InputError, SolverError

_POLISH = 15
# Below this misfit a search only wanders among the time stepper's errors.
_PERFECT = 1e-3
# An amplitude that was not stated is believed only if it brings the misfit down to this, and to a third.
_EXPLAINED = 0.04


def _refine(problem: Problem, solution: Solution) -> Solution:
    """Carry a rough problem's solution over to the whole one."""
    if problem.steady:
        return solution
    if len(problem.form.laws) > 1:
        guide = problem.roughly(thin=False)
        values = guide.solve(solution.values, solution.free, _POLISH).values
        refined = problem.solve(values, solution.free, _POLISH, guide)
        # Modes trade places along flat valleys, where the misfit has long stopped falling.
        return refined._replace(converged=refined.converged or refined.cost > 0.9 * problem.cost(values))
    exact = problem.residuals(solution.values)
    if exact.size == solution.residuals.size and is_negligible(exact - solution.residuals, solution):
        return solution._replace(residuals=exact)
    return problem.solve(solution.values, solution.free)


def _minimise(problem: Problem, unknowns: Unknowns, free: Sequence[str], warnings: list[str]) -> Solution:
    rough, count = problem.roughly(thin=True), len(problem.form.laws)
    if count == 1:
        return _refine(
            problem, search.one_law(rough, unknowns.start, free, unknowns.stated, unknowns.unguessed)
        )
    alone = {
        name: name.removeprefix("modes.0.")
        for name in unknowns.start
        if "." not in name.removeprefix("modes.0.")
    }
    variables = {alone[name]: each for name, each in problem.variables.items() if name in alone}
    first = search.one_law(
        replace(rough, form=Form(problem.form.laws[:1]), variables=variables),
        {own: unknowns.start[name] for name, own in alone.items()},
        *(
            [own for name, own in alone.items() if name in names]
            for names in (free, unknowns.stated, unknowns.unguessed)
        ),
    )
    stages = add_modes(rough, first, unknowns.start, free, unknowns.stated)
    enough = next((n for n, stage in enumerate(stages[:-1], 1) if not improves(stages[-1], stage)), None)
    if enough:
        fewer, more = stages[enough - 1].misfit, stages[-1].misfit
        warnings.append(
            f"the data do not support {count} modes: {enough} would do, with a misfit of about {fewer:.1%} "
            f"against {more:.1%}"
        )
    return _refine(problem, stages[-1])


def _unknown_amplitudes(problem: Problem, linear: Solution, hidden: Sequence[str]) -> Solution | None:
    """Where a sweep that states no amplitude is plainly not linear, the fit with that amplitude free."""
    names = [stand_in(i, "strain") for i, each in enumerate(problem.measurements) if "strain" in each.unknown]
    free = [*linear.free, *hidden, *names]
    if not names or len(problem.form.laws) > 1 or linear.misfit < 0.01 or len(free) >= linear.residuals.size:
        return None
    problem.variables.update(dict.fromkeys(names, Variable(1e-5, 0.3)))
    rough, noted = problem.roughly(thin=True), len(problem.failures)
    for amplitude in (0.01, 0.1):
        with suppress(SolverError):
            found = rough.solve(linear.values | dict.fromkeys(names, amplitude), free)
            if found.misfit < min(_EXPLAINED, linear.misfit / 3):
                return _refine(problem, found)
    del problem.failures[noted:]
    return None


def _doubt(best: Solution, name: str) -> str:
    value = float(best.values[name])
    if name in best.at_limit:
        return f"the search ran to its limit, {float(f'{value:.2g}'):g}"
    return f"its interval spans more than a factor of {WIDEST:g}; the search stopped at {value:.3g}"


def _stand_ins(problem: Problem, best: Solution, name: str) -> list[float]:
    """Plain values for the one parameter that would keep a material from running, the plainest first."""
    value, variable = float(best.values[name]), problem.variables[name]
    if name == "alpha" and not variable.unit:
        decades = math.log10(value)
        powers = [10 ** math.copysign(power, decades) for power in range(math.ceil(abs(decades)) or 1)]
        return [variable.clipped(each) for each in (*powers, float(f"{value:.1g}"))]
    if variable.may_vanish and name != "eta_s":
        return [0.0]
    # A solvent that is too thin to show stays above zero, which a run under a held load needs.
    polymer = name == "eta_s" and "relaxation_time" in best.values and "G" in best.values
    viscosity = float(best.values["G"]) * float(best.values["relaxation_time"]) if polymer else 0.0
    return [float(f"{share * viscosity:.1g}") for share in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)] if polymer else []


def _assume(problem: Problem, best: Solution, name: str) -> Solution | None:
    """Hold a parameter at the first of its stand-ins that fits as well as its best value does."""
    free = [other for other in best.free if other != name]
    for value in _stand_ins(problem, best, name):
        if math.isfinite(problem.cost(best.values | {name: value})):
            held = problem.solve(best.values | {name: value}, free)
            if fits_as_well(held, best):
                return held
    return None


def _judge(problem: Problem, best: Solution, hidden: Sequence[str]) -> tuple[Solution, dict[str, Parameter]]:
    """Give each parameter its status. The `hidden` ones are those that the data cannot show."""
    found = intervals(problem, best)
    names = [name for name in best.free if "@" not in name and name not in hidden]
    doubtful = [name for name in names if name not in found]
    why = "a flow curve" if problem.steady else "a flow curve or a sweep of unknown amplitude"
    why = (
        why
        if any(each.kind == "flow-curve" for each in problem.measurements)
        else "a sweep of unknown amplitude"
    )
    parameters = dict.fromkeys(hidden, Parameter("undetermined", reason=f"{why} cannot give it"))
    parameters |= {name: Parameter("undetermined", reason=_doubt(best, name)) for name in doubtful}
    if {bare(name) for name in hidden} == {"alpha"} and not (doubtful and len(problem.form.laws) == 1):
        for name in hidden:
            parameters[name] = Parameter("assumed", float(best.values[name]), reason=parameters[name].reason)
    elif len(problem.form.laws) == 1 and len(doubtful) == 1 and not hidden:
        # Leaving it out would keep an otherwise complete material from running.
        (name,) = doubtful
        if held := _assume(problem, best, name):
            reason = f"{_doubt(best, name)}, and this value fits as well"
            parameters[name] = Parameter("assumed", float(held.values[name]), reason=reason)
            # Not knowing it widens the others' intervals; at zero, as it does about its best value.
            at = (
                held._replace(free=best.free)
                if float(held.values[name]) >= problem.variables[name].low
                else best
            )
            again = intervals(problem, at)
            found = {
                other: (low * (shift := float(held.values[other]) / float(at.values[other])), high * shift)
                for other, (low, high) in again.items()
            }
            best, doubtful = held, [other for other in names if other != name and other not in found]
            parameters |= {other: Parameter("undetermined", reason=_doubt(best, other)) for other in doubtful}
    if len(problem.form.laws) > 1 or not problem.form.build(best.values).state_kinds:
        # Together these values give the fitted curves, though the data cannot tell them apart.
        for name in doubtful:
            parameters[name] = Parameter("assumed", float(best.values[name]), reason=_doubt(best, name))
    for name in set(names) - set(parameters):
        parameters[name] = Parameter("fitted", float(best.values[name]), found[name])
    return best, parameters


def _felt_defaults(problem: Problem, best: Solution) -> list[str]:
    """Warnings of the values that the law supplies by default, where the fit rests on them."""
    found = []
    for name, field in problem.form.fields():
        if name not in best.values and is_real(field) and not field.is_required() and field.default:
            change = problem.residuals(best.values | {name: field.default / 2}) - best.residuals
            if np.max(np.abs(change)) > 0.01:
                found.append(
                    f"the fit depends on the default {name} = {field.default:g}, which --fix can change"
                )
    return found


def fit(
    measurements: Iterable[Measurement],
    model: str = "tc",
    *,
    fixed: Mapping[str, float | str] | None = None,
    ranges: Mapping[str, Range] | None = None,
    weights: Mapping[str, float] | None = None,
    modes: int = 1,
    start: Mapping[str, float] | None = None,
) -> Fit:
    """Fit one material to all the measurements, by least squares in the logarithms of what they measure.

    `fixed` holds parameters at given values, and `start` says where the search for others begins.
    `ranges` keeps only the points whose swept quantity (rate, strain, omega or time) lies between two SI
    values; None leaves an end open. `weights` makes the measurements of a name, kind or file count more.
    """
    form, measurements = Form.named(model, modes), list(measurements)
    parts = cut(measurements, ranges or {})
    chosen = [
        row for row in zip(measurements, parts, weigh(measurements, weights or {}), strict=True) if row[1]
    ]
    used = [part for part in parts if part]
    unknowns = lay_out(form, used, fixed or {}, start or {})
    problem = Problem(form, used, [weight for *_, weight in chosen], unknowns.variables)

    hidden = unseen(problem, unknowns.start, list(unknowns.variables))
    free = [name for name in unknowns.variables if name not in hidden]
    if (count := sum(problem.sizes)) <= len(free):
        raise InputError(
            f"{count} measured values cannot give {len(free)} parameters ({', '.join(free)}) and their "
            "intervals: add data, or hold some with --fix NAME=VALUE"
        )
    warnings = [
        f"--range leaves no point of {m.label}"
        for m, part in zip(measurements, parts, strict=True)
        if not part
    ]
    best = _minimise(problem, unknowns, free, warnings)
    if nonlinear := _unknown_amplitudes(problem, best, hidden):
        best = nonlinear
        warnings.append(
            "a frequency sweep that states no amplitude is not linear. The fit allows for one unknown "
            "amplitude; --given strain=VALUE states it, and may determine more"
        )
    adjusted = len(best.free)
    best, parameters = _judge(problem, best, hidden)
    parameters |= {name: Parameter("fixed", value) for name, value in unknowns.fixed.items()}

    if not best.converged and best.misfit > _PERFECT:
        warnings.append("the search did not converge: the values are the best that it had reached")
    if problem.failures:
        warnings.append(
            f"the solver gave up on {len(problem.failures)} trial sets of parameters, which the search "
            f"avoided. The last: {problem.failures[-1]}"
        )
    warnings += _felt_defaults(problem, best)
    order = dict.fromkeys([*(name for name, _ in form.fields()), *parameters])
    curves = (
        Curve(whole, part, predicted, weight)
        for (whole, _, weight), part, predicted in zip(
            chosen, used, problem.predictions(best.values), strict=True
        )
    )
    return Fit(
        "+".join(form.models),
        {n: parameters[n] for n in order if n in parameters},
        tuple(curves),
        adjusted,
        tuple(warnings),
    )
