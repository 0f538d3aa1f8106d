"""Split a table into its experiments: side by side, under names in a column, or one after another."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby, pairwise, takewhile

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers import shapes, units
from fe_rheo.fitting.readers.headers import FLOW, MODULI, is_experiment
from fe_rheo.fitting.readers.kinds import DRIFT
from fe_rheo.fitting.readers.names import AMPLITUDE, key
from fe_rheo.fitting.readers.numbers import is_gap, is_number
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.sheets import Row
from fe_rheo.fitting.readers.tables import FEWEST, Table
from fe_rheo.support.errors import InputError

# How closely a controller holds each quantity from point to point.
_CONTROLS = {"rate": 0.03, "stress": 0.01, "strain": 0.005}
_STATISTIC = re.compile(
    r"mean(value)?|average|avg|median|(sd|st(andar)?d?dev(iation)?|std|rsd|cv)%?|sem|min(imum)?|max(imum)?|sum|total"
    r"|mittelwert|standardabweichung|stabw|summe|moyenne|mediane|ecarttype|somme"
)


def _inside(table: Table, part: str, rows: list[Row], stepwise: bool = False) -> Table:
    group = " ".join(filter(None, (table.group, table.part)))
    return replace(table, group=group, part=part, rows=rows, stepwise=stepwise)


def _beside(table: Table, spans: Iterable[range]) -> list[Table]:
    found = []
    for span in spans:
        rows = [row for row in table.rows if not all(row.cell(i) == "" for i in span)]
        names = [table.above.text(i) for i in span if table.above and table.above.text(i)]
        part = _inside(table, names[0] if len(names) == 1 else f"columns {span.start + 1}-{span.stop}", rows)
        if part.group == part.part:
            part.group = ""
        found.append(replace(part, span=span, columns={i: t for i, t in table.columns.items() if i in span}))
    return found


def _side_by_side(table: Table, options: Options) -> list[Table]:
    """Part at an empty column, or where the titles start again."""
    filled = table.filled()

    def quantities(low: int, high: int) -> list[str]:
        return [
            title.quantity for i, title in sorted(table.columns.items()) if low <= i < high and i in filled
        ]

    if not filled:
        return [table]
    starts, end = [filled[0]], filled[-1] + 1
    titles = [table.header.text(i) for i in range(end)]
    for i in filled[1:]:
        left, right = quantities(starts[-1], i), quantities(i, end)
        apart = i - 1 not in filled and not titles[i - 1]
        again = i in table.columns and len(left) >= 2 and right[: len(left)] == left and len(set(left)) > 1
        strange = not right and sum(j >= i for j in filled) >= 2
        if (apart or again) and is_experiment(left) and (is_experiment(right) or (apart and strange)):
            starts.append(i)
    if len(starts) == 1:
        return [table]
    ends = [max(i for i in filled if i < limit) + 1 for limit in (*starts[1:], end)]
    return _beside(table, map(range, starts, ends))


def _statistics(table: Table, options: Options) -> list[Table]:
    """Set apart the rows that sum up the others, such as their mean. Each then stands alone."""
    heads = [list(takewhile(lambda cell: not is_number(cell), row.cells)) for row in table.rows]
    names = [next((str(c) for c in head if c and _STATISTIC.fullmatch(key(str(c)))), "") for head in heads]
    # A word that heads many rows is the name of a curve.
    apart = {name for name, count in Counter(names).items() if name and count == 1}
    pairs = list(zip(names, table.rows, strict=True))
    points = [row for name, row in pairs if name not in apart]
    if len(points) < FEWEST:
        return [table]
    sums = (
        replace(table, part=f"{table.part} {name}".strip(), rows=[row], is_statistic=True)
        for name, row in pairs
        if name in apart
    )
    return [replace(table, rows=points), *sums]


def _labels(table: Table, quantity: str) -> tuple[list[int], list[tuple[str, ...]]]:
    """The columns that name samples or steps, less those that count points, and each row's names."""
    columns = {}
    for i in (i for i, title in table.columns.items() if title.quantity == quantity):
        names, last = [], ""
        for row in table.rows:
            # An empty cell continues the name above it, as a merged cell does.
            last = row.text(i) or last
            numbered = re.fullmatch(r"(\d+)[|-]\d+", last) if quantity == "step" else None
            names.append(numbered[1] if numbered else last)
        if len(set(names)) < len(names):
            columns[i] = names
    return list(columns), list(zip(*columns.values(), strict=True))


def _by_sample(table: Table, options: Options) -> list[Table]:
    indices, names = _labels(table, "sample")
    if not indices or options.ignores("sample"):
        return [table]
    groups: dict[tuple[str, ...], list[Row]] = {}
    for name, row in zip(names, table.rows, strict=True):
        groups.setdefault(name, []).append(row)
    tables = []
    for group, rows in groups.items():
        named = list(zip(indices, group, strict=True))
        sample = " ".join(name for i, name in named if table.columns[i].rank <= 0)
        runs = [f"{table.header.cell(i)} {name}" for i, name in named if table.columns[i].rank > 0]
        part = " ".join(filter(None, [table.part, *runs]))
        tables.append(replace(table, sample=sample or table.sample, part=part, rows=rows))
    return tables


def _by_step(table: Table, options: Options) -> list[Table]:
    indices, names = _labels(table, "step")
    if not indices or options.ignores("step"):
        return [table]
    titles = [table.header.text(i) for i in indices]
    titles = ["segment" if not title or title.lower().startswith("seg") else title for title in titles]
    tables = []
    for group, run in groupby(zip(names, table.rows, strict=True), key=lambda pair: pair[0]):
        words = (
            f"{title} {name}" if name.isdecimal() else name for title, name in zip(titles, group, strict=True)
        )
        tables.append(_inside(table, " ".join(words), [row for _, row in run], stepwise=True))
    return tables


def _cut(table: Table, starts: Iterable[int], word: str) -> list[Table]:
    ends = list(pairwise([0, *starts, len(table.rows)]))
    if len(ends) == 1:
        return [table]
    return [
        replace(table, part=f"{table.part} {word} {n}".strip(), rows=table.rows[a:b])
        for n, (a, b) in enumerate(ends, 1)
    ]


def _by_motion(table: Table, options: Options) -> list[Table]:
    """Part rows in oscillation from rows in rotation."""
    read = Quantities(table, options)
    if not read.oscillates:
        return [table]
    moduli = [i for i, title in table.columns.items() if title.quantity in MODULI]
    flow = [i for i, t in table.columns.items() if t.quantity in FLOW | {"strain"} and t.rank != AMPLITUDE]

    def count(row: Row, columns: list[int]) -> int:
        return sum(not is_gap(row.cell(i)) and bool(re.match(r"[^eE]*[1-9]", row.text(i))) for i in columns)

    motions = [(at, count(row, moduli) > 0) for at, row in enumerate(table.rows)]
    motions = [(at, swings) for at, swings in motions if swings or count(table.rows[at], flow) >= 2]
    runs = [run for _, group in groupby(motions, lambda pair: pair[1]) if len(run := list(group)) >= FEWEST]
    return _cut(table, [b[0][0] for a, b in pairwise(runs) if a[0][1] != b[0][1]], "part")


def _flow_beside_moduli(table: Table, options: Options) -> list[Table]:
    """Part a flow curve from a sweep that shares its rows, with no empty column between."""
    read = Quantities(table, options)
    rate, omega, strain = (
        read.peek(name) for name in ("rate", "omega" if "omega" in read else "frequency", "strain")
    )
    flow = [i for i, title in table.columns.items() if title.quantity in FLOW and title.rank != AMPLITUDE]
    rest = [i for i, t in table.columns.items() if t.quantity in MODULI | {"omega", "frequency", "strain"}]
    if not read.oscillates or rate is None or len(flow) < 2 or np.any(rate <= 0) or not shapes.is_sweep(rate):
        return [table]
    if omega is not None and strain is not None and shapes.level(omega * strain / rate, 0.1):
        return [table]  # The rate is the oscillation's amplitude.
    cut = min(rest) if max(flow) < min(rest) else min(flow) if max(rest) < min(flow) else 0
    span = table.span or range(table.filled()[-1] + 1)
    return _beside(table, (range(span.start, cut), range(cut, span.stop))) if cut else [table]


def _resets(time: Array, running: Array) -> set[int]:
    """The rows at which a step's clock falls behind the running one, by more than rounding explains."""
    known = np.flatnonzero(np.isfinite(time + running))
    lag = np.diff((running - time)[known])
    rounding = np.maximum(2e-3 * np.abs(running[known[1:]]), max(2.0, -3 * lag.min(initial=0.0)))
    return set(known[1:][lag > np.maximum(rounding, 0.9 * time[known[:-1]])].tolist())


def _by_clock(table: Table, options: Options) -> list[Table]:
    """Part where the time starts again."""
    read = Quantities(table, options)
    time, running = read.peek("time"), read.peek("time", least_rank=1)
    if time is None:
        return [table]
    known = np.flatnonzero(np.isfinite(time))
    falls = set(known[1:][time[known[1:]] < 0.5 * time[known[:-1]]].tolist())
    for starts in map(sorted, (falls | (set() if running is None else _resets(time, running)), falls)):
        if all(b - a >= FEWEST for a, b in pairwise([0, *starts, time.size])):
            return _cut(table, starts, "run")
    return [table]


def _by_temperature(table: Table, options: Options) -> list[Table]:
    """Part sweeps that are each at a temperature of their own."""
    read = Quantities(table, options)
    degrees = read.peek("temperature")
    if degrees is None:
        return [table]
    ends = list(pairwise([0, *(np.flatnonzero(np.abs(np.diff(degrees)) > DRIFT) + 1).tolist(), degrees.size]))
    axes = [v for name in ("rate", "omega", "frequency", "strain") if (v := read.peek(name)) is not None]
    held = all(b - a >= FEWEST and np.ptp(degrees[a:b]) <= DRIFT for a, b in ends)
    # A sweep comes back to its start. The strain or rate of a transient carries on.
    again = (
        all(shapes.is_sweep(v[a:b]) and shapes.overlap(v[a:b], v[: ends[0][1]]) for a, b in ends)
        for v in axes
    )
    if len(ends) == 1 or not held or not any(again):
        return [table]
    unit = read.unit("temperature")
    size = units.factor("temperature", unit, read.title("temperature"))
    names = (f"{table.part} {np.median(degrees[a:b]) / size:.0f} {unit}".strip() for a, b in ends)
    return [replace(table, part=name, rows=table.rows[a:b]) for name, (a, b) in zip(names, ends, strict=True)]


def _switch(before: float, after: float) -> float:
    """When a step began between two points: at the later one only if its time is the rounder."""
    digits = [len(f"{time:.9e}".partition("e")[0].rstrip("0")) for time in (before, after)]
    return after if digits[1] < digits[0] else before


def _by_level(table: Table, options: Options) -> list[Table]:
    """Part a transient where the rate, stress or strain that is held moves to another level."""
    read = Quantities(table, options)
    time = read.peek("time")
    if (
        read.oscillates
        or time is None
        or not np.all(np.diff(time) >= 0)
        or options.kind_of(table.part) == "flow-curve"
    ):
        return [table]
    columns = {name: values for name in _CONTROLS if (values := read.evidence(name)) is not None}
    found = (shapes.plateaus(values, _CONTROLS[name]) for name, values in columns.items())
    runs = max(found, key=shapes.covered, default=[])
    # Closely spaced points make the start of a rise, or the top of an overshoot, look level.
    runs = [a for a, b in pairwise(runs) if a.stop - a.start > b.start - a.stop] + runs[-1:]
    if shapes.covered(runs) < 0.7 * time.size or len(runs) < 2:
        return [table]
    if table.stepwise and time[runs[-1].start] - time[0] < 0.1 * np.ptp(time):
        return [table]
    starts = [run.stop for run in runs[:-1]]
    steps = _cut(table, starts, "step")
    for step, at in zip(steps[1:], starts, strict=True):
        step.start = _switch(float(time[at - 1]), float(time[at]))
    return steps


def _apply(split: Callable[[Table, Options], list[Table]], table: Table, options: Options) -> list[Table]:
    try:
        return split(table, options) if len(table.rows) >= FEWEST else [table]
    except InputError:  # Reading the table meets the same error, and reports it with the table's name.
        return [table]


def parts(tables: list[Table], options: Options) -> list[Table]:
    """One table for each sample and step. Together they hold every row."""
    by_layout = (_side_by_side, _by_sample, _by_step, _statistics, _by_motion, _flow_beside_moduli)
    for split in (*by_layout, _by_temperature, _by_clock, _by_level):
        tables = [part for table in tables for part in _apply(split, table, options)]
    return tables
