"""The linear solves: FGMRES on the exact Jacobian, preconditioned by an old one."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

import numpy as np
from petsc4py import PETSc

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.levels import StepFailed
from fe_rheo.flow.solvers.frontal import Frontal
from fe_rheo.flow.solvers.matrix import Whole
from fe_rheo.flow.solvers.multigrid import Multigrid
from fe_rheo.flow.solvers.split_matrix import Split
from fe_rheo.stepping.settings import Solver
from fe_rheo.support import notices
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

# Above this many unknowns, by dimension, multigrid is quicker than a factorisation.
_DIRECT_UP_TO = {2: 3_000_000, 3: 60_000}
_DIRECT = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 60, "ksp_max_it": 40}
# In 2D our own factors are used, whose solves are several times quicker than MUMPS's: up to so many unknowns
# on a rank, and shared between ranks. They pivot only within a front, so MUMPS takes over if they fail.
_FRONTAL_UP_TO, _SHARED_UP_TO = 500_000, 2_000
_FRONTAL = {"pc_type": "python", "ksp_max_it": 40}
_RESTART = 60
_COMMON = {"ksp_type": "fgmres", "ksp_gmres_restart": _RESTART}
# Multigrid keeps this few Krylov vectors, to save memory, until a digit costs more iterations than that.
_SHORT_RESTART = 6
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
        self._own = {key.lstrip("-"): value for key, value in settings.petsc_options.items()}
        self._may_factorise = (
            settings.linear == "auto" and equations.stress.law.may_be_rigid and not self._own
        )
        self._unused, self._has_solved = set(self._own), False
        self._shell = PETSc.Mat().createPython([(space.owned, space.unknowns)] * 2, self, comm=space.comm)
        self._shell.setUp()
        self._solution, self._right = self._shell.createVecs()
        frontal = None
        if self.direct and space.dim == 2 and not self._own and space.most(space.owned) <= _FRONTAL_UP_TO:
            frontal = Frontal(equations)
        self._choose(frontal if frontal and frontal.shared_count <= _SHARED_UP_TO else None)

    def _choose(self, frontal: Frontal | None) -> None:
        equations, space = self._equations, self._equations.space
        split = None if self.direct or self._own else Split(equations)
        self._jacobian, self._is_short = frontal or split or Whole(equations), split is not None
        self._multigrid = None if self.direct else Multigrid(equations, split)
        self._ksp, self._prefix = PETSc.KSP().create(space.comm), next(_prefixes)
        self._ksp.setOptionsPrefix(self._prefix)
        self._ksp.setOperators(
            self._shell, None if isinstance(self._jacobian, Frontal) else self._jacobian.matrix
        )
        #: A renewal costs as much as this many iterations.
        self._renewal = 15.0 * (space.dim - 1) ** 2 * max(1, space.unknowns / 1e4) ** 0.3
        options: Mapping[str, object] = _DIRECT
        if self._multigrid:
            options, self._renewal = self._multigrid.options, 12.0
            if self._is_short:
                options = {**options, "ksp_gmres_restart": _SHORT_RESTART}
        elif frontal:
            options, self._renewal = _FRONTAL, 60.0
            self._ksp.getPC().setType("python")
            self._ksp.getPC().setPythonContext(frontal)
        # The defaults that tune a preconditioner go with it, when the user chooses another.
        swapped = tuple(
            key.removesuffix("pc_type") + part
            for key, value in self._own.items()
            if key.endswith("_pc_type") and options.get(key) != value
            for part in ("pc_", "mg_")
        )
        self._options = _COMMON | {k: v for k, v in options.items() if not k.startswith(swapped)} | self._own
        self._spent, self._digits, self._stale, self._first = 0.0, 0.0, True, True

    @contextmanager
    def _with_options(self, options: Mapping[str, object]) -> Iterator[None]:
        database = PETSc.Options(self._prefix)
        for key, value in options.items():
            database[key] = "" if value is True else value  # a bare flag, which viewers take too
        try:
            yield
        except PETSc.Error as error:
            cause = next((line for line in reversed(str(error).splitlines()) if " at " not in line), "")
            cause = cause.partition("] ")[2]
            if self._own and not self._has_solved:
                raise InputError(f"solver.petsc_options: PETSc refuses them: {cause}") from None
            self._stale = True
            self._solution, self._right = self._shell.createVecs()  # PETSc leaves the old ones locked
            raise StepFailed(f"the linear solver fails ({cause.strip() or error.ierr})") from None
        finally:
            self._unused -= {
                key for key in options if key in self._unused and database.used(self._prefix + key)
            }
            for key in options:
                del database[key]

    def _unscaled(self, vector: PETSc.Vec) -> Array:
        equations = self._equations
        space = equations.space
        x = np.empty(space.size)
        np.multiply(vector.array_r, equations.scale[: space.owned], out=x[: space.owned])
        return equations.gauge(equations.constraints.project(space.exchange.share(x)))

    def mult(self, _matrix: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc's call for the scaled Jacobian times x."""
        equations = self._equations
        owned = equations.space.owned
        np.multiply(equations.change(self._unscaled(x))[0][:owned], equations.scale[:owned], out=y.array_w)

    def _renew(self) -> None:
        stopwatch = self._equations.stopwatch
        with stopwatch("jacobian"):
            self._jacobian.assemble()
        with stopwatch("preconditioner"), self._with_options(self._options):
            if self._first:
                self._ksp.setFromOptions()
            if self._multigrid:
                self._multigrid.set_up(self._ksp)
            if isinstance(self._jacobian, Frontal):
                self._jacobian.factorise()
            self._ksp.getPC().setUp()
        self._counts["factorisations"] += 1
        self._spent, self._digits, self._stale, self._first = self._renewal, 0.0, False, False

    def _report_unused(self) -> None:
        if self._own and not self._has_solved:
            for key in sorted(set.intersection(*self._equations.space.comm.allgather(self._unused))):
                close = get_close_matches(key, self._options.keys() - self._unused, n=1)
                notices.warn(
                    f"solver.petsc_options.{key} has no effect: it is misspelt, or of no use to this solver"
                    + "".join(f". Did you mean '{name}'?" for name in close)
                )
        self._has_solved = True

    def expire(self) -> None:
        """Have the next solve renew the preconditioner."""
        self._stale = True

    def solve(self, right: Array, reduction: float) -> Array | None:
        """The vector that the Jacobian takes to `right`, to within this fraction of it; None on failure."""
        equations = self._equations
        owned = equations.space.owned
        self._right.array_w[:] = right[:owned] * equations.scale[:owned]
        while True:
            ksp, fresh = self._ksp, self._stale
            if fresh:
                self._renew()
            # What new factors leave is their round-off, which would differ with the number of ranks.
            polishes = fresh and isinstance(self._jacobian, Frontal) and self._jacobian.is_single
            ksp.setTolerances(rtol=min(reduction, 1e-10) if polishes else reduction, atol=0.0)
            with equations.stopwatch("linear_solve"), self._with_options(self._options if fresh else {}):
                ksp.solve(self._right, self._solution)
            self._report_unused()
            iterations, digits = ksp.getIterationNumber(), -math.log10(reduction)
            self._counts.update(linear_solves=1, krylov_iterations=iterations)
            self._spent, self._digits = self._spent + iterations, self._digits + digits
            self._stale = not ksp.is_converged or (iterations - 1) / digits > self._spent / self._digits
            lengthens = self._is_short and (iterations > _SHORT_RESTART * digits or not ksp.is_converged)
            if lengthens:
                self._is_short = False
                ksp.setGMRESRestart(_RESTART)
            if ksp.is_converged:
                return self._unscaled(self._solution)
            self._shell.stateIncrease()  # so that no later solve starts from this one
            if fresh and not lengthens and not self._falls_back():
                return None

    def _falls_back(self) -> bool:
        """Go over to MUMPS, if it may succeed where this preconditioner has failed."""
        if self._multigrid and self._may_factorise:
            notices.warn(
                "multigrid does not converge for so rigid a plug, so a factorisation takes over, which "
                "needs far more time and memory. A higher material.rigid_rate may avoid that"
            )
        elif not isinstance(self._jacobian, Frontal):
            return False
        self._close_preconditioner()
        self.direct = True
        self._choose(None)
        return True

    def _close_preconditioner(self) -> None:
        self._ksp.destroy()
        if not isinstance(self._jacobian, Frontal):
            self._jacobian.close()
        if self._multigrid:
            self._multigrid.close()

    def close(self) -> None:
        """Free PETSc's objects, on all ranks together."""
        self._close_preconditioner()
        for item in (self._shell, self._solution, self._right):
            item.destroy()
