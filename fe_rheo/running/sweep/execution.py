"""Running a sweep: 0D runs shared among the ranks, and meshed runs in turn on all of them."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.geometries.homogeneous import Homogeneous
from fe_rheo.output.folder import claim
from fe_rheo.output.result import Result
from fe_rheo.output.summary import write_summary
from fe_rheo.output.tables import write_table
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.running.recorder import Recorder
from fe_rheo.running.sweep.journal import Journal, Record
from fe_rheo.running.sweep.points import Points
from fe_rheo.running.sweep.table import as_arrays, summarise, tabulate
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.stepping.settings import Output
from fe_rheo.support.errors import InputError, Interrupted, SolverError
from fe_rheo.support.ranks import Comm, Serial, on_root
from fe_rheo.support.schema import Plain
from fe_rheo.support.timing import Stopwatch

log = logging.getLogger("fe_rheo")
#: A sweep of up to this many runs keeps their curves, to overlay them.
MOST_OVERLAID = 12
# The 0D runs go in rounds, which grow until they last this long. The journal is written after each.
_ROUND_SECONDS = 0.5


def _record(points: Points, index: int, result: Result) -> Record:
    left_out = ("version", "versions", "timing")
    record = {"index": index, "summary": {k: v for k, v in result.summary.items() if k not in left_out}}
    if len(points) <= MOST_OVERLAID:
        for name, table in (("trace", result.trace), ("cycle", result.cycle)):
            record[name] = {column: values.tolist() for column, values in table.items()}
    return record


def _run_homogeneous(points: Points, index: int) -> Record:
    """A 0D run that takes no more steps, and finds no more columns, than the sweep has a use for."""
    case = points.case(index)
    geometry, solver = case.geometry, case.solver
    assert isinstance(geometry, Homogeneous)
    driver = Rheometer(
        case.material, geometry, solver.tolerance or geometry.tolerance, solver.max_step, balance=False
    )
    drawn = len(points) <= MOST_OVERLAID
    output = case.output if case.output.times or drawn else Output(points=1)
    procedure = Procedure(driver, case.initial, case.steps, output, solver.steady_tolerance)
    recorder = Recorder(case, procedure, Serial(), Stopwatch())
    try:
        for block in procedure:
            recorder.record(block if drawn else block._replace(steps=block.steps[:0]))
    except (SolverError, InputError) as error:
        return _record(points, index, recorder.finish(error))
    return _record(points, index, recorder.finish(None))


def _rounds(points: Points, pending: list[int], comm: Comm) -> Iterator[list[Record]]:
    size = comm.size
    while pending:
        now, pending, began = pending[:size], pending[size:], time.monotonic()
        mine = [_run_homogeneous(points, index) for index in now[comm.rank :: comm.size]]
        yield [record for records in comm.allgather(mine) for record in records]
        size *= comm.bcast(2 if time.monotonic() - began < _ROUND_SECONDS / 2 else 1)


def _run_meshed(points: Points, index: int, run: Callable[..., Result]) -> Record:
    try:
        return _record(points, index, run(points.case(index)))
    except SolverError as error:
        return {"index": index, "summary": {"status": "failed", "reason": str(error)}}
    except InputError as error:
        raise InputError(f"{points.describe(index)}: {error}") from None


def _result(case: Case, points: Points, records: list[Record], folder: Path | None) -> tuple[Result, Plain]:
    """The result, and its table with empty cells for the file."""
    summaries = [record["summary"] for record in records]
    table, units = tabulate(points, summaries)
    result = Result(case, summarise(points, summaries, units), folder, _rows=as_arrays(table))
    for index, record in enumerate(records):
        if "trace" in record:
            trace, cycle = ({k: np.array(v) for k, v in record[name].items()} for name in ("trace", "cycle"))
            result.runs[index] = Result(points.case(index), record["summary"], None, trace, cycle, trace)
    return result, table


def _write(result: Result, table: Plain, folder: Path) -> None:
    from fe_rheo.output.plots import plot

    write_table(folder / "sweep.csv", table)
    write_summary(folder, result.summary)
    plot(result, folder / "sweep.png")


def run_sweep(
    case: Case,
    folder: Path | None,
    resume: bool,
    overwrite: bool,
    comm: Comm,
    progress: Callable[[float | None, dict[str, float]], None] | None,
    run_one: Callable[..., Result],
) -> Result:
    """Run every point. One that fails leaves an empty row, and raises `SolverError` at the end."""
    stopwatch, points = Stopwatch(), Points(case)
    homogeneous = on_root(comm, points.check)
    done: dict[int, Record] = {}
    journal: list[Journal] = []  # on rank 0 only

    def open_journal(folder: Path) -> list[Record]:
        journal.append(Journal(folder, case, resume))
        return journal[0].records

    def report(part: float | None, row: dict[str, float]) -> None:
        if progress and comm.rank == 0:
            progress((len(done) + (part or 0.0)) / len(points), row)

    def keep(records: list[Record]) -> None:
        if folder:
            on_root(comm, lambda: journal[0].add(records))
        done.update((record["index"], record) for record in records)
        report(0.0, {key: value for key, value in records[-1]["summary"].items() if isinstance(value, float)})

    with ExitStack() as stack:
        if folder:
            stack.enter_context(claim(folder, comm, resume, overwrite))
            done.update((record["index"], record) for record in on_root(comm, partial(open_journal, folder)))
        pending = [index for index in range(len(points)) if index not in done]
        try:
            for records in _rounds(points, [index for index in pending if homogeneous[index]], comm):
                keep(records)
            for index in (index for index in pending if not homogeneous[index]):
                out = folder / "runs" / f"{index:03d}" if folder else None
                begun = bool(resume and out and comm.bcast((out / "case.toml").exists()))
                run = partial(run_one, out=out, resume=begun, comm=comm, progress=report)
                keep([_run_meshed(points, index, run)])
        except KeyboardInterrupt:
            if not folder:
                raise
            raise Interrupted(
                f"stopped after {len(done)} of {len(points)} runs. Continue with --resume"
            ) from None

        result, table = _result(case, points, [done[index] for index in range(len(points))], folder)
        result.summary |= {"solver": {"ranks": comm.size}, "timing": comm.bcast(stopwatch.totals())}
        # A meshed run has given its own warnings.
        for warning in result.summary["warnings"] if comm.rank == 0 and any(homogeneous) else ():
            log.warning(warning)
        if folder:
            on_root(comm, partial(_write, result, table, folder))
    if "reason" in result.summary:
        rest = f" The other results are in '{folder}'." if folder else ""
        raise SolverError(f"{result.summary['reason']}{rest}")
    return result
