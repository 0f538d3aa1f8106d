"""Laws that are rigid below yield, on meshes: exact plugs, and flows that stop and turn."""

import numpy as np
import pytest
from mesh_samples import WALL, box, case, save
from pytest import approx
from scipy.optimize import brentq

import fe_rheo as fr
from fe_rheo.flow.solvers import linear, multigrid
from fe_rheo.verification.herschel_bulkley import DuctFlow, Fluid


@pytest.mark.parametrize(
    ("sigma_y", "n", "rate"), [(3, 0.42, 0.1), (10, 1, 100), (0, 0.3, 1), (500, 1.5, 1e-3), (100, 0.2, 0.1)]
)
def test_pipe_flow_at_default_settings_is_exact_however_thin_the_sheared_layer(sigma_y, n, rate):
    law, steps = fr.HerschelBulkley(sigma_y=sigma_y, k=1, n=n), [fr.Step(value=rate, until="steady")]
    row = fr.run(fr.Case(material=law, geometry=fr.Pipe(radius=0.01), steps=steps)).summary
    exact = DuctFlow.at_mean_velocity(Fluid(sigma_y, 1, n), 0.01, 0.01 * rate, pipe=True)
    assert [row["stress"], row["center_velocity"]] == approx([exact.wall_stress, exact.velocity(0)], rel=2e-3)


def test_a_flow_stops_and_turns():
    steps = [fr.Step(value=rate, duration=1) for rate in (1, 0, -1)]
    law, duct = fr.HerschelBulkley(sigma_y=94, k=28, n=0.42), fr.Channel(half_width=1, refine=-1)
    ends = fr.run(fr.Case(material=law, geometry=duct, steps=steps)).summary["steps"]
    stress = DuctFlow.at_mean_velocity(Fluid(94, 28, 0.42), 1, 1).wall_stress
    assert [end["stress"] for end in ends] == approx([stress, 0, -stress], rel=1e-3, abs=1e-6)


def test_with_inertia_a_plug_first_speeds_up_as_a_solid_and_stops_in_a_finite_time():
    """With next to no viscosity, the wall bears just the yield stress."""
    law = fr.HerschelBulkley(sigma_y=1, k=1e-6, n=1, density=1)
    steps = [fr.Step(control="stress", value=load, duration=1) for load in (1.5, 0)]
    case = fr.Case(
        material=law,
        geometry=fr.Channel(half_width=1, refine=-1),
        steps=steps,
        output=fr.Output(times=[1, 1.25, 1.6]),
        solver=fr.Solver(tolerance=1e-3),
    )
    assert fr.run(case).series["center_velocity"] == approx([0.5, 0.25, 0], abs=0.01)


def test_houska_in_a_pipe_reaches_its_steady_flow_curve():
    law = fr.Houska(sigma_y=20, k=5, n=0.5, delta_sigma_y=4, delta_k=3, build_up=2, break_down=0.3)

    def excess(rate, stress):
        s = 2 / (2 + 0.3 * rate)
        return 20 + 4 * s + (5 + 3 * s) * rate**0.5 - stress

    radii = np.linspace(0.6, 1, 400)
    mean = np.trapezoid([r**2 * brentq(excess, 0, 1e3, (40 * r + 1e-9,)) for r in radii], radii)
    steps = [fr.Step(control="stress", value=40, until="steady")]
    case = fr.Case(
        material=law, geometry=fr.Pipe(radius=1, refine=-1), steps=steps, solver=fr.Solver(tolerance=1e-3)
    )
    assert fr.run(case).summary["rate"] == approx(mean, rel=2e-3)


def test_multigrid_follows_the_viscosity_of_a_plug_and_else_gives_way(tmp_path, monkeypatch, caplog):
    walls = dict.fromkeys(("left", "right", "bottom", "back", "front"), WALL)
    walls["top"] = {"type": "velocity", "value": ["x*(1 - x)", 0, 0]}
    fluid = fr.HerschelBulkley(sigma_y=2, k=1, n=0.5, rigid_rate=1e-3)
    cavity = case(save(box((3, 3, 3)), tmp_path), walls, fluid).replace(output={"points": 1})
    direct, iterative = (
        fr.run(cavity.replace(solver={"linear": way})).summary for way in ("direct", "iterative")
    )
    assert iterative["stress"] == pytest.approx(direct["stress"], rel=1e-7)
    assert iterative["solver"]["krylov_iterations"] < 30 * iterative["solver"]["linear_solves"]
    monkeypatch.setitem(linear._DIRECT_UP_TO, 3, 0)
    monkeypatch.setitem(multigrid._OPTIONS, "ksp_max_it", 2)
    assert fr.run(cavity).summary["stress"] == pytest.approx(direct["stress"], rel=1e-7)
    assert "a factorisation takes over" in caplog.text
