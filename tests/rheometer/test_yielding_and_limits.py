"""Creep on either side of yield, waits for a steady state, and requests that have no answer."""

import json
import math

import numpy as np
import pytest

from fe_rheo import Case, Initial, InputError, SolverError, Step, Uniaxial, flow_curve, run
from fe_rheo.verification.homogeneous_checks import material

STRUCTURED = ["tc", "tc-strict", "kdr"]


def herschel_bulkley(rate):
    return 94 + 28 * rate**0.42


def until_steady(model, *steps, **tables):
    steps = [Step(until="steady", **keys) for keys in steps]
    return run(Case(material=material(model) if isinstance(model, str) else model, steps=steps, **tables))


@pytest.mark.parametrize("model", STRUCTURED)
def test_creep_just_below_yield_stops(model):
    step = Step(control="stress", value=93.9, duration=1e4)
    first, second = run(Case(material=material(model), steps=[step, step])).summary["steps"]
    assert abs(second["rate"]) < 1e-12
    assert second["strain"] == pytest.approx(first["strain"], rel=1e-8)


@pytest.mark.parametrize("model", STRUCTURED)
@pytest.mark.parametrize("stress", [94.1, 95.0, 110.0])
def test_creep_just_above_yield_reaches_the_herschel_bulkley_rate(model, stress):
    summary = until_steady(model, {"control": "stress", "value": stress}).summary
    assert summary["steps"][0]["steady"]
    assert summary["rate"] == pytest.approx(((stress - 94) / 28) ** (1 / 0.42), rel=1e-4)


@pytest.mark.parametrize("model", STRUCTURED)
def test_steady_shear_is_herschel_bulkley(model):
    rates = np.geomspace(1e-4, 1e3, 8)
    law = Case(material=material(model), steps=[Step(value=0.0, duration=1.0)]).material
    assert flow_curve(law, -rates) == pytest.approx(-herschel_bulkley(rates), rel=1e-10)


@pytest.mark.parametrize("model", STRUCTURED)
def test_a_small_step_between_slow_flows_is_waited_out(model):
    rates = np.array([1e-4, 2e-4, 3e-4])
    ends = until_steady(model, *({"value": rate} for rate in rates)).summary["steps"]
    assert [end["stress"] for end in ends] == pytest.approx(herschel_bulkley(rates), rel=1e-4)


def test_a_slow_structure_is_waited_out():
    summary = until_steady(
        material("tc", alpha=0.01), {"value": 0.0}, initial=Initial(steady_rate=1e-4)
    ).summary
    g = 1 / (1 + 23e-4 / herschel_bulkley(1e-4))
    assert summary["stress"] == pytest.approx(g * herschel_bulkley(1e-4) * math.exp((g - 1) / 0.01), rel=1e-4)


def test_slow_cessation_tends_to_the_yield_stress_from_above():
    def left(mu):
        return until_steady("tc", {"shape": "decay", "mu": mu}, initial=Initial(steady_rate=0.4)).summary[
            "stress"
        ]

    assert left(0.01) == pytest.approx(95.81, abs=0.01)
    assert 94 < left(1e-5) < left(1e-3) < 95


def test_a_wait_that_runs_out_of_time_says_so():
    summary = until_steady("tc", {"value": 0.1, "duration": 2.0}).summary
    assert (summary["time"], summary["steps"][0]["steady"]) == (2.0, False)
    assert "not yet steady" in summary["warnings"][0]


@pytest.mark.parametrize("model", STRUCTURED)
@pytest.mark.parametrize(
    "tables",
    [
        {"initial": Initial(steady_rate=5.3), "steps": [Step(value=0.0, duration=1.0)]},
        {"steps": [Step(value=5.3, until="steady")]},
    ],
)
def test_no_steady_state_above_the_critical_rate(model, tables, tmp_path):
    with pytest.raises(InputError, match=r"critical extension rate of 5\.217/s"):
        run(Case(material=material(model), geometry=Uniaxial(), **tables), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_sudden_strain_of_tc_is_elastic_and_one_of_kdr_is_refused():
    step = Step(control="strain", value=0.5, duration=1.0)
    series = run(Case(material=material("tc"), steps=[step])).series
    assert series["stress"] == pytest.approx(430 * 0.5, rel=1e-6)
    assert series["n1"] == pytest.approx(430 * 0.25, rel=1e-6)
    with pytest.raises(InputError, match="rise_time"):
        Case(material=material("kdr"), steps=[step])


def test_a_stress_on_a_sample_with_no_viscosity_at_rest_is_refused():
    steps = [Step(control="stress", value=10.0, duration=1.0)]
    with pytest.raises(InputError, match="no viscosity at rest"):
        run(Case(material=material("tc", sigma_y=0.0, n=1.2), steps=steps))


@pytest.mark.parametrize("model", STRUCTURED)
def test_unbounded_growth_stops_cleanly(model, tmp_path):
    case = Case(material=material(model), geometry=Uniaxial(), steps=[Step(value=20.0, duration=100.0)])
    with pytest.raises(SolverError, match=r"without bound.*5\.217/s"):
        run(case, tmp_path)
    rows = np.loadtxt(tmp_path / "series.csv", delimiter=",", skiprows=1)
    assert np.isfinite(rows).all()
    assert rows[-1, 3] > 1e15
    for path in tmp_path.rglob("*.json"):
        json.loads(path.read_text(), parse_constant=pytest.fail)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"
    assert (tmp_path / "series.png").exists()
