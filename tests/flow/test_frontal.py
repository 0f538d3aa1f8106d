"""The factorisation of 2D problems."""

from mpi4py import MPI  # isort: skip

import json

import numpy as np
import pytest
from mesh_samples import NEWTONIAN, OUTFLOW, WALL, box, case, save, sector

import fe_rheo as fr
from fe_rheo.flow.solvers.dissection import dissect
from fe_rheo.flow.solvers.frontal import Frontal
from fe_rheo.running.setup import make_driver
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support.timing import Stopwatch


@pytest.mark.parametrize("seed", range(8))
def test_it_inverts_the_jacobian(tmp_path, seed):
    random = np.random.default_rng(seed)
    sides = {"left": WALL, "right": OUTFLOW if seed % 2 else WALL, "bottom": WALL}
    sides["top"] = {"type": "rotation", "value": 1.0} if seed % 2 else WALL
    flow = case(save(box(tuple(random.integers(2, 9, 2)), sector), tmp_path), sides, NEWTONIAN)
    driver = make_driver(flow.replace(solver={"degree": 2 + seed // 4}), MPI.COMM_SELF, Stopwatch())
    driver.begin(Segment("rate", Drive(1.0), 1.0), new_step=True)
    equations, linear, counts = driver.stepper.equations, driver.stepper.linear, driver.stepper.counts
    exact = equations.constraints.project(random.normal(size=driver.space.size)) * equations.scale
    before = counts["krylov_iterations"]
    found = linear.solve(equations.change(equations.gauge(exact))[0], 1e-10)
    assert found / equations.scale == pytest.approx(exact / equations.scale, abs=1e-6)
    assert counts["krylov_iterations"] - before <= 3
    assert isinstance(linear._jacobian, Frontal)
    driver.close()


def test_cuts_follow_a_bent_and_graded_grid():
    n, mesh = 24, box((24, 24), lambda r, turn: sector(r**3, 3 * turn))
    triangles = mesh.cells[1].data
    order, parts = dissect(triangles, mesh.points, 6)
    assert sorted(order) == list(range(2 * n * n))
    (first, end), middle = parts[-1], parts[-2][0]
    assert len(np.intersect1d(triangles[order[first:middle]], triangles[order[middle:end]])) <= n + 1


def test_three_ranks_need_no_more_iterations_than_one(tmp_path, cli):
    flow = fr.Case(
        material=NEWTONIAN,
        geometry=fr.Cylinder(radius=1, half_width=2, refine=-1),
        steps=[fr.Step(value=1, duration=1)],
        output={"fields": False, "points": 1},
    )
    alone = fr.run(flow, tmp_path / "one").summary
    assert cli("run", "one/case.toml", "--out", "three", ranks=3).returncode == 0
    together = json.loads((tmp_path / "three" / "summary.json").read_text())
    assert together["drag"] == pytest.approx(alone["drag"], rel=1e-9)
    assert together["solver"]["factorisations"] == 1
    assert together["solver"]["krylov_iterations"] <= alone["solver"]["krylov_iterations"] + 1
