"""Read every table of a file, and say of each what it is, or why it is nothing to fit."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Leg, Measurement
from fe_rheo.fitting.readers import agreement
from fe_rheo.fitting.readers.kinds import UnsupportedExperiment, identify
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.parts import parts
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.shapes import level
from fe_rheo.fitting.readers.sweeps import sweep_measurements
from fe_rheo.fitting.readers.tables import FEWEST, Table, find_tables
from fe_rheo.fitting.readers.timeline import Past, Timeline
from fe_rheo.fitting.readers.transients import Transient
from fe_rheo.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Entry:
    """A measurement, or the reason that a table gave none."""

    path: Path
    table: Table
    name: str
    content: Measurement | InputError
    temperature: float | None = None

    @property
    def place(self) -> str:
        """The file, the lines and the name."""
        lines = self.content.lines if isinstance(self.content, Measurement) else self.table.lines
        return f"{self.path}, {lines}" + (f", '{self.name}'" if self.name else "")


def _names(tables: list[Table]) -> list[str]:
    """The shortest names that tell the tables apart."""
    named = [table for table in tables if len(table.rows) >= FEWEST]
    samples, groups = len({t.sample for t in named}) > 1, len({t.group for t in named}) > 1
    names = [
        " ".join(filter(None, (t.sample * samples, t.group * groups, t.part))) or t.group or t.sample
        for t in tables
    ]
    counts = Counter(names)
    return [f"{name} table {i}".strip() if counts[name] > 1 else name for i, name in enumerate(names, 1)]


def _timeline(table: Quantities, past: Past) -> Timeline | None:
    if table.oscillates:
        return None
    if "time" in table:
        # A flow curve does without a time that cannot be read.
        rate = table.evidence("rate")
        needless = table.peek("time") is None and rate is not None and not level(rate[rate.size // 2 :], 0.05)
        return None if needless else Timeline(table, past)
    if table.measures("strain") and table.measures("stress") and table.has("rate"):
        return Timeline(table, past) if level(table.get("rate"), 0.01) else None
    return None


def _read(table: Quantities, name: str, file: str, past: Past, legs: list[Leg]) -> list[Measurement]:
    """The experiments of one table. `legs` receives the steps up to its end, if they can be followed."""
    line = _timeline(table, past)
    kind = identify(table, name, line)
    agreement.check(table)
    if KINDS[kind].axis != "time":
        table.sources.pop("time", None)
        return sweep_measurements(table, kind, name, file)
    for key in (*KINDS[kind].responses, "time") if line is None else ():
        table.get("strain" if key == "recoil" else key)  # Says what it lacks.
    step = Transient(table, kind, line or Timeline(table, past))
    legs += step.legs
    return [step.measurement(name, file)]


def entries(path: Path, options: Options) -> Iterator[Entry]:
    """An entry for each table, step or sweep, in the file's order."""
    tables = parts(find_tables(path, options), options)
    pasts: dict[str, Past] = {}
    for table, name in zip(tables, _names(tables), strict=True):
        if table.is_statistic:
            yield Entry(path, table, name, UnsupportedExperiment("it sums up other rows, and is no point"))
            continue
        past, legs = pasts.pop(table.sample, Past()), list[Leg]()
        try:
            if len(table.rows) < FEWEST:
                raise UnsupportedExperiment(f"it has fewer than {FEWEST} rows of numbers")
            quantities = Quantities(table, options)
            try:
                found = _read(quantities, name, str(path), past, legs)
            finally:
                pasts[table.sample] = Past.after(quantities, name, tuple(legs))
        except InputError as error:
            yield Entry(path, table, name, error)
        else:
            degrees = quantities.evidence("temperature")
            temperature = None if degrees is None else float(np.nanmedian(degrees))
            yield from (Entry(path, table, each.name, each, temperature) for each in found)
