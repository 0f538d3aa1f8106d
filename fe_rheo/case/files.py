"""Case files and material files: TOML in, a checked `Case` out, and back."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from fe_rheo.case.definition import Case
from fe_rheo.case.limits import MAX_CASE_BYTES
from fe_rheo.laws import LAWS, PRESETS
from fe_rheo.laws.modes import MAX_MODES
from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Plain
from fe_rheo.support.text import locate, read_text

VERSION = 1
_DEEPEST = 2
# What people type where TOML wants something else, and the advice for each.
_SLIPS = (
    (r"=\s*[+-]?\d*,\d", "Use a decimal point, not a decimal comma"),
    (r"[“”‘’]", "Use straight quotes"),
    (r"[\xa0\u2000-\u200b\u202f]", "It has a no-break or other special space: type a plain one"),
    ("−", "Use a plain minus sign"),
    (r"=\s*[+-]?(nan|inf)", "The number must be finite"),
    (r"=\s*[+-]?(\.\d|\d+\.(\s|$|e))", "A decimal point needs a digit on each side"),
    (r"=\s*[+-]?[\d.e+-]+\s+\w", "Write the number alone, in SI units"),
    (r'=\s*".*\\', "Write a path with / or in single quotes"),
    (r"=\s*[A-Za-z]", "Put text in quotes, and write true and false in lower case"),
)
# tomllib takes time and memory as the square of a key's parts, and Python will not print a long integer.
_OVERSIZED = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}|\b0[xob]\w{300}""", re.ASCII
)


def _read_toml(path: Path, what: str) -> Plain:
    text = read_text(path, what, MAX_CASE_BYTES)
    if found := _OVERSIZED.search(text):
        number = text.count("\n", 0, found.start()) + 1
        raise InputError(f"the {what} '{path}' has a key or a number on line {number} that is too long")
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"the {what} '{path}' is nested too deeply") from None
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        place = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip(" \t")[:120]
        advice = next((f". {advice}" for slip, advice in _SLIPS if re.search(slip, line, re.I)), "")
        raise InputError(f"the {what} '{path}' is not valid TOML: {error}: `{line}`{advice}") from None
    if data.get("version", VERSION) != VERSION:
        raise InputError(
            f"the {what} '{path}' has version {data['version']!r:.20}, and this fe-rheo reads "
            f"version {VERSION}"
        )
    return data


def _preset(name: str, model: object) -> Plain:
    """The parameters of a preset that this law has. It keeps all for a law that it does not serve."""
    kind = LAWS.get(str(model).strip().lower())
    own = {key: value for key, value in PRESETS[name].items() if kind and key in kind.model_fields}
    return own if {"sigma_y", "k", "n"} <= own.keys() else dict(PRESETS[name])


def _expand_material(table: Any, folder: Path, depth: int = 0) -> Any:
    """Fill in what `file` or `preset` supplies. Keys beside them win."""
    if not isinstance(table, dict):
        return table
    if depth > _DEEPEST:
        raise InputError(
            f"material.modes: modes lie within modes over {_DEEPEST} deep. Does a file name itself?"
        )
    table, modes_folder = dict(table), folder
    if "file" in table:
        path = locate(str(table.pop("file")), folder)
        stored = _read_toml(path, "material file").get("material")
        if not isinstance(stored, dict):
            raise InputError(f"the material file '{path}' has no [material] table")
        modes_folder = folder if "modes" in table else path.parent
        table = stored | table
    if "preset" in table:
        name = str(table.pop("preset")).strip().lower()
        if name not in PRESETS:
            raise InputError(f"material.preset: unknown preset {name!r:.60}. {suggest(name, PRESETS)}")
        table = _preset(name, table.get("model")) | table
    if isinstance(modes := table.get("modes"), list) and len(modes) <= MAX_MODES:
        table["modes"] = [_expand_material(mode, modes_folder, depth + 1) for mode in modes]
    return table


def material_table(path: Path) -> Plain:
    """The `[material]` of a material file or a case, as plain data that may lack keys."""
    table = _read_toml(path, "material file").get("material")
    if not isinstance(table, dict):
        raise InputError(f"the material file '{path}' has no [material] table")
    return _expand_material(table, path.parent)


def set_key(data: Plain, key: str, value: Any) -> None:
    """Set a dotted key, such as `steps.0.value`, in a case's plain data. Lists count from 0."""
    parts = re.sub(r"\[(-?\d+)\]", r".\1", key.strip()).split(".")
    table: Any = data
    for depth, part in enumerate(parts, 1):
        index: Any = part
        if isinstance(table, list):
            if not re.fullmatch(r"-?\d{1,9}", part, re.ASCII) or not -len(table) <= int(part) < len(table):
                raise InputError(f"{key}: '{part}' should be an index from 0 to {len(table) - 1}")
            index = int(part)
        elif not isinstance(table, dict):
            raise InputError(f"{key}: '{'.'.join(parts[: depth - 1])}' is a value, not a table")
        if depth == len(parts):
            table[index] = value
        else:
            table = table[index] if isinstance(table, list) else table.setdefault(index, {})


def parse_setting(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is read as TOML or as a number, or else stays text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or _OVERSIZED.search(text):
        raise InputError(f"--set takes KEY=VALUE, not {text!r:.60}")
    for read in (lambda: tomllib.loads(f"value = {value}")["value"], lambda: float(value)):
        try:
            return key, read()
        except (ValueError, RecursionError):
            continue
    return key, value.strip()


def case_from_table(data: Plain, changes: Mapping[str, Any], folder: Path) -> Case:
    """Build a case from plain data, which `changes` alters in place."""
    for key, value in changes.items():
        if key.strip() in ("material.file", "material.preset") and isinstance(data.get("material"), dict):
            # Another material takes the place of the parameters that the case spells out.
            kept = ("model", "density") if key.endswith("preset") else ("density",)
            data["material"] = {name: data["material"][name] for name in kept if name in data["material"]}
            set_key(data, key, value)
    for key, value in changes.items():
        # A path that is not in the case file counts from the working directory, if it is there.
        is_here = key.strip().endswith(".file") and isinstance(value, str) and os.path.isfile(value)
        if key.strip().startswith("material.modes") and isinstance(data.get("material"), dict):
            data["material"] = _expand_material(data["material"], folder)  # the modes may be in a file
        set_key(data, key, os.path.abspath(value) if is_here else value)
    if "material" in data:
        data["material"] = _expand_material(data["material"], folder)
    return Case.parse(data, folder)


def load_case(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `changes` maps dotted keys to values that take the place of the file's."""
    data = _read_toml(Path(path), "case file")
    try:
        return case_from_table(data, changes or {}, Path(path).parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def case_text(case: Case) -> str:
    """The case as a file, defaults filled in."""
    table = case.as_table()
    table["solver"].setdefault("tolerance", case.tolerance)
    return tomli_w.dumps({key: value for key, value in table.items() if value not in ({}, [])})
