"""One implicit time step of the flow, and the estimate of its error."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from fe_rheo.boundaries import FlowRate
from fe_rheo.flow.fem import kernels
from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.facets import Facets
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.space import Space
from fe_rheo.flow.fingerprint import mesh_identity
from fe_rheo.flow.inlets.flow_rate import FlowRateInlet
from fe_rheo.flow.inlets.intake import intakes
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level, Stage, StepFailed
from fe_rheo.flow.solvers.linear import LinearSolver
from fe_rheo.flow.solvers.newton import Balance, Newton
from fe_rheo.flow.surface.terms import Drift
from fe_rheo.flow.transport.predictor import Transport
from fe_rheo.laws import Law
from fe_rheo.stepping.settings import Solver
from fe_rheo.support.schema import Array
from fe_rheo.support.timing import Stopwatch

_SHEAR = np.eye(6)[3] / math.sqrt(2)
# Normal stresses count against their own size, but not below this fraction of the whole stress.
_NORMAL_FLOOR = 0.02
_MOST_PROFILES = 8
# The elastic stress, over the modulus, from which polynomials no longer follow it.
_STEEP = 2.0


class Stepper:
    """Transport predictor, then Newton's method on velocity and pressure with the law at every point."""

    def __init__(self, instrument: Instrument, law: Law, settings: Solver, stopwatch: Stopwatch) -> None:
        self.instrument, self.law, self._stopwatch = instrument, law, stopwatch
        self.counts: Counter[str] = Counter()
        self.space = Space(instrument.velocity_space(settings.degree or 2), instrument.axisymmetric)
        self.conditions = Conditions(
            Facets(self.space), law, instrument.patches, instrument.dirichlet, instrument.body_force
        )
        self.equations = Equations(
            self.conditions, law, settings.inertia, instrument.gravity.tolist(), stopwatch
        )
        self._feeds = [
            FlowRateInlet(self.conditions, name, law, self.equations.density)
            for name, condition in self.conditions.given.items()
            if isinstance(condition, FlowRate)
        ]
        self._intakes = intakes(self.conditions, law, self.equations.density)
        self.equations.terms += self._intakes
        #: The parallel flows upstream of the inlets.
        self.ducts = [feed.flow for feed in self._feeds] + [intake.flow for intake in self._intakes]
        self.conditions.take_up_velocities()
        self.points = self.equations.stress.points
        self.transport = Transport(self.conditions, self.points, law) if law.state_kinds else None
        if self.transport and self.conditions.has_surface and law.elastic_entries.size:
            self.equations.terms.append(Drift(self.points, self.transport.response))
        self.linear = LinearSolver(self.equations, settings, self.counts)
        self.newton = Newton(self.equations, self.linear, self.counts)
        self._bystanders = [
            opening for opening in self.conditions.openings if opening not in self.equations.terms
        ]
        self.knows_response = False
        self.identity = mesh_identity(self.conditions)

    def rest_level(self) -> Level:
        """The sample before anything has happened to it."""
        state = np.tile(self.law.rest_state(), (self.points.weights.size, 1))
        level = {
            "x": np.zeros(self.space.size),
            "state": state,
            "source": np.zeros_like(state),
            "stress": np.zeros((len(state), 6)),
            **{name: np.zeros(()) for name in ("rate", "amplitude", "strain")},
            **{opening.name: opening.rest_state() for opening in self.conditions.openings},
            **{name: value for feed in self._feeds for name, value in feed.flow.level().items()},
            **self.instrument.attach(self.equations),
        }
        if self.transport:
            self.transport.flatten(self.instrument.singular_points())
        return self.completed(level)

    def completed(self, level: Level) -> Level:
        """A level with the ducts upstream, which one at rest, or one that was stored, may lack."""
        return {
            name: value for intake in self._intakes for name, value in intake.level(level["x"]).items()
        } | level

    def succeed(self, old: "Stepper") -> None:
        """Take over from the stepper of an earlier mesh. The run is still known by its first."""
        self.counts.update(old.counts)
        self.identity = old.identity
        self.carry_as(old.conditions.logarithm.positive, old.conditions.logarithm.steep)
        old.linear.close()

    def locate(self) -> None:
        """Catch up with a mesh that has moved."""
        with self._stopwatch("mesh_motion"):
            terms = (*self.equations.terms, *self._bystanders)
            for points in {id(term.points): term.points for term in terms}.values():
                points.locate()
            self.equations.measure()
            if self.transport:
                self.transport.locate()
            if self.conditions.follow_mesh():
                self._follow_velocities()
            self.instrument.follow_mesh()

    def set_time(self, time: float) -> None:
        """Give the conditions their values at this time on the run's clock."""
        if self.conditions.set_time(time):
            self._follow_velocities()

    def _follow_velocities(self) -> None:
        for feed in self._feeds:
            feed.follow()
        for intake in self._intakes:
            intake.follow()
        self.conditions.take_up_velocities()
        self.instrument.follow_velocities()
        self.equations.constraints.impose(self.newton.response, 1.0, fixed=False)

    def _guess(self, stage: Stage, amplitude: float) -> Array:
        # What extrapolation misses of the boundaries' motion is spread over the fluid, not left at the wall.
        known = stage.new if stage.repeated else stage.guess
        x = known["x"] + (amplitude - known["amplitude"]) * self.newton.response
        return self.equations.constraints.impose(x, amplitude)

    def _first_response(self, stage: Stage) -> None:
        """Find how the flow first answers the boundaries' motion, so that no guess has a kink at the wall."""
        x = stage.last["x"]
        for opening in self.conditions.openings:
            opening.predict(stage)
        for term in self.equations.terms:
            term.start(stage, x)
        self.equations.residual(x, float(stage.last["amplitude"]), True)
        self.equations.rescale(stage.h, self.linear.direct)
        self.newton.find_response(1e-8)
        self.knows_response = True

    def solve(self, stage: Stage, stress_scale: float) -> Array:
        """Fill `stage.new` and return the reactions, or raise `StepFailed`."""
        for _ in range(_MOST_PROFILES):
            assumed = float(stage.new.get("rate", stage.guess["rate"]))
            reactions = self._solve(stage, stress_scale)
            # Under stress control, an inlet's profile is made for a rate that is still to be found.
            if (
                not self._feeds
                or stage.control == "rate"
                or math.isclose(assumed, stage.new["rate"], rel_tol=1e-3)
            ):
                break
        if self.instrument.surfaces and stage.takes_time:
            stage.repeated = True
            reactions = self._solve(stage, stress_scale)
        return reactions

    def _solve(self, stage: Stage, stress_scale: float) -> Array:
        instrument, equations, h = self.instrument, self.equations, stage.h
        self.set_time(stage.time)
        instrument.prepare(stage)
        if instrument.moves:
            self.locate()
        rate = stage.value if stage.control == "rate" else float(stage.new.get("rate", stage.guess["rate"]))
        balance = None
        if stage.control != "rate" and not instrument.finds_rate and (h or not instrument.inertia):
            inertia = instrument.inertia / h if h else 0.0
            target = stage.value + inertia * float(stage.start["rate"])
            balance = Balance(instrument.probe, inertia / instrument.speed, target)
        if not self.knows_response:
            self._first_response(stage)
        amplitude = rate * instrument.speed
        for feed in self._feeds:
            feed.prepare(stage, amplitude)
        x = self._guess(stage, amplitude)

        for intake in self._intakes:
            intake.prepare(stage, x, amplitude)
        for opening in self.conditions.pulled:
            opening.aim(stage.last["x"])
        for opening in self.conditions.openings:
            opening.predict(stage)
        if self.transport and stage.takes_time:
            with self._stopwatch("transport"):
                carrying = x - stage.new["mesh_velocity"] if instrument.moves else x
                self.counts["transport_sweeps"] += self.transport.carry(stage, carrying, stress_scale)
        start = stage.start["state"]
        if stage.forgets_rates:
            stage.start["state"] = start * [kind != "rate" for kind in self.law.state_kinds]
        for term in (*equations.terms, *self._bystanders):
            term.start(stage, x)
        solution = self.newton.solve(x, amplitude, h, stress_scale, balance)
        stage.start["state"] = start

        new = stage.new
        if balance:
            rate = solution.amplitude / instrument.speed
        for opening in self._bystanders if self.transport else ():
            opening.flux(solution.x, solution.amplitude, False)
        new |= {"x": solution.x, "rate": np.array(rate), "amplitude": np.array(solution.amplitude)}
        new["strain"] = np.array(stage.start["strain"] + h * rate)
        new["source"] = (new["state"] - stage.start["state"]) / h if stage.takes_time else 0 * new["state"]
        if self.transport and self.conditions.logarithm.parts and stage.takes_time:
            self.transport.conclude(stage)
            for opening in self.conditions.openings:
                opening.conclude(stage)
            self._check_positive(new)
        instrument.conclude(stage)
        return solution.reactions

    def not_positive(self, level: Level) -> Array | None:
        """A place at which something is not positive that the law keeps so."""
        assert self.transport
        found = [(self.points, self.transport.carried(level).failed)]
        found += [(opening.points, opening.carried(level).failed) for opening in self.conditions.openings]
        places = [points.x.reshape(-1, 3)[failed].tolist() for points, failed in found if failed >= 0]
        if not self.space.most(len(places)):
            return None
        return np.array(min(place for own in self.space.comm.allgather(places) for place in own))

    def carry_as(self, positive: bool, steep: bool) -> None:
        """From now on, carry these parts of the state as logarithms, and the others as they are."""
        self.conditions.logarithm.choose(positive, steep)
        if self.transport:
            self.transport.lay_out()

    def follow_steepness(self, levels: list[Level]) -> None:
        """Take up the logarithms of the law's steep parts, once they are worth their cost."""
        logarithm = self.conditions.logarithm
        if logarithm.steep or not self.law.steep_parts():
            return
        if self.space.most(logarithm.steepness(levels[0]["state"])) > _STEEP:
            self.carry_as(logarithm.positive, True)
            if any(self.not_positive(level) is not None for level in levels):
                self.carry_as(logarithm.positive, False)

    def _check_positive(self, level: Level) -> None:
        if (place := self.not_positive(level)) is not None:
            raise StepFailed("the conformation tensor changes too fast", place)

    def _norms(self, tensors: Iterable[Array]) -> Array:
        """For each field of tensors: the root mean square of the tensor, and of its trace."""
        weights = self.points.weights.ravel()
        sums = list(map(partial(kernels.squares, weights), tensors))
        return np.sqrt(self.space.total(sums) / self.equations.volume)

    def sizes(self, level: Level) -> Array:
        """The size of a level's stress, and of its normal stresses."""
        return self._norms([level["stress"]])[0]

    @property
    def _keeps_velocity(self) -> bool:
        return bool(self.equations.density or self.instrument.inertia or self.instrument.moves)

    @property
    def has_memory(self) -> bool:
        """Whether the flow depends on more than the present drive."""
        return bool(self.law.state_kinds) or self._keeps_velocity

    def _gap(self, new: Level, other: Level) -> Array:
        """The difference in stress that tells of an error in time.

        A rigid part's stress is all but undetermined, and has a kink whenever a point yields. So the velocity
        stands in for it, where inertia or a free surface would keep an error of that.
        """
        if not self.law.may_be_rigid:
            return new["stress"] - other["stress"]
        u = self.points.evaluate(new["x"] - other["x"])[..., VELOCITY].reshape(-1, 3)
        viscosity = min(self.equations.viscosity, self.law.viscosity_scale) * self._keeps_velocity
        length = self.equations.volume / self.conditions.boundary_area
        return np.outer(viscosity / length * np.linalg.norm(u, axis=1), _SHEAR)

    def _gaps(self, new: Level, guess: Level, size: float, sudden: bool) -> Iterator[Array]:
        """Every such difference, one at a time, as they are large."""
        yield self._gap(new, guess) * (size / max(self.sizes(new)[0], size) if sudden else 1.0)
        for i in self.law.elastic_entries[:, 0]:
            yield new["state"][:, i : i + 6] - guess["state"][:, i : i + 6]
        for i, kind in enumerate(self.law.state_kinds):
            if kind == "number" and self.law.may_be_rigid:
                yield np.outer(new["state"][:, i] - guess["state"][:, i], size * _SHEAR)

    def error(self, stage: Stage, sizes: Array, sudden: bool = False) -> float:
        """The relative error of a solved step, in stresses of these `sizes`.

        In a `sudden` strain they are the elastic stress's, and the vast viscous one counts against itself.
        """
        new, guess = stage.new, stage.guess
        whole, normal = self._norms(self._gaps(new, guess, sizes[0], sudden)).max(axis=0)
        distance = (
            max(whole / sizes[0], normal / max(sizes[1], _NORMAL_FLOOR * sizes[0])) if sizes[0] else 0.0
        )
        if stage.control != "rate" and sizes[0]:
            elastic_strain = sizes[0] * (self.law.time_scale or stage.h) / self.law.viscosity_scale
            expected = guess["strain"]
            if expected == stage.last["strain"]:  # a single level says nothing of the strain's slope
                expected = expected + stage.integral("rate")
            distance = max(distance, abs(new["strain"] - expected) / max(abs(new["strain"]), elastic_strain))
        distance = max(distance, self.instrument.error(stage))
        return stage.error(float(distance)) if math.isfinite(distance) else math.inf

    def rings(self, stage: Stage, noise: float) -> bool:
        """Whether the stress has strayed further from its extrapolation than from the last level.

        A resolved solution does not do that. An instability of a step that is too long does, and the error
        estimate alone would let it go on at the size of the tolerance.
        """
        if self.law.may_be_rigid:
            return False
        stress = stage.new["stress"]
        strayed, moved = self._norms(stress - level["stress"] for level in (stage.guess, stage.last))[:, 0]
        return strayed > max(moved, noise)
