"""Any law at the quadrature points of a user's own DOLFINx form."""

import math
from collections.abc import Mapping
from numbers import Real

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from ufl.core.expr import Expr

from fe_rheo.flow.fem.kernels import SYMMETRIC
from fe_rheo.laws import Law
from fe_rheo.laws.points import OBSERVABLES
from fe_rheo.laws.primal_dual import PrimalDual
from fe_rheo.laws.varying import pack_points, update_each
from fe_rheo.support.errors import InputError, SolverError
from fe_rheo.support.ranks import together
from fe_rheo.support.schema import Array


class MaterialPoints:
    """A law under the velocity gradient `gradient`, a 2×2 or 3×3 UFL expression such as `ufl.grad(u)`.

    `stress` and `tangent` are UFL coefficients, to be integrated with `dx`, a rule of this `degree`.
    `parameters` gives some of the law's parameters as UFL expressions, which each `update` evaluates anew.
    The state stays at its points: nothing here carries it along with the flow.
    """

    def __init__(
        self,
        law: Law,
        mesh: Mesh,
        gradient: Expr,
        degree: int = 2,
        parameters: Mapping[str, Expr | float] | None = None,
    ) -> None:
        if getattr(gradient, "ufl_shape", None) not in ((2, 2), (3, 3)):
            raise InputError("the gradient should be a 2×2 or 3×3 UFL expression, such as ufl.grad(u)")
        self.law, self._mesh, self._degree, dim = law, mesh, degree, gradient.ufl_shape[0]
        self.dx = ufl.Measure(
            "dx", mesh, metadata={"quadrature_degree": degree, "quadrature_rule": "default"}
        )
        cells = mesh.topology.index_map(mesh.topology.dim)
        self._cells = np.arange(cells.size_local + cells.num_ghosts, dtype=np.int32)
        self._rule = basix.make_quadrature(mesh.basix_cell(), degree)[0]
        self._columns = np.array([3 * i + j for i in range(dim) for j in range(dim)])
        self._gradient = fem.Expression(gradient, self._rule, mesh.comm)
        self._parameters = {name: self._scalar(name, value) for name, value in (parameters or {}).items()}

        #: The extra stress, in the gradient's shape; the same as a 3×3 tensor; and ∂σ_ij/∂L_kl.
        self.full_stress, self.tangent = self._function(3, 3), self._function(dim, dim, dim, dim)
        self.stress = ufl.as_matrix([[self.full_stress[i, j] for j in range(dim)] for i in range(dim)])
        self._seen = self._function(len(OBSERVABLES))
        names = [*law.observed, *OBSERVABLES[2:4] * law.audited, *OBSERVABLES[4:] * law.has_conformation]
        #: What the law reports, such as `yielded`, as UFL coefficients by name.
        self.observed = {name: self._seen[OBSERVABLES.index(name)] for name in names}
        self._places = self._seen.function_space.dofmap.list[self._cells].ravel()
        #: By point: the state that the last `commit` kept, from which `update` starts; and the newest one.
        self.committed = np.tile(law.rest_state(), (len(self._places), 1))
        self.state = self.committed.copy()
        self._values: dict[str, Array] = {}
        self._packs = law.packed[None]
        self._stress = np.zeros((len(self._places), 6))
        self.commit()
        self.update(0.0)
        self.commit()

    def _scalar(self, name: str, value: Expr | float) -> fem.Expression:
        value = fem.Constant(self._mesh, float(value)) if isinstance(value, Real) else value
        if getattr(value, "ufl_shape", None) != ():
            raise InputError(f"the parameter '{name}' should be a number or a scalar UFL expression")
        return fem.Expression(value, self._rule, self._mesh.comm)

    def _function(self, *shape: int) -> fem.Function:
        element = basix.ufl.quadrature_element(self._mesh.basix_cell(), shape, "default", self._degree)
        return fem.Function(fem.functionspace(self._mesh, element))

    def _evaluate(self, expression: fem.Expression) -> Array:
        return expression.eval(self._mesh, self._cells).reshape(len(self._places), expression.value_size)

    def _fill(self, function: fem.Function, values: Array) -> None:
        width = math.prod(function.ufl_shape)
        function.x.array.reshape(-1, width)[self._places] = values.reshape(-1, width)

    def change(self, gradient: Expr) -> Expr:
        """The first-order change of `stress` for a change of the gradient, such as `ufl.grad(du)`."""
        i, j, k, m = ufl.indices(4)
        return ufl.as_tensor(self.tangent[i, j, k, m] * gradient[k, m], (i, j))

    def _respond(self, dt: float) -> tuple[Array, tuple[Array, Array, Array, Array]]:
        functions, count, columns = self.law.compiled(), len(self._places), self._columns
        values = {name: self._evaluate(expression)[:, 0] for name, expression in self._parameters.items()}
        if any(not np.array_equal(value, self._values.get(name, ())) for name, value in values.items()):
            self._packs, self._values = pack_points(self.law, values, count), values
        L = np.zeros((count, 9))
        L[:, columns] = self._evaluate(self._gradient)
        start = np.ascontiguousarray(self.committed, dtype=float).reshape(self.state.shape)
        out = (
            np.empty_like(start),
            np.empty((count, 6)),
            np.empty((count, len(columns), 6)),
            np.zeros((count, 5)),
        )
        failed = update_each(functions, self._packs, start, L, dt, int(np.sum(1 << columns)), out)
        if failed >= 0:
            nodes = self._mesh.geometry.dofmaps[0][failed // len(self._rule)]
            place = ", ".join(f"{x:.4g}" for x in self._mesh.geometry.x[nodes].mean(axis=0))
            raise SolverError(
                f"the law has no answer near ({place}) for a step of {dt:g} s. Try a shorter one"
            )
        return L, out

    def update(self, dt: float, primal_dual: bool = False) -> None:
        """Take a backward-Euler step of `dt` from the committed state, under the gradient as it is now.

        Call it on all ranks, in each iteration. With `primal_dual`, the tangent is changed so that Newton's
        method converges from afar for a law such as Herschel–Bulkley. It is the true one at convergence.
        """
        if not 0 <= dt < math.inf:
            raise InputError(f"dt should be a time of 0 or more, not {dt}")
        found = []
        together(self._mesh.comm, lambda: found.append(self._respond(float(dt))))
        L, (self.state, self._stress, tangent, seen) = found[0]
        if primal_dual and self.law.may_be_rigid:
            self._dual.adjust(L, self._stress, tangent, self._columns)
        self._fill(self.full_stress, self._stress[:, SYMMETRIC])
        self._fill(self.tangent, tangent[:, :, SYMMETRIC[self._columns]].swapaxes(1, 2))
        self._fill(self._seen, seen)

    def commit(self) -> None:
        """Accept the last update as the start of the next step."""
        self.committed, self._dual = self.state.copy(), PrimalDual(self._stress)
        self._kept = (
            self._stress,
            [each.x.array.copy() for each in (self.full_stress, self.tangent, self._seen)],
        )

    def revert(self) -> None:
        """Go back to the last `commit`: the state, the stress and the tangent."""
        self.state, self._stress, self._dual = self.committed.copy(), self._kept[0], PrimalDual(self._kept[0])
        for function, values in zip((self.full_stress, self.tangent, self._seen), self._kept[1], strict=True):
            function.x.array[:] = values
