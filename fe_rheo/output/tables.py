"""CSV tables."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fe_rheo.output.atomic import write_text
from fe_rheo.schema import Array


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        # The apostrophe keeps a spreadsheet from taking a name for a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return f"{value + 0.0:.13g}"


def format_rows(rows: Iterable[Iterable[Any]]) -> str:
    """Lines of CSV. Text is quoted as needed, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_table(path: Path, table: Mapping[str, Any]) -> None:
    """Write equally long columns atomically."""
    write_text(path, format_rows([table, *zip(*table.values(), strict=True)]))


def read_table(path: Path) -> dict[str, Array]:
    """Read back a table of numbers."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.reader(file)
        names = [name.removeprefix("'") for name in next(reader)]
        values = np.fromiter((float(cell) for row in reader for cell in row), float).reshape(-1, len(names))
    return dict(zip(names, values.T, strict=True))
