"""CSV tables."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fe_rheo.support.atomic import write_text
from fe_rheo.support.schema import Array, Plain


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        # The apostrophe keeps a spreadsheet from taking a name for a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@", "'")) else value
    return f"{value + 0.0:.13g}"


def format_rows(rows: Iterable[Iterable[Any]]) -> str:
    """Lines of CSV. Text is quoted as needed, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_table(path: Path, table: Plain) -> None:
    """Write equally long columns atomically."""
    write_text(path, format_rows([table, *zip(*table.values(), strict=True)]))


def columns_begun(path: Path, names: Sequence[str]) -> int:
    """How many of these columns a table has, if an earlier release began it with only the first; else all."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            begun = [name.removeprefix("'") for name in next(csv.reader(file), [])]
    except (OSError, ValueError, csv.Error):
        return len(names)
    return len(begun) if begun == list(names[: len(begun)]) and len(begun) >= 4 else len(names)


def read_table(path: Path, most: int | None = None) -> dict[str, Array]:
    """Read back a table of numbers or, of a long one, about `most` evenly chosen rows with the last."""
    with path.open(encoding="utf-8", newline="") as file:
        names = [name.removeprefix("'") for name in next(csv.reader(file))]
        lines = file if most is None else _thinned(file, most)
        values = np.fromiter((float(cell) for line in lines for cell in line.split(",")), float)
    return dict(zip(names, values.reshape(-1, len(names)).T, strict=True))


def _thinned(lines: Iterable[str], most: int) -> list[str]:
    kept: list[str] = []
    stride, rest = 1, []
    for count, line in enumerate(lines):
        if count % stride == 0 and len(kept) >= most + most % 2:
            kept, stride = kept[::2], 2 * stride
        rest = [line] if count % stride else []
        if not rest:
            kept.append(line)
    return kept + rest
