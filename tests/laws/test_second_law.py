"""The energy balance, and which laws keep the second law."""

import numpy as np
import pytest

from fe_rheo import PRESETS, TC, Case, Initial, Output, Step, StrictTC, run

P = PRESETS["carbopol-like"]
SHEAR_REST_SHEAR = [
    Step(value=0.1, duration=30.0),
    Step(value=0.0, duration=2.0),
    Step(value=1.0, duration=0.5),
]


def random_case(kind, seed, fastest):
    rng = np.random.default_rng(seed)
    law = kind(
        **P
        | {"alpha": 10 ** rng.uniform(-2, 3), "n": rng.uniform(0.2, 1.2), "sigma_y": 94.0 * (seed % 5 > 0)}
    )
    steps, rate = [], 0.0
    for _ in range(5):
        before, rate = rate, rng.choice([-1, 0, 1, 1]) * 10 ** rng.uniform(-2, np.log10(fastest))
        duration = rng.uniform(0.05, 1.0) / max(abs(before), abs(rate), 0.5)
        shape = rng.choice([{}, {"shape": "ramp"}, {"shape": "sine", "omega": 9 / duration}])
        steps.append(Step(value=rate, duration=duration, **shape))
    geometry = {"type": ("simple-shear", "uniaxial", "planar-extension")[seed % 3]}
    return Case(material=law, geometry=geometry, steps=steps)


def imbalance(series):
    stored = series["free_energy"] - series["free_energy"][0]
    return np.abs(series["work"] - stored - series["dissipated"]).max() / np.abs(series["work"]).max()


@pytest.mark.parametrize("seed", range(60))
def test_tc_strict_never_dissipates_negatively_and_its_energy_balances(seed):
    result = run(random_case(StrictTC, seed, 300.0))
    for rows in (result.series, result.trace):
        assert rows["dissipation"].min() >= -1e-14 * rows["dissipation"].max()  # round-off
        # With σ_y = 0 and n > 1, λ → 0 at rest, and C = I + s/(Gλ²) becomes a ratio of round-off.
        assert rows["min_eig_c"][rows["structure"] > 1e-8].min() > 0
    assert not any("second law" in warning for warning in result.summary["warnings"])
    assert imbalance(result.series) < 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_energy_balances_in_tc_while_c_is_positive_definite(seed):
    series = run(random_case(TC, seed, 1.0)).series
    assert series["min_eig_c"].min() > 0
    assert imbalance(series) < 1e-4


def test_audit_matches_its_definitions_worked_out_from_the_stresses():
    case = Case(material=TC(**P), steps=[Step(value=2.0, duration=1.0)], output=Output(points=2000))
    s = run(case).series
    M = 430 * s["structure"] ** 2
    shear, normal = (s["stress"] - 23 * s["structure"] * 2) / M, s["n1"] / M
    c = np.linalg.eigvalsh(np.moveaxis([[1 + normal, shear], [shear, np.ones_like(M)]], -1, 0))
    energy = M / 2 * (c - np.log(c) - 1).sum(axis=1)
    assert s["free_energy"] == pytest.approx(energy, abs=1e-9)
    assert s["min_eig_c"] == pytest.approx(c[:, 0], abs=1e-12)
    assert s["dissipation"] == pytest.approx(
        2 * s["stress"] - np.gradient(energy, s["time"], edge_order=2), rel=1e-4
    )
    assert s["work"][-1] == pytest.approx(np.trapezoid(2 * s["stress"], s["time"]), rel=1e-6)


def test_tc_dissipates_negatively_when_sheared_again_and_warns_once(caplog):
    result = run(Case(material=TC(**P), steps=SHEAR_REST_SHEAR * 2))
    assert result.series["dissipation"][:600].min() == pytest.approx(-44, abs=1)
    assert len(caplog.records) == len(result.summary["warnings"]) == 1
    assert "dissipation is negative" in caplog.text


def test_tc_loses_positive_definiteness_in_fast_start_up():
    steps = [Step(value=100.0, duration=1.0)]
    result = run(Case(material=TC(**P), steps=steps, output=Output(points=2000)))
    assert result.series["min_eig_c"].min() == pytest.approx(-0.82, abs=0.01)
    assert "second law" in result.summary["warnings"][0]
    assert run(Case(material=StrictTC(**P), steps=steps)).series["min_eig_c"].min() > 0


def test_tc_strict_differs_from_tc_only_while_structure_breaks():
    def stress(kind, **tables):
        return run(Case(material=kind(**P), **tables)).series["stress"]

    cessation = {"initial": Initial(steady_rate=3.0), "steps": [Step(value=0.0, duration=1.0)]}
    assert stress(StrictTC, **cessation) == pytest.approx(stress(TC, **cessation), rel=1e-9)
    assert np.abs(stress(StrictTC, steps=SHEAR_REST_SHEAR) - stress(TC, steps=SHEAR_REST_SHEAR)).max() > 5


@pytest.mark.parametrize(("alpha", "bursts"), [(1.0, False), (10.0, True)])
def test_tc_strict_flows_in_bursts_under_a_rising_stress_if_its_structure_is_fast(alpha, bursts):
    ramp = Step(control="stress", shape="ramp", value=130.0, duration=30.0)
    result = run(Case(material=StrictTC(**P | {"alpha": alpha}), steps=[ramp]))
    assert (np.diff(result.series["rate"]).min() < -0.1) == bursts
    assert any("bursts" in warning for warning in result.summary["warnings"]) == bursts
