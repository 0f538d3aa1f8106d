"""The linear solves: FGMRES on the exact Jacobian, preconditioned by an old one."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from fe_rheo.errors import InputError
from fe_rheo.flow.equations import Equations
from fe_rheo.flow.matrix import assemble, create_matrix
from fe_rheo.schema import Array
from fe_rheo.settings import Solver

# Above this many unknowns, by dimension, multigrid is quicker than a factorisation.
_DIRECT_UP_TO = {2: 3_000_000, 3: 60_000}
_DIRECT = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 60, "ksp_max_it": 40}
# On small 2D meshes this ordering makes the triangular solves, which are most of a step, quicker.
_MINIMUM_DEGREE = {"mat_mumps_icntl_7": 0}
_COMMON = {"ksp_type": "fgmres", "ksp_gmres_restart": 60}
_prefixes = (f"fe_rheo_{number}_" for number in itertools.count())


class LinearSolver:
    """The preconditioner is renewed once a solve costs more than the average since the last renewal.

    Costs are counted in iterations, not seconds, so that every rank and every run decides alike.
    """

    def __init__(self, equations: Equations, settings: Solver, counts: Counter[str]) -> None:
        self._equations, self._counts, space = equations, counts, equations.space
        self.direct = settings.linear == "direct" or (
            settings.linear == "auto" and space.unknowns <= _DIRECT_UP_TO[space.dim]
        )
        self._matrix = create_matrix(space)
        self._shell = PETSc.Mat().createPython(self._matrix.getSizes(), self, comm=space.comm)
        self._shell.setUp()
        self._solution, self._right = self._shell.createVecs()
        self._ksp = PETSc.KSP().create(space.comm)
        self._prefix = next(_prefixes)
        self._ksp.setOptionsPrefix(self._prefix)
        self._ksp.setOperators(self._shell, self._matrix)
        self._multigrid = None
        if not self.direct:
            from fe_rheo.flow.multigrid import Multigrid

            self._multigrid = Multigrid(equations)
        own = {key.lstrip("-"): value for key, value in settings.petsc_options.items()}
        direct = _DIRECT | (_MINIMUM_DEGREE if space.dim == 2 and space.unknowns < 100_000 else {})
        self._options = _COMMON | (self._multigrid.options if self._multigrid else direct) | own
        self._has_own_options = bool(own)
        #: A renewal costs as much as this many iterations.
        self._renewal = (
            12.0 if self._multigrid else 15.0 * (space.dim - 1) ** 2 * max(1, space.unknowns / 1e4) ** 0.3
        )
        self._spent, self._digits, self._stale = 0.0, 0.0, True

    @contextmanager
    def _with_options(self, options: Mapping[str, Any]) -> Iterator[None]:
        database = PETSc.Options(self._prefix)
        for key, value in options.items():
            database[key] = "" if value is True else value  # a bare flag, which viewers take too
        try:
            yield
        except PETSc.Error as error:
            if not self._has_own_options:
                raise
            cause = next((line for line in reversed(str(error).splitlines()) if " at " not in line), "")
            raise InputError(
                f"solver.petsc_options: PETSc refuses them: {cause.partition('] ')[2]}"
            ) from None
        finally:
            for key in options:
                del database[key]

    def _unscaled(self, vector: Any) -> Array:
        equations = self._equations
        space = equations.space
        x = np.empty(space.size)
        np.multiply(vector.array_r, equations.scale[: space.owned], out=x[: space.owned])
        return equations.gauge(equations.constraints.project(space.exchange.share(x)))

    def mult(self, _matrix: Any, x: Any, y: Any) -> None:
        """PETSc's call for the scaled Jacobian times x."""
        equations = self._equations
        owned = equations.space.owned
        np.multiply(equations.change(self._unscaled(x))[0][:owned], equations.scale[:owned], out=y.array_w)

    def _renew(self) -> None:
        stopwatch, first = self._equations.stopwatch, not self._matrix.assembled
        with stopwatch("jacobian"):
            assemble(self._equations, self._matrix)
        with stopwatch("preconditioner"), self._with_options(self._options):
            if first:
                self._ksp.setFromOptions()
            if self._multigrid:
                self._multigrid.set_up(self._ksp)
            self._ksp.getPC().setUp()
        self._counts["factorisations"] += 1
        self._spent, self._digits, self._stale = self._renewal, 0.0, False

    def expire(self) -> None:
        """Have the next solve renew the preconditioner."""
        self._stale = True

    def solve(self, right: Array, reduction: float) -> Array | None:
        """The vector that the Jacobian takes to `right`, to within this fraction of it; None on failure."""
        equations, ksp = self._equations, self._ksp
        owned = equations.space.owned
        self._right.array_w[:] = right[:owned] * equations.scale[:owned]
        while True:
            fresh = self._stale
            if fresh:
                self._renew()
            ksp.setTolerances(rtol=reduction, atol=0.0)
            with equations.stopwatch("linear_solve"), self._with_options(self._options if fresh else {}):
                ksp.solve(self._right, self._solution)
            iterations, digits = ksp.getIterationNumber(), -math.log10(reduction)
            self._counts.update(linear_solves=1, krylov_iterations=iterations)
            self._spent, self._digits = self._spent + iterations, self._digits + digits
            self._stale = not ksp.is_converged or (iterations - 1) / digits > self._spent / self._digits
            if ksp.is_converged:
                return self._unscaled(self._solution)
            if fresh:
                return None

    def close(self) -> None:
        """Free PETSc's objects, on all ranks together."""
        for item in (self._ksp, self._shell, self._matrix, self._solution, self._right):
            item.destroy()
        if self._multigrid:
            self._multigrid.close()
