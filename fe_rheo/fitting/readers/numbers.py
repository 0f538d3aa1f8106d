"""Cells to numbers: decimal points and commas, thousands marks, and gaps."""

import math
import re
from collections.abc import Iterable

Cell = str | float

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?%?")
_GAPS = {
    "",
    "-",
    "--",
    "---",
    "—",
    "nan",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#nv",
    "null",
    "none",
    "#div/0!",
    "#value!",
}
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(\{}\d{{3}})+"
MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> str:
    """Drop spaces and apostrophes that group thousands, and use the ASCII minus."""
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(\D|$)|%)", "", cell.replace("−", "-").lstrip("'"))


def is_gap(cell: Cell) -> bool:
    """Whether a cell is empty or says that its value is missing."""
    return isinstance(cell, str) and cell.lower() in _GAPS


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number in some convention."""
    return isinstance(cell, float) or bool(
        cell and (_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_tidy(cell)))
    )


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that the cells prove. `1,234` proves none; `0,234` and `1.234,5` prove the comma."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and is_number(cell):
            text = _tidy(cell).rstrip("%")
            found = re.findall("[.,]", text)
            if len(set(found)) == 2 or (found and not re.fullmatch(_GROUPED.format(found[0]), text)):
                marks.add(found[-1])
    return marks


def parse(cell: Cell, mark: str) -> float | None:
    """The value of a cell with this decimal mark: NaN for a gap, None if it is no number."""
    if isinstance(cell, float):
        return cell
    if is_gap(cell):
        return math.nan
    if not is_number(cell):
        return None
    whole, point, rest = _tidy(cell).rstrip("%").partition(mark)
    if re.fullmatch(_GROUPED.format(_OTHER[mark]), whole):
        whole = whole.replace(_OTHER[mark], "")
    if _OTHER[mark] in whole + rest or mark in rest:
        return None
    return float(f"{whole}.{rest}" if point else whole)
