"""Synthetic exports that are easy to misread. All are of one TC material, and most are free of noise."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from fe_rheo.cli.entry import main

EXPORTS = Path(__file__).parent / "exports"
FLOW = {"sigma_y": 50, "k": 10, "n": 0.5}
SOLID = {"G": 300, "eta_s": 15}
ALL = FLOW | SOLID | {"alpha": 1}


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Run the command. Returns its status, all that it printed, and the fitted values."""
    monkeypatch.setattr("fe_rheo.fitting.plot", lambda *_, **__: None)

    def call(name, options=""):
        out = tmp_path / "material.toml"
        out.unlink(missing_ok=True)
        status = main(["fit", str(EXPORTS / name), *shlex.split(options), "--out", str(out)])
        saved = tomllib.loads(out.read_text()) if out.exists() else {"fit": {"fitted": []}}
        return (
            status,
            "".join(capsys.readouterr()),
            {key: saved["material"][key] for key in saved["fit"]["fitted"]},
        )

    return call


@pytest.mark.parametrize(
    ("name", "options", "expected", "printed"),
    [
        ("yield-stress-from-linear-sweep.csv", "", SOLID, "strain unknown"),
        ("start-up-as-flow-curve.txt", "", SOLID | {"alpha": 1}, "start-up 'Peak hold - 1'"),
        ("start-up-ramp-unseen.txt", "", ALL, "follows the measured rate, with its rise"),
        ("start-up-ramp-refused.txt", "", ALL, "52 of 52 points"),
        ("column-unit-discarded.csv", "--column rate=1 --column stress=2", FLOW, "'Load' in kPa"),
        ("action-name-ignored.csv", "--sample 'Rate table'", FLOW, "2 to 13, 'Slow shear': not fitted"),
        ("momentary-stress-as-amplitude.txt", "", ALL, "stress from 'Oscillation stress'"),
        ("segments-flow-curve-dropped.csv", "", FLOW | SOLID, "lines 13 to 25: flow-curve 'segment 2'"),
        ("kinexus-moduli-unseen.csv", "", ALL, "amplitude-sweep 'Strain table'"),
        ("side-by-side-flow-curve-dropped.csv", "", FLOW | SOLID, "columns 1 to 2: flow-curve"),
        ("table-not-listed.txt", "", FLOW, "8 to 19, 'Stress relaxation - 1': not fitted: torque"),
        ("stress-controlled-frequency-sweep.csv", "", ALL, "stress amplitude is held, at 10 Pa"),
        ("amplitude-sweep-as-frequency-sweep.csv", "", ALL, "lines 2 to 7, 'segment 1': not fitted"),
        ("french-rheocompass.csv", "", ALL, "flow-curve 'interval 2'"),
        ("french-rheocompass.csv", "--column rate=5 --column stress=4", ALL, "amplitude-sweep 'interval 1'"),
    ],
)
def test_the_values_are_right_and_no_others_are_claimed(fit, name, options, expected, printed):
    status, text, values = fit(name, options)
    assert status == 0
    assert printed in text
    assert values == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("name", "cause", "advice"),
    [
        ("stress-viscosity-disagree.csv", "is 10 times viscosity × rate", r"--unit stress=\S+"),
        ("stress-viscosity-disagree.csv", "'Viscosity (Pa.s)'", r"--column stress=\w+"),
        ("repeated-sweeps-merged.csv", "'sweep 2', lines 15 to 28", r"--sample '[^']+'"),
        ("mpa-advice.csv", "or --unit viscosity=MPas", r"--unit viscosity=\S+"),
        ("titles-denied.csv", "2 'speed', 3 'load'", r"--column rate=\d --column stress=\d"),
        ("column-unit-discarded.csv", "1 'Speed', 2 'Load'", r"--column rate=\d --column stress=\d"),
    ],
)
def test_the_advice_of_a_refusal_works(fit, name, cause, advice):
    status, text, _ = fit(name)
    assert status == 2
    assert cause in text
    assert fit(name, re.search(advice, text)[0])[2] == pytest.approx(FLOW, rel=1e-3)


def test_a_modulus_asks_for_its_strain(fit):
    status, text, _ = fit("relaxation-modulus-advice.csv")
    assert (status, re.findall(r"--\w+ \w+=", text)) == (2, ["--given strain="])
    assert "stress 25.76 to 27.67 Pa" in fit("relaxation-modulus-advice.csv", "--given strain=0.1")[1]


def test_a_stated_amplitude_gives_the_yield_stress(fit):
    assert "--given strain=VALUE" in fit("yield-stress-from-linear-sweep.csv")[1]
    values = fit("yield-stress-from-linear-sweep.csv", "--given strain=0.01")[2]
    assert values["sigma_y"] == pytest.approx(50, rel=0.01)


def test_advice_says_what_the_given_flow_curve_lacks(fit):
    text = fit("advice-asks-for-given-data.csv")[1]
    assert len(re.findall(r"\n  (sigma_y|k) .*lower rates than 300/s", text)) == 2
    assert "a flow curve supplies it" not in text


@pytest.mark.parametrize("path", sorted(EXPORTS.iterdir()), ids=lambda path: path.stem)
def test_the_list_covers_every_row_and_fits_nothing(fit, path):
    status, text, values = fit(path.name, "--list")
    assert (status, values) == (0, {})
    listed = {n for a, b in re.findall(r", lines (\d+) to (\d+)", text) for n in range(int(a), int(b) + 1)}
    lines = path.read_text("utf-16" if "french" in path.name else "utf-8").split("\n")
    numeric = {
        n for n, line in enumerate(lines, 1) if len(re.findall(r"(^|[\t;,])\d[\d.]*(?=[\t;,]|$)", line)) > 1
    }
    assert listed == {n for n in numeric if ":" not in lines[n - 1]}
