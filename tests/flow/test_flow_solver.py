"""`FlowSolver`, with spaces and conditions made in plain DOLFINx."""

from mpi4py import MPI  # isort: skip

import math
import re

import numpy as np
import pytest
from dolfinx import fem, mesh
from mesh_samples import ROOT

import fe_rheo as fr
from fe_rheo.flow import FlowSolver


def space(components=2, degree=2, **options):
    square = mesh.create_unit_square(MPI.COMM_SELF, 3, 3, **options)
    return fem.functionspace(square, ("Lagrange", degree, (components,)))


def side(V, axis, value):
    return mesh.locate_entities_boundary(V.mesh, 1, lambda x: np.isclose(x[axis], value))


def component(V, index, facets, value):
    return fem.dirichletbc(value, fem.locate_dofs_topological(V.sub(index), 1, facets), V.sub(index))


def test_planar_extension_and_relaxation_of_oldroyd_b():
    V = space()
    bcs = [component(V, i, side(V, i, at), at * (-1) ** i) for i, at in ((0, 0.0), (1, 0.0), (1, 1.0))]
    law = fr.OldroydB(G=3.0, eta_s=1.0, relaxation_time=1.0)
    xx, yy = (2 * 3 * e / (1 - 2 * e) * (1 - math.exp(2 * e - 1)) for e in (0.2, -0.2))
    with FlowSolver(V, law, bcs, settings=fr.Solver(tolerance=1e-5)) as solver:
        solver.advance(fr.Step(value=0.2, duration=1.0))
        assert solver.stress.x.array.reshape(-1, 6)[:, 0] == pytest.approx(xx + 0.4, rel=1e-3)
        assert solver.pressure.x.array == pytest.approx(xx + 0.4, rel=1e-3)
        assert solver.force(side(V, 1, 1.0))[1] == pytest.approx(xx - yy + 0.8, rel=1e-3)
        solver.advance(fr.Step(value=0.0, duration=0.5))
        assert solver.time == 1.5
        assert solver.pressure.x.array == pytest.approx(xx * math.exp(-0.5), rel=1e-3)


def test_swirl():
    V = space(3)
    exact = fem.Function(V)
    exact.interpolate(lambda x: (0 * x[0], 0 * x[0], x[0] * x[1]))
    held = np.concatenate([side(V, 0, 0.0), side(V, 1, 0.0), side(V, 1, 1.0)])
    bc = fem.dirichletbc(exact, fem.locate_dofs_topological(V, 1, held))
    with FlowSolver(V, fr.Newtonian(viscosity=1.0), [bc], axisymmetric=True) as solver:
        solver.advance(fr.Step(value=2.0, duration=1.0))
        assert solver.velocity.x.array == pytest.approx(2 * exact.x.array, abs=1e-3)


def test_bad_input():
    law, V = fr.Newtonian(viscosity=1.0), space()
    for wrong in (space(degree=1), space(cell_type=mesh.CellType.quadrilateral)):
        with pytest.raises(fr.InputError, match="must be a Lagrange vector"):
            FlowSolver(wrong, law, [])
    with pytest.raises(fr.InputError, match="must be on the velocity space"):
        FlowSolver(space(), law, [component(V, 0, side(V, 0, 0.0), 1.0)])
    with pytest.raises(fr.InputError, match="rigid body"):
        FlowSolver(V, law, [component(V, 0, side(V, 0, 0.0), 1.0)])


def test_the_demo_balances_its_power_on_one_and_two_ranks(python):
    powers = []
    for ranks in (1, 2):
        done = python(ROOT / "demos" / "own_mesh.py", ranks=ranks)
        assert done.returncode == 0, done.stderr
        powers.append(np.array(re.findall(r"(\S+) W/m", done.stdout), float).reshape(2, 2))
    assert powers[0][:, 0] == pytest.approx(powers[0][:, 1], rel=0.05)
    assert powers[1] == pytest.approx(powers[0], rel=2e-6)
