"""The plate in 3D, the Couette cell, and independence of the number of ranks."""

import json

import numpy as np
import pytest
import pyvista

import fe_rheo
from fe_rheo import PRESETS, Case, Couette, Output, ParallelPlate, Solver, Step
from fe_rheo.verification.herschel_bulkley import CouetteFlow, Fluid
from fe_rheo.verification.reference import reference

P = PRESETS["carbopol-like"]
both_laws = pytest.mark.parametrize("model", ["tc", "kdr"])


@both_laws
@pytest.mark.parametrize(("rate", "duration"), [(0.1, 5.0), (10.0, 0.5)])
def test_3d_plate_follows_the_odes(model, rate, duration):
    case = Case(
        material=P | {"model": model},
        geometry=ParallelPlate(radius=0.02, gap=0.001, coordinates="3d", refine=-0.4),
        steps=[Step(value=rate, duration=duration), Step(value=0, duration=0.3)],
        output=Output(points=5),
        solver=Solver(tolerance=1e-4),
    )
    series = fe_rheo.run(case).series
    exact = reference(case, series["time"])
    for column in ("torque", "thrust"):
        assert series[column] == pytest.approx(exact[column], abs=0.01 * exact[column].max())


@both_laws
@pytest.mark.parametrize("coordinates", ["axisymmetric", "planar"])
def test_couette_torque_and_yield_surface(model, coordinates, tmp_path):
    case = Case(
        material=P | {"model": model},
        geometry=Couette(inner_radius=1, outer_radius=2, height=1, coordinates=coordinates),
        steps=[Step(value=0.3, duration=60)],
        output=Output(times=[60]),
    )
    exact = CouetteFlow.at_speed(Fluid(P["sigma_y"], P["k"], P["n"]), 1, 2, 0.3)
    assert exact.torque == pytest.approx(936.497, abs=1e-3)
    assert fe_rheo.run(case, tmp_path).summary["torque"] == pytest.approx(exact.torque, rel=1e-3)

    grid = pyvista.read(tmp_path / "fields.pvd")[0]
    x = grid.points[grid.cells.reshape(-1, 7)[:, 1:]]
    r = x[..., 0] if coordinates == "axisymmetric" else np.hypot(x[..., 0], x[..., 1])
    assert (grid["yielded"][r.max(axis=1) < exact.yield_radius] == 1).all()
    assert (grid["yielded"][r.min(axis=1) > exact.yield_radius] == 0).all()


def test_multigrid_agrees_with_the_factorisation_at_a_steady_count_of_iterations(monkeypatch):
    def solve(refine, linear):
        case = Case(
            material=P | {"model": "tc"},
            geometry=ParallelPlate(radius=0.02, gap=0.002, coordinates="3d", refine=refine),
            steps=[Step(value=1, duration=0.002)],
            output=Output(points=1),
            solver=Solver(linear=linear, tolerance=1e-2),
        )
        return fe_rheo.run(case).summary

    direct = solve(-0.4, "direct")
    monkeypatch.setattr("fe_rheo.flow.fem.space._LARGE", 0)  # as lean as on a large mesh
    coarse, fine = solve(-0.4, "iterative"), solve(0.6, "iterative")
    assert coarse["torque"] == pytest.approx(direct["torque"], rel=1e-6)
    counts = [run["solver"]["krylov_iterations"] / run["solver"]["linear_solves"] for run in (coarse, fine)]
    assert 1 < counts[1] < 1.5 * counts[0]


def test_a_failed_multigrid_solve_does_not_spoil_the_next():
    """Solves start from earlier ones, and a failed step is tried again with the same solver."""
    from mpi4py import MPI

    from fe_rheo.running.setup import make_driver
    from fe_rheo.stepping.steps import Drive, Segment
    from fe_rheo.support.timing import Stopwatch

    case = Case(
        material=P | {"model": "tc"},
        geometry=ParallelPlate(radius=0.02, gap=0.002, coordinates="3d", refine=-1),
        steps=[Step(value=1, duration=1)],
        solver=Solver(linear="iterative"),
    )
    driver = make_driver(case, MPI.COMM_SELF, Stopwatch())
    driver.begin(Segment("rate", Drive(1.0), 1.0), new_step=True)
    equations, linear = driver.stepper.equations, driver.stepper.linear
    exact = equations.constraints.project(np.random.default_rng(0).normal(size=driver.space.size))
    right = equations.change(exact * equations.scale)[0]
    assert linear.solve(np.nan * right, 1e-3) is None
    assert linear.solve(right, 1e-10) / equations.scale == pytest.approx(exact, abs=1e-5)
    driver.close()


def test_mumps_takes_over_when_our_own_factorisation_fails(monkeypatch):
    from fe_rheo.flow.solvers import linear

    monkeypatch.setattr(linear, "_FRONTAL", {"pc_type": "none", "ksp_max_it": 1})
    case = Case(
        material={"model": "newtonian", "viscosity": 2.0},
        geometry=Couette(inner_radius=1, outer_radius=2, height=1, refine=-2),
        steps=[Step(value=1, duration=1)],
    )
    summary = fe_rheo.run(case).summary
    assert summary["torque"] == pytest.approx(4 * np.pi * 2 * 4 / 3, rel=1e-4)
    assert summary["solver"]["factorisations"] == 2


def test_petsc_options_are_passed_on_and_checked():
    case = Case(
        material={"model": "newtonian", "viscosity": 2.0},
        geometry=Couette(inner_radius=1, outer_radius=2, height=1, refine=-2),
        steps=[Step(value=1, duration=1)],
        solver=Solver(
            petsc_options={"pc_factor_mat_solver_type": "superlu_dist", "ksp_converged_reason": True}
        ),
    )
    assert fe_rheo.run(case).summary["torque"] == pytest.approx(4 * np.pi * 2 * 4 / 3, rel=1e-4)
    with pytest.raises(fe_rheo.InputError, match="petsc_options"):
        fe_rheo.run(case.replace(solver=Solver(petsc_options={"pc_type": "no-such"})))


ON_RANKS = """
import json
from fe_rheo import *
from mpi4py import MPI
cases = [
    (ParallelPlate(radius=0.02, gap=0.001, refine=-1), 10),
    (ParallelPlate(radius=0.02, gap=0.002, coordinates="3d", refine=-1.5), 1),
    (Couette(inner_radius=1, outer_radius=2, height=1, coordinates="planar", refine=-2), 1),
    (Cylinder(radius=1, half_width=2, refine=-1), 1),
    (Filament(radius=0.003, length=0.003, surface_tension=0.07, refine=-2), 1),
]
found = {}
for model in ("tc", "kdr"):
    for i, (geometry, rate) in enumerate(cases):
        steps = [Step(value=rate, duration=0.1), Step(value=0, duration=0.05)]
        material = PRESETS["carbopol-like"] | {"model": model}
        settings = {"output": Output(points=1), "solver": Solver(tolerance=3e-3)}
        case = Case(material=material, geometry=geometry, steps=steps, **settings)
        series = run(case).series
        for column in series.keys() & {"stress", "thrust", "pressure_drop", "mid_radius"}:
            found[f"{model} {i} {column}"] = series[column].tolist()
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(found))
"""


def test_one_two_and_three_ranks_agree(python):
    runs = [python("-c", ON_RANKS, ranks=ranks) for ranks in (1, 2, 3)]
    assert [run.returncode for run in runs] == [0, 0, 0], [run.stderr for run in runs]
    one, *others = (json.loads(run.stdout) for run in runs)
    for other in others:
        for key, values in one.items():
            assert other[key] == pytest.approx(values, abs=1e-6 * np.abs(values).max()), key
