"""Test a material against measurements, fitting nothing."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from fe_rheo.case.files import material_table
from fe_rheo.fitting.form import Form, Values
from fe_rheo.fitting.measurement import Measurement
from fe_rheo.fitting.problem import Problem
from fe_rheo.fitting.result import Curve, Fit, Parameter
from fe_rheo.fitting.selection import Range, cut
from fe_rheo.fitting.unknowns import lay_out, unseen
from fe_rheo.laws import Law
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Plain


def _modes(table: Plain) -> list[Plain]:
    if not isinstance(table, dict) or not isinstance(table.get("model"), str):
        raise InputError("the material lacks a 'model'")
    if table["model"].strip().lower() != "modes" or not isinstance(table.get("modes"), list):
        return [table]
    return [mode for inner in table["modes"] for mode in _modes(inner)]


def assess(
    material: Law | str | os.PathLike[str],
    measurements: Iterable[Measurement],
    *,
    ranges: Mapping[str, Range] | None = None,
) -> Fit:
    """The misfit of a law, or of the material in a material file or a case, as a `Fit` that adjusted nothing.

    A file may lack parameters that these measurements do not show.
    """
    table = material.as_table() if isinstance(material, Law) else material_table(Path(material))
    modes = _modes(table)
    laws = [Form.named(mode["model"]).laws[0] for mode in modes]
    form = Form((type(material),) if isinstance(material, Law) and modes == [table] else tuple(laws))
    values: Values = {
        form.prefix(i) + name: value
        for i, mode in enumerate(modes)
        for name, value in mode.items()
        if name not in Law.model_fields
    }
    form.check(values, "material")
    measurements = list(measurements)
    pairs = [
        (whole, part)
        for whole, part in zip(measurements, cut(measurements, ranges or {}), strict=True)
        if part
    ]
    problem = Problem(form, [part for _, part in pairs], [1.0] * len(pairs), {})
    filled = values
    if lacking := [name for name, field in form.fields() if field.is_required() and name not in values]:
        unknowns = lay_out(form, problem.measurements, values, {})
        problem.variables = unknowns.variables
        if set(lacking) <= set(unseen(problem, unknowns.start, list(unknowns.variables))):
            filled = values | {name: unknowns.start[name] for name in lacking}
    form.build(filled)  # Names what is missing or wrong.
    curves = (Curve(*pair, found) for pair, found in zip(pairs, problem.predictions(filled), strict=True))
    parameters = {name: Parameter("fixed", value) for name, value in values.items()}
    parameters |= dict.fromkeys(lacking, Parameter("undetermined", reason="these data do not depend on it"))
    return Fit("+".join(form.models), parameters, tuple(curves), 0)
