"""Write a fit as a material file."""

import os
from pathlib import Path

import tomli_w

from fe_rheo.case.files import VERSION
from fe_rheo.fitting.form import Form
from fe_rheo.fitting.measurement import KINDS
from fe_rheo.fitting.result import Curve, Fit
from fe_rheo.fitting.summary import UNITS, cautions, standing
from fe_rheo.support.atomic import write_text, writing
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Plain


def require_free(path: Path, overwrite: bool) -> None:
    """Refuse a path that is taken."""
    if os.path.isdir(path):
        raise InputError(f"'{path}' is a folder: name a file")
    if os.path.exists(path) and not overwrite:
        raise InputError(f"'{path}' exists: give --overwrite to replace it, or choose another name")


def prepare(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Check that a file may be written, and make its folder."""
    path = Path(path)
    require_free(path, overwrite)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _source(curve: Curve) -> Plain:
    used = curve.used
    return {
        "file": used.file.encode(errors="backslashreplace").decode(),
        "name": used.name,
        "kind": used.kind,
        "points": used.axis.size,
        KINDS[used.kind].axis: [_rounded(used.axis[0]), _rounded(used.axis[-1])],
        "rms": _rounded(curve.rms),
        "lines": used.lines,
        "weight": curve.weight,
        "notes": list(used.notes),
    }


def _record(fit: Fit) -> Plain:
    parameters = fit.parameters.items()
    return {
        **{
            status: [name for name, p in parameters if p.status == status]
            for status in ("fitted", "fixed", "assumed", "undetermined")
        },
        "rms": _rounded(fit.rms),
        "warnings": cautions(fit),
        "intervals": {name: [_rounded(end) for end in p.interval] for name, p in parameters if p.interval},
        "sources": [_source(curve) for curve in fit.curves],
    }


def _lines(fit: Fit, form: Form, mode: int) -> list[str]:
    """The keys of one mode, or of the one law."""
    table, lines = form.tables(fit.values)[mode], [f'model = "{form.models[mode]}"']
    for name in form.laws[mode].model_fields:
        own = fit.parameters.get(form.prefix(mode) + name)
        if name == "density" or not (p := own or fit.parameters.get(name)):
            continue
        if p.value is None:
            lines.append(f"# {name}: {standing(p)}")
        else:
            value = table[name] if p.status == "fixed" else _rounded(table[name])
            unit = f"{UNITS[name]}; " if name in UNITS else ""
            share = "" if own else f"a share of {p.value:.4g} in all; "
            lines.append(f"{tomli_w.dumps({name: value}).strip()}  # {unit}{share}{standing(p)}")
    return lines


def save(fit: Fit, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a file for `[material] file = ...`. It has no value for an undetermined parameter."""
    form = Form.named(fit.model)
    density = [f"density = {fit.values['density']!r}  # kg/m^3"] if "density" in fit.values else []
    lines = [f"version = {VERSION}", "", "[material]"]
    if len(form.laws) == 1:
        lines += _lines(fit, form, 0) + density
    else:
        lines += ['model = "modes"', *density]
        for mode in range(len(form.laws)):
            lines += ["", "[[material.modes]]", *_lines(fit, form, mode)]
    lines += [
        "",
        "# How these values were found. A run ignores this table.",
        tomli_w.dumps({"fit": _record(fit)}),
    ]
    write_text(prepare(path, overwrite), "\n".join(lines))
