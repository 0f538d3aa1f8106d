"""Find the tables in a file: their titles, their units and their rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from fe_rheo.fitting.readers.names import Title, key, recognise, unit_in
from fe_rheo.fitting.readers.numbers import is_gap, is_number
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.sheets import Row, Sheet, readings
from fe_rheo.fitting.readers.units import is_unit
from fe_rheo.support.errors import InputError

# Lines above a table that name its sample or its interval, in TRIOS and RheoCompass.
_SAMPLE_LINES = {"samplename", "test", "versuch"}
_INTERVAL_LINES = {"intervalanddatapoints", "abschnittunddatenpunkte"}
_WAVEFORM = {"waveform", "wellenform"}


@dataclass
class Table:
    """A header and the rows of numbers below it. `columns` holds the recognised ones, by index."""

    header: Row
    columns: dict[int, Title]
    delimiter: str
    sample: str = ""
    part: str = ""
    rows: list[Row] = field(default_factory=list)

    def is_data(self, row: Row) -> bool:
        numeric = (i for i, title in self.columns.items() if title.quantity != "sample")
        return any(is_number(row.cell(i)) for i in numeric)

    def units_in(self, row: Row) -> bool:
        cells = ((title.quantity, str(row.cell(i))) for i, title in self.columns.items())
        return any(is_unit(*cell) and not is_number(cell[1]) and not is_gap(cell[1]) for cell in cells)

    def take_subheader(self, row: Row) -> None:
        """Take in a row between the titles and the numbers: units, or RheoCompass's qualifiers."""
        has_units = self.units_in(row)
        for i, title in list(self.columns.items()):
            cell = row.cell(i)
            text = f"{cell:g}" if isinstance(cell, float) else cell.strip("()[] ")
            if key(text) in _WAVEFORM:
                del self.columns[i]
            elif has_units and text and not is_unit(title.quantity, title.unit):
                self.columns[i] = title._replace(unit=text)


def _columns(row: Row, options: Options) -> dict[int, Title]:
    titles = {i: cell for i, cell in enumerate(row.cells) if isinstance(cell, str) and cell}
    found = {i: title for i, text in titles.items() if (title := recognise(text))}
    for quantity, wanted in options.columns.items():
        for i, text in titles.items():
            if key(str(wanted)) == key(text) and not str(wanted).isdigit():
                found[i] = Title(quantity, unit_in(text, quantity), -1)
    return found


def _numbered(row: Row, options: Options) -> dict[int, Title]:
    """The columns that the user gave by number."""
    numbers = {int(n) - 1: quantity for quantity, n in options.columns.items() if str(n).isdecimal()}
    return {i: Title(q, unit_in(str(row.cell(i)), q), -1) for i, q in numbers.items() if i >= 0}


def _words(row: Row) -> list[str]:
    return [f"{cell:g}" if isinstance(cell, float) else cell for cell in row.cells if cell != ""]


def _scan(sheet: Sheet, options: Options, header: Row | None = None) -> Iterator[Table]:
    """Yield each table as it opens; its rows are filled in as the scan goes on."""
    table = None
    sample, interval, caption = "", "", ""
    for row in sheet.rows if header is None else [header, *sheet.rows[header.line :]]:
        words = _words(row)
        if not words and row is not header:
            continue
        first = key(words[0]) if words and not is_number(words[0]) else ""
        columns = {} if sum(map(is_number, words)) >= 2 else _columns(row, options)
        if row is header or len({title.quantity for title in columns.values()} - {"sample"}) >= 2:
            part = interval or sheet.name or caption
            table = Table(row, columns | _numbered(row, options), sheet.delimiter, sample, part)
            caption = ""
            yield table
        elif first in _INTERVAL_LINES and len(words) > 1:
            table, interval = None, f"interval {words[1]}"
        elif first in _SAMPLE_LINES and len(words) == 2:
            table, sample = None, words[1]
        elif words[0].startswith("#") and not is_gap(words[0]):
            continue
        elif words[0].lower() == "[step]":
            table = None
        elif table and not table.rows and (table.units_in(row) or not table.is_data(row)):
            table.take_subheader(row)
        elif table and table.is_data(row):
            if caption:  # A line of text among the numbers starts another table with the same columns.
                table, caption = replace(table, part=caption, rows=[]), ""
                yield table
            table.rows.append(row)
        elif len(words) == 1 and not (is_number(words[0]) or is_gap(words[0])):
            caption = words[0] if table is None or row.cell(0) else ""
        elif table and not all(is_gap(row.cell(i)) for i in table.columns) and len(words) > 1:
            table.rows.append(row)


def _by_sample(table: Table) -> list[Table]:
    """Split a table by the columns that name a sample or a run."""
    indices = [i for i, title in table.columns.items() if title.quantity == "sample"]
    groups: dict[tuple[str, ...], list[Row]] = {}
    names = dict.fromkeys(indices, "")
    for row in table.rows:
        # An empty cell continues the name above it, as a merged cell does.
        names = {i: "".join(_words(Row(0, [row.cell(i)]))) or names[i] for i in indices}
        groups.setdefault(tuple(names.values()), []).append(row)
    if not indices or len(groups) == len(table.rows):  # A name for each point is a counter.
        return [table]
    tables = []
    for group, rows in groups.items():
        named = list(zip(indices, group, strict=True))
        sample = " ".join(name for i, name in named if table.columns[i].rank <= 0)
        runs = [f"{table.header.cell(i)} {name}" for i, name in named if table.columns[i].rank > 0]
        part = " ".join(filter(None, [table.part, *runs]))
        tables.append(replace(table, sample=sample or table.sample, part=part, rows=rows))
    return tables


def _unrecognised_header(sheet: Sheet) -> Row | None:
    """The row of titles above the first rows of numbers; an empty row if they have none."""
    rows = [row for row in sheet.rows if _words(row)]
    above: list[Row] = []
    for numeric, run in groupby(rows, lambda row: sum(map(is_number, row.cells)) >= 2):
        block = list(run)
        if numeric and len(block) >= 3:
            titles = [row for row in above[-2:] if len(_words(row)) >= len(_words(block[0]))]
            return titles[0] if titles else Row(block[0].line - 1, [])
        above = block
    return None


def find_tables(path: Path, options: Options) -> list[Table]:
    """Every table of a file, with the first delimiter under which there is one."""
    strangers = []
    for sheets in readings(path):
        tables = [table for sheet in sheets for table in list(_scan(sheet, options)) if table.rows]
        if tables:
            return [part for table in tables for part in _by_sample(table)]
        strangers += [(sheet, row) for sheet in sheets if (row := _unrecognised_header(sheet))]
    if not strangers:
        raise InputError(f"'{path}' holds no table: expected a row of column titles with numbers below it")
    sheet, header = strangers[0]
    tables = [table for table in list(_scan(sheet, options, header)) if table.rows]
    if tables and len(tables[0].columns) >= 2:
        return [part for table in tables for part in _by_sample(table)]
    found = f"its columns are {', '.join(map(repr, _words(header)))}" if header.cells else "it has no titles"
    raise InputError(
        f"'{path}': cannot tell which column is which; {found}. "
        "Name them by title or number, as in --column rate=1 --column stress=2"
    )
