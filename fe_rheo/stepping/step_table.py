"""The reader of a step's table: time, and the value that is held."""

import csv
import re
from pathlib import Path

import numpy as np

from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import LARGEST, SMALLEST, Array
from fe_rheo.support.text import read_text

MAX_TABLE_BYTES = 50_000_000

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's error, such as #DIV/0!, starts no comment: dropping its row would change the history.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV\b|#+[,;\t])")
_NAMES = {
    "time": ("time", "t"),
    "rate": ("rate", "shear rate", "strain rate"),
    "strain": ("strain", "shear strain"),
    "stress": ("stress", "shear stress"),
    "sigma_zz": ("sigma zz",),
}
_SI = {"time": ("s", "sec"), "rate": ("1/s", "/s", "s-1", "s^-1"), "strain": ("-", "1"), "stress": ("pa",)}

type Line = tuple[int, list[str]]


def _cells(text: str) -> list[Line]:
    """The numbered lines that hold anything, split on the separator that the last one uses."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not _COMMENT.match(line)]
    lines = [(n, line.replace("−", "-")) for n, line in lines if line.strip(' \t,;|"\xa0')]
    last = next((line.strip() for _, line in reversed(lines) if line.strip(' "')[0] in "+-.0123456789"), "")
    separator = next((mark for mark in ";\t|," if mark in last), " ")
    split = []
    for n, line in lines:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        split.append((n, cells))
    return split


def _column(header: list[Line], quantity: str) -> int | None:
    """Where the header names this quantity. A unit, beside or below the name, must be SI."""
    for row, (n, cells) in enumerate(header):
        for column, cell in enumerate(cells):
            label, *unit = re.split(r"[(\[]|/| in ", cell.lower(), maxsplit=1)
            words = label.replace("_", " ").split()
            if not unit and " ".join(words[:-1]) in _NAMES[quantity]:
                unit = [words.pop()]
            if " ".join(words) not in _NAMES[quantity]:
                continue
            for _, below in header[row + 1 :]:
                unit += below[column : column + 1]
            for name in (name.strip(" ()[]").lower() for name in unit):
                if name and name not in (known := _SI.get(quantity, _SI["stress"])):
                    raise ValueError(f"line {n}: {quantity} is in '{name}'; convert it to '{known[0]}'")
            return column
    return None


def _parse(text: str, control: str) -> Array:
    lines = _cells(text)
    first = next((i for i, (_, cells) in enumerate(lines) if any(map(_NUMBER.fullmatch, cells[:2]))), None)
    if first is None or len(lines) - first < 2:
        raise ValueError("it needs two or more rows of numbers: time in s, and the value")
    header, rows = lines[:first], lines[first:]
    width = len(rows[0][1])
    time, value = _column(header, "time"), _column(header, control)
    if value is None:
        for other in _NAMES.keys() - {"time"}:
            if _column(header, other) is not None:
                raise ValueError(f"it has a column '{other}', but the step has control = '{control}'")
    if time is None or value is None:
        if width != 2:
            raise ValueError(
                f"line {rows[0][0]} has {width} columns: give two, or name 'time' and '{control}' in a header"
            )
        time = int(time == 1 or value == 0)
        value = 1 - time

    widest = max(len(cells) for _, cells in [*header, rows[0]])
    for n, cells in rows:
        if len(cells) <= max(time, value):
            raise ValueError(f"line {n} has nothing in column {max(time, value) + 1}")
        if len(cells) > widest:
            raise ValueError(f"line {n} has {len(cells)} columns, where line {rows[0][0]} has {width}")
    used = [(n, cells[column]) for n, cells in rows for column in (time, value)]
    for n, cell in used:
        if not _NUMBER.fullmatch(cell) or abs(float(cell.replace(",", "."))) > LARGEST:
            raise ValueError(f"line {n}: {cell[:40]!r} is not a finite number")
    commas = [(n, cell) for n, cell in used if "," in cell]
    if commas and (any("." in cell for _, cell in used) or all(_GROUPED.fullmatch(c) for _, c in commas)):
        n, cell = commas[0]
        raise ValueError(f"line {n}: the comma in '{cell}' may group thousands; write plain decimal points")

    table = np.array([float(cell.replace(",", ".")) for _, cell in used]).reshape(-1, 2)
    table[:, 0] -= table[0, 0]
    table[np.abs(table) < SMALLEST] = 0.0
    if len(back := np.flatnonzero(np.diff(table[:, 0]) < 0)):
        raise ValueError(f"line {rows[back[0] + 1][0]}: time runs backwards")
    if table[-1, 0] == 0:
        raise ValueError("all its rows have the same time")
    return table


def read_history(path: Path, control: str) -> Array:
    """Read rows (time, value), with time counted from the first row. Two rows at one time make a jump."""
    text = read_text(path, "table", MAX_TABLE_BYTES)
    try:
        return _parse(text, control)
    except (ValueError, csv.Error) as error:
        raise InputError(f"the table '{path}': {error}") from None
