"""`run`: a case in, results out."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from fe_rheo.case import Case
from fe_rheo.casefile import load_case
from fe_rheo.drivers import make_driver
from fe_rheo.errors import InputError, Interrupted, SolverError
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.output.folder import claim
from fe_rheo.output.recorder import FolderRecorder, Recorder
from fe_rheo.parallel import Serial, abort_on_uncaught_error, on_root, world
from fe_rheo.result import Result
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.timing import Stopwatch

log = logging.getLogger("fe_rheo")

#: Called on rank 0 with the fraction done, if that is known, and the latest row.
type Progress = Callable[[float | None, dict[str, float]], None]


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Note SIGINT and SIGTERM in a list, so that the run can stop between two steps."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler if handler is not None else signal.SIG_DFL)


def _march(case: Case, recorder: Recorder, comm: Any, signals: list[int], progress: Progress | None) -> None:
    procedure, saved, duration = recorder.procedure, time.monotonic(), case.duration
    warned = set(procedure.at.warnings)

    def warn() -> None:
        for key in [key for key in procedure.at.warnings if key not in warned and comm.rank == 0]:
            log.warning(procedure.at.warnings[key])
            warned.add(key)

    for block in procedure:
        recorder.record(block)
        warn()
        if progress and comm.rank == 0:
            row = dict(zip(procedure.columns, procedure.row().tolist(), strict=True))
            progress(row["time"] / duration if duration < float("inf") else None, row)
        if recorder.folder:
            due = time.monotonic() - saved >= case.output.checkpoint_interval
            caught, dues = zip(*comm.allgather((max(signals, default=0), due)), strict=True)
            if max(caught):
                raise Interrupted(
                    f"stopped by {signal.Signals(max(caught)).name} at t = {procedure.row()[0]:.6g} s. "
                    "Continue with --resume",
                    max(caught),
                )
            if any(dues):
                recorder.checkpoint()
                saved = time.monotonic()
    warn()


def _run_one(case: Case, out: Path | None, resume: bool, overwrite: bool, comm: Any, progress: Any) -> Result:
    stopwatch = Stopwatch()
    with ExitStack() as stack:
        if out:
            stack.enter_context(claim(out, comm, resume, overwrite))
        with stopwatch("setup"):
            driver = make_driver(case, comm, stopwatch)
            stack.callback(driver.close)
            procedure = Procedure(driver, case.initial, case.steps, case.output, case.solver.steady_tolerance)
            procedure.settle()
            signals = stack.enter_context(_deferred_signals()) if out else []
            recorder = (
                FolderRecorder(case, procedure, comm, stopwatch, out, resume)
                if out
                else Recorder(case, procedure, comm, stopwatch)
            )
        try:
            _march(case, recorder, comm, signals, progress)
        except (SolverError, Interrupted, InputError) as error:
            recorder.finish(error)
            if out and isinstance(error, SolverError):
                raise SolverError(f"{error} The last good state is saved in '{out}'.") from None
            raise
        return recorder.finish(None)


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    comm: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Run a case, or a case file, on all ranks of `comm`. With no folder `out`, nothing is written.

    `resume` continues from the folder's checkpoint, and `overwrite` replaces its results.
    """
    comm = comm or world()
    if comm.size > 1:
        abort_on_uncaught_error()
    if resume and (overwrite or out is None):
        raise InputError("resume needs the run's folder, and contradicts overwrite")
    if not isinstance(case, Case):
        case = load_case(case)
    folder = None if out is None else Path(out)
    if case.sweep:
        from fe_rheo.sweep import run_sweep

        return run_sweep(case, folder, resume, overwrite, comm, progress, run)
    if isinstance(case.geometry, Meshed) or comm.size == 1:
        return _run_one(case, folder, resume, overwrite, comm, progress)
    return on_root(comm, lambda: _run_one(case, folder, resume, overwrite, Serial(), progress))
