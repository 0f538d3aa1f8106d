"""Fully developed flow across the channel or pipe of a built-in geometry.

It is the same law on the inlet's own grid lines, so it is right for every law, at start-up and with inertia.
"""

import basix
import numpy as np

from fe_rheo.boundaries import WallSlip
from fe_rheo.flow.fem.boundary_terms import wall_stress
from fe_rheo.flow.fem.space import lagrange
from fe_rheo.flow.inlets.iteration import Linearised, solve_section
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.laws import Law
from fe_rheo.laws.primal_dual import PrimalDual
from fe_rheo.support.schema import Array


class DevelopedFlow:
    """`lines` run from the middle to the wall. The unknowns are the nodal velocities and the wall stress."""

    def __init__(
        self, law: Law, density: float, lines: Array, degree: int, pipe: bool, slip: WallSlip | None
    ) -> None:
        self._law, self._density, self._slip = law, density, slip
        self._width, self._lines = lines[-1], lines / lines[-1]
        self._element = lagrange(basix.CellType.interval, degree)
        cell = np.arange(len(lines) - 1)[:, None]
        self._nodes = degree * cell + np.array([0, degree, *range(1, degree)])

        def rule(order: int) -> tuple[Array, Array]:
            points, weights = basix.make_quadrature(basix.CellType.interval, order)
            sizes = np.diff(self._lines)[:, None]
            y = (self._lines[:-1, None] + sizes * points[:, 0]).ravel()
            return y, (sizes * weights).ravel() * (y if pipe else 1.0)

        y, self._weights = rule(2 * degree - 1)
        self._slopes = self._basis(y, 1)
        y, weights = rule(2 * degree + 1)
        values = self._basis(y, 0)
        self._mass = values.T @ (weights[:, None] * values)
        self._mean = weights @ values / weights.sum()
        self._free = np.r_[: len(self._mean) - (slip is None), len(self._mean)]

    def _basis(self, y: Array, derivative: int) -> Array:
        """The matrix from nodal values to values, or slopes, at fractions y of the width."""
        cell = np.clip(np.searchsorted(self._lines, y) - 1, 0, len(self._nodes) - 1)
        size = np.diff(self._lines)[cell]
        matrix = np.zeros((len(y), self._nodes.max() + 1))
        if len(y):
            table = self._element.tabulate(1, ((y - self._lines[cell]) / size)[:, None])[derivative, :, :, 0]
            np.put_along_axis(matrix, self._nodes[cell], table / size[:, None] ** derivative, axis=1)
        return matrix

    def sampler(self, distances: Array) -> Array:
        """The matrix from `inlet` to the velocities at these distances from the middle."""
        return np.pad(self._width * self._basis(distances / self._width, 0), ((0, 0), (0, 1)))

    def rest_level(self) -> Level:
        """`inlet` holds the velocities over the width, and then the wall stress."""
        state = np.tile(self._law.rest_state(), (len(self._weights), 1))
        return {"inlet": np.zeros(len(self._mean) + 1), "inlet_state": state}

    def _system(self, stage: Stage, x: Array, mean_rate: float | None, dual: PrimalDual) -> Linearised:
        u, viscosity = x[:-1], self._law.viscosity_scale
        gradient = np.zeros((len(self._weights), 3, 3))
        gradient[:, 0, 1] = self._slopes @ u
        state, stress, tangent = dual.update(self._law, stage.start["inlet_state"], gradient, stage.h)
        residual, jacobian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        residual[:-1] = self._slopes.T @ (self._weights * stress[:, 3]) - x[-1] * self._mean
        jacobian[:-1, :-1] = self._slopes.T @ ((self._weights * tangent[:, 3, 0, 1])[:, None] * self._slopes)
        jacobian[:-1, -1] = -self._mean
        if self._density:
            inertia = self._density * self._width**2 / stage.h * self._mass
            residual[:-1] += inertia @ (u - stage.start["inlet"][:-1])
            jacobian[:-1, :-1] += inertia
        if self._slip:
            friction, slope = wall_stress(self._slip, self._width * u[-1:], viscosity, self._width / len(u))
            residual[-2] += friction[0]
            jacobian[-2, -2] += self._width * slope[0, 0]
        if mean_rate is None:
            residual[-1], jacobian[-1, -1] = x[-1] - stage.value, 1.0
        else:
            residual[-1], jacobian[-1, :-1] = viscosity * (self._mean @ u - mean_rate), viscosity * self._mean
        size = max(np.abs(stress).max(), abs(x[-1]), viscosity * np.abs(stage.last["inlet"][:-1]).max())
        return Linearised(residual[self._free], jacobian[np.ix_(self._free, self._free)], state, size)

    def solve(self, stage: Stage, mean_rate: float | None) -> float:
        """Step to this mean velocity over the width, or else to the stage's stress. Returns the mean."""
        x = stage.guess["inlet"].copy()
        state = solve_section(
            lambda x, dual: self._system(stage, x, mean_rate, dual), x, self._free, self._law
        )
        stage.new |= {"inlet": x, "inlet_state": state}
        return float(self._mean @ x[:-1])
