"""Watching what a wrong answer breaks: the balances of mass and power, the scale, and the law's stability."""

import bisect
import math
from collections import deque

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.kernels import GRADIENT, PRESSURE, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.volume_terms import Inertia, Load
from fe_rheo.flow.levels import Level, Stage, StepFailed
from fe_rheo.flow.runaway import softness
from fe_rheo.flow.stepper import Stepper
from fe_rheo.laws import KDR
from fe_rheo.support.schema import Array

# The shares of the flow through the domain, and of the power in it, that may go astray.
_MASS, _POWER = 0.002, 0.2
# A pressure may be this many times what the stress and the inertia could build up from cell to cell.
_PRESSURE = 1e3
# A run is in doubt once its steepest velocity gradient has grown by the first factor over the last fifth of
# the time. Growth from there by the second makes a failure a runaway, and by the third deserves a warning.
_DOUBTFUL, _RUNAWAY, _ALARMING = 1.3, 4.0, 100.0
# A value has jumped if it misses its extrapolation by this share, and by that many times the last miss.
_JUMP, _ROUGH = 0.005, 3.0
# From this `softness` on, KDR's flows no longer converge with the mesh.
_SOFT = 3.0


def where_largest(points: Points, values: Array) -> Array:
    """The position, on all ranks, of the largest of these values by point."""
    own = (values.max(), points.x.reshape(-1, 3)[values.argmax()]) if values.size else (-np.inf, None)
    return max(points.space.comm.allgather(own), key=lambda found: found[0])[1]


def near(points: Points, place: Array) -> str:
    """A place, in words."""
    return f"near ({', '.join(f'{x:.4g}' for x in place[: points.space.dim])})"


class Growth:
    """Tells whether a size is growing faster than any start-up makes it."""

    def __init__(self, doubtful: float = _DOUBTFUL) -> None:
        self._doubtful = doubtful
        self._times: list[float] = []
        self._peaks: list[float] = []
        self._elapsed = 0.0
        #: The size at which the doubt began, or 0 while there is none; and the growth since.
        self._sound, self.factor = 0.0, 1.0

    @property
    def doubtful(self) -> bool:
        """Whether what has happened since the doubt began may turn out to be a runaway."""
        return self._sound > 0

    def add(self, dt: float, size: float) -> None:
        """Take in the size after a further step."""
        times, peaks = self._times, self._peaks
        if size > 1.01 * (peaks[-1] if peaks else 0.0):
            if peaks and times[-1] < self._elapsed:  # the old peak stood until this step
                times.append(self._elapsed)
                peaks.append(peaks[-1])
            times.append(self._elapsed + dt)
            peaks.append(size)
        self._elapsed += dt
        at = bisect.bisect_right(times, earlier := 0.8 * self._elapsed)
        near_by = slice(at - 1, at + 1)
        grows = at > 0 and size > self._doubtful * np.interp(earlier, times[near_by], peaks[near_by])
        self._sound = (self._sound or size) if grows else 0.0
        self.factor = size / self._sound if grows else 1.0


class Continuity:
    """Tells whether a value has jumped off the smooth course that it was on."""

    def __init__(self) -> None:
        self._past: deque[tuple[float, float]] = deque(maxlen=3)
        self._peak, self._miss = 0.0, math.inf

    def add(self, t: float, value: float) -> float:
        """Take in a further value. Returns its jump as a share of the largest value so far, or 0."""
        self._peak, before = max(self._peak, abs(value)), self._miss
        if len(self._past) == 3 and self._peak:
            times, values = np.array(self._past).T
            expected = np.polyfit((times - t) / (t - times[0]), values, 2)[-1]
            self._miss = abs(value - expected) / self._peak
        self._past.append((t, value))
        return self._miss if self._miss > max(_JUMP, _ROUGH * before) else 0.0


class Checks:
    """Each method is for a step that has just been solved, and is called on all ranks together."""

    def __init__(self, stepper: Stepper, warnings: dict[str, str]) -> None:
        self._stepper, self._warnings, space = stepper, warnings, stepper.space
        self._stress, self._fixed = stepper.equations.stress, not stepper.instrument.moves
        facets = stepper.conditions.facets
        self._boundary = facets.points(facets.exterior, 2 * space.degree + 1)
        self._members = np.array([np.isin(facets.exterior, own) for own in stepper.conditions.sides.values()])
        low, high = (space.most((s * space.coordinates).max(axis=0, initial=-1e300)) for s in (-1, 1))
        self._extent = float(np.linalg.norm(high + low))
        self._cells_across = self._extent * space.most(
            np.abs(stepper.points.layout.metric[..., :9]).max(initial=0)
        )
        self.restart()

    def restart(self) -> None:
        """Forget the past, as the drive has changed."""
        # A load that rises from 0 makes the flow grow as a higher power of the time.
        self.growth = Growth(_DOUBTFUL ** (3 if self._stepper.conditions.timed else 1))
        self._fastest_rate = 0.0

    @property
    def ran_away(self) -> bool:
        """Whether the solution has grown out of scale since the doubt began."""
        return self.growth.factor > _RUNAWAY

    def check_scale(self, stage: Stage, stress_scale: float) -> None:
        """Raise `StepFailed` for a pressure that nothing in the flow accounts for."""
        equations, space, x = self._stepper.equations, self._stepper.space, stage.new["x"]
        loads = [
            np.abs(term.force).max(initial=0) * (1.0 if term.external else self._extent)
            for term in equations.terms
            if isinstance(term, Load)
        ]
        speeds = (np.abs(vector[: space.owned_velocities]).max(initial=0) for vector in (x, stage.last["x"]))
        pressure, stress, speed, load = space.most(
            [
                np.abs(x[space.owned_velocities : space.owned]).max(initial=0),
                max(stage.new["stress"].max(initial=0), -stage.new["stress"].min(initial=0), stress_scale),
                max(speeds),
                sum(loads),
            ]
        )
        inertia = equations.density * speed * (speed + self._extent / stage.h) if equations.density else 0.0
        if self._fixed and pressure > _PRESSURE * (self._cells_across * stress + inertia + load):
            raise StepFailed(
                f"the pressure is out of all scale, {pressure:.3g} Pa beside stresses of {stress:.3g} Pa, as "
                "if the mesh did not determine it",
                where_largest(self._stress.points, np.abs(self._stress.z[:, PRESSURE])),
            )

    def follow_growth(self, stage: Stage, dt: float) -> None:
        """Take in an accepted step."""
        if not self._fixed:  # a neck that thins speeds up for good reason
            return
        gradients, points = np.abs(self._stress.z[:, GRADIENT]), self._stress.points
        steepest, driven = points.space.most([gradients.max(initial=0), self._stepper.conditions.fastest])
        if stage.control == "rate" and driven:
            self._fastest_rate = max(self._fastest_rate, abs(stage.value))
        self.growth.add(dt, steepest / (self._fastest_rate or 1.0))
        is_held = stage.control == "rate" and not self._stepper.conditions.timed
        if self.growth.factor > _ALARMING and is_held and "runaway" not in self._warnings:
            place = near(points, where_largest(points, gradients.max(axis=1)))
            self._warnings["runaway"] = (
                f"runaway: by t = {stage.time:.6g} s the velocity gradient {place} had grown "
                f"{self.growth.factor:.3g} times in a short while. Unless a load or the yielding of the "
                "sample explains that, check the result on a finer mesh"
            )

    def check_balances(self, level: Level, time: float) -> None:
        """Warn of mass or power that has gone astray."""
        if self._fixed and "mass" not in self._warnings:
            self._check_mass(level, time)
        for term in self._stepper.equations.terms:
            if isinstance(term, Inertia) and "power" not in self._warnings:
                self._check_power(term.points, level, time)

    def check_stiffness(self, level: Level, time: float) -> None:
        """Warn once KDR has turned unstable. TC's audit of the second law does that for it."""
        law, points, stress = self._stepper.law, self._stress.points, level["stress"]
        if not isinstance(law, KDR) or "stiffness" in self._warnings:
            return
        soft = np.zeros(len(stress))
        own = np.abs(stress).max(axis=1, initial=0) > _SOFT * law.G / 3  # no smaller stress can be so soft
        soft[own] = softness(law, level["state"][own], self._stress.z[own, GRADIENT], stress[own])
        if points.space.most(soft.max(initial=0)) > _SOFT:
            self._warnings["stiffness"] = (
                f"stiffness: by t = {time:.6g} s the elastic stiffness of '{law.model}' had turned far "
                f"negative {near(points, where_largest(points, soft))}. The law is unstable there, and makes "
                "shear bands thinner than any cell, so later results may depend on the mesh. Try "
                "material.model = 'tc-strict', which keeps it positive, or a lower rate or load"
            )

    def _check_mass(self, level: Level, time: float) -> None:
        boundary, conditions = self._boundary, self._stepper.conditions
        u = boundary.evaluate(level["x"])[..., VELOCITY]
        outward = (u * boundary.normal).sum(axis=-1)
        through = boundary.total(np.abs(outward)) / 2
        points = self._stress.points
        mean_speed = points.total(np.linalg.norm(self._stress.z[:, VELOCITY], axis=1).reshape(points.shape))
        noise = 1e-4 * boundary.total(np.linalg.norm(u, axis=-1)) + 1e-4 * mean_speed / self._extent
        flows = (boundary.weights * outward).sum(axis=1)
        by_patch = boundary.space.total(self._members.reshape(len(conditions.sides), len(flows)) @ flows)
        sealed = (kinds.Wall, kinds.Slip, kinds.Symmetry, kinds.Axis)
        found = [("the whole boundary", boundary.total(outward), 0.0)] if conditions.closed else []
        for name, flow in zip(conditions.sides, by_patch, strict=True):
            if name in conditions.described or isinstance(conditions.given.get(name), sealed):
                found.append(
                    (f"'{name}'", flow, conditions.described.get(name, 0.0) * float(level["amplitude"]))
                )
        for where, flow, asked in found:
            if abs(flow - asked) > _MASS * through + noise:
                self._warnings["mass"] = (
                    f"mass: at t = {time:.6g} s the flow out through {where} is {flow:.6g}, where the "
                    f"conditions call for {asked + 0:.6g}. Balance the velocities, or refine the mesh there"
                )

    def _check_power(self, points: Points, level: Level, time: float) -> None:
        """Convection only moves kinetic energy about. On a mesh it makes or destroys ρ|u|² div u/2."""
        z, stress = points.evaluate(level["x"]), self._stress
        energy = self._stepper.equations.density / 2 * (z[..., VELOCITY] ** 2).sum(axis=-1)
        made = energy * (z[..., 0] + z[..., 4] + z[..., 8])
        L = stress.z[:, GRADIENT]
        power = np.einsum("na,na->n", level["stress"][:, SYMMETRIC], L).reshape(stress.points.shape)
        carried = points.total(energy * np.linalg.norm(z[..., VELOCITY], axis=-1)) / self._extent
        astray, whole = abs(points.total(made)), stress.points.total(np.abs(power))
        if astray > _POWER * whole + 1e-3 * carried:
            place = near(points, where_largest(points, np.abs(made)))
            self._warnings["power"] = (
                f"power: at t = {time:.6g} s the mesh makes or destroys {astray / whole:.0%} as much kinetic "
                f"energy as the stress takes up, mostly {place}. It is too coarse for this Reynolds number"
            )
