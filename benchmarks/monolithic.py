"""The rival that a DOLFINx user would write: TC as one UFL system, with Newton's method and FGMRES.

Velocity P2, pressure P1, and the state in DG1 with upwinding, stepped by BDF2. It shares the product's mesh,
quadrature degree and time steps, and nothing else. The inlet is given the same velocity and state.

It keeps MUMPS's factorisation as its preconditioner until a step takes more than `renew_above` iterations.
"""

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from petsc4py import PETSc

RULE = {"quadrature_degree": 2}


class Monolithic:
    """Flow past the cylinder of radius 1 in the half-channel `domain`, fed with a stress-free parabola."""

    def __init__(self, domain, law, mean_velocity, tolerance, renew_above, options):
        cell = domain.basix_cell()
        parts = [("Lagrange", 2, (2,)), ("Lagrange", 1, ()), ("Discontinuous Lagrange", 1, (4,))]
        element = basix.ufl.mixed_element([basix.ufl.element(f, cell, d, shape=s) for f, d, s in parts])
        self.space = space = fem.functionspace(domain, element)
        self.w, self.start, self.h = fem.Function(space), fem.Function(space), fem.Constant(domain, 0.0)
        self.past, self.renew_above, self.iterations, self.factorisations = [], renew_above, np.inf, 0
        (u, p, q), (v, r, test), old = ufl.split(self.w), ufl.TestFunctions(space), ufl.split(self.start)[2]

        s, structure = ufl.as_matrix([[q[0], q[2]], [q[2], q[1]]]), 1 - q[3]
        L = ufl.grad(u) - ufl.div(u) / 3 * ufl.Identity(2)
        D = ufl.sym(L)
        rate = ufl.sqrt(2 * ufl.inner(D, D) + 1e-24)  # UFL cannot differentiate the root at 0
        deficit = law.eta_s * rate / (law.sigma_y + law.k * rate**law.n + law.eta_s * rate)
        f = L * s + s * L.T + 2 * law.G * structure**2 * D - law.G / law.eta_s * q[3] * s
        source = ufl.as_vector([f[0, 0], f[1, 1], f[0, 1], law.alpha * law.G / law.eta_s * (deficit - q[3])])

        dx, n = ufl.dx(metadata=RULE), ufl.FacetNormal(domain)
        inflow = (abs(ufl.dot(u, n)) - ufl.dot(u, n)) / 2
        upwind = ufl.dot(ufl.jump(q), inflow("+") * test("+") - inflow("-") * test("-"))
        stress = s + 2 * law.eta_s * structure * D - p * ufl.Identity(2)
        momentum = ufl.inner(stress, ufl.grad(v)) * dx
        residual = (
            momentum
            - r * ufl.div(u) * dx
            + ufl.dot(q - old + self.h * (ufl.grad(q) * u - source), test) * dx
            + self.h * upwind * ufl.dS(metadata=RULE)
            + self.h * inflow * ufl.dot(q, test) * ufl.ds(metadata=RULE)
        )

        velocities = space.sub(0).collapse()[0]
        inlet, still = fem.Function(velocities), fem.Function(velocities)
        inlet.interpolate(lambda x: np.array([1.5 * mean_velocity * (1 - x[1] ** 2 / 4), 0 * x[1]]))

        def dofs(spaces, where):
            return fem.locate_dofs_topological(spaces, 1, mesh.locate_entities_boundary(domain, 1, where))

        left, pair = domain.geometry.x[:, 0].min(), (space.sub(0), velocities)
        on_cylinder = lambda x: np.hypot(x[0], x[1]) < 1 + 1e-9  # noqa: E731
        across = space.sub(0).sub(1)
        conditions = [
            fem.dirichletbc(inlet, dofs(pair, lambda x: np.isclose(x[0], left)), space.sub(0)),
            fem.dirichletbc(still, dofs(pair, lambda x: np.isclose(x[1], 2) | on_cylinder(x)), space.sub(0)),
            fem.dirichletbc(0.0, dofs(across, lambda x: np.isclose(x[1], 0)), across),
        ]
        pull = fem.Function(space)
        pull.x.array[dofs(space.sub(0).sub(0), on_cylinder)] = -2.0
        self._drag = fem.form(ufl.inner(stress, ufl.grad(ufl.split(pull)[0])) * dx)
        options = {"ksp_type": "fgmres", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"} | options
        options |= {"snes_rtol": 0, "snes_atol": 0, "snes_error_if_not_converged": True}
        self.tolerance, self.first_residual = tolerance, None
        self.problem = NonlinearProblem(
            residual, self.w, bcs=conditions, petsc_options_prefix="rival_", petsc_options=options
        )
        self.problem.solver.setConvergenceTest(self._has_converged)

    def _has_converged(self, _solver, _iteration, norms):
        """The residual counts against that of the jump from rest."""
        self.first_residual = self.first_residual or norms[2]
        return 3 * (norms[2] <= self.tolerance * self.first_residual)

    def step(self, dt):
        """Take a step, of which the first is backward Euler. A step of 0 is the jump from rest."""
        now, solver = self.w.x.array.copy(), self.problem.solver
        self.h.value, self.start.x.array[:] = dt, now
        if self.past:
            (before, older), ratio = self.past[0], dt / self.past[0][0]
            self.h.value = dt * (1 + ratio) / (1 + 2 * ratio)
            self.start.x.array[:] += ratio**2 / (1 + 2 * ratio) * (now - older)
            slope = (now - older) / before
            if len(self.past) > 1:  # the guess is a parabola through three levels, as the product's is
                earlier, oldest = self.past[1]
                slope += (dt + before) * (slope - (older - oldest) / earlier) / (before + earlier)
            self.w.x.array[:] += dt * slope
        if self.iterations > self.renew_above:
            PETSc.Options()["rival_snes_lag_preconditioner"] = -2  # once, at the next chance
            solver.setFromOptions()
            del PETSc.Options()["rival_snes_lag_preconditioner"]
            self.factorisations += 1
        self.problem.solve()
        self.iterations = solver.getLinearSolveIterations()
        self.past = [(dt, now), *self.past[:1]] if dt else []

    def drag(self):
        return fem.assemble_scalar(self._drag)
