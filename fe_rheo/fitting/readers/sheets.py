"""A text file or a workbook as rows of cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fe_rheo.fitting.readers.numbers import Cell, is_number
from fe_rheo.support.errors import InputError
from fe_rheo.support.text import decode, read_bytes

_LIMIT = 100_000_000
# The unit Па in Windows-1251. In Windows-1252 these bytes are Ïà, which no title has.
_PASCAL_IN_CYRILLIC = re.compile(rb"[\s,;(\[][\xea\xec\xcc]?\xcf\xe0(?![\xc0-\xff]{2})")


class Row(NamedTuple):
    """Trimmed cells, and the line or row number that the user's editor shows."""

    line: int
    cells: list[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, index: int) -> str:
        cell = self.cell(index)
        return f"{cell:g}" if isinstance(cell, float) else cell

    def words(self) -> list[str]:
        """The cells that are not empty, as text."""
        return [self.text(i) for i, cell in enumerate(self.cells) if cell != ""]


class Sheet(NamedTuple):
    """A worksheet, or a whole text file split at one delimiter."""

    name: str
    rows: list[Row]
    delimiter: str = ""


def _trim(text: str) -> str:
    """Make every run of white space one plain space, and drop it from the ends."""
    return " ".join(text.split())


def _cell(value: object, number_format: str = "") -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else _trim(str(value))
    # A cell that shows 5% stores 0.05.
    shown_as_percent = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
    return f"{100 * value:.15e}%" if shown_as_percent else float(value)


def _xls(data: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def read(cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return "a date"
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell(cell.value, number_format.format_str if number_format else "")

    for sheet in book.sheets():
        yield Sheet(sheet.name, [Row(i + 1, [read(c) for c in sheet.row(i)]) for i in range(sheet.nrows)])


def _xlsx(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some writers state a wrong size.
        rows = ([_cell(c.value, c.number_format or "") for c in row] for row in sheet.iter_rows())
        yield Sheet(sheet.title, [Row(i, cells) for i, cells in enumerate(rows, 1)])


def _workbook(path: Path, sheets: Iterator[Sheet]) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # About styles and charts.
            return list(sheets)
    except ImportError as error:
        raise InputError(
            f"reading the workbook '{path}' needs {error.name}: pip install 'fe-rheo[excel]'"
        ) from None
    except Exception as error:  # The libraries have no common base for the errors of a damaged file.
        raise InputError(f"'{path}' is damaged, encrypted or not an Excel workbook: {error}") from None


def _at_spaces(line: str) -> list[str]:
    """Split at every space, except that titles set apart by wider gaps keep their own spaces."""
    words = line.split()
    if sum(map(is_number, words)) >= 2:
        return words
    line = line.lstrip("# ").rstrip()
    if "  " in line:
        return re.split(r"\s{2,}", line)
    return re.split(r"(?<=[)\]])\s+" if line.endswith((")", "]")) else r"\s+", line)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _at_spaces(line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines. A quoted title that wraps, as spreadsheets write it, is joined to one."""
    lines = iter(enumerate(text.split("\n"), 1))
    for number, line in lines:
        for _ in range(4):
            if line.count('"') % 2 == 0 or not re.search(r'(^|[\t;,])"[^"]+$', line):
                break
            line += " " + next(lines, (0, ""))[1]
        yield number, line


def readings(path: Path) -> Iterator[list[Sheet]]:
    """The ways to read a file: one for a workbook, and one for each delimiter that a text may use."""
    data = read_bytes(path, "data file", _LIMIT)
    if data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        yield _workbook(path, _xlsx(data) if data.startswith(b"PK") else _xls(data))
        return
    text = decode(data, str(path), "cp1251" if _PASCAL_IN_CYRILLIC.search(data) else "cp1252")
    if not text.strip():
        raise InputError(f"'{path}' is empty")
    for delimiter in "\t;,| ":
        if delimiter in text:
            rows = [Row(n, [_trim(c) for c in _split(line, delimiter)]) for n, line in _records(text)]
            yield [Sheet("", rows, delimiter)]
