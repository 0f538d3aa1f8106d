"""What is drawn for each experiment, and that drawing never fails."""

import numpy as np
import pytest
from matplotlib.image import imread

from fe_rheo import Case, InputError, Result, Step, new, plot, run
from fe_rheo.output.plots.drawing import draw
from fe_rheo.output.plots.panels import DPI, Curve, Page, Panel, overlay
from fe_rheo.output.plots.runs import run_panels
from fe_rheo.output.plots.scales import scale_of
from fe_rheo.output.plots.sweeps import sweep_panels
from fe_rheo.verification.homogeneous_checks import material

CASE = Case(material=material("tc"), steps=[Step(value=1.0, duration=1.0)])
TIME, STRESS = "time (s)", "stress (Pa)"


def made_up(rows, summary=None, **columns):
    table = {name: np.linspace(0, 1, rows) for name in ("time", "strain", "rate", "stress")} | columns
    return Result(CASE, {"units": {"time": "s"}, "status": "failed"} | (summary or {}), _rows=table)


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("start-up", (TIME, "N₁ (Pa)", "")),
        ("cessation", (TIME, STRESS, "x")),
        ("creep", (TIME, "|rate| (1/s)", "xy")),
        ("recoil", (TIME, "strain", "")),
        ("oscillation", ("strain", STRESS, "")),
        ("ramps", ("rate (1/s)", STRESS, "")),
        ("flow-curve", ("rate (1/s)", STRESS, "xy")),
        ("amplitude-sweep", ("strain amplitude", "G′, G″ (Pa)", "xy")),
        ("frequency-sweep", ("angular frequency (rad/s)", "G′, G″ (Pa)", "xy")),
        ("models", (TIME, STRESS, "")),
    ],
)
def test_each_experiment_has_its_usual_axes(name, axes, tmp_path):
    result = run(new(name, tmp_path))
    panels = (sweep_panels if result.case.sweep else run_panels)(result)
    assert axes in [(panel.xlabel, panel.ylabel, panel.log) for panel in panels]
    assert len(panels[0].curves) == {"models": 4, "amplitude-sweep": 4, "frequency-sweep": 2}.get(name, 1)


def test_a_prediction_is_drawn_over_its_column():
    result = made_up(3, {"prediction": {"time": [0, 1], "torque": [2, 3]}}, torque=np.ones(3))
    torque = next(panel for panel in run_panels(result) if panel.ylabel == "torque")
    assert [curve.y.tolist() for curve in torque.curves] == [[1, 1, 1], [2, 3]]


def test_models_are_overlaid_under_their_names(tmp_path):
    results = [run(CASE), run(CASE.replace(material=material("kdr")))]
    curves = overlay({result.case.material.model: run_panels(result) for result in results})[0].curves
    assert [(curve.label, curve.colour) for curve in curves] == [("tc", 0), ("kdr", 1)]
    plot([*results, results[0]], str(tmp_path / "models.svg"))
    assert all(
        f"<!-- {name} -->" in (tmp_path / "models.svg").read_text() for name in ("tc 1", "kdr", "tc 3")
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "result",
    [
        made_up(0),
        made_up(1),
        made_up(4, stress=np.zeros(4)),
        made_up(2, stress=np.array([1e-300, 1e300])),
        made_up(
            3, **{name: np.ones(3) for name in (r"$\frac{$.force_x", "壁" * 200, "_", "a\nb", "c", "d", "e")}
        ),
    ],
)
def test_odd_runs_are_drawn(result, tmp_path):
    plot(result, tmp_path / "series.png")
    assert imread(tmp_path / "series.png").std() > 0


@pytest.mark.parametrize(("results", "name"), [([], "a.png"), ([made_up(2)], "a.txt")])
def test_bad_requests(results, name, tmp_path):
    with pytest.raises(InputError):
        plot(results, tmp_path / name)


@pytest.mark.parametrize(("log", "values"), [("", [2.0, 4.0, 12.0]), ("xy", [1e-2, 1.0, 1e8])])
def test_a_png_has_its_points_where_they_belong(log, values, tmp_path):
    panels = [Panel("x", "y", [Curve(np.array(values), np.array(values[::-1]), style="dots")], log)]
    draw(panels, tmp_path / "points.png")
    pixels = imread(tmp_path / "points.png")[::-1]
    rows, columns = np.nonzero(pixels[..., 2] - pixels[..., 0] > 0.3)
    _, left, bottom = Page(panels, "", 0).placed[0]
    margin = 0.04 if log else 0.05
    shares = (margin + np.array([0, 0.2, 1])) / (1 + 2 * margin)
    for x, y in zip(left + Page.frame[0] * shares, bottom + Page.frame[1] * shares[::-1], strict=True):
        near = np.abs(columns - DPI * x) < 10
        assert (columns[near].mean(), rows[near].mean()) == pytest.approx((DPI * x, DPI * y), abs=1.5)


def test_every_tick_is_labelled_with_its_value():
    random = np.random.default_rng(0)
    plain = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
    for _ in range(300):
        low = random.choice([-1, 0, 1, 1]) * 10 ** random.uniform(-12, 12)
        ends = np.array([low, low + (abs(low) or 1) * 10 ** random.uniform(-15, 15)])
        scale = scale_of(Panel("x", "y", [Curve(ends, ends)], random.choice(["", "x"])), "x")
        named = {value: label for value, label in scale.ticks.items() if label}
        assert 2 <= len(named) <= 9
        for value, label in named.items():
            power = scale.log and not label.isascii()
            text = (label.replace("×10", "e") if "×" in label else f"1e{label[2:]}") if power else label
            assert float(text.translate(plain)) == pytest.approx(value, rel=1e-14, abs=0)
