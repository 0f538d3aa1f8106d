"""Herschel–Bulkley and Houska in 0D, against exact results and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fe_rheo as fr

HOUSKA = fr.Houska(sigma_y=20.0, k=5.0, n=0.5, delta_sigma_y=40.0, delta_k=3.0, build_up=0.2, break_down=0.3)


@pytest.mark.parametrize(("sigma_y", "n"), [(94.0, 0.42), (10.0, 1.0), (0.0, 0.15), (0.0, 1.8), (3.0, 2.5)])
def test_herschel_bulkley_under_rate_and_stress(sigma_y, n):
    law, rates = fr.HerschelBulkley(sigma_y=sigma_y, k=2.0, n=n), np.logspace(-5, 5, 11)
    assert fr.flow_curve(law, rates) == pytest.approx(sigma_y + 2 * rates**n, rel=1e-13, abs=0)
    loads = [sigma_y + 7, sigma_y / 2, -sigma_y - 1]
    steps = [fr.Step(control="stress", value=load, duration=1.0) for load in loads]
    ends = fr.run(fr.Case(material=law, steps=steps)).summary["steps"]
    assert [end["rate"] for end in ends] == pytest.approx([3.5 ** (1 / n), 0, -(0.5 ** (1 / n))], abs=1e-6)
    stretched = fr.run(
        fr.Case(material=law, geometry=fr.Uniaxial(), steps=[fr.Step(value=2.0, duration=1.0)])
    )
    assert stretched.summary["stress"] == pytest.approx(3**0.5 * (sigma_y + 2 * (2 * 3**0.5) ** n))


def test_the_stand_in_for_rigidity_is_reported_and_warned_of_where_it_decides_the_stress():
    def summary(rate, **keys):
        law = fr.HerschelBulkley(sigma_y=10.0, k=1.0, n=1.0, **keys)
        return fr.run(fr.Case(material=law, steps=[fr.Step(value=rate, duration=1.0)])).summary

    assert (summary(1.0)["rigid_rate"], summary(1.0)["warnings"]) == (1e-6, [])
    assert "rigid_rate" in summary(1e-8)["warnings"][0]
    assert summary(1e-8, rigid_rate=1e-12)["stress"] == pytest.approx(10)


@pytest.mark.parametrize(("geometry", "factor"), [(fr.SimpleShear(), 1.0), (fr.Uniaxial(), 3**0.5)])
def test_houska_start_up_is_exact(geometry, factor):
    series = fr.run(
        fr.Case(material=HOUSKA, geometry=geometry, steps=[fr.Step(value=4.0, duration=5.0)])
    ).series
    decay = 0.2 + 0.3 * 4 * factor
    s = 0.2 / decay + (1 - 0.2 / decay) * np.exp(-decay * series["time"])
    assert series["structure"] == pytest.approx(s, rel=1e-5)
    assert series["stress"] == pytest.approx(
        factor * (20 + 40 * s + (5 + 3 * s) * (4 * factor) ** 0.5), rel=1e-5
    )


def test_houska_avalanche_and_arrest_agree_with_scipy():
    def slopes(_, y, stress):
        rate = (max(stress - 20 - 40 * y[0], 0) / (5 + 3 * y[0])) ** 2
        return [0.2 * (1 - y[0]) - 0.3 * y[0] * rate, rate]

    steps = [fr.Step(control="stress", value=stress, duration=10.0) for stress in (65.0, 24.0)]
    y = [1.0, 0.0]
    for step, end in zip(steps, fr.run(fr.Case(material=HOUSKA, steps=steps)).summary["steps"], strict=True):
        y = solve_ivp(slopes, (0, 10), y, "LSODA", args=(step.value,), rtol=1e-10, atol=1e-12).y[:, -1]
        assert [end["structure"], end["strain"]] == pytest.approx(y, rel=1e-4)
    assert end["rate"] < 1e-6
