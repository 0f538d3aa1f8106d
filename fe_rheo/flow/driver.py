"""The finite-element driver: adaptive steps, jumps, and the row that each step gives."""

import gc
import math
import os
from collections.abc import Mapping
from dataclasses import asdict

import basix
import numpy as np
from threadpoolctl import threadpool_limits

from fe_rheo.flow import runaway, storage
from fe_rheo.flow.adaptation import Adaptation
from fe_rheo.flow.checks import Checks, Continuity, near, where_largest
from fe_rheo.flow.fem.kernels import GRADIENT, VELOCITY
from fe_rheo.flow.fem.points import Points, shear_rates
from fe_rheo.flow.fem.volume_terms import Inertia
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import History, Level, Stage, StepFailed
from fe_rheo.flow.stepper import Stepper
from fe_rheo.flow.transfer import Transfer
from fe_rheo.laws import Law
from fe_rheo.meshing.marked import Marked
from fe_rheo.stepping.control import fit_step, step_factor
from fe_rheo.stepping.driver import AUDIT_UNITS, BASE_UNITS, Driver, Reader
from fe_rheo.stepping.settings import Solver
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support import notices
from fe_rheo.support.errors import SolverError
from fe_rheo.support.schema import Array, Plain
from fe_rheo.support.timing import Stopwatch

# A law whose jump depends on the path takes it in this many increments.
_INCREMENTS = 12
# With inertia a jump is an impulse: two steps of this fraction of the time to diffuse across a cell.
_IMPULSE = 1e-6
# A value that changes abruptly within this fraction of the time scale has been switched, which is a jump.
_SWITCH = 1e-6
_MOST_REJECTIONS, _STEPS_BETWEEN_CHECKS = 12, 16
# Changes below this fraction of the stress may be what Newton's method leaves.
_NOISE = 3e-6
# A new mesh has its own error in space. That would pass for one in time, until it has left the history.
_SETTLING = 3
# Until then only a free surface is judged, and more leniently by this factor.
_LENIENCE = 4.0
# A moving mesh has stalled once so many steps in a row are below that share of the time and its scale.
_STALLED, _CRAWL = 400, 1e-6
# What caps TC's step under a free surface soon passes, so the cap lifts faster below this share of
# the allowed error. A polymer's taut thread would ripple if its cap did.
_CALM = 0.01


class FlowDriver(Driver):
    """Second-order backward differences, with the step chosen by an estimate of its error."""

    rows_per_step, rows_per_cycle, steps_per_cycle = 20, 16, 64
    rate_spread = 1e3

    def __init__(
        self, instrument: Instrument, law: Law, settings: Solver, stopwatch: Stopwatch, adapt: int = 0
    ) -> None:
        self._threads = None if "OMP_NUM_THREADS" in os.environ else threadpool_limits(1)
        self.law, self._settings, self._stopwatch = law, settings, stopwatch
        self._tolerance, self._longest = settings.tolerance or 1e-3, settings.max_step or math.inf
        self.step_error = self._tolerance
        self.warnings: dict[str, str] = {}
        self._take_up(Stepper(instrument, law, settings, stopwatch))
        self._first_instrument = instrument
        #: The mesh, if it is not the first; and how many of the levels are still from the one before.
        self._mesh: Marked | None = None
        self._inherited = 0
        self._crawled = 0
        self._adaptation, self._continuity = Adaptation(adapt), Continuity()
        self.units = BASE_UNITS | dict(instrument.units)
        if "yielded" in law.observed:
            self.units["yielded_fraction"] = "1"
        if law.audited:
            self.units |= AUDIT_UNITS | {"min_dissipation": "W/m^3"}
        self.units |= instrument.last_units
        if any(part.size == 6 for part in law.positive_parts()):
            self.units["min_eig_c"] = "1"
        if law.density:
            planar = self.space.dim == 2 and not self.space.axisymmetric
            self.units["kinetic_energy"] = "J/m" if planar else "J"
        self.watched = [["rate"], ["stress"], *instrument.watched]
        self._segment = Segment("", Drive(), 0.0)
        #: The next step; the longest that is expected to converge; the largest stresses of this step so far.
        self._next, self._ceiling, self._peaks = 0.0, math.inf, np.zeros(2)
        #: The strain at which the segment began, the column last held, and its value.
        self._origin, self._held = 0.0, ("", 0.0)
        self._row = self._measure(np.zeros(self.space.size))

    def _take_up(self, stepper: Stepper) -> None:
        """Start at rest on a stepper's mesh."""
        self.stepper, self.space, self.instrument = stepper, stepper.space, stepper.instrument
        self.history = History(stepper.rest_level())
        self._kinetic = next((t.points for t in stepper.equations.terms if isinstance(t, Inertia)), None)
        if self.law.density and not self._kinetic:
            rule = basix.make_quadrature(self.space.cell_type, 2 * self.space.degree + 1)
            self._kinetic = Points.in_cells(self.space, rule)
        self._checks = Checks(stepper, self.warnings)

    def _go_over_to(self, mesh: Marked | None) -> None:
        old, first = self.stepper, self._first_instrument
        instrument = first if mesh is None else first.on_mesh(mesh)
        self._take_up(Stepper(instrument, self.law, self._settings, self._stopwatch))
        self.stepper.succeed(old)
        self._mesh = mesh

    def swap(self, mesh: Marked) -> None:
        """Between two steps, carry the run over to another mesh of the fluid, which all ranks give.

        Its marks are those of `whole_mesh`.
        """
        with self._stopwatch("remeshing"):
            old, history = self.stepper, self.history
            self._go_over_to(mesh)
            new, transfer = self.stepper, Transfer(old, self.stepper)
            history.levels = [transfer.level(level, history.levels[0]) for level in history.levels]
            self.history, self._inherited = history, _SETTLING
            if old.transport and new.transport:
                new.transport.turnover = old.transport.turnover
            new.conditions.formulas.span(self._time(0.0), self._time(self._segment.duration))
            new.counts["remeshes"] += 1
            self._return()
            if new.counts["remeshes"] % 8 == 0:
                gc.collect()  # old meshes hold communicators, of which MPI has few

    @property
    def level(self) -> Level:
        """The last accepted level."""
        return self.history.levels[0]

    @property
    def time_scale(self) -> float:
        equations = self.stepper.equations
        length = equations.volume / self.stepper.conditions.boundary_area
        return max(self.law.time_scale, equations.density * length**2 / self.law.viscosity_scale) or 1.0

    def shape_time(self, control: str, value: float) -> float:
        if not (surfaces := self.instrument.surfaces):
            return 0.0
        viscosity = self.law.viscosity_scale
        driven = self.instrument.expected_stress(
            abs(value) * (viscosity if control == "rate" else 1.0), control
        )
        return viscosity / (max(driven, surfaces.stress()) or math.inf)

    @property
    def is_new_on_mesh(self) -> bool:
        return self._inherited > 0

    def observe(self) -> dict[str, Array]:
        """The law's observables now, by cell and point."""
        return self.stepper.equations.stress.observe(
            self.level["x"], self.level["state"], self.level["stress"]
        )

    def _measure(self, reactions: Array) -> Array:
        self.reactions = reactions
        with self._stopwatch("measure"):
            level, points, volume = self.level, self.stepper.points, self.stepper.equations.volume
            row = {"time": self.history.times[0], "strain": level["strain"], "rate": level["rate"]}
            row |= self.instrument.measure(level, reactions)
            if "yielded_fraction" in self.units or "min_eig_c" in self.units:
                seen = self.observe()
                row["yielded_fraction"] = points.total(seen["yielded"]) / volume
                row |= {name: points.total(seen[name]) / volume for name in ("free_energy", "dissipation")}
                least = [-seen[name].min(initial=math.inf) for name in ("min_eig_c", "dissipation")]
                row["min_eig_c"], row["min_dissipation"] = -self.space.most(least)
            if self._kinetic:
                if self.instrument.moves:
                    self._kinetic.locate()
                u = self._kinetic.evaluate(level["x"])[..., VELOCITY]
                row["kinetic_energy"] = (
                    self.law.density / 2 * self._kinetic.total(np.einsum("eqi,eqi->eq", u, u))
                )
            self.finished = self.instrument.ending(level)
            return np.array([row[name] for name in self.units], dtype=float)

    def rejoin(self, segment: Segment) -> None:
        self._segment = segment
        size = segment.drive.size(segment.duration)
        if segment.control == "rate":
            size *= self.law.viscosity_scale * min(
                1.0, segment.duration / (self.law.time_scale or segment.duration)
            )
        # The stress to expect, so that errors have something to count against when it starts from 0.
        formulas = self.stepper.conditions.formulas
        formulas.span(self._time(0.0), self._time(segment.duration))
        surfaces = self.instrument.surfaces
        expected = self.instrument.expected_stress(size, segment.control)
        self._floor = 0.01 * max(expected, surfaces.stress() if surfaces else 0.0)

    def _time(self, t: float) -> float:
        """From the segment's clock to the run's."""
        return 0.0 if self.clock is None else self.clock + t * (not self._segment.instant)

    def _scale(self) -> float:
        return max(float(self._peaks[0]), self._floor)

    def begin(self, segment: Segment, new_step: bool) -> None:
        was_instant = self._segment.instant
        self.rejoin(segment)
        value, self._continuity = segment.drive(0.0), Continuity()
        if new_step:
            self._adaptation.new_step()
        if new_step or was_instant:
            self._peaks = self.stepper.sizes(self.level) * (not was_instant)
            self._checks.restart()
        if segment.control != self._held[0] or not math.isclose(
            value, self._held[1], abs_tol=1e-12 * abs(value)
        ):
            self._jump(value)
            if was_instant and self.instrument.moves:  # a billionth of the vast velocity may be left
                self._jump(value)
            self._next, self._ceiling = 0.0, math.inf
            self._checks.restart()
        self.history.shift(0.0)
        self._row[0], self._origin = 0.0, float(self.level["strain"])
        self._next = self._next or self._first_step()

    def _first_step(self) -> float:
        stepper, drive = self.stepper, self._segment.drive
        if drive == Drive(drive.level) and not (stepper.has_memory or stepper.conditions.timed):
            return self._segment.duration
        return 0.25 * math.sqrt(self._tolerance) * min(self._segment.duration, self.time_scale)

    def _solve(self, stage: Stage) -> Array:
        reactions = self.stepper.solve(stage, self._scale())
        self._checks.check_scale(stage, self._scale())
        return reactions

    def _watch(self, stage: Stage, dt: float, is_last: bool) -> None:
        checks = self._checks
        checks.follow_growth(stage, dt)
        self.doubtful, self.ran_away = checks.growth.doubtful, checks.ran_away
        if is_last or self.stepper.counts["steps"] % _STEPS_BETWEEN_CHECKS == 0:
            checks.check_balances(self.level, stage.time)
            checks.check_stiffness(self.level, stage.time)

    def _jump(self, value: float) -> None:
        """The state is frozen, or follows the path in increments; with inertia, the flow takes an impulse."""
        control, equations = self._segment.control, self.stepper.equations
        before = float(self._row[list(self.units).index(control)])
        path = [1.0]
        if equations.density:
            cell = (
                equations.volume / self.space.total(self.space.cell_count)
            ) / self.stepper.conditions.side_area
            impulse, path = _IMPULSE * equations.density * cell**2 / self.law.viscosity_scale, [1.0, 1.0]
        if self.law.path_dependent and value != before and not equations.density:
            path = (np.arange(1, _INCREMENTS + 1) / _INCREMENTS).tolist()
        history = History(self.level)
        try:
            for share in path:
                stage = history.stage(
                    share, control, before + share * (value - before) if share < 1 else value
                )
                stage.h, stage.takes_time = impulse if equations.density else 0.0, False
                stage.time = self._time(0.0)
                reactions = self._solve(stage)
                stage.new["strain"] = self.level["strain"]
                history.accept(share, stage.new)
                if equations.density:
                    history = History(history.levels[0])
        except StepFailed as failure:
            raise self._give_up(failure, f"in the jump to {control} = {value:g}") from None
        self.history, self._held = History(history.levels[0]), (control, value)
        self._peaks = np.maximum(self._peaks, self.stepper.sizes(self.level))
        self._row = self._measure(reactions)

    def _longest_step(self) -> float:
        """If a step outran both flow and relaxation, the lagging predictor would feign a steady state."""
        turnover = self.stepper.transport.turnover if self.stepper.transport else 0.0
        lag = max(2 * self.law.time_scale, self.instrument.courant / turnover) if turnover else math.inf
        longest = min(self._longest, self._adaptation.longest_step(self.outlook))
        return min(longest, self._ceiling, 2.0 ** (math.floor(4 * math.log2(min(lag, 1e300))) / 4))

    def advance(self, stops: Array) -> Array:
        if (mesh := self.instrument.better_mesh(self.level)) is not None:
            self.swap(mesh)
        segment, history, stepper = self._segment, self.history, self.stepper
        stepper.follow_steepness(history.levels)
        now, stop = history.times[0], float(stops[0])
        failure, control = StepFailed("the time step has shrunk to nothing"), (self._next, self._ceiling)
        for attempt in range(_MOST_REJECTIONS):
            wanted = min(self._next, self._longest_step())
            if len(history.times) > 1:  # BDF2 is stable for steps that grow by less than 1 + √2
                wanted = min(wanted, 2 * (now - history.times[1]))
            dt = fit_step(wanted, stop - now)
            while not stepper.conditions.formulas.resolves(self._time(now), self._time(now + dt)):
                dt = fit_step(dt / 2, stop - now)
            t = stop if dt == stop - now else now + dt
            if self.ran_away and wanted < 1e-5 * now:
                failure = StepFailed("the solution is running away")
                break
            if (dt < 1e-10 * min(self.time_scale, segment.duration) and t < stop) or t == now:
                break
            crawls = self.instrument.moves and dt < _CRAWL * min(self.time_scale, now)
            if crawls and self._crawled >= _STALLED:
                break
            stage = history.stage(t, segment.control, segment.drive(t))
            stage.time, stage.forgets_rates = self._time(t), bool(attempt and self._inherited)
            try:
                reactions = self._solve(stage)
            except StepFailed as failed:
                failure, self._next = failed, dt / 4
                if not self._inherited:  # a new mesh's disturbance soon passes
                    self._ceiling = dt / 2
                stepper.counts["failed_steps"] += 1
                continue
            if segment.control == "rate":
                stage.new["strain"] = np.array(self._origin + segment.drive.integral(t))
            peaks = np.maximum(self._peaks, stepper.sizes(stage.new))
            sizes = peaks if not segment.instant else np.full(2, 100 * self._floor)
            error = (
                stepper.error(stage, np.maximum(sizes, [self._floor, 0.0]), segment.instant) / self._tolerance
            )
            proposal = dt * step_factor(error, 3 if len(history.times) == 3 else 2, 2.0)
            if self._inherited:
                error = stage.error(self.instrument.error(stage)) / (_LENIENCE * self._tolerance)
                proposal = min(wanted, dt * step_factor(error, 2, 2.0))
            switches = stepper.conditions.timed and dt < _SWITCH * min(self.time_scale, segment.duration)
            if error > 2 and not switches:
                failure, self._next = StepFailed("the solution changes ever faster"), proposal
                stepper.counts["rejected_steps"] += 1
                continue
            if (
                len(history.times) == 3
                and not self._inherited
                and stepper.rings(stage, _NOISE * self._scale())
            ):
                self._ceiling = min(self._ceiling, max(dt, wanted / 2) * 2**-0.25)
            if self._adapts(stage, t):
                return self.advance(stops)
            history.accept(t, stage.new)
            stepper.counts["steps"] += 1
            self._inherited, self._crawled = max(self._inherited - 1, 0), (self._crawled + 1) * crawls
            self._next = max(proposal, self._next) if proposal >= 2 * dt else proposal
            self._peaks, self._held = peaks, (segment.control, stage.value)
            is_calm = error < _CALM and stepper.conditions.logarithm.may_fall_short
            self._ceiling *= 2 ** (1 / 4 if is_calm else 1 / 16)
            if error > 2:
                history.restart()
                self._checks.restart()
                self._next, self._ceiling = self._first_step(), math.inf
            self._watch(stage, dt, t >= segment.duration)
            self._row = self._measure(reactions)
            self._check_continuity(t, stage.time)
            self._follow_adaptation(self.outlook.offset + t)
            return self._row[None].copy()
        self._next, self._ceiling = control  # so that a resumed run does not start from the shrunken step
        raise self._give_up(failure, f"even with a time step of {dt:.3g} s")

    def _check_continuity(self, t: float, time: float) -> None:
        """Take in the row of a step, and warn if a new mesh has made it jump."""
        if not (name := self.instrument.smooth_column):
            return
        jump = self._continuity.add(t, self._row[list(self.units).index(name)])
        if jump and self._inherited == _SETTLING - 1 and "remesh" not in self.warnings:
            places = self.instrument.singular_points()
            causes = [runaway.diagnose(self.stepper, self.level, place) for place in places]
            advice = next(filter(None, causes), "Compare with a run of higher geometry.refine")
            self.warnings["remesh"] = (
                f"remesh: at t = {time:.6g} s a new mesh changed '{name}' by {jump:.1%}, so the flow is not "
                f"resolved, most likely at a contact line. {advice}"
            )

    def _adapts(self, stage: Stage, t: float) -> bool:
        """Whether `geometry.adapt` has changed the mesh, given a trial step, which is then void."""
        if self._segment.instant or not self._adaptation.left:
            return False
        with self._stopwatch("remeshing"):
            mesh = self._adaptation.finer_mesh(self.stepper, stage.new, self.outlook.offset + t)
        if mesh is not None:
            self.swap(mesh)
        return mesh is not None

    def _follow_adaptation(self, time: float) -> None:
        if self._adaptation.left and not self._segment.instant:
            row = dict(zip(self.units, self._row.tolist(), strict=True))
            self._adaptation.follow(time, [[row[n] for n in group] for group in self.watched], self.outlook)
        self.provisional = self._adaptation.is_provisional(time)

    def _give_up(self, failure: StepFailed, when: str) -> SolverError:
        self._return()
        where = failure.where
        if where is None:  # where the stress last changed most, or else where it is largest
            now, *earlier = (level["stress"] for level in self.history.levels)
            change = np.abs(now - earlier[0] if earlier else now)
            where = where_largest(self.stepper.points, change.max(axis=1, initial=0))
        advice = runaway.diagnose(self.stepper, self.level, where) or (
            "Try a lower rate or load, a finer mesh (geometry.refine), or a smaller solver.tolerance"
        )
        return SolverError(f"{failure.why} {near(self.stepper.points, where)}, {when}. {advice}.")

    def _return(self) -> None:
        self.instrument.return_to(self.level)
        if self.instrument.moves:
            self.stepper.locate()

    def row(self) -> Array:
        return self._row.copy()

    def shear_rate(self) -> float:
        rates = shear_rates(self.stepper.points.evaluate(self.level["x"])[..., GRADIENT])
        return float(self.space.most(rates.max(initial=0)))

    def reset_origin(self) -> None:
        origin = self.level["strain"]
        for level in self.history.levels:
            level["strain"] = np.array(level["strain"] - origin)
        self._row[1] = 0.0

    def close(self) -> None:
        self.stepper.linear.close()
        if self._threads:
            self._threads.restore_original_limits()

    def counts(self) -> dict[str, int]:
        names = ("steps", "rejected_steps", "failed_steps", "newton_iterations", "factorisations")
        size = {"cells": round(self.space.total(self.space.cell_count)), "unknowns": self.space.unknowns}
        return dict.fromkeys(names, 0) | self.stepper.counts | size

    def snapshot(self) -> tuple[Plain, dict[str, Array]]:
        shared, cells = storage.pack(self.stepper, self.history)
        transport, logarithm = self.stepper.transport, self.stepper.conditions.logarithm
        if mesh := self._mesh:
            shared["new_mesh"] = {
                "cells": len(mesh.cells),
                "points": len(mesh.points),
                "inherited": self._inherited,
            }
            cells |= storage.pack_mesh(mesh, self.space.comm)
        return shared | {
            "control": [self._next, min(self._ceiling, 1e300), transport.turnover if transport else 0.0],
            "logarithms": [logarithm.positive, logarithm.steep],
            "adaptation": asdict(self._adaptation),
            "peaks": self._peaks.tolist(),
            "origin": self._origin,
            "held": self._held,
            "instant": self._segment.instant,
            "row": self._row.tolist(),
            "counts": self.stepper.counts,
            "finished": self.finished,
        }, cells

    def _admit_stored_levels(self) -> None:
        if any(self.stepper.not_positive(level) is not None for level in self.history.levels):
            self.stepper.carry_as(positive=False, steep=False)
            notices.warn(
                "the stored conformation tensor is not positive everywhere, so the rest of this run cannot "
                "keep it so. A new run would"
            )

    def take_mesh(self, shared: Plain, read: Reader) -> None:
        storage.check_mesh(self.stepper, shared)
        sizes = shared.get("new_mesh")
        if sizes or self._mesh:
            self._go_over_to(storage.unpack_mesh(sizes, read, self.space.comm) if sizes else None)
        self._inherited = sizes["inherited"] if sizes else 0

    def restore(self, shared: Plain, cells: Mapping[str, Array]) -> None:
        storage.unpack(self.stepper, self.history, shared, cells)
        self._return()
        self.stepper.carry_as(*shared.get("logarithms", (True, False)))
        if self.stepper.conditions.logarithm.parts:
            self._admit_stored_levels()
        self._adaptation = Adaptation(**shared.get("adaptation", {"left": 0}))
        self._next, self._ceiling, turnover = shared["control"]
        if self.stepper.transport:
            self.stepper.transport.turnover = turnover
        self._peaks, self._row = np.array(shared["peaks"]), np.zeros(len(self.units))
        self._row[: len(shared["row"])] = shared["row"]
        self._origin, self._held, self.finished = shared["origin"], tuple(shared["held"]), shared["finished"]
        self._segment = self._segment._replace(instant=shared["instant"])
        self.stepper.counts.clear()
        self.stepper.counts.update(shared["counts"])
