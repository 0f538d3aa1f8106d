"""Find the tables in a file. Every row of numbers ends in one, whether or not its titles are known."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fe_rheo.fitting.readers import headers
from fe_rheo.fitting.readers.names import LABELS, NAMED, Title, key
from fe_rheo.fitting.readers.numbers import is_gap, is_number
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.preamble import Preamble
from fe_rheo.fitting.readers.sheets import Row, Sheet, readings
from fe_rheo.support.errors import InputError

#: The fewest points that make an experiment.
FEWEST = 3
_MOST_RANGES = 8
_TRIOS_STEP = re.compile(r".* - \d+")


def line_ranges(lines: Iterable[int]) -> str:
    """Line numbers for a message, as in `3, 7 to 12`."""
    runs: list[list[int]] = []
    for line in sorted(lines):
        if runs and line == runs[-1][-1] + 1:
            runs[-1].append(line)
        else:
            runs.append([line])
    texts = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return ", ".join(texts if len(texts) <= _MOST_RANGES else [*texts[: _MOST_RANGES - 1], "…", texts[-1]])


@dataclass
class Table:
    """A header and the rows of numbers below it. `columns` holds the recognised ones, by index."""

    header: Row
    delimiter: str
    sheet: str = ""
    sample: str = ""
    #: The sheet, result or table that holds this one, and its own name there.
    group: str = ""
    part: str = ""
    #: Whether the tables of its group are the steps of one procedure.
    stepwise: bool = False
    facts: Mapping[str, str] = field(default_factory=dict)
    above: Row | None = None
    below: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    columns: dict[int, Title] = field(default_factory=dict)
    #: The columns that it takes up, if it stands beside another.
    span: range | None = None
    #: When it starts, on its time column, if it is a later step of a table that marks none.
    start: float | None = None
    #: Whether it is one row that sums up others, such as their mean.
    is_statistic: bool = False

    @property
    def lines(self) -> str:
        """Where it stands in its file."""
        first, last = (self.rows[0].line, self.rows[-1].line) if self.rows else (self.header.line,) * 2
        word = "row" if self.sheet else "line"
        place = f"{word} {first}" if first == last else f"{word}s {first} to {last}"
        return place + (f", columns {self.span.start + 1} to {self.span.stop}" if self.span else "")

    def filled(self) -> list[int]:
        """The columns that hold anything."""
        span = self.span or range(max((len(row.cells) for row in self.rows), default=0))
        return [i for i in span if not all(is_gap(row.cell(i)) for row in self.rows)]

    def titles(self) -> str:
        """The columns with their numbers, for a message."""
        if not self.header.words():
            return f"{len(self.filled())} columns with no titles"
        return ", ".join(
            f"{i + 1} '{self.header.text(i)}'" if self.header.text(i) else f"{i + 1} (no title)"
            for i in self.filled()
        )

    def measured(self) -> list[int]:
        """The recognised columns of numbers."""
        return [i for i, title in self.columns.items() if title.quantity not in LABELS]


class _Scanner:
    """Takes a sheet's rows one by one. Text waits until the numbers below it show what it is."""

    def __init__(self, sheet: Sheet, options: Options, facts: dict[str, str]) -> None:
        self.sheet, self.options, self.preamble = sheet, options, Preamble(facts=facts)
        self.tables: list[Table] = []
        self.open: Table | None = None
        self.text: list[Row] = []
        for row in sheet.rows:
            if words := row.words():
                self._take(row, words)

    def _take(self, row: Row, words: list[str]) -> None:
        numbers = sum(map(is_number, words))
        if numbers < min(2, len(words)) and headers.is_header(row, self.options):
            self._begin(row, self.text, [])
        elif not is_number(words[0]) and self.preamble.take(words):
            self.open, self.text = None, []
        elif words[0].startswith("#") and not is_gap(words[0]):
            if self.open is None:
                self.text.append(row)
        elif words[0].endswith(":") or headers.is_unit_row(row) or not self._is_data(row, words, numbers):
            fresh = self.open and not self.open.rows
            (self.open.below if self.open and fresh else self.text).append(row)
        else:
            self._place(row)

    def _is_data(self, row: Row, words: list[str], numbers: int) -> bool:
        table = self.open
        if table is None:
            return numbers >= 2 and 2 * numbers >= len(words)
        next_line = bool(table.rows) and row.line == table.rows[-1].line + 1
        cells = [row.cell(i) for i in table.measured()]
        if table.rows and not next_line and any(not (is_number(cell) or is_gap(cell)) for cell in cells):
            return numbers >= 2 and 2 * numbers >= len(words)
        return numbers > 0 or (bool(table.rows) and all(map(is_gap, words)))

    def _begin(self, header: Row, above: list[Row], below: list[Row]) -> Table:
        known = self.preamble
        captions = [row.words()[0] for row in above if len(row.words()) == 1 and row.words()[0][0] != "#"]
        self.open = Table(
            header,
            self.sheet.delimiter,
            self.sheet.name,
            known.sample,
            known.result or self.sheet.name,
            known.interval or (captions[-1] if captions else ""),
            known.stepwise,
            dict(known.facts),
            above[-1] if above and above[-1].line >= header.line - 2 else None,
            below,
            columns=headers.titled(header, self.options),
        )
        self.tables.append(self.open)
        self.text = []
        return self.open

    def _unknown_titles(self, first: Row) -> int | None:
        """The place, among the waiting text, of titles for a table that starts with this row."""
        numeric = [i for i, cell in enumerate(first.cells) if is_number(cell)]
        wide = [
            at
            for at, row in list(enumerate(self.text))[-4:]
            if len(row.words()) >= 2 and 3 * sum(row.cell(i) != "" for i in numeric) >= 2 * len(numeric)
        ]
        units = next((at for at in wide if headers.is_unit_row(self.text[at])), None)
        if units is not None:
            titles = [at for at in wide if at < units and not _is_qualifier(self.text[at])]
            return titles[-1] if titles else units
        return wide[-1] if wide else None

    def _place(self, row: Row) -> None:
        table, text = self.open, self.text
        at = self._unknown_titles(row) if text else None
        amid = table and table.rows and len(text) == 1 and row.line == table.rows[-1].line + 2
        # A line of text amid the numbers is a damaged row, unless it has units as titles do.
        if (
            table
            and amid
            and at == 0
            and not any(map(headers.is_any_unit, headers.stated_units(text[0], text).values()))
        ):
            table.rows.append(text.pop())
            at = None
        if at is not None:
            table = self._begin(text[at], text[:at], text[at + (not headers.is_unit_row(text[at])) :])
        elif table is None:
            table = self._begin(Row(row.line, []), text, [])
        elif captions := [each.text(0) for each in text if len(each.words()) == 1 and each.text(0)]:
            self.open = table = replace(table, part=captions[-1], rows=[], above=None)
            self.tables.append(table)
        self.text = []
        if table.header.text(0).endswith(":") and is_number(row.cell(0)):  # The row has lost its indent.
            row = Row(row.line, ["", *row.cells])
        table.rows.append(row)


def _is_qualifier(row: Row) -> bool:
    """Whether a row repeats one word under several titles, as RheoCompass's second line does."""
    return len(set(row.words())) == 1


def _identify(table: Table, options: Options) -> None:
    table.columns = headers.by_title(table.header, table.below, options)
    # RheoWin numbers its points `segment|point`, in a first column that may have no title.
    if (
        0 not in table.columns
        and table.rows
        and all(re.fullmatch(r"\d+[|-]\d+", r.text(0)) for r in table.rows)
    ):
        table.columns[0] = Title("step", "", 0)


def _number(tables: list[Table], options: Options) -> None:
    """Name the columns that the user gave by number, sparing steps that have another quantity there."""
    for quantity, wanted in options.columns.items():
        if str(wanted).isdecimal() and (i := int(wanted) - 1) >= 0:
            open_to_it = [t for t in tables if i not in t.columns or t.columns[i].quantity == quantity]
            for table in [t for t in open_to_it if len(t.rows) >= FEWEST and i in t.filled()] or tables:
                stated = headers.stated_units(table.header, table.below).get(i, "")
                unit = table.columns[i].unit if i in table.columns else stated
                table.columns[i] = Title(quantity, unit, NAMED)


def _complete(table: Table) -> None:
    have = {title.quantity for title in table.columns.values()}
    lacks_frequency = have & headers.MODULI and not have & {"omega", "frequency"}
    foreign = sum(title.rank != NAMED for title in table.columns.values()) < len(table.filled()) / 2
    if not headers.is_experiment(have) or lacks_frequency or foreign:
        units = headers.stated_units(table.header, table.below)
        table.columns |= headers.by_unit(table.header, units, table.columns, table.rows)


def _tables(sheets: list[Sheet], options: Options) -> list[Table]:
    facts: dict[str, str] = {}
    found = []
    for sheet in sheets:
        tables = _Scanner(sheet, options, facts).tables
        if sheet.name and len(tables) == 1 and not tables[0].stepwise:
            default = re.fullmatch(r"(sheet|tabelle|feuille?)\d*", key(sheet.name))
            tables[0].part, tables[0].group = tables[0].part if default and tables[0].part else sheet.name, ""
            tables[0].stepwise = bool(_TRIOS_STEP.fullmatch(sheet.name))
        found += tables
    for table in found:
        _identify(table, options)
    _number(found, options)
    for table in found:
        _complete(table)
    return found


def find_tables(path: Path, options: Options) -> list[Table]:
    """Every table of a file, with the first delimiter under which one has known columns."""
    strangers: list[Table] = []
    for sheets in readings(path):
        tables = _tables(sheets, options)
        if any(sum(is_number(row.cell(i)) for i in t.measured()) >= 2 for t in tables for row in t.rows):
            return tables
        if not strangers and any(len(table.rows) >= FEWEST for table in tables):
            strangers = tables
    if not strangers:
        raise InputError(f"'{path}' holds no table: expected a row of column titles with numbers below it")
    return strangers
