"""A table's columns as SI arrays. Only those that are asked for are parsed."""

import re
from copy import copy

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers import units
from fe_rheo.fitting.readers.headers import BY_UNIT, MODULI
from fe_rheo.fitting.readers.names import AMPLITUDE, NAMED
from fe_rheo.fitting.readers.numbers import MARKS, Cell, decimal_marks, is_number, parse
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.tables import Table
from fe_rheo.support.errors import InputError


class Columns:
    """Maps a quantity to its values, and keeps a note of how each was read."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options
        self.sources: dict[str, str] = {}
        self.notes: list[str] = []
        self._values: dict[int, Array] = {}
        filled = table.filled()
        columns = {i: t for i, t in table.columns.items() if i in filled and not options.ignores(t.quantity)}
        #: Whether it has moduli. A step in rotation may fill their columns with zeros.
        self.oscillates = any(
            title.quantity in MODULI and any(re.match(r"[^eE]*[1-9]", row.text(i)) for row in table.rows)
            for i, title in columns.items()
        )
        self._columns = {
            i: title
            for i, title in columns.items()
            if self.oscillates or not (title.quantity in MODULI or title.rank == AMPLITUDE)
        }
        self._check_widths()

    def __contains__(self, quantity: str) -> bool:
        return any(title.quantity == quantity for title in self._columns.values())

    def __getitem__(self, quantity: str) -> Array:
        first, *others = self._candidates(quantity)
        if any(self._cells(i) != self._cells(first) for i in others):
            listing = ", ".join(f"{i + 1} ('{self._title(i)}')" for i in (first, *others))
            raise InputError(
                f"columns {listing} all hold {quantity}: choose one, as in --column {quantity}={first + 1}"
            )
        if first not in self._values:
            self._values[first] = self._numbers(first) * self._factor(first)
        return self._values[first]

    def note(self, text: str) -> None:
        """Keep a remark for the user, once."""
        if text not in self.notes:
            self.notes.append(text)

    def peek(self, quantity: str, least_rank: int = NAMED) -> Array | None:
        """A column that only serves as evidence: None if it is absent or unreadable. It leaves no note."""
        aside = copy(self)
        aside.sources, aside.notes, aside._values = {}, [], dict(self._values)
        aside._columns = {i: title for i, title in self._columns.items() if title.rank >= least_rank}
        try:
            return aside[quantity] if aside._candidates(quantity) else None
        except InputError:
            return None

    def rank(self, quantity: str) -> int | None:
        """The group of `NAMES` that the title of a quantity's column is in."""
        return self._columns[self._candidates(quantity)[0]].rank if quantity in self else None

    def title(self, quantity: str) -> str:
        """The title of a quantity's column."""
        return self._title(self._candidates(quantity)[0])

    def unit(self, quantity: str) -> str:
        """The unit that a quantity's column is read in."""
        return self.options.units.get(quantity, self._columns[self._candidates(quantity)[0]].unit)

    def _candidates(self, quantity: str) -> list[int]:
        ranks = {i: title.rank for i, title in self._columns.items() if title.quantity == quantity}
        return [i for i, rank in ranks.items() if rank == min(ranks.values())]

    def _title(self, index: int) -> str:
        return self.table.header.text(index) or str(index + 1)

    def _cells(self, index: int) -> list[Cell]:
        return [row.cell(index) for row in self.table.rows]

    def _check_widths(self) -> None:
        width = max((i + 1 for i, cell in enumerate(self.table.header.cells) if cell != ""), default=0)
        if width and self.table.delimiter in (",", " "):
            for row in self.table.rows:
                if any(map(is_number, row.cells[width:])):
                    raise InputError(
                        f"line {row.line} has more numbers than the header has titles. If commas serve "
                        "as decimal marks, export the file with semicolons or tabs between the columns"
                    )

    def _mark(self, index: int) -> str:
        if self.options.decimal:
            return MARKS[self.options.decimal]
        cells = self._cells(index)
        marks = decimal_marks(cells)
        if len(marks) == 2:
            lines = {mark: row.line for row in self.table.rows for mark in decimal_marks([row.cell(index)])}
            raise InputError(
                f"column '{self._title(index)}' mixes decimal points (line {lines['.']}) and commas "
                f"(line {lines[',']}); a spreadsheet may have damaged it, so export it again"
            )
        marks = marks or decimal_marks(cell for row in self.table.rows for cell in row.cells)
        if len(marks) == 1:
            return marks.pop()
        for row, cell in zip(self.table.rows, cells, strict=True):
            doubtful = "," if self.table.delimiter == "," else ".,"
            if isinstance(cell, str) and is_number(cell) and any(mark in cell for mark in doubtful):
                raise InputError(
                    f"line {row.line}: '{cell}' may hold a decimal mark or a thousands mark: "
                    "give --decimal point or --decimal comma"
                )
        return "."

    def _numbers(self, index: int) -> Array:
        mark = self._mark(index)
        if mark == ",":
            self.note("decimal commas")
        values = []
        for row in self.table.rows:
            value = parse(row.cell(index), mark)
            if value is None or np.isinf(value):
                raise InputError(
                    f"line {row.line}: '{row.cell(index)}' in column '{self._title(index)}' is not a number"
                )
            values.append(value)
        return np.array(values)

    def _factor(self, index: int) -> float:
        quantity, unit, rank = self._columns[index]
        title = self._title(index)
        percent = {str(cell).endswith("%") for cell in self._cells(index) if is_number(cell)}
        if len(percent) == 2:
            raise InputError(f"only some numbers of column '{title}' are marked as percentages")
        stated = "%" if True in percent else unit
        unit = self.options.units.get(quantity, stated)
        size = units.factor(quantity, unit, title)
        self.sources[quantity] = f"{quantity} from '{title}'" + (f" in {unit}" if unit else "")
        if rank == BY_UNIT:
            self.note(
                f"warning: only its unit tells that column '{title}' is the {quantity}; "
                f"--column {quantity}=NUMBER names another"
            )
        if not unit and quantity != "loss_factor":
            self.notes.append(
                f"warning: column '{title}' has no unit and is taken to be in "
                f"{next(iter(units.UNITS[quantity]))}; --unit {quantity}=UNIT says otherwise"
            )
        elif stated and unit != stated:
            self.notes.append(f"--unit {quantity}={unit} replaces the file's '{stated}'")
        return size
