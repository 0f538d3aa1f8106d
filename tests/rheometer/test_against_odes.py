"""The 0D rheometer against SciPy's solution of the paper's equations, and against known values."""

import math

import numpy as np
import pytest

from fe_rheo import Case, Initial, Output, Solver, Step, Uniaxial, run
from fe_rheo.verification.homogeneous_checks import MODELS, against_odes, material
from fe_rheo.verification.reference import errors, reference

# With those of `fe-rheo verify`, these cover the ends of every range.
CORNERS = [
    ({}, 1e3),
    ({"n": 0.2, "alpha": 1000.0}, 1e3),
    ({"alpha": 0.01, "n": 1.2}, 30.0),
    ({"sigma_y": 0.0, "n": 1.2}, 1e3),
    ({"sigma_y": 0.0, "n": 0.2, "alpha": 0.01}, 1e-2),
]


@pytest.mark.parametrize(
    ("model", "changes", "rate"),
    [(model, *corner) for model in MODELS for corner in CORNERS]
    + [(model, {"alpha": 1000.0, "n": 1.2}, 1e-4) for model in ("tc", "kdr")],
)
def test_every_experiment_is_within_1e_4(model, changes, rate):
    found = against_odes(material(model, **changes), rate)
    assert len(found) > 40
    assert {name: error for name, error in found.items() if not error < 1e-4} == {}


def hold(value, duration, control="rate"):
    return [Step(control=control, value=value, duration=duration)]


SINE = [Step(control="strain", shape="sine", value=3.0, omega=1.0, cycles=12)]
KNOWN = [
    ({"steps": hold(0.1, 1.0)}, {"stress": (36.25009, 36.16641), "n1": (3.182291, 3.166639)}),
    ({"steps": hold(10.0, 0.01)}, {"stress": (245.8389, 142.0531), "n1": (3.979637, 8.279624)}),
    (
        {"initial": Initial(steady_rate=0.4), "steps": hold(0.0, 5.0)},
        {"stress": (96.96922, 104.2215), "n1": (55.13969, 59.44918)},
    ),
    ({"steps": SINE}, {"storage_modulus": (13.02794, 15.70834), "loss_modulus": (52.32943, 51.87555)}),
    ({"steps": [Step(control="stress", value=80.0, until="steady")]}, {"strain": (0.5917338, 0.6723104)}),
    (
        {
            "initial": Initial(steady_stress=110.0),
            "steps": [Step(control="stress", value=0.0, until="steady")],
        },
        {"strain": (-0.2937756, -0.3576443)},
    ),
    (
        {"geometry": Uniaxial(), "steps": hold(0.1, 1.0)},
        {"sigma_zz": (68.58092, 68.32234), "stress": (98.81261, 98.45636)},
    ),
]


@pytest.mark.parametrize(("tables", "values"), KNOWN)
@pytest.mark.parametrize(("place", "model"), list(enumerate(("tc", "kdr"))))
def test_known_values(tables, values, place, model):
    summary = run(Case(material=material(model), **tables)).summary
    for name, pair in values.items():
        assert summary[name] == pytest.approx(pair[place], rel=1e-5)


@pytest.mark.parametrize(("model", "stress"), [("tc", 230.0), ("kdr", 139.130)])
def test_jump_from_rest(model, stress):
    assert run(Case(material=material(model), steps=hold(10.0, 1.0))).series["stress"][0] == pytest.approx(
        stress, abs=1e-3
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("control", "size"), [("rate", 2.0), ("strain", 0.7), ("stress", 120.0)])
def test_history_from_a_table(tmp_path, model, control, size):
    times = [0.0, 0.3, 1.0, 1.2 if (model, control) == ("kdr", "strain") else 1.0, 2.5, 3.0]
    rows = zip(times, size * np.array([0.0, 1.0, 0.8, -0.5, -1.0, 0.2]), strict=True)
    (tmp_path / "table.csv").write_text("".join(f"{t},{value}\n" for t, value in rows))
    table = Step(control=control, shape="table", file=tmp_path / "table.csv")
    case = Case(material=material(model), steps=[*hold(0.5, 0.4), table, table.replace(duration=2.0)])
    series = run(case).series
    assert series["time"][-1] == pytest.approx(5.4)
    assert max(errors(series, reference(case, series["time"])).values()) < 1e-4


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("geometry", "held", "stress"), [("simple-shear", "stress", 80.0), ("uniaxial", "sigma_zz", 100.0)]
)
def test_recoil_from_below_yield_starts_where_creep_stops(model, geometry, held, stress):
    initial, steps = {f"steady_{held}": stress}, hold(0.0, 1.0, held)
    case = Case(material=material(model), geometry={"type": geometry}, initial=initial, steps=steps)
    series = run(case).series
    assert max(errors(series, reference(case, series["time"])).values()) < 1e-4


def test_oldroyd_b_start_up_and_newtonian_creep():
    law = {"model": "oldroyd-b", "G": 5.0, "eta_s": 2.0, "relaxation_time": 0.5}
    s = run(Case(material=law, steps=hold(3.0, 2.0))).series
    x = s["time"] / 0.5
    assert s["stress"] == pytest.approx(6 + 7.5 * (1 - np.exp(-x)), abs=1e-5)
    assert s["n1"] == pytest.approx(22.5 * (1 - (1 + x) * np.exp(-x)), abs=1e-5)
    s = run(Case(material={"model": "newtonian", "viscosity": 4.0}, steps=hold(2.0, 3.0, "stress"))).series
    assert s["strain"] == pytest.approx(s["time"] / 2)


@pytest.mark.parametrize("model", ["tc", "kdr"])
@pytest.mark.parametrize(("control", "value"), [("rate", 2.0), ("stress", 130.0)])
def test_the_integrator_is_of_fourth_order(model, control, value):
    step = Step(control=control, shape="ramp", value=value, duration=0.4)
    case = Case(
        material=material(model), initial=Initial(steady_rate=0.5), steps=[step], output=Output(times=[0.4])
    )
    coarse, middle, fine = (
        run(case.replace(solver=Solver(tolerance=0.1, max_step=dt))).summary["n1"]
        for dt in (0.008, 0.004, 0.002)
    )
    assert fine == pytest.approx(reference(case, [0.4])["n1"][0], rel=1e-9)
    assert math.log2((coarse - middle) / (middle - fine)) == pytest.approx(4, abs=0.35)


@pytest.mark.parametrize("model", MODELS)
def test_the_tightest_tolerance_can_be_met(model):
    steps = [*hold(150.0, 0.2, "stress"), *hold(-30.0, 0.1), *hold(0.0, 0.2, "stress")]
    case = Case(material=material(model), steps=steps, solver=Solver(tolerance=1e-13))
    series = run(case).series
    assert max(errors(series, reference(case, series["time"])).values()) < 3e-8
