"""A yield-stress fluid between a cold wall and a hot one, in forms written in plain UFL.

A pressure gradient drives it along a channel. Its yield stress falls as it warms, and its own dissipation
heats it. With no dissipation the temperature is linear and the flow is known exactly, which is checked.

Runs in a few seconds, once compiled:  mpirun -n 2 python heated_channel.py
"""

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import fem, mesh
from dolfinx.fem.petsc import LinearProblem
from scipy.integrate import quad
from scipy.optimize import brentq

import fe_rheo as fr
from fe_rheo.flow import MaterialPoints

LENGTH, GAP, DRIVE = 0.02, 0.01, 4e4  # m, m, Pa/m
COLD, HOT, SOFTENING = 20.0, 60.0, 0.03  # °C, °C, 1/K
CONDUCTIVITY = 0.2  # W/(m K)
law = fr.HerschelBulkley(sigma_y=100.0, k=8.0, n=0.5)

domain = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [LENGTH, GAP]], [4, 48])
cell = domain.basix_cell()
elements = [basix.ufl.element("P", cell, 2, shape=(2,)), basix.ufl.element("P", cell, 1)]
W, S = fem.functionspace(domain, basix.ufl.mixed_element(elements)), fem.functionspace(domain, ("P", 2))
w, T = fem.Function(W), fem.Function(S)
u, p = ufl.split(w)
T.x.array[:] = COLD

yield_stress = law.sigma_y * ufl.exp(-SOFTENING * (T - COLD))
material = MaterialPoints(law, domain, ufl.grad(u), parameters={"sigma_y": yield_stress})
dx = material.dx


def held(space, value, axis, *places):
    def where(x):
        return np.any([np.isclose(x[axis], place) for place in places], axis=0)

    facets = mesh.locate_entities_boundary(domain, 1, where)
    return fem.dirichletbc(value, fem.locate_dofs_topological(space, 1, facets), space)


def problem(name, a, L, bcs):
    options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    return LinearProblem(a, L, bcs=bcs, petsc_options=options, petsc_options_prefix=name)


# Newton's step for Stokes flow. The walls hold the fluid, and it crosses the ends at right angles.
(du, dp), (v, q) = ufl.TrialFunctions(W), ufl.TestFunctions(W)
residual = (ufl.inner(material.stress, ufl.grad(v)) - p * ufl.div(v) - q * ufl.div(u) - DRIVE * v[0]) * dx
jacobian = (ufl.inner(material.change(ufl.grad(du)), ufl.grad(v)) - dp * ufl.div(v) - q * ufl.div(du)) * dx
along, across = W.sub(0).sub(0), W.sub(0).sub(1)
walls = [held(along, 0.0, 1, 0, GAP), held(across, 0.0, 1, 0, GAP), held(across, 0.0, 0, 0, LENGTH)]
flow = problem("flow_", jacobian, -residual, walls)

# The steady heat equation. The flow is developed, so it carries no heat.
heating = fem.Constant(domain, 0.0)
t, s = ufl.TrialFunction(S), ufl.TestFunction(S)
conduction = CONDUCTIVITY * ufl.inner(ufl.grad(t), ufl.grad(s))
source = heating * ufl.inner(material.stress, ufl.grad(u)) * s
heat = problem("heat_", conduction * dx, source * dx, [held(S, COLD, 1, 0), held(S, HOT, 1, GAP)])

mean_velocity = fem.form(u[0] / (LENGTH * GAP) * dx)


def solve():
    """Solve heat and flow in turn until neither changes. Returns the mean velocity."""
    before = np.inf
    for _ in range(100):
        T.x.array[:] = heat.solve().x.array
        material.update(0.0, primal_dual=True)  # the law has no memory, so the time step does not matter
        w.x.array[:] += flow.solve().x.array
        mean = domain.comm.allreduce(fem.assemble_scalar(mean_velocity))
        if abs(mean - before) < 1e-8 * abs(mean):
            material.update(0.0)
            material.commit()
            return mean
        before = mean
    raise RuntimeError("heat and flow do not settle")


def exact_mean_velocity():
    """The shear stress is linear across the gap, and its zero is such that the fluid sticks to both walls."""

    def rate(y, middle):
        stress, limit = DRIVE * (middle - y), law.sigma_y * np.exp(-SOFTENING * (HOT - COLD) * y / GAP)
        return np.sign(stress) * (max(abs(stress) - limit, 0) / law.k) ** (1 / law.n)

    middle = brentq(lambda middle: quad(rate, 0, GAP, (middle,), limit=200)[0], 0, GAP)
    return quad(lambda y: (1 - y / GAP) * rate(y, middle), 0, GAP, limit=200)[0]


conducted, exact = solve(), exact_mean_velocity()
heating.value = 1.0
heated = solve()
if domain.comm.rank == 0:
    print(f"with no dissipation: mean velocity {conducted:.6f} m/s, exact {exact:.6f} m/s")
    print(f"with dissipation: mean velocity {heated:.6f} m/s")
