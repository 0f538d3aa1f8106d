"""What a run returns."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fe_rheo.case.definition import Case
from fe_rheo.output.tables import read_table
from fe_rheo.support.schema import Array, Plain

type Table = dict[str, Array]

_OUTLINE_ROWS = 256


@dataclass
class Result:
    """`series` and `summary` hold what `series.csv` and `summary.json` do. For a sweep, a row is a run."""

    case: Case
    summary: Plain
    folder: Path | None = None
    #: The solver's own time steps, thinned to a few thousand, for drawing smooth curves.
    trace: Table = field(default_factory=dict, repr=False)
    #: The last cycle of the last sine: its Lissajous curves.
    cycle: Table = field(default_factory=dict, repr=False)
    #: The rows, or the file that has them.
    _rows: Table | Path = field(default_factory=dict, repr=False)
    #: The curves of a short sweep's runs, by their row.
    runs: dict[int, "Result"] = field(default_factory=dict, repr=False)

    @cached_property
    def series(self) -> Table:
        """An array for each column."""
        return read_table(self._rows) if isinstance(self._rows, Path) else self._rows

    @cached_property
    def outline(self) -> Table:
        """The series, thinned to a few hundred rows if it has to be read from a file."""
        return read_table(self._rows, _OUTLINE_ROWS) if isinstance(self._rows, Path) else self._rows
