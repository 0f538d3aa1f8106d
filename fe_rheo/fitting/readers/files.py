"""Read rheometer files, and choose among the samples and intervals that they hold."""

import os
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Measurement
from fe_rheo.fitting.readers.experiments import measurements
from fe_rheo.fitting.readers.kinds import UnsupportedExperiment
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.tables import Table, find_tables
from fe_rheo.support.errors import InputError


@dataclass(frozen=True)
class Data:
    """The measurements to fit, and a line on each table that is not among them."""

    measurements: tuple[Measurement, ...]
    skipped: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Measurement]:
        return iter(self.measurements)

    def describe(self) -> str:
        """What was understood."""
        lines = []
        for measurement in self:
            lines += [f"{measurement.file}: {measurement.label}", f"  {measurement.describe()}"]
            lines += [f"  {note}" for note in measurement.notes]
        return "\n".join([*lines, *self.skipped])


@dataclass(frozen=True)
class _Entry:
    """A measurement, or the reason that a table gave none."""

    sample: str
    name: str
    content: Measurement | InputError

    def matches(self, wanted: str) -> bool:
        return bool(re.search(rf"(?<![\w.]){re.escape(wanted)}(?![\w.])", self.name, re.IGNORECASE))


def _names(tables: list[Table]) -> list[str]:
    several = len({table.sample for table in tables}) > 1
    names = [f"{t.sample} {t.part}".strip() if several else t.part or t.sample for t in tables]
    counts = Counter(names)
    return [f"{name} table {i}".strip() if counts[name] > 1 else name for i, name in enumerate(names, 1)]


def _entries(path: Path, options: Options) -> Iterator[_Entry]:
    tables = find_tables(path, options)
    ends: dict[str, float] = {}
    for table, name in zip(tables, _names(tables), strict=True):
        try:
            quantities = Quantities(table, options)
            previous_end = ends.pop(table.sample, 0.0)
            try:
                found = measurements(quantities, name, str(path), previous_end)
            finally:
                if "time" in quantities.sources:
                    ends[table.sample] = float(np.nanmax(quantities["time"]))
            yield from (_Entry(table.sample, each.name, each) for each in found)
        except InputError as error:
            yield _Entry(table.sample, name, error)


def _repeats(first: Measurement, second: Measurement) -> bool:
    """Whether two measurements are the same experiment, and so may be of different samples."""
    return first.kind == second.kind and all(
        np.isclose(first.condition(key), second.condition(key), rtol=0.05, atol=0)
        for key in KINDS[first.kind].conditions
    )


def _require_one_sample(path: Path, entries: list[_Entry]) -> None:
    usable = [(e.sample, e.content) for e in entries if isinstance(e.content, Measurement)]
    if any(a[0] != b[0] or _repeats(a[1], b[1]) for a, b in combinations(usable, 2)):
        listing = "".join(f"\n  {each.label}: {each.describe()}" for _, each in usable)
        raise InputError(
            f"'{path}' holds several samples or repeated experiments:{listing}\nChoose one or more, as in "
            f"--sample {shlex.quote(usable[0][1].name)}, or fit one material to them all with --sample all"
        )


def _chosen(entries: list[_Entry], samples: Sequence[str]) -> list[_Entry]:
    """The entries with one of these names or, where no name is equal to one, that contain it."""
    chosen = []
    for wanted in samples:
        exact = [entry for entry in entries if entry.name.casefold() == wanted.casefold()]
        chosen += exact or [entry for entry in entries if wanted == "all" or entry.matches(wanted)]
    return [entry for entry in entries if any(entry is each for each in chosen)]


def read(
    *paths: str | os.PathLike[str],
    samples: Sequence[str] = (),
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    given: Mapping[str, float] | None = None,
    kind: str | None = None,
    decimal: str | None = None,
) -> Data:
    """Read the measurements of one material from text files and workbooks.

    The keywords are the options of `fe-rheo fit`. Raises InputError where a file is ambiguous.
    """
    options = Options(columns or {}, units or {}, given or {}, kind, decimal)
    samples = [samples] if isinstance(samples, str) else samples
    files = {Path(path): list(_entries(Path(path), options)) for path in paths}
    everything = [entry for entries in files.values() for entry in entries]
    for wanted in samples:
        if not _chosen(everything, [wanted]):
            names = ", ".join(f"'{entry.name}'" for entry in everything if entry.name) or "none with a name"
            raise InputError(f"--sample '{wanted}' matches no sample, sheet or interval. There are: {names}")
    found, skipped = [], []
    for path, entries in files.items():
        chosen = _chosen(entries, samples)
        usable, reasons = [], []
        for entry in chosen or entries:
            where = f"{path}, '{entry.name}'" if entry.name else str(path)
            if isinstance(entry.content, Measurement):
                usable.append(entry.content)
            elif isinstance(entry.content, UnsupportedExperiment):
                reasons.append(f"{where}: not fitted: {entry.content}")
            else:
                others = "\n--sample NAME reads only the tables that it names" if len(entries) > 1 else ""
                raise InputError(f"{where}: {entry.content}{others}")
        if not usable:
            raise InputError("\n".join(reasons))
        if not chosen:
            _require_one_sample(path, entries)
        found += usable
        skipped += reasons
    return Data(tuple(found), tuple(skipped))
