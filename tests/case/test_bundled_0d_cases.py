"""Every bundled 0D case, and the Python demo, gives the number that it should."""

import runpy
from pathlib import Path

import pytest

from fe_rheo import bundled_cases, load_case, new, run
from fe_rheo.verification.reference import reference

DEMOS = Path(__file__).parents[2] / "demos"
# A value in the last row: from a closed form or an earlier SciPy solution, or None for the reference.
EXPECTED = {
    "start-up": ("stress", None),
    "rate-step": ("stress", 94 + 28),
    "cessation": ("stress", 96.96922),
    "slow-cessation": ("stress", 95.81),
    "oscillation": ("storage_modulus", 13.02794),
    "creep": ("strain", 0.5917338),
    "recoil": ("strain", -0.2937756),
    "step-strain": ("n1", None),
    "ramps": ("stress", None),
    "history": ("stress", None),
    "second-law": ("stress", None),
    "extension": ("sigma_zz", None),
    "extension-creep": ("strain", None),
    "flow-curve": ("stress", 94 + 28 * 10**0.42),
    "giesekus": ("stress", 104.0761),
    "ptt": ("stress", 564.5473),
    "houska": ("stress", 59.30234),
    "modes": ("stress", 94 + 28 + 0.5 + 15 * 2),
}


def test_every_0d_case_is_tested_here():
    names = {name for name, title in bundled_cases().items() if title.endswith("in 0D")}
    assert names == {*EXPECTED, "amplitude-sweep", "frequency-sweep", "models"}


@pytest.mark.parametrize("name", EXPECTED)
def test_last_row(name, tmp_path):
    result, (column, expected) = run(new(name, tmp_path)), EXPECTED[name]
    found = result.series[column][-1] if result.case.sweep else result.summary[column]
    assert found == pytest.approx(
        expected or reference(result.case, [result.case.duration])[column][0], rel=1e-4
    )


def test_amplitude_sweep():
    table = run(load_case(DEMOS / "amplitude-sweep.toml", {"sweep.1.stop": 3.0})).series
    assert table["storage_modulus"][[20, 41]] == pytest.approx([13.02794, 15.70834], rel=1e-5)
    assert table["loss_modulus"][[20, 41]] == pytest.approx([52.32943, 51.87555], rel=1e-5)


def test_frequency_sweep_is_that_of_a_kelvin_voigt_solid_at_small_amplitude():
    table = run(load_case(DEMOS / "frequency-sweep.toml", {"steps.0.value": 1e-7})).series
    assert table["storage_modulus"] == pytest.approx(430, rel=1e-4)
    assert table["loss_modulus"] == pytest.approx(23 * table["steps.0.omega"], rel=1e-4)


def test_models():
    result = run(DEMOS / "models.toml")
    expected = [reference(each.case, [2.5])["stress"][0] for each in result.runs.values()]
    assert result.series["stress"] == pytest.approx(expected, rel=1e-4)


def test_python_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(DEMOS / "rheometer.py")
    assert capsys.readouterr().out.startswith("tc recoils by 0.2938\nkdr recoils by 0.3576\n")
    assert (tmp_path / "creep-and-recoil.png").exists()
