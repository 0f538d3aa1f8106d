"""Read rheometer files, and choose among the samples and steps that they hold."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Measurement
from fe_rheo.fitting.readers.inventory import Entry, entries
from fe_rheo.fitting.readers.kinds import DRIFT, UnsupportedExperiment, is_conditioning
from fe_rheo.fitting.readers.names import NAMED
from fe_rheo.fitting.readers.options import Options, mentions
from fe_rheo.support.errors import InputError


def _account(measurement: Measurement) -> list[str]:
    place = ", ".join(filter(None, (measurement.file, measurement.lines)))
    details = (measurement.describe(), *measurement.notes)
    return [f"{place}: {measurement.label}", *(f"  {line}" for line in details)]


@dataclass(frozen=True)
class Data:
    """The measurements to fit, and a line on each table that is not among them."""

    measurements: tuple[Measurement, ...]
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Measurement]:
        return iter(self.measurements)

    def describe(self) -> str:
        """What was understood."""
        lines = [line for measurement in self for line in _account(measurement)]
        return "\n".join([*lines, *self.skipped, *(f"warning: {warning}" for warning in self.warnings)])


def _repeats(first: Measurement, second: Measurement) -> bool:
    """Whether two measurements are the same experiment, and so may be of different samples."""
    if first.kind != second.kind or any(leg.control != "steady" for leg in second.history.before):
        return False
    if first.kind == "flow-curve":  # One curve may be measured in two ranges.
        return bool(min(first.axis[-1], second.axis[-1]) > 1.5 * max(first.axis[0], second.axis[0]))
    return all(
        np.isclose(first.condition(key), second.condition(key), rtol=0.05, atol=0)
        for key in KINDS[first.kind].conditions
    )


def _several(found: list[Entry]) -> str | None:
    """Why the user must choose among a file's experiments, if so."""
    usable = [(e.table.sample, e.content) for e in found if isinstance(e.content, Measurement)]
    clashes = (a[1] for a, b in combinations(usable, 2) if a[0] != b[0] or _repeats(a[1], b[1]))
    if next(clashes, None) is None:
        return None
    choice: list[Measurement] = []
    for sample, each in usable:
        if sample == usable[0][0] and not any(_repeats(kept, each) for kept in choice):
            choice.append(each)
    listing = "".join(f"\n  {each.label}, {each.lines}: {each.describe()}" for _, each in usable)
    example = " ".join(f"--sample {shlex.quote(each.name)}" for each in choice)
    return (
        f"'{found[0].path}' holds several samples or repeated experiments:{listing}\nChoose one or more, as "
        f"in {example}, or fit one material to them all with --sample all"
    )


def _named(found: list[Entry], wanted: str) -> list[Entry]:
    """The entries with this name or, where there is none, those whose name, group or sample holds it."""
    exact = [entry for entry in found if entry.name.casefold() == wanted.casefold()]
    return exact or [
        entry
        for entry in found
        if any(mentions(n, wanted) for n in (entry.name, entry.table.group, entry.table.sample))
    ]


def _passed_over(entry: Entry, found: list[Entry], samples: Sequence[str]) -> str | None:
    """Why an entry is not to be fitted, short of an error in it."""
    chosen = [each for wanted in samples if wanted != "all" for each in _named(found, wanted)]
    if isinstance(entry.content, UnsupportedExperiment):
        return str(entry.content)
    if chosen and "all" not in samples and entry not in chosen:
        return "--sample does not name it"
    if is_conditioning(entry.table.part) and not any(is_conditioning(wanted) for wanted in samples):
        return f"its name says that it prepares the sample; --sample {shlex.quote(entry.name)} fits it"
    return None


def _check_names(found: list[Entry], options: Options, samples: Sequence[str]) -> None:
    """Refuse an option that would have no effect."""
    for option, names in (("--sample", set(samples) - {"all"}), ("--kind", set(options.kinds) - {""})):
        for wanted in names:
            if not _named(found, wanted):
                known = ", ".join(f"'{entry.name}'" for entry in found if entry.name) or "none with a name"
                raise InputError(
                    f"{option} '{wanted}' matches no sample, sheet or interval. There are: {known}"
                )
    tables = [entry.table for entry in found]
    named = {
        t.columns[i].quantity
        for t in tables
        for i in t.filled()
        if i in t.columns and t.columns[i].rank == NAMED
    }
    for quantity, column in options.columns.items():
        if quantity not in named and not options.ignores(quantity):
            widest = max(tables, key=lambda table: len(table.rows))
            raise InputError(f"--column {quantity}={column} matches none of {widest.titles()}")


def _select(found: list[Entry], samples: Sequence[str]) -> tuple[list[Entry], list[str]]:
    """One file's entries to fit, and a line on each of the others."""
    used, reasons = [], []
    for entry in found:
        if reason := _passed_over(entry, found, samples):
            reasons.append(f"{entry.place}: not fitted: {reason}")
        elif isinstance(entry.content, InputError):
            others = "\n--sample NAME reads only the tables that it names, and --list shows them all"
            raise InputError(f"{entry.place}: {entry.content}{others * (len(found) > 1)}")
        else:
            used.append(entry)
    if not used:
        raise InputError("\n".join(reasons))
    chose = "all" in samples or any(_named(found, wanted) for wanted in samples)
    if not chose and (several := _several(used)):
        raise InputError(several)
    return used, reasons


def _temperatures(used: list[Entry]) -> list[str]:
    known = sorted((entry.temperature, entry.place) for entry in used if entry.temperature is not None)
    if not known or known[-1][0] - known[0][0] <= DRIFT:
        return []
    ends = " to ".join(f"{degrees:.3g} ({place})" for degrees, place in (known[0], known[-1]))
    return [f"the measurements are at temperatures from {ends}, and a material has one"]


def listing(paths: Sequence[Path], options: Options, samples: Sequence[str]) -> str:
    """Every table of the files and what it is taken for, with any error that would stop a fit."""
    lines = []
    for path in paths:
        found = list(entries(path, options))
        used = []
        for entry in found:
            reason = _passed_over(entry, found, samples)
            if isinstance(entry.content, Measurement):
                lines += _account(entry.content) + [f"  not fitted: {reason}"] * bool(reason)
                used += [entry] * (not reason)
            else:
                lines.append(
                    f"{entry.place}: {'not fitted' if reason else 'cannot be read'}: {entry.content}"
                )
        if not samples and _several(used):
            lines.append(f"{path} holds several samples or repeated experiments: a fit needs --sample")
    return "\n".join(lines)


def read_with(paths: Sequence[Path], options: Options, samples: Sequence[str]) -> Data:
    """`read`, with its options checked already."""
    files = [list(entries(path, options)) for path in paths]
    _check_names([entry for found in files for entry in found], options, samples)
    selections = [_select(found, samples) for found in files]
    used = [entry for chosen, _ in selections for entry in chosen]
    return Data(
        tuple(entry.content for entry in used if isinstance(entry.content, Measurement)),
        tuple(reason for _, reasons in selections for reason in reasons),
        tuple(_temperatures(used)),
    )


def read(
    *paths: str | os.PathLike[str],
    samples: Sequence[str] = (),
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    given: Mapping[str, float] | None = None,
    kind: str | Mapping[str, str] | None = None,
    decimal: str | None = None,
    steps: str | None = None,
    plate: float = 0.0,
) -> Data:
    """Read the measurements of one material from text files and workbooks.

    The keywords are the options of `fe-rheo fit`. `kind` may map tables' names to their kinds, and
    `plate=True` is `--plate`. Raises InputError where a file is ambiguous.
    """
    kinds = {"": kind} if isinstance(kind, str) else kind or {}
    options = Options(columns or {}, units or {}, given or {}, kinds, decimal, steps, float(plate))
    return read_with(
        [Path(path) for path in paths], options, [samples] if isinstance(samples, str) else samples
    )
