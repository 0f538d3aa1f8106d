"""Runs a driver through a case's steps, in blocks between which it can be saved and taken up again."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from fe_rheo.laws import StrictTC
from fe_rheo.stepping.driver import Driver, Outlook
from fe_rheo.stepping.harmonics import analyse_cycles
from fe_rheo.stepping.schedule import SAME, Schedule, merge, sine_marks
from fe_rheo.stepping.settings import Output
from fe_rheo.stepping.steadiness import Steadiness, first_window
from fe_rheo.stepping.steps import Initial, Segment, Step
from fe_rheo.support.errors import SolverError
from fe_rheo.support.schema import Array, Plain


class Block(NamedTuple):
    """Rows on the run's clock: one for each time step taken, and those of them that are output."""

    steps: Array
    outputs: Array


@dataclass
class Position:
    """How far a run has come. Step −1 is the approach to the initial steady state."""

    step: int = -1
    segment: int = 0
    begun: bool = False
    #: Whether the step has turned steady, or never will, and so has only to be ended.
    steady: bool = False
    #: When the step started, when the segment did, and the last output time.
    step_start: float = 0.0
    segment_start: float = 0.0
    written: float = -1.0
    #: The row just before the step.
    before: dict[str, float] = field(default_factory=dict)
    #: For each finished step, its last row and what was found about it.
    results: list[Plain] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)


class Procedure:
    """Iterating runs the steps. A row at a jump belongs to the segment that starts there."""

    def __init__(
        self, driver: Driver, initial: Initial, steps: Sequence[Step], output: Output, steady_tolerance: float
    ) -> None:
        driver.check(steps)
        self.driver, self.steps = driver, steps
        self.columns = list(driver.units)
        self.at = Position()
        self._length = math.fsum(math.inf if step.until else step.length or 0.0 for step in steps)
        self._initial, self._output, self._tolerance = initial.step, output, steady_tolerance
        self._times = None if output.times is None else np.array(output.times)
        self._watched = [[self.columns.index(name) for name in group] for group in driver.watched]
        self._steadiness = Steadiness(driver.time_scale)
        self._nothing = np.empty((0, len(self.columns)))
        self._cycles = [self._nothing]
        #: The time steps of the last cycle of the last sine.
        self.last_cycle = self._nothing

    def keep_columns(self, count: int) -> None:
        """Give only the first columns, as the release that began this run did."""
        self.columns, self._nothing = self.columns[:count], np.empty((0, count))
        self._cycles, self.last_cycle = [self._nothing], self._nothing

    def row(self) -> Array:
        """The present row, on the run's clock."""
        row = self.driver.row()[: len(self.columns)]
        row[0] = self.at.segment_start + (row[0] if self.at.begun else 0.0) if self.at.step >= 0 else 0.0
        return row

    @property
    def done(self) -> bool:
        """Whether nothing is left to run."""
        return self.at.step >= len(self.steps) or self.driver.finished is not None

    def settle(self) -> None:
        """Go straight to the initial state, unless it takes time steps to get there."""
        if (
            self.at.step < 0
            and not self.at.begun
            and (not self._initial or self.driver.settle(self._initial))
        ):
            self._end_step(None)

    def __iter__(self) -> Iterator[Block]:
        self.settle()
        while not self.done:
            step = self._initial if self.at.step < 0 else self.steps[self.at.step]
            assert step
            try:
                yield from self._run_step(step)
            except SolverError as error:
                when = f"at t = {self.row()[0]:.6g} s, in steps.{self.at.step}"
                when = when if self.at.step >= 0 else "on the way to the initial steady state"
                raise SolverError(f"the solver gave up {when}: {error}") from None
            if not self.driver.finished:
                self._end_step(step)

    def last_rows(self, cut_short: bool = False) -> Array:
        """The row that ends the series, if one is due. A further step would replace it after its jump."""
        row = self.row()
        if self._times is not None and len(asked := self._times[abs(self._times - row[0]) <= SAME * row[0]]):
            row[0] = asked[0]
        elif self._times is not None and not (cut_short or self.driver.finished or self.steps[-1].until):
            return self._nothing
        return row[None] if row[0] > self.at.written * (1 + SAME) else self._nothing

    def _run_step(self, step: Step) -> Iterator[Block]:
        at = self.at
        if at.segment == 0 and not at.begun:
            at.before = dict(zip(self.columns, self.row().tolist(), strict=True))
            self._steadiness = Steadiness(first_window(self.driver, step))
            self._warn_of_bursts(step)
        schedule = Schedule(self._output, self._times, self.driver, step, at.step_start)
        length = self._length if at.step >= 0 else math.inf
        outlook = Outlook(at.step_start, 0.0, first_window(self.driver, step), length)
        for offset, segment in islice(step.segments(at.before, self.driver.time_scale), at.segment, None):
            fresh = not at.begun
            self.driver.clock = at.step_start + offset if at.step >= 0 else None
            self.driver.outlook = outlook._replace(offset=offset)
            if at.begun:
                self.driver.rejoin(segment)
            else:
                at.segment_start = at.step_start + offset
                self.driver.begin(segment, new_step=at.segment == 0)
                at.begun = True
            yield from self._run_segment(step, segment, schedule, fresh)
            if self.driver.finished:
                return
            at.segment_start += 0.0 if segment.instant else float(self.driver.row()[0])
            at.segment, at.begun = at.segment + 1, False

    def _run_segment(self, step: Step, segment: Segment, schedule: Schedule, fresh: bool) -> Iterator[Block]:
        at, end = self.at, segment.duration
        name = f"steps.{at.step}" if at.step >= 0 else "the initial flow"
        hidden = at.step < 0 or segment.instant
        # A strain step waits for a steady state once its strain has risen.
        waits = step.until and not (step.control == "strain" and segment.drive.level)
        tolerance = self._tolerance * (0.1 if at.step < 0 else 1.0)
        rows = self.driver.row()[None, : len(self.columns)]
        # A resumed case may ask for rows at times that have passed. One at a jump is still to come.
        at_jump = fresh or rows[0, 0] >= end
        passed = (at.segment_start + float(rows[0, 0])) * (1 - 3 * SAME * at_jump) or -1.0
        while not at.steady:
            now, origin = rows[-1, 0], at.segment_start
            batch = self._nothing[:, 0] if hidden else schedule.after(max(at.written, passed))
            times = batch[batch < (origin + end) * (1 - SAME)]
            local = times - origin
            local[local <= SAME * origin] = 0.0
            if not fresh:
                if now >= end or self.driver.finished:
                    break
                rows = self.driver.advance(self._stops(step, now, end, local, len(times) == len(batch) > 0))
                rows = rows[:, : len(self.columns)]
            for kind, text in self.driver.warnings.items():
                at.warnings.setdefault(kind, text)
            at.steady = bool(waits) and self._steadiness.reached(
                rows, self._watched, tolerance, self.driver.resolution
            )
            if self.driver.provisional:
                at.steady = False
            elif waits and not (at.steady or step.duration) and self._steadiness.fluctuates:
                at.steady = True
                at.warnings[f"unsteady {at.step}"] = (
                    f"{name} does not settle: after {rows[-1, 0]:g} s it still swings, by "
                    f"{self._steadiness.swings[-1]:.2g} of its size. Give a duration to follow it further"
                )
            if hidden:
                yield Block(self._nothing, self._nothing)
            else:
                # A row at the moment a step turns steady is left to the next step's jump.
                due = np.searchsorted(local, rows[-1, 0], "left" if at.steady else "right")
                yield self._block(step, end, rows, np.searchsorted(rows[:, 0], local[:due]), times[:due])
            fresh = False
        if waits and not (at.steady or self.driver.finished):
            at.warnings[f"unsteady {at.step}"] = f"{name} was not yet steady after {end:g} s"

    def _stops(self, step: Step, now: float, end: float, outputs: Array, more_follow: bool) -> Array:
        stops = outputs if more_follow else np.append(outputs, end)
        last = stops[-1]
        if step.period:
            marks = sine_marks(step.period, end, now, self.driver.steps_per_cycle)
            last = min(last, marks[-1] * (1 + SAME))
            stops = merge(stops, marks, 1e-7 * step.period)
        elif step.until and self._steadiness.end > now:
            last = min(last, self._steadiness.end * (1 + 1e-10))
            stops = merge(stops, np.array([self._steadiness.end]), 1e-10 * last)
        ahead = stops[stops > now]
        return ahead[: max(1, np.searchsorted(ahead, last, "right"))]

    def _block(self, step: Step, end: float, rows: Array, due: Array, times: Array) -> Block:
        if step.period:
            late = rows[rows[:, 0] >= end - (2 + 1e-6) * step.period]
            self._cycles += [late] if len(late) else []
        steps = rows.copy()
        steps[:, 0] += self.at.segment_start
        outputs = steps[due]
        outputs[:, 0] = times
        if len(times):
            self.at.written = float(times[-1])
        if "dissipation" in self.columns and "second law" not in self.at.warnings:
            self._audit(steps)
        return Block(steps, outputs)

    def _warn_of_bursts(self, step: Step) -> None:
        law, loaded = self.driver.law, step.control in ("stress", "sigma_zz")
        if isinstance(law, StrictTC) and law.alpha > 1 and loaded and (step.value or step.file):
            self.at.warnings["bursts"] = (
                "bursts: with alpha > 1, 'tc-strict' is unstable under a held stress: a rise in the rate "
                "can grow into a burst of flow. That belongs to the law, and amplifies the solver's error"
            )

    def _warn_of_stand_in(self, step: Step) -> None:
        driver, limit = self.driver, self.driver.law.stand_in_rate
        if not (limit and step.value and step.shape == "constant") or step.control == "strain":
            return
        # Under a load, a sample that only creeps stands rightly for one at rest, if it has a yield stress.
        creeps = step.control != "rate" and getattr(driver.law, "sigma_y", True)
        if (limit if creeps else 0) < (rate := driver.shear_rate()) < driver.rate_spread * limit:
            self.at.warnings["rigid_rate"] = (
                f"rigid_rate: the shear rate is at most {rate:.2g}/s, so the stand-in for rigidity, "
                f"rigid_rate = {limit:g}/s, affects the result. If the sample should flow, set that to "
                f"{rate / 1e5:.0e} or less"
            )

    def _audit(self, rows: Array) -> None:
        dissipation, least = (rows[:, self.columns.index(name)] for name in ("dissipation", "min_eig_c"))
        if "min_dissipation" in self.columns:
            dissipation = rows[:, self.columns.index("min_dissipation")]
        # Far below these powers, a sign is the integrator's error or round-off.
        law, energy = self.driver.law, np.abs(rows[:, self.columns.index("free_energy")])
        time = law.time_scale or 1.0
        noise = (1e-7 * energy + 1e-20 * law.viscosity_scale / time) / time
        stored = np.abs(rows[:, self.columns.index("free_energy")])
        noise += self.driver.step_error * stored / time
        broken = (dissipation < -noise) & (not self.driver.is_new_on_mesh) | (least < 0)
        if "structure" in self.columns:  # C = I + s/(Gλ²) is round-off once λ² is
            broken &= rows[:, self.columns.index("structure")] > 1e-8
        for i in np.flatnonzero(broken)[:1]:
            what = (
                f"C is no longer positive definite (least eigenvalue {least[i]:.3g})"
                if least[i] < 0
                else f"the dissipation is negative ({dissipation[i]:.3g} W/m³)"
            )
            cause = "The published TC law allows this while structure breaks down; 'tc-strict' does not."
            if law.model not in ("tc", "tc-strict"):
                cause = "Either the law allows this, or the mesh or the time step is too coarse there."
            elif law.model != "tc":
                cause = "The law forbids this, so the mesh or the time step is too coarse there."
            self.at.warnings["second law"] = f"second law: at t = {rows[i, 0]:.6g} s {what}. {cause}"

    def _end_step(self, step: Step | None) -> None:
        at = self.at
        if at.step < 0:
            self.driver.reset_origin()
            at.segment_start = 0.0
        else:
            assert step
            self._warn_of_stand_in(step)
            result: Plain = dict(zip(self.columns, self.row().tolist(), strict=True))
            if step.until:
                result["steady"] = f"unsteady {at.step}" not in at.warnings
            if step.omega and step.value:
                held = step.control in ("stress", "sigma_zz")
                rows = np.concatenate(self._cycles)
                found, warning = analyse_cycles(rows, step.omega, held)
                self.last_cycle = rows[rows[:, 0] >= rows[-1, 0] - (1 + 1e-6) * step.period]
                self.last_cycle[:, 0] += at.step_start
                result |= found
                if warning:
                    at.warnings[f"unsettled {at.step}"] = f"steps.{at.step}: {warning}"
            at.results.append(result)
        at.step, at.segment, at.step_start, at.steady = at.step + 1, 0, at.segment_start, False
        self._cycles = [self._nothing]

    def snapshot(self) -> Plain:
        """The position as plain data."""
        return {
            "position": asdict(self.at),
            "steadiness": asdict(self._steadiness),
            "cycles": np.concatenate(self._cycles).tolist(),
            "last_cycle": self.last_cycle.tolist(),
        }

    def restore(self, saved: Plain) -> None:
        """Take back a snapshot."""
        self.at, self._steadiness = Position(**saved["position"]), Steadiness(**saved["steadiness"])
        self._cycles = [np.array(saved["cycles"] or self._nothing)]
        self.last_cycle = np.array(saved["last_cycle"] or self._nothing)
