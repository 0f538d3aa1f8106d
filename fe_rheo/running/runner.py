"""`run`: a case in, results out."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from pathlib import Path

from fe_rheo.case.definition import Case
from fe_rheo.case.files import load_case
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.output.folder import claim
from fe_rheo.output.result import Result
from fe_rheo.running.recorder import FolderRecorder, Recorder
from fe_rheo.running.setup import make_driver
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.support import notices
from fe_rheo.support.dependencies import unchanging
from fe_rheo.support.errors import FeRheoError, InputError, Interrupted, OutputError, SolverError
from fe_rheo.support.ranks import Comm, Serial, abort_on_uncaught_error, on_root, world
from fe_rheo.support.signals import Signals, checkpoint_requests, checkpoint_wanted
from fe_rheo.support.timing import Stopwatch

log = logging.getLogger("fe_rheo")

#: Called on rank 0 with the fraction done, if that is known, and the latest row.
type Progress = Callable[[float | None, dict[str, float]], None]


def _march(case: Case, recorder: Recorder, comm: Comm, signals: Signals, progress: Progress | None) -> None:
    procedure, saved, duration = recorder.procedure, time.monotonic(), case.duration
    warned = set(procedure.at.warnings)

    def warn() -> None:
        for key in [key for key in procedure.at.warnings if key not in warned and comm.rank == 0]:
            log.warning(procedure.at.warnings[key])
            warned.add(key)

    for block in procedure:
        recorder.record(block)
        recorder.watch()
        warn()
        if progress and comm.rank == 0:
            row = dict(zip(procedure.columns, procedure.row().tolist(), strict=True))
            progress(row["time"] / duration if duration < float("inf") else None, row)
        if recorder.folder:
            signals.check(comm, f"at t = {procedure.row()[0]:.6g} s. Continue with --resume")
            due = comm.rank == 0 and time.monotonic() - saved >= case.output.checkpoint_interval
            if any(comm.allgather(checkpoint_wanted() or due)):
                recorder.checkpoint()
                saved = time.monotonic()
    warn()


def _complete(
    case: Case, recorder: Recorder, comm: Comm, signals: Signals, progress: Progress | None
) -> Result:
    """March to the end, and keep what there is if the run ends otherwise."""
    try:
        _march(case, recorder, comm, signals, progress)
    except (SolverError, Interrupted, InputError) as ending:
        error = ending
        try:
            if isinstance(error, SolverError) and (sound := recorder.rewind()) is not None:
                error = SolverError(
                    f"{error} It had been running away since t = {sound:.6g} s, where the results end."
                )
            recorder.finish(error)
        except OutputError as failure:
            raise OutputError(f"{failure}. This was after the run had ended early: {error}") from None
        if recorder.folder and isinstance(error, SolverError):
            raise SolverError(f"{error} The last good state is saved in '{recorder.folder}'.") from None
        raise
    except OutputError as error:
        raise OutputError(f"{error}. Once that is put right, continue with --resume") from None
    result = recorder.finish(None)
    signals.check(comm, f"just as the run in '{recorder.folder}' finished")
    return result


def _run_one(
    case: Case, out: Path | None, resume: bool, overwrite: bool, comm: Comm, progress: Progress | None
) -> Result:
    stopwatch, signals = Stopwatch(), Signals()

    def close(_kind: object, error: BaseException | None, _trace: object) -> None:
        # Closing needs all ranks, and only fe-rheo's own errors are known to be raised on all.
        if comm.size == 1 or error is None or isinstance(error, FeRheoError):
            driver.close()

    with ExitStack() as stack:
        stack.enter_context(notices.keeping())
        stack.enter_context(unchanging())
        if out:
            stack.enter_context(claim(out, comm, resume, overwrite))
        with stopwatch("setup"):
            driver = make_driver(case, comm, stopwatch, out if resume else None)
            stack.push(close)
            procedure = Procedure(driver, case.initial, case.steps, case.output, case.solver.steady_tolerance)
            procedure.settle()
            if out:
                stack.enter_context(signals.deferred())
                recorder: Recorder = FolderRecorder(case, procedure, comm, stopwatch, out, resume)
            else:
                recorder = Recorder(case, procedure, comm, stopwatch)
        return _complete(case, recorder, comm, signals, progress)


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    comm: Comm | None = None,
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
    with checkpoint_requests() if folder else nullcontext():
        if case.sweep:
            from fe_rheo.running.sweep import run_sweep

            return run_sweep(case, folder, resume, overwrite, comm, progress, run)
        if isinstance(case.geometry, Meshed) or comm.size == 1:
            return _run_one(case, folder, resume, overwrite, comm, progress)
        # If a signal ended an idle rank, the launcher would kill the one at work.
        with Signals().deferred() if folder and comm.rank else nullcontext():
            return on_root(comm, lambda: _run_one(case, folder, resume, overwrite, Serial(), progress))
