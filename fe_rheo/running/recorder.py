"""Keeping a run's results: in memory, or in its folder."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.case.files import case_text, load_case
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.output import checkpoints
from fe_rheo.output.folder import clear
from fe_rheo.output.result import Result, Table
from fe_rheo.output.summary import summarise, write_summary
from fe_rheo.output.tables import columns_begun, format_rows, write_table
from fe_rheo.output.trace import Trace
from fe_rheo.running.identity import check_unchanged, identity
from fe_rheo.running.prediction import predict
from fe_rheo.stepping.procedure import Block, Procedure
from fe_rheo.support import notices
from fe_rheo.support.atomic import GrowingFile, write_text
from fe_rheo.support.errors import FeRheoError, InputError, Interrupted, SolverError
from fe_rheo.support.ranks import Comm, on_root
from fe_rheo.support.schema import Array, Plain
from fe_rheo.support.timing import Stopwatch


class Recorder:
    """Keeps the rows in memory."""

    folder: Path | None = None

    def __init__(self, case: Case, procedure: Procedure, comm: Comm, stopwatch: Stopwatch) -> None:
        self.case, self.procedure, self.comm, self.stopwatch = case, procedure, comm, stopwatch
        self._trace = Trace(len(procedure.columns))
        self._last: list[float] = []
        self._rows = [np.empty((0, len(procedure.columns)))]

    def record(self, block: Block) -> None:
        """Take in the steps that the driver has just made."""
        self._trace.add(block.steps)
        if len(block.outputs):
            self._last = block.outputs[-1].tolist()
            self._write(block.outputs)

    def _write(self, rows: Array) -> None:
        self._rows.append(rows)

    def checkpoint(self) -> None:
        """Save the state, where there is a folder for it."""

    def watch(self) -> None:
        """Note the last sound state, when the solution may be starting to run away."""

    def rewind(self) -> float | None:
        """After a runaway: go back to that state and drop what came after. Returns its time."""
        return None

    def _table(self, rows: Array) -> Table:
        return dict(zip(self.procedure.columns, rows.T, strict=True))

    def _series(self) -> Table | Path:
        return self._table(np.concatenate(self._rows))

    def finish(self, error: FeRheoError | None) -> Result:
        """End the run, which `error` may have cut short."""
        procedure = self.procedure
        # The checkpoint comes before the last row, which a further step would replace.
        self.checkpoint()
        if not isinstance(error, Interrupted):
            self.record(Block(self._rows[0], procedure.last_rows(cut_short=error is not None)))
        summary = summarise(procedure, self._last or procedure.row().tolist(), error)
        summary["warnings"][:0] = self.comm.bcast(notices.kept())
        summary["solver"]["ranks"] = self.comm.size
        summary["timing"] = self.comm.bcast(self.stopwatch.totals())
        cycle = self._table(procedure.last_cycle) if len(procedure.last_cycle) else {}
        return Result(self.case, summary, self.folder, self._table(self._trace.rows), cycle, self._series())


class FolderRecorder(Recorder):
    """Writes as the run goes, so that the folder can be opened, or resumed, at any moment."""

    folder: Path

    def __init__(
        self, case: Case, procedure: Procedure, comm: Comm, stopwatch: Stopwatch, folder: Path, resume: bool
    ) -> None:
        super().__init__(case, procedure, comm, stopwatch)
        self.folder, self._identity = folder, identity(case)
        self._fields = None
        self._sound: tuple[Plain, dict[str, Array]] | None = None
        if isinstance(case.geometry, Meshed):
            from fe_rheo.flow.driver import FlowDriver
            from fe_rheo.output.fields import FieldOutput

            assert isinstance(procedure.driver, FlowDriver)
            self._fields = FieldOutput(procedure.driver, case.output, folder)
        saved = self._resume() if resume else {}

        def start() -> None:
            if not saved:
                clear(folder)
                write_text(folder / "case.toml", case_text(case))
            self._open_series(saved.get("series"))
            if saved:
                clear(folder, ("summary.json", "series.png", "cycle.csv"))
                write_text(folder / "case.toml", case_text(case))

        on_root(comm, start)
        if self._fields:
            self._fields.open(saved.get("fields"))

    def _open_series(self, keep: int | None) -> None:
        self._file = GrowingFile(self._series(), format_rows([self.procedure.columns]), keep=keep)

    def _resume(self) -> Plain:
        driver = self.procedure.driver
        found = checkpoints.load(self.folder, self.comm)
        if found is None:
            on_root(self.comm, self._check_restart)
            return {}
        saved, read = found
        at, columns = saved["procedure"]["position"], self.procedure.columns
        check_unchanged(saved["case"], self._identity, at["step"] + (at["begun"] or at["segment"] > 0))
        count = on_root(self.comm, lambda: columns_begun(self._series(), columns))
        if count < len(columns):
            notices.warn(f"this run began without the columns {', '.join(columns[count:])}, and goes on so")
            self.procedure.keep_columns(count)
        driver.take_mesh(saved["driver"], read)
        self._restore(saved, read(driver.snapshot()[1]))
        return saved

    def _restore(self, saved: Plain, cells: Mapping[str, Array]) -> None:
        self.procedure.restore(saved["procedure"])
        self.procedure.driver.restore(saved["driver"], cells)
        self._trace, self._last = Trace(len(self.procedure.columns), **saved["trace"]), saved["last_row"]

    def watch(self) -> None:
        if not self.procedure.driver.doubtful:
            self._sound = None
        elif self._sound is None:
            self._sound = deepcopy(self._snapshot())

    def rewind(self) -> float | None:
        if self._sound is None or not self.procedure.driver.ran_away:
            return None
        saved, cells = self._sound
        self.procedure.driver.take_mesh(saved["driver"], lambda _: cells)
        self._restore(saved, cells)
        on_root(self.comm, lambda: self._open_series(saved["series"]))
        if self._fields:
            self._fields.open(saved["fields"])
        return float(self.procedure.row()[0])

    def _check_restart(self) -> None:
        """With no checkpoint, only the same case may start again, and only if it had not finished."""
        if (self.folder / "summary.json").exists():
            raise InputError(f"cannot resume: '{self.folder}' has results but no checkpoint. Use --overwrite")
        if (self.folder / "case.toml").exists():
            earlier = load_case(self.folder / "case.toml")
            if earlier.sweep:
                raise InputError(
                    f"cannot resume: '{self.folder}' holds a sweep, and this case is a single run"
                )
            check_unchanged(identity(earlier), self._identity, len(earlier.steps))
        notices.warn(f"'{self.folder}' has no checkpoint yet, so the run starts from the beginning")

    def _series(self) -> Path:
        return self.folder / "series.csv"

    def _write(self, rows: Array) -> None:
        with self.stopwatch("output"):
            if self._fields:
                self._fields.write(float(rows[-1, 0]), self.procedure.done)
            on_root(self.comm, lambda: self._file.append(format_rows(rows.tolist())))

    def _snapshot(self) -> tuple[Plain, dict[str, Array]]:
        shared, cells = self.procedure.driver.snapshot()
        return {
            "case": self._identity,
            "procedure": self.procedure.snapshot(),
            "driver": shared,
            "trace": self._trace.snapshot(),
            "last_row": self._last,
            "series": on_root(self.comm, lambda: self._file.sync()),
            "fields": self._fields.sync() if self._fields else None,
        }, cells

    def checkpoint(self) -> None:
        with self.stopwatch("checkpoint"):
            checkpoints.save(self.folder, self.comm, *self._snapshot())

    def _predict(self, result: Result) -> dict[str, list[float]]:
        try:
            return predict(self.case, result.outline["time"])
        except (SolverError, InputError) as error:
            notices.warn(f"there is no 0D prediction, as {error}")
            return {}

    def finish(self, error: FeRheoError | None) -> Result:
        result = super().finish(error)
        if self._fields and not error and (predicted := on_root(self.comm, lambda: self._predict(result))):
            result.summary["prediction"] = predicted
        listed = result.summary["warnings"]
        listed += [text for text in self.comm.bcast(notices.kept()) if text not in listed]

        def write() -> None:
            if result.cycle:
                write_table(self.folder / "cycle.csv", result.cycle)
            write_summary(self.folder, result.summary)
            if not isinstance(error, Interrupted):
                from fe_rheo.output.plots import plot

                plot(result, self.folder / "series.png")

        on_root(self.comm, write)
        return result
