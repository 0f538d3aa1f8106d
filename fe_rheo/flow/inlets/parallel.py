"""The law's parallel flow through a cross-section of any shape, for a given flow rate."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_rheo.flow.fem.boundary_terms import wall_stress
from fe_rheo.flow.fem.conditions import slip_of
from fe_rheo.flow.fem.kernels import SYMMETRIC
from fe_rheo.flow.inlets.iteration import Linearised, solve_section
from fe_rheo.flow.inlets.section import Section
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.laws import Law
from fe_rheo.laws.primal_dual import PrimalDual
from fe_rheo.support.schema import Array

# Up to this many nodes, dense matrices are the quicker.
_DENSE_UP_TO = 100


class ParallelFlow:
    """The unknowns are the speed at each node and, for each duct, its pressure gradient times a cell's width.

    `ducts` numbers the duct of each node, with −1 for the nodes that a wall holds.
    """

    def __init__(self, name: str, section: Section, ducts: Array, law: Law, density: float) -> None:
        self.section, self._law, self._density, self._held = section, law, density, ducts < 0
        self._profile, self.state_name = f"profile at {name}", f"state at {name}"
        self._dense = section.size <= _DENSE_UP_TO
        #: The flow through each duct that a unit speed at each node brings in.
        self.flows = (ducts == np.arange(ducts.max() + 1)[:, None]) * section.flows
        self._free = np.flatnonzero(np.append(ducts >= 0, np.ones(len(self.flows), bool)))
        self._slopes, self._mass = (m.toarray() if self._dense else m for m in (section.slopes, section.mass))
        stiffness = section.slopes.T @ sparse.diags_array(np.repeat(section.weights, 3)) @ section.slopes
        self._width = np.sqrt(section.weights.sum() / stiffness.diagonal().sum())
        self._area = section.weights.sum() / section.size / self._width
        self._newtonian = stiffness, splu(self._bordered(stiffness, 1.0))
        #: For each duct: the Newtonian profile of unit flow.
        self.parabolas = np.array(
            [self.newtonian(np.zeros(section.size), unit) for unit in np.eye(len(self.flows))]
        ).reshape(len(self.flows), section.size)

    def newtonian(self, rim: Array, flows: Array) -> Array:
        """A Newtonian fluid's speeds at these flow rates, where `rim` is 0 but at the nodes that are held."""
        stiffness, factors = self._newtonian
        x = np.append(rim, 0 * flows)
        x[self._free] = factors.solve(np.append(-(stiffness @ rim), flows)[self._free])
        return x[: len(rim)]

    def _bordered(self, matrix: Array | sparse.csr_array, weight: float) -> Array | sparse.csc_array:
        flows, free = self.flows, self._free
        if isinstance(matrix, np.ndarray):
            corner = np.zeros((len(flows), len(flows)))
            return np.block([[matrix, -flows.T / self._width], [weight * flows, corner]])[np.ix_(free, free)]
        rows = sparse.csr_array(flows)
        whole = sparse.block_array([[matrix, -rows.T / self._width], [weight * rows, None]], format="csr")
        return whole[free][:, free].tocsc()

    def level(self, speeds: Array | float = 0.0) -> Level:
        """What it keeps in a level, for a fluid with no stress."""
        state = np.tile(self._law.rest_state(), (len(self.section.weights), 1))
        profile = np.append(speeds + np.zeros(self.section.size), np.zeros(len(self.flows)))
        return {self._profile: profile, self.state_name: state}

    def _stiffness(self, blocks: Array) -> Array | sparse.csr_array:
        slopes, count = self._slopes, len(blocks)
        if self._dense:
            return slopes.T @ (blocks @ slopes.reshape(count, 3, -1)).reshape(slopes.shape)
        return slopes.T @ sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))) @ slopes

    def _system(self, stage: Stage, target: Array, walls: Array, x: Array, dual: PrimalDual) -> Linearised:
        section, viscosity, width = self.section, self._law.viscosity_scale, self._width
        stream, weights, (speed, drive) = section.stream, section.weights, np.split(x, [section.size])
        gradient = stream[:, :, None] * (self._slopes @ speed).reshape(-1, 1, 3)
        state, stress, tangent = dual.update(self._law, stage.start[self.state_name], gradient, stage.h)
        shear = np.einsum("qi,qij->qj", stream, stress[:, SYMMETRIC].reshape(-1, 3, 3))
        by_slope = np.einsum("qakl,qk->qal", tangent, stream)[:, SYMMETRIC].reshape(-1, 3, 3, 3)
        matrix = self._stiffness(np.einsum("qi,qijl->qjl", weights[:, None] * stream, by_slope))
        force = self._slopes.T @ (weights[:, None] * shear).ravel() - drive @ self.flows / width
        if self._density:
            inertia = self._density / stage.h * self._mass
            force += inertia @ (speed - stage.start[self._profile][: section.size])
            matrix = matrix + inertia
        for name, lengths in section.rims.items():
            slip = slip_of(section.conditions.given[name])
            assert slip
            friction, slope = wall_stress(slip, (speed - walls)[:, None], viscosity, width)
            force += lengths * friction[:, 0]
            matrix = matrix + (np.diag if self._dense else sparse.diags_array)(lengths * slope[:, 0, 0])
        weight = viscosity / width**2
        residual = np.append(force, weight * self.flows @ (speed - target))[self._free]
        fastest = max(np.abs(speed).max(), np.abs(stage.last[self._profile][: section.size]).max())
        stiffest = max(viscosity / width, 1e-3 * np.abs(matrix.diagonal()).max() / self._area)
        size = max(
            np.abs(stress).max(), np.abs(drive).max(), stiffest * fastest * (not self._law.may_be_rigid)
        )
        return Linearised(residual / self._area, self._bordered(matrix, weight) / self._area, state, size)

    def solve(self, stage: Stage, target: Array, walls: Array) -> Array:
        """The speeds with the flow rates and the rim of `target`. `walls` slide at these speeds."""
        x = stage.guess[self._profile].copy()
        speed = x[: self.section.size]
        speed[self._held] = target[self._held]
        speed += self.flows @ (target - speed) @ self.parabolas
        state = solve_section(
            lambda x, dual: self._system(stage, target, walls, x, dual), x, self._free, self._law
        )
        stage.new |= {self._profile: x, self.state_name: state}
        return speed
