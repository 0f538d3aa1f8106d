"""The discrete momentum and volume balance: residual, Jacobian and natural scales."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fe_rheo.flow.fem import kernels
from fe_rheo.flow.fem.averaged import AveragedPoints
from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.fem.kernels import PRESSURE
from fe_rheo.flow.fem.points import Points, state_rule
from fe_rheo.flow.fem.volume_terms import Inertia, Load, Stress, Term
from fe_rheo.laws import Law
from fe_rheo.support.schema import Array
from fe_rheo.support.timing import Stopwatch

# Cell matrices are made this many numbers at a time, to stay in the cache.
_CHUNK = 100_000


class Equations:
    """The sum of the terms, restricted to the velocities that are free."""

    def __init__(
        self, conditions: Conditions, law: Law, inertia: bool, gravity: Sequence[float], stopwatch: Stopwatch
    ) -> None:
        space = self.space = conditions.space
        self.conditions, self.constraints, self.stopwatch = conditions, conditions.constraints, stopwatch
        # Only TC gains by averages. They ripple a polymer's capillary thread, and make KDR's force jump.
        is_averaged = conditions.logarithm.may_fall_short
        points = AveragedPoints(space) if is_averaged else Points.in_cells(space, state_rule(space))
        self.stress = Stress(points, law, stopwatch)
        self.density = law.density if inertia else 0.0
        self.terms: list[Term] = [self.stress, *conditions.terms]
        if self.density:
            self.terms.append(Inertia(space, self.density))
        if any(gravity):
            self.terms.append(Load(self.stress.points, law.density * np.array(gravity), external=False))
        self.measure()

    def measure(self) -> None:
        """Find the sizes of the cells; again whenever the mesh has moved."""
        points, space = self.stress.points, self.space
        self.volume = points.total(1.0)
        self._cell_volume = points.weights.sum(axis=1)
        inverse = points.layout.metric[:, 0, :9].reshape(-1, 3, 3)[:, : space.dim, : space.dim]
        self._stiffness = np.einsum("eij,eij->e", inverse, inverse) * space.degree**2
        self._shape = self._diagonal(np.ones(space.cell_count))
        unit = np.zeros((*points.shape, 13))
        unit[..., PRESSURE] = 1.0
        self._pressure_weights = np.zeros(space.size)
        points.integrate(unit, self._pressure_weights)
        space.exchange.collect(self._pressure_weights)

    def _diagonal(self, viscosity: Array) -> Array:
        space, split = self.space, self.space.element.dim * self.space.components
        entries = np.empty(space.cell_dofs.shape)
        entries[:, :split] = (self._cell_volume * self._stiffness * viscosity / space.element.dim)[:, None]
        entries[:, split:] = (self._cell_volume / viscosity / (entries.shape[1] - split))[:, None]
        sums = np.bincount(space.cell_dofs.ravel(), entries.ravel(), space.size).astype(float)
        return 1 / np.sqrt(space.exchange.collect(sums))

    def rescale(self, h: float, local: bool) -> float:
        """Choose `scale`, which on both sides of the Jacobian makes it free of units and of order one.

        With `local` it follows each cell's viscosity, so that an old factorisation fits for longer.
        Returns the size of the total stress. A stress σ everywhere has a scaled residual of about σ `unit`.
        """
        viscosity, size = self.stress.means()
        viscosity = self.viscosity = max(viscosity, 1e-6 * self.stress.law.viscosity_scale)
        secant = self.stress.secant
        if self.density or local or secant is not None:
            by_cell = np.maximum(self.stress.viscosities() if local else viscosity, viscosity / 100)
            if secant is not None:  # a plug's viscosity would swamp any mean but the harmonic one
                by_cell = secant.reshape(self.stress.points.shape).mean(axis=1)
                self.viscosity = self.volume / self.space.total(self._cell_volume @ (1 / by_cell))
            by_cell = by_cell + (self.density / (h * self._stiffness) if self.density else 0.0)
            self.scale = self._diagonal(by_cell)
            self.unit = math.sqrt(self.space.total(self._cell_volume @ (1 / by_cell)))
        else:
            self.scale = self._shape / math.sqrt(viscosity)
            self.scale[self.space.pressure_dofs] *= viscosity
            self.unit = math.sqrt(self.volume / viscosity)
        return size

    def _sum(self, fluxes: Iterator[tuple[Term, Array | None]]) -> tuple[Array, Array]:
        inner, outer = np.zeros(self.space.size), None
        for term, flux in fluxes:
            if flux is not None:
                outer = np.zeros(self.space.size) if outer is None and term.external else outer
                term.points.integrate(flux, outer if outer is not None and term.external else inner)
        self.space.exchange.collect(inner)
        whole = inner.copy() if outer is None else inner + self.space.exchange.collect(outer)
        if self.conditions.closed:
            # What little volume the prescribed velocities fail to conserve is spread evenly.
            whole -= self._pressure_weights * (self._pressure_sum(whole) / self.volume)
        return self.constraints.project(whole), inner

    def _pressure_sum(self, vector: Array) -> float:
        return self.space.total(vector[self.space.owned_velocities : self.space.owned].sum())

    def residual(self, x: Array, amplitude: float, linearise: bool) -> tuple[Array, Array]:
        """The residual, and the reactions: the force of the surroundings on each node."""
        with self.stopwatch("residual"):
            return self._sum((term, term.flux(x, amplitude, linearise)) for term in self.terms)

    def change(self, dx: Array, d_amplitude: float = 0.0) -> tuple[Array, Array]:
        """The first-order change of `residual`."""
        return self._sum((term, term.change(dx, d_amplitude)) for term in self.terms)

    def gauge(self, x: Array) -> Array:
        """In a closed domain, make the mean pressure zero, in place."""
        if self.conditions.closed:
            x[self.space.pressure_dofs] -= self.space.dot(x, self._pressure_weights) / self.volume
        return x

    def cell_matrices(self) -> Iterator[tuple[Term, Array, Array]]:
        """The scaled Jacobian in pieces: a term, some cells, and its matrix in each."""
        space, constraints = self.space, self.constraints
        for term in self.terms:
            size = max(1, _CHUNK // space.cell_dofs.shape[1] ** 2)
            for groups in (slice(first, first + size) for first in range(0, term.points.shape[0], size)):
                if (derivative := term.derivative(groups)) is None:
                    break
                cells = term.points.cells[groups]
                matrices = term.points.matrices(derivative, term.rows, groups, self.scale)
                kernels.project_matrices(
                    constraints.place[space.velocity_nodes[cells]], constraints.free, matrices
                )
                yield term, cells, matrices

    def worst_place(self, residual: Array) -> Array:
        """Where the law failed, or else the middle of the cell with the largest scaled residual."""
        failures = [term.failure for term in self.terms if term.failure is not None]
        size, place = (math.inf, failures[0]) if failures else (-1.0, np.zeros(3))
        if self.space.cell_count and not failures:
            by_cell = np.nan_to_num(np.abs(residual * self._shape)[self.space.cell_dofs], nan=0.0).max(axis=1)
            size, place = by_cell.max(), self.stress.points.x[by_cell.argmax()].mean(axis=0)
        return max(self.space.comm.allgather((size, place)), key=lambda found: found[0])[1]
