"""Flows in which the elastic stress is many times the modulus."""

from itertools import pairwise

import numpy as np
import pytest
from mesh_samples import WALL, box, case, save
from scipy.integrate import quad
from survival import assert_same_run, no_plots, stop

import fe_rheo as fr
from fe_rheo.flow.runaway import softness

GEL = fr.PRESETS["carbopol-like"]
CYLINDER = fr.Cylinder(radius=1, half_width=2)
LID = {"type": "velocity", "value": ["16*x**2*(1 - x)**2", 0]}


def start_up(material, geometry, rate, strain, **more):
    steps = [fr.Step(value=rate, duration=strain / rate)]
    return fr.Case(material=material, geometry=geometry, steps=steps, output={"points": 10}, **more)


def cavity(folder, cells, duration, **solver):
    walls = {"top": LID} | dict.fromkeys(("left", "right", "bottom"), WALL)
    polymer = fr.OldroydB(G=0.5, eta_s=0.5, relaxation_time=1)
    flow = case(save(box((cells, cells)), folder), walls, polymer, {"value": 1, "duration": duration})
    return fr.run(flow.replace(solver=solver)).summary


def test_cylinder_drag_of_hulsen_and_others():
    polymer = fr.OldroydB(G=0.41, eta_s=0.59, relaxation_time=1)
    assert fr.run(start_up(polymer, CYLINDER, 1, 10)).summary["drag"] == pytest.approx(118.50, rel=3e-3)


def test_a_stretched_flow_is_of_second_order_in_time(tmp_path):
    found = [cavity(tmp_path, 8, 2, tolerance=0.1, max_step=2.0**-k)["stress"] for k in (5, 6, 7)]
    coarse, fine = (abs(a - b) for a, b in pairwise(found))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.3)


def test_a_coarse_cavity_stays_positive(tmp_path):
    assert 0.1 < cavity(tmp_path, 12, 8)["min_eig_c"] < 1


@pytest.mark.parametrize(
    ("law", "geometry", "rate", "strain"),
    [
        (fr.StrictTC(**GEL), CYLINDER, 100, 5),
        (fr.StrictTC(**GEL), fr.CrossSlot(half_width=1, refine=-0.5), 100, 5),
        (fr.StrictTC(**GEL), fr.Contraction(half_width=1, refine=-1, coordinates="axisymmetric"), 1000, 5),
        (
            fr.Giesekus(G=0.09, eta_s=0.1, relaxation_time=10, mobility=0.1),
            CYLINDER.replace(refine=-1),
            1,
            20,
        ),
        (
            fr.PTT(G=0.09, eta_s=0.1, relaxation_time=10, epsilon=0.25),
            fr.Contraction(half_width=1, refine=-1),
            1,
            20,
        ),
    ],
    ids=lambda item: getattr(item, "model", None) or getattr(item, "type", None),
)
def test_what_the_law_keeps_positive_stays_so(law, geometry, rate, strain):
    result = fr.run(start_up(law, geometry, rate, strain))
    assert 0 < result.series["min_eig_c"].min() < 0.5
    assert not result.summary["warnings"]


def test_tc_regains_its_stiffness_past_a_cylinder(tmp_path):
    """Along the fluid's paths the law is positive again after the start-up. A resumed run is the same."""
    flow = start_up(fr.TC(**GEL), CYLINDER, 10, 10)
    with no_plots():
        assert fr.run(flow, tmp_path / "whole").summary["min_eig_c"] > 0
        stop(flow, tmp_path / "parts", 90)
        fr.run(flow, tmp_path / "parts", resume=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.parametrize("model", ["tc", "kdr"])
def test_a_law_that_runs_away_is_named(model, caplog):
    with pytest.raises(fr.SolverError, match=rf"near \(.*The law '{model}' runs away.*'tc-strict'"):
        fr.run(start_up(GEL | {"model": model}, CYLINDER.replace(refine=-0.5), 40, 20))
    assert ("stiffness: by t" in caplog.text) == (model == "kdr")


@pytest.mark.parametrize("stretch", [30.0, 3000.0])
def test_a_jump_in_rate_alone_leaves_kdr_too_little_softness_for_a_warning(stretch):
    """The jump gives σ = 2 η_s ḡ D, with ḡ the mean of g on the way, so s_rr = −η_s (ḡ − g) ε̇."""

    def steady(rate):
        return GEL["sigma_y"] + GEL["k"] * rate ** GEL["n"]

    def g(rate):
        return 1 / (1 + GEL["eta_s"] * rate / steady(rate))

    law, rate, gradient = fr.KDR(**GEL), 3**0.5 * stretch, stretch * np.diag([-0.5, 1, -0.5])
    stiffness = law.G * g(rate) ** 2 - law.eta_s * (quad(g, 0, rate)[0] / rate - g(rate)) * stretch
    state, stress, _ = law.update(law.rest_state(), gradient, 0.0)
    found = softness(law, state[None], gradient.reshape(1, 9), stress[None])[0]
    assert found == pytest.approx(-stiffness / (law.G + steady(rate)), rel=1e-6)
    assert 0 < found < 1


def test_a_kdr_filament_is_told_to_be_unstable_before_it_fails(caplog):
    def stop_once_told(*_):
        if "stiffness: by t" in caplog.text:
            raise TimeoutError

    filament = fr.Filament(radius=0.003, length=0.003, refine=-1)
    with pytest.raises(TimeoutError):
        fr.run(start_up(fr.KDR(**GEL), filament, 100, 3), progress=stop_once_told)
