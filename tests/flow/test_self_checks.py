"""A run notices what a wrong answer breaks, and what it keeps is sound."""

import json

import numpy as np
import pytest
import pyvista
from ducts import PARABOLA, PLATES, channel, lasting, pressure, uneven
from mesh_samples import VISCOSITY, WALL, box, case, samples, save, solve
from pytest import approx

import fe_rheo as fr
from fe_rheo.flow import stepper
from fe_rheo.flow.checks import Continuity, Growth
from fe_rheo.flow.solvers import linear
from fe_rheo.output.tables import read_table


def warned(row, kind):
    return [text for text in row["warnings"] if text.startswith(kind)]


def test_a_sound_run_has_no_warning_and_its_viscosity_and_wall_stress(tmp_path):
    output = {"probes": {"middle": [1, 0.5]}}
    row = solve(uneven(tmp_path, (4, 4)), channel(PARABOLA), output=output, out=tmp_path / "out")
    assert row["warnings"] == []
    assert row["top.wall_stress"] == approx(6 * VISCOSITY)
    assert samples(tmp_path / "out" / "probes.csv", "middle")["viscosity"] == approx(VISCOSITY)
    reader = pyvista.PVDReader(tmp_path / "out" / "fields.pvd")
    reader.set_active_time_point(reader.number_time_points - 1)
    frame = reader.read()[0]
    on_wall = np.abs(frame.points[:, 1] - 0.5) > 0.5 - 1e-9
    assert frame["viscosity"] == approx(VISCOSITY)
    assert frame["wall_stress"] == approx(np.outer(on_wall, [6 * VISCOSITY, 0, 0]), abs=1e-6)


def test_volume_that_a_closed_domain_loses_is_reported(tmp_path):
    ends = {"left": PARABOLA, "right": {"type": "velocity", "value": ["6.05*y*(1 - y)", 0]}} | PLATES
    assert "the whole boundary is 0.00833333" in warned(solve(uneven(tmp_path, (4, 4)), ends), "mass")[0]


def test_a_flow_that_cannot_be_delivered_is_reported(tmp_path):
    """The slot is too narrow for any node."""
    slot = {"type": "velocity", "value": ["max(0, 0.08 - abs(y - 0.375))", 0]}
    row = solve(save(box((2, 2)), tmp_path), channel(slot) | {"top": {"type": "velocity", "value": [1, 0]}})
    assert "through 'left'" in warned(row, "mass")[0]


def test_a_mesh_too_coarse_for_its_reynolds_number_is_reported(tmp_path):
    walls = {"left": WALL, "right": WALL, "bottom": WALL, "top": {"type": "velocity", "value": [1, 0]}}
    file = uneven(tmp_path, (4, 4), lambda x, y: (x, y))
    for viscosity, is_too_coarse in ((0.1, False), (1e-3, True)):
        row = solve(file, walls, {"model": "newtonian", "viscosity": viscosity, "density": 1.0}, lasting(10))
        assert bool(warned(row, "power")) == is_too_coarse


def test_a_pressure_out_of_all_scale_ends_the_run(tmp_path, monkeypatch):
    solved = stepper.Stepper.solve

    def with_a_spurious_mode(self, stage, scale):
        reactions = solved(self, stage, scale)
        stage.new["x"][self.space.pressure_dofs[0]] = 1e17
        return reactions

    monkeypatch.setattr(stepper.Stepper, "solve", with_a_spurious_mode)
    with pytest.raises(fr.SolverError, match=r"pressure is out of all scale, 1e\+17 Pa .* near \("):
        solve(uneven(tmp_path, (2, 2)), channel(PARABOLA))


def test_a_run_that_ran_away_keeps_only_sound_rows_and_frames(tmp_path, monkeypatch):
    """With nothing to hold the momentum that enters, this flow blows up. Its flow rate should rise to 1."""
    monkeypatch.setattr(stepper, "intakes", lambda *_: [])
    fluid = {"model": "newtonian", "viscosity": 5e-4, "density": 1.0}
    unstable = case(
        uneven(tmp_path, (12, 8)), channel(pressure(0.012)), fluid, lasting(2400), {"points": 600}
    )
    with pytest.raises(fr.SolverError, match="had been running away since"):
        fr.run(unstable.replace(output=unstable.output.replace(fields_every=20)), tmp_path / "out")
    series = read_table(tmp_path / "out" / "series.csv")
    odd = np.arange(1, 2000, 2)[:, None] * np.pi
    exact = 1 - (96 / odd**4 * np.exp(-5e-4 * odd**2 * series["time"])).sum(axis=0)
    assert series["time"][-1] > 10
    assert series["right.flow_rate"] == approx(exact, abs=0.01)
    assert pyvista.PVDReader(tmp_path / "out" / "fields.pvd").time_values[-1] <= series["time"][-1]
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["time"] == approx(series["time"][-1])


@pytest.mark.parametrize(
    ("size", "doubtful"), [(lambda t: t, False), (lambda t: 2 + np.sin(t), False), (np.exp, True)]
)
def test_growth_is_in_doubt_only_if_it_outruns_a_start_up(size, doubtful):
    growth = Growth()
    for t in np.arange(1, 400) * 0.05:
        growth.add(0.05, size(t))
    assert growth.doubtful == doubtful


def test_an_error_in_petsc_is_no_traceback(tmp_path, monkeypatch):
    class Broken(linear.PETSc.KSP):
        def solve(self, *_):
            raise linear.PETSc.Error(76)

    monkeypatch.setattr(linear.PETSc, "KSP", Broken)
    with pytest.raises(fr.SolverError, match="the linear solver fails"):
        solve(uneven(tmp_path, (2, 2)), channel(PARABOLA))


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"fieldsplit_u_pc_type": "gamg"}, None),
        ({"ksp_gmres_restat": 50}, "Did you mean 'ksp_gmres_restart'"),
    ],
)
def test_petsc_options_are_used_or_reported(tmp_path, options, warning):
    ends = channel(pressure(12 * VISCOSITY)) | {"back": {"type": "symmetry"}, "front": {"type": "symmetry"}}
    duct = case(save(box((3, 3, 3)), tmp_path), ends)
    row = fr.run(duct.replace(solver={"linear": "iterative", "petsc_options": options})).summary
    assert row["right.flow_rate"] == approx(1)
    assert [warning in text for text in row["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("jump", [0.0, 0.003, -0.01])
def test_a_jump_is_told_from_a_smooth_course_that_passes_through_0(jump, seed):
    times, continuity = np.cumsum(np.random.default_rng(seed).uniform(0.02, 0.06, 200)), Continuity()
    found = [continuity.add(t, np.cos(t) + jump * (i >= 120)) for i, t in enumerate(times)]
    assert not any(found[:120])
    assert found[120] == approx(abs(jump) * (abs(jump) > 0.005), abs=3e-4)
