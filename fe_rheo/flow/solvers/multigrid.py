"""The preconditioner for large 3D meshes: a Schur field split with multigrid.

The velocity block is smoothed on its own nodes, and corrected on the vertices by algebraic multigrid. The
inverse of the Schur complement is taken as 1.3 η M⁻¹ + K⁻¹. M is the pressure's mass matrix, and K the
Laplacian of Darcy's law, whose permeability is the velocity that a unit body force drives. K stands for the
pressure waves that are longer than a gap is wide, or that inertia resists. Without it, thin gaps converge
slowly.
"""

import numpy as np
from petsc4py import PETSc

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.points import tabulate
from fe_rheo.flow.solvers.matrix import add_blocks
from fe_rheo.flow.solvers.split_matrix import HELD, Split
from fe_rheo.support.schema import Array

_OPTIONS = {
    "ksp_max_it": 300,
    # A solve starts from the best combination of the last ones, which are much alike.
    "ksp_guess_type": "fischer",
    "ksp_guess_fischer_model": "1,6",
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "pc_fieldsplit_schur_precondition": "a11",
    "fieldsplit_u_ksp_type": "preonly",
    "fieldsplit_u_pc_type": "mg",
    "fieldsplit_u_pc_mg_levels": 2,
    "fieldsplit_u_mg_levels_ksp_type": "richardson",
    "fieldsplit_u_mg_levels_ksp_max_it": 1,
    "fieldsplit_u_mg_levels_pc_type": "sor",
    "fieldsplit_u_mg_coarse_ksp_type": "preonly",
    "fieldsplit_u_mg_coarse_pc_type": "gamg",
    "fieldsplit_u_mg_coarse_mg_levels_pc_type": "sor",
    "fieldsplit_u_mg_coarse_mg_levels_ksp_type": "richardson",
    "fieldsplit_u_mg_coarse_mg_levels_ksp_max_it": 2,
    "fieldsplit_p_ksp_type": "preonly",
    "fieldsplit_p_pc_type": "python",
    "mass_pc_type": "sor",
    "mass_pc_sor_its": 3,
    "darcy_pc_type": "gamg",
    "darcy_pc_gamg_threshold": 0.02,
    "darcy_pc_gamg_aggressive_coarsening": 0,
    "darcy_pc_mg_multiplicative_cycles": 3,
    "darcy_mg_levels_pc_type": "sor",
}


class Multigrid:
    """Sets up the two blocks, and is itself the Python preconditioner of the pressure's."""

    def __init__(self, equations: Equations, split: Split | None) -> None:
        self._coarse = split.coarse if split else None
        self.options = _OPTIONS | {"fieldsplit_u_pc_mg_galerkin": "none" if split else "both"}
        self._equations, self._space = equations, equations.space
        self._objects: list[PETSc.Object] = []
        space = self._space
        self._cell_pressures = space.Q.dofmap.list[: space.cell_count]
        index_map = space.Q.dofmap.index_map
        self._numbers = index_map.local_to_global(np.arange(len(space.pressure_dofs), dtype=np.int32))
        self._inverses: dict[str, PETSc.PC] = {}
        self._interpolation: PETSc.Mat | None = None

    def _keep[T: PETSc.Object](self, item: T) -> T:
        self._objects.append(item)
        return item

    def _prolongation(self) -> PETSc.Mat:
        """From vectors at the pressure's nodes to the scaled, free velocities."""
        space, width = self._space, self._space.components
        weights = tabulate(space.Q.element.basix_element, space.element.points[None])[0, :, :, 0]
        owned = space.owned_velocities // width
        # Each owned node takes its row from the first cell that has it.
        nodes, first = np.unique(space.velocity_nodes, return_index=True)
        cell, local = np.divmod(first[nodes < owned], space.element.dim)
        scale = self._equations.scale[: space.owned_velocities].reshape(owned, width, 1, 1)
        free = self._equations.constraints.projectors(np.arange(owned))
        free = free + HELD * np.eye(width)
        values = weights[local][:, None, :, None] * free[:, :, None, :] / scale
        columns = (width * self._numbers[self._cell_pressures[cell]])[:, None, :, None] + np.arange(width)
        used = np.abs(values * scale) > 1e-12
        starts = np.append(0, np.cumsum(used.sum(axis=(2, 3)))).astype(PETSc.IntType)
        columns = np.broadcast_to(columns, values.shape)[used].astype(PETSc.IntType)
        sizes = ((space.owned_velocities, None), (width * (space.owned - space.owned_velocities), None))
        return PETSc.Mat().createAIJ(
            sizes, (width, width), csr=(starts, columns, values[used]), comm=space.comm
        )

    def _split(self, ksp: PETSc.KSP) -> None:
        space, pc = self._space, ksp.getPC()
        first = space.comm.exscan(space.owned) or 0
        u = PETSc.IS().createStride(space.owned_velocities, first, 1, comm=space.comm)
        p = PETSc.IS().createStride(
            space.owned - space.owned_velocities, first + space.owned_velocities, 1, space.comm
        )
        u.setBlockSize(space.components)
        pc.setFieldSplitIS(("u", self._keep(u)), ("p", self._keep(p)))
        ksp.getPC().setUp()
        self._velocity, pressure = pc.getFieldSplitSchurGetSubKSP()
        if self._velocity.getPC().getType() == "mg":
            self._interpolation = self._keep(self._prolongation())
            self._velocity.getPC().setMGInterpolation(1, self._interpolation)
            if self._coarse is not None:
                self._velocity.getPC().getMGCoarseSolve().setOperators(self._coarse)
        if pressure.getPC().getType() == "python":
            pressure.getPC().setPythonContext(self)
        size = (space.owned - space.owned_velocities, None)
        numbers = self._keep(PETSc.LGMap().create(self._numbers.astype(PETSc.IntType), comm=space.comm))
        for name in ("mass", "darcy"):
            matrix = self._keep(PETSc.Mat().createAIJ((size, size), comm=space.comm))
            matrix.setUp()
            matrix.setLGMap(numbers, numbers)
            inverse = self._inverses[name] = self._keep(PETSc.PC().create(space.comm))
            inverse.setOptionsPrefix(f"{ksp.getOptionsPrefix()}{name}_")
            inverse.setOperators(matrix)
            inverse.setFromOptions()
        self._work, uniform = self._keep(matrix.createVecRight()), self._keep(matrix.createVecRight())
        # GAMG coarsens Darcy's matrix around a uniform pressure, which is no constant vector once scaled.
        uniform.array_w[:] = 1 / self._equations.scale[space.owned_velocities : space.owned]
        uniform.normalize()
        matrix.setNearNullSpace(self._keep(PETSc.NullSpace().create(vectors=[uniform], comm=space.comm)))

    def _fill(self, name: str, blocks: Array) -> None:
        """Assemble one of the two matrices of the pressure, scaled, and prepare its inverse."""
        matrix = self._inverses[name].getOperators()[0]
        if matrix.assembled:
            matrix.zeroEntries()
        scale = self._equations.scale[self._space.pressure_dofs][self._cell_pressures]
        add_blocks(matrix, self._cell_pressures, blocks * scale[:, :, None] * scale[:, None, :])
        matrix.assemble()
        self._inverses[name].setUp()

    def _permeability(self) -> Array:
        """By cell: the speed that a unit body force drives against the velocity block alone."""
        equations, space = self._equations, self._space
        points, owned = equations.stress.points, space.owned_velocities
        flux, force = np.zeros((*points.shape, 13)), np.zeros(space.size)
        flux[..., VELOCITY] = 1.0
        points.integrate(flux, force)
        right, solution = self._velocity.getOperators()[0].createVecs()
        right.array_w[:] = (equations.constraints.project(space.exchange.collect(force)) * equations.scale)[
            :owned
        ]
        self._velocity.solve(right, solution)
        x = np.zeros(space.size)
        x[:owned] = solution.array_r * equations.scale[:owned]
        right.destroy()
        solution.destroy()
        speed = np.abs(points.evaluate(space.exchange.share(x))[..., VELOCITY]).max(axis=2).mean(axis=1)
        return speed + 1e-3 * points.total(speed[:, None] * np.ones(points.shape)) / equations.volume

    def set_up(self, ksp: PETSc.KSP) -> None:
        """Renew, for the matrix that has just been assembled."""
        if ksp.getPC().getType() != "fieldsplit":  # the user has chosen another
            return
        equations, space = self._equations, self._space
        if not self._objects:
            self._split(ksp)
        elif self._interpolation is not None:  # it follows the scales
            ratio = self._interpolation.createVecLeft()
            ratio.array_w[:] = (self._scale / equations.scale)[: space.owned_velocities]
            self._interpolation.diagonalScale(ratio)
            ratio.destroy()
        self._scale: Array = equations.scale
        ksp.getPC().setUp()
        points, conditions, permeability = equations.stress.points, equations.conditions, self._permeability()
        slopes = tabulate(space.Q.element.basix_element, points.reference)[0, :, :, 1:]
        gradients = slopes @ points.layout.metric[..., :9].reshape(*points.shape, 3, 3)
        weights = points.weights * permeability[:, None]
        blocks = np.einsum("eq,eqai,eqbi->eab", weights, gradients, gradients)
        # The pressure vanishes about a gap's width beyond an open side. A tiny shift serves closed domains.
        leak = 1e-8 * np.einsum("eaa->ea", blocks)
        sides = conditions.facets.points(conditions.open_sides)
        reach = np.sqrt(permeability[sides.cells] / equations.viscosity)[:, None] * sides.weights
        np.add.at(
            leak,
            sides.cells,
            np.einsum("eq,eqa->ea", reach, sides.layout.pressure_basis[sides.layout.table] ** 2),
        )
        self._fill("darcy", blocks + leak[:, :, None] * np.eye(leak.shape[1]))
        basis = points.layout.pressure_basis[0]
        secant = equations.stress.secant
        viscosity = equations.viscosity if secant is None else secant.reshape(points.shape)
        self._fill("mass", np.einsum("eq,qa,qb->eab", points.weights / (1.3 * viscosity), basis, basis))

    def apply(self, _pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc's call for the inverse of the Schur complement."""
        self._inverses["darcy"].apply(x, y)
        self._inverses["mass"].apply(x, self._work)
        y.axpby(-1.0, -1.0, self._work)

    def close(self) -> None:
        """Free PETSc's objects."""
        for item in self._objects:
            item.destroy()
