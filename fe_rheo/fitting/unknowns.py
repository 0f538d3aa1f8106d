"""Lay out a fit: which parameters it adjusts, where they start, and which of them the data cannot show."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fe_rheo.fitting.form import Form, Values, Variable, is_real, variable
from fe_rheo.fitting.measurement import Measurement
from fe_rheo.fitting.problem import Problem, stand_in
from fe_rheo.fitting.start import starting_values
from fe_rheo.laws import Law
from fe_rheo.rheometer.steady import flow_curve
from fe_rheo.support.errors import InputError, SolverError

# A parameter that moves no prediction by this share, when it changes threefold, does not show in the data.
_UNSEEN = 2e-4


class Unknowns(NamedTuple):
    """`start` has a value for every parameter, the `fixed` ones too."""

    start: Values
    variables: dict[str, Variable]
    fixed: Values
    #: The free parameters whose start the user has stated, and those for which nothing suggests one.
    stated: set[str]
    unguessed: set[str]


def _has_solvent(law: type[Law], table: Values) -> bool:
    """Whether `eta_s` only adds a Newtonian stress, so that the data give just its sum over the modes."""
    try:
        one, two = (flow_curve(law.parse(table | {"eta_s": eta}), [1.0, 2.0]) for eta in (1.0, 2.0))
    except (InputError, SolverError):
        return False
    return bool(np.allclose(two - one, [1.0, 2.0], rtol=1e-4))


def lay_out(
    form: Form, used: Sequence[Measurement], fixed: Mapping[str, float | str], start: Mapping[str, float]
) -> Unknowns:
    """A parameter is free if it is a required number, has a start, or has a default in a user's own law."""
    form.check(fixed, "--fix")
    form.check(start, "--start")
    if both := set(fixed) & set(start):
        raise InputError(f"'{both.pop()}' is given both to --fix and to --start")
    first: Values = {}
    unguessed, solvents = set(), []
    for mode, law in enumerate(form.laws):
        guesses, prefix = starting_values(used, law.model_fields), form.prefix(mode)
        for name, field in Form((law,)).fields():
            own, tunable = prefix + name, not law.__module__.startswith("fe_rheo.") and bool(field.default)
            if not is_real(field):
                if field.is_required() and not {name, own} & set(fixed):
                    raise InputError(
                        f"'{name}' is no real number, so it is not fitted: give --fix {name}=VALUE"
                    )
            elif field.is_required() or tunable or {name, own} & set(start):
                guess = guesses.get(name, None if field.is_required() else field.default)
                unguessed |= {own} if guess is None else set()
                first[own] = variable(own, field, guess or 1.0).clipped(guess or 1.0)
        table = form.tables(first | form.for_each_mode(fixed, []))[mode]
        if prefix and prefix + "eta_s" in first and not {prefix + "eta_s"} & {*fixed, *start}:
            solvents += [prefix + "eta_s"] * _has_solvent(law, table)
    if solvents:
        first["eta_s"] = [first.pop(name) for name in solvents][0]  # noqa: RUF015
    held, stated = form.for_each_mode(fixed, solvents), form.for_each_mode(start, solvents)
    first |= stated | held
    try:
        form.build(first)  # Names a wrong value among those given.
    except InputError as error:
        lacking = " ".join(f"--start {name}=VALUE" for name in sorted(unguessed - set(stated) - set(held)))
        raise InputError(f"{error}. Give starting values: {lacking}" if lacking else str(error)) from None
    variables = {}
    for name in (name for name in first if name not in held):
        variables[name] = variable(name, form.field(name) or Law.model_fields[name], float(first[name]))
        first[name] = variables[name].clipped(float(first[name]))
    for i, each in enumerate(used):
        if "rise_time" in each.unknown:
            name, latest = stand_in(i, "rise_time"), float(each.axis[0])
            first[name], variables[name] = (
                each.condition("rise_time"),
                Variable(1e-3 * each.condition("rise_time"), latest),
            )
    return Unknowns(first, variables, held, set(stated), unguessed)


def unseen(problem: Problem, values: Values, names: Sequence[str]) -> list[str]:
    """The parameters that leave no mark on flow curves and linear responses, if those are all the data."""
    if not all(each.kind == "flow-curve" or "strain" in each.unknown for each in problem.measurements):
        return []
    here = problem.residuals(values)
    noise = _UNSEEN if problem.steady else 10 * _UNSEEN

    def shows(name: str) -> bool:
        moves = (problem.residuals(problem.moved(values, name, by * math.log(3))) - here for by in (1, -1))
        return not all(np.max(np.abs(move / problem.scales)) < noise for move in moves)

    return [name for name in names if not shows(name)]
