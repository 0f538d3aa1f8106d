"""Newton's method with a line search, for velocity, pressure and, under stress control, the rate."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.levels import StepFailed
from fe_rheo.flow.solvers.linear import LinearSolver
from fe_rheo.support.schema import Array

#: The residual that is left, as a fraction of the stress.
TOLERANCE = 1e-9
_MOST_ITERATIONS, _MOST_VISCOPLASTIC, _SHORTEST = 40, 300, 1 / 64


class Balance(NamedTuple):
    """The equation of a tool under stress control: probe · reactions + inertia × amplitude = target."""

    probe: Array
    inertia: float
    target: float


class Iterate(NamedTuple):
    """A trial solution, and how far it is from being one."""

    x: Array
    amplitude: float
    residual: Array
    reactions: Array
    miss: float


class Newton:
    """Solves one step's equations."""

    def __init__(self, equations: Equations, linear: LinearSolver, counts: Counter[str]) -> None:
        self._equations, self._linear, self._counts = equations, linear, counts
        #: How the solution moves with the amplitude of the prescribed velocities, as last found.
        self.response = equations.constraints.impose(np.zeros(equations.space.size), 1.0, fixed=False)
        self._balance: Balance | None = None

    def _evaluate(self, x: Array, amplitude: float, linearise: bool) -> Iterate:
        residual, reactions = self._equations.residual(x, amplitude, linearise)
        miss = 0.0
        if self._balance:
            probe, inertia, target = self._balance
            miss = self._equations.space.dot(probe, reactions) + inertia * amplitude - target
            # In an impulse the tool's momentum over h is vast, and its round-off is more than the tolerance.
            miss *= abs(miss) > 2e-15 * abs(target)
        return Iterate(x, amplitude, residual, reactions, miss)

    def _norm(self, residual: Array) -> float:
        equations = self._equations
        scaled = (residual * equations.scale)[: equations.space.owned]
        sound = all(term.failure is None for term in equations.terms)
        square = equations.space.total(scaled @ scaled if sound else math.inf)
        return math.sqrt(square) / equations.unit if square < math.inf else math.inf

    def _size(self, iterate: Iterate) -> float:
        """The residual, as a stress."""
        return math.hypot(self._norm(iterate.residual), iterate.miss)

    def find_response(self, reduction: float) -> Array:
        """Bring `response` up to date with the last linearisation. Returns the change in the reactions."""
        equations = self._equations
        residual, reactions = equations.change(self.response, 1.0)
        wanted = reduction * equations.viscosity
        if (size := self._norm(residual)) > wanted:
            correction = self._linear.solve(-residual, min(0.1, max(wanted / size, 1e-10)))
            if correction is not None:
                self.response = self.response + correction
                reactions = equations.change(self.response, 1.0)[1]
        return reactions

    def _direction(self, now: Iterate, reduction: float) -> tuple[Array, float]:
        equations = self._equations
        dx = self._linear.solve(-now.residual, reduction) if self._norm(now.residual) else 0 * now.x
        if dx is None:
            raise StepFailed("the linear solver does not converge", equations.worst_place(now.residual))
        if not self._balance:
            return dx, 0.0
        probe, inertia, _ = self._balance
        slope = equations.space.dot(probe, self.find_response(reduction)) + inertia
        if not slope:
            raise StepFailed("the stress does not depend on the rate")
        change = -(now.miss + equations.space.dot(probe, equations.change(dx)[1])) / slope
        return dx + change * self.response, change

    def solve(self, x: Array, amplitude: float, h: float, floor: float, balance: Balance | None) -> Iterate:
        """Solve from a guess. The residual counts against the present stress, or `floor` if larger."""
        equations, self._balance = self._equations, balance
        with np.errstate(all="ignore"):
            now = self._evaluate(x, amplitude, True)
            if equations.space.most(any(term.failure is not None for term in equations.terms)):
                raise StepFailed("the elastic stress grows too fast", equations.worst_place(now.residual))
            if equations.stress.secant is not None:
                return self._solve_viscoplastic(now, h, floor)
            stress = max(equations.rescale(h, self._linear.direct), floor)
            size, before, linearised, slow = self._size(now), math.inf, True, 0
            wanted = max(TOLERANCE * stress, 1e-12 * size)
            # What a solve leaves depends on the factors' age, which a resumed run does not share.
            margin = 0.1 if self._linear.direct else 0.5
            for _ in range(_MOST_ITERATIONS):
                if size <= wanted < math.inf:
                    return now
                if slow > 5 or not size < math.inf:
                    break
                # The last slope serves again if its rate of convergence is ample to finish.
                if not linearised and 10 * size * size > wanted * before:
                    self._evaluate(now.x, now.amplitude, True)
                self._counts["newton_iterations"] += 1
                expected = min(0.01, size / stress) if stress else 1e-6
                dx, change = self._direction(now, min(0.1, max(expected, margin * wanted / size)))
                length, before, linearised = 1.0, size, 100 * expected**2 * size > wanted
                while True:
                    trial = self._evaluate(now.x + length * dx, now.amplitude + length * change, linearised)
                    size = self._size(trial)
                    if size < (1 - length / 4) * before or length <= _SHORTEST:
                        break
                    length /= 2
                now, slow = trial, slow + (size > 0.8 * before)
        raise StepFailed("Newton's method does not converge", equations.worst_place(now.residual))

    def _downhill(self, now: Iterate, dx: Array, change: float) -> float:
        """The share of a step over which the dissipation falls, judged by its slopes at both ends."""
        space, length = self._equations.space, 1.0
        first = space.dot(now.residual, dx)
        while first < 0 and length > _SHORTEST**2:
            trial = self._evaluate(now.x + length * dx, now.amplitude + length * change, False)
            if space.dot(trial.residual, dx) <= -first:
                break
            length /= 2
        return length

    def _solve_viscoplastic(self, now: Iterate, h: float, floor: float) -> Iterate:
        """With the primal-dual tangent, whole steps converge though the residual may rise on the way.

        Should they stop gaining, they are shortened from then on, or points might flip about yield for ever.
        The viscosity changes by orders of magnitude, so the scales and the preconditioner follow it.
        """
        equations, space = self._equations, self._equations.space
        best, stalled, careful = math.inf, 0, False
        for _ in range(_MOST_VISCOPLASTIC):
            before = getattr(equations, "scale", None)
            stress = max(equations.rescale(h, self._linear.direct), floor)
            size = self._size(now)
            # A plug that moves has a round-off in its rate, which its viscosity makes a stress.
            noise = 1e-15 * self._norm(now.x / equations.scale**2)
            if size <= TOLERANCE * stress + noise:
                return now
            best, stalled = (size, 0) if size < best else (best, stalled + 1)
            if stalled > 40 or not size < math.inf:
                break
            if before is None or space.most(np.abs(np.log(equations.scale / before)).max(initial=0)) > 0.3:
                self._linear.expire()
            self._counts["newton_iterations"] += 1
            dx, change = self._direction(now, min(1e-3, max(size / stress, 0.5 * TOLERANCE * stress / size)))
            careful |= stalled >= 3
            length = self._downhill(now, dx, change) if careful else 1.0
            while True:
                trial = self._evaluate(now.x + length * dx, now.amplitude + length * change, True)
                if self._size(trial) < math.inf or length <= _SHORTEST:
                    break
                length /= 2
            now = trial
        raise StepFailed("Newton's method does not converge", equations.worst_place(now.residual))
