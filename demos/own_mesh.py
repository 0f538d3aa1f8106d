"""A lid-driven cavity: a law and the solver, with a mesh and boundary conditions made in plain DOLFINx.

Runs in a few seconds:  python demos/own_mesh.py   or   mpirun -n 2 python demos/own_mesh.py
"""

from mpi4py import MPI  # isort: skip  (before DOLFINx)

import numpy as np
import ufl
from dolfinx import fem, mesh

import fe_rheo as fr
from fe_rheo.flow import FlowSolver

comm = MPI.COMM_WORLD
square = mesh.create_unit_square(comm, 12, 12, ghost_mode=mesh.GhostMode.shared_facet)
V = fem.functionspace(square, ("Lagrange", 2, (2,)))

# The lid's speed falls smoothly to 0 at the corners.
walls = fem.Function(V)
walls.interpolate(lambda x: (16 * x[0] ** 2 * (1 - x[0]) ** 2 * np.isclose(x[1], 1), 0 * x[0]))
facets = mesh.locate_entities_boundary(square, 1, lambda x: np.full(x.shape[1], True))
bc = fem.dirichletbc(walls, fem.locate_dofs_topological(V, 1, facets))


def integral(form):
    return comm.allreduce(fem.assemble_scalar(fem.form(form)))


with FlowSolver(V, fr.TC(**fr.PRESETS["carbopol-like"]), [bc]) as solver:
    u, s = solver.velocity, solver.stress  # the stress is (xx, yy, zz, xy, yz, xz)
    stress = ufl.as_matrix([[s[0], s[3]], [s[3], s[1]]])
    for _ in range(2):
        solver.advance(fr.Step(control="rate", value=0.1, duration=0.5))
        lid = integral(ufl.dot(stress * ufl.FacetNormal(square), u) * ufl.ds)
        bulk = integral(ufl.inner(stress, ufl.grad(u)) * ufl.dx)
        if comm.rank == 0:
            print(f"t = {solver.time:.1f} s: the lid gives {lid:.6f} W/m, and the fluid takes {bulk:.6f} W/m")
