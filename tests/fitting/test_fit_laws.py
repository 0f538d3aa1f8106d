"""Every law, modes, plates and a user's own law. The data come from exact solutions and from SciPy."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from fit_synthetic import TRUE, herschel_bulkley, measured, rows
from scipy.integrate import quad

import fe_rheo as fr
from fe_rheo.cli.entry import main
from fe_rheo.fitting import Measurement, assess, fit, read, report, save
from fe_rheo.laws import LAWS

RATE = np.geomspace(0.01, 100, 17)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flow(stress, rate=RATE):
    return Measurement("flow-curve", {"rate": rate, "stress": stress})


def flow_file(stress):
    Path("flow.txt").write_text("rate (1/s)\tstress (Pa)\n" + rows(RATE, stress))
    return "flow.txt"


def stress_in_a_run(rate, duration):
    Path("case.toml").write_text(
        f'[material]\nfile = "m.toml"\n[[steps]]\nvalue = {rate}\nduration = {duration}\n'
    )
    return fr.run("case.toml").series["stress"][-1]


def maxwell(modes, eta_s, strain=1e-3):
    omega = np.geomspace(0.03, 100, 8)
    modulus = 1j * omega * (eta_s + sum(G * time / (1 + 1j * omega * time) for G, time in modes))
    values = {"omega": omega, "strain": strain, "storage_modulus": modulus.real, "loss_modulus": modulus.imag}
    return Measurement("frequency-sweep", values)


@pytest.mark.parametrize("sigma_y", [50.0, 0.0])
def test_a_flow_curve_gives_a_herschel_bulkley_material_that_runs(sigma_y):
    save(fit(read(flow_file(sigma_y + 10 * RATE**0.5)), "herschel-bulkley"), "m.toml")
    material = tomllib.loads(Path("m.toml").read_text())["material"]
    assert material.pop("model") == "herschel-bulkley"
    assert material == pytest.approx({"sigma_y": sigma_y, "k": 10, "n": 0.5}, rel=1e-4)
    assert stress_in_a_run(4.0, 1.0) == pytest.approx(sigma_y + 20, rel=1e-4)


def test_giesekus():
    a, x = 0.3, 2.0 * RATE
    chi = np.sqrt((np.sqrt(1 + 16 * a * (1 - a) * x**2) - 1) / (8 * a * (1 - a) * x**2))
    f = (1 - chi) / (1 + (1 - 2 * a) * chi)
    stress = 40 * x * (1 - f) ** 2 / (1 + (1 - 2 * a) * f) + 0.5 * RATE
    result = fit([flow(stress), maxwell([(40, 2.0)], 0.5)], "giesekus")
    assert result.values == pytest.approx(
        {"G": 40, "eta_s": 0.5, "relaxation_time": 2, "mobility": a}, rel=2e-3
    )


def test_ptt_in_its_other_form():
    # In steady shear τ exp(2 ε τ²/G²) = G λ γ̇.
    tau = np.geomspace(0.5, 120, 15)
    rate = tau * np.exp(2 * 0.25 * (tau / 40) ** 2) / 80
    result = fit(
        [flow(tau + 0.5 * rate, rate), maxwell([(40, 2.0)], 0.5)], "ptt", fixed={"form": "exponential"}
    )
    assert (result.values["epsilon"], result.values["G"]) == pytest.approx((0.25, 40), rel=2e-3)
    save(result, "m.toml")
    assert stress_in_a_run(rate[8], 60.0) == pytest.approx(tau[8] + 0.5 * rate[8], rel=2e-3)


def test_houska_from_a_flow_curve_and_three_intervals():
    true = {
        "sigma_y": 20,
        "k": 3,
        "n": 0.6,
        "delta_sigma_y": 35,
        "delta_k": 4,
        "build_up": 0.05,
        "break_down": 0.02,
    }

    def stress(s, rate):
        return 20 + 35 * s + (3 + 4 * s) * rate**0.6

    text, s, time = "t (s)\trate (1/s)\tstress (Pa)\n", 1.0, np.arange(1, 41) / 2
    for i, rate in enumerate((0.1, 30.0, 0.1)):
        speed = 0.05 + 0.02 * rate
        structure = 0.05 / speed + (s - 0.05 / speed) * np.exp(-speed * time)
        text, s = text + rows(20 * i + time, rate, stress(structure, rate)), structure[-1]
    Path("steps.txt").write_text(text)
    result = fit(read("steps.txt", flow_file(stress(0.05 / (0.05 + 0.02 * RATE), RATE))), "houska")
    assert result.values == pytest.approx(true, rel=2e-3)


def test_two_modes_are_found_and_a_third_is_not_supported():
    data = [maxwell([(100, 0.05), (10, 3.0)], 0.2)]
    result = fit(data, "oldroyd-b", modes=2)
    modes = sorted((mode.G, mode.relaxation_time) for mode in result.material().modes)
    np.testing.assert_allclose(modes, [(10, 3.0), (100, 0.05)], rtol=5e-3)
    assert "do not support" not in report(result)
    save(result, "m.toml")
    assert stress_in_a_run(1.0, 60.0) == pytest.approx(35.2, rel=5e-3)
    assert assess("m.toml", data).rms == pytest.approx(result.rms, abs=1e-5)
    assert "do not support 3 modes: 2 would do" in report(fit(data, "oldroyd-b", modes=3))


def test_modes_add_under_a_held_stress_too():
    half = fr.TC(**{name: value / (1 if name in ("n", "alpha") else 2) for name, value in TRUE.items()})
    assert assess(LAWS["modes"](modes=[half, half]), [measured("creep"), measured("start-up")]).rms < 1e-4


@pytest.mark.parametrize("share", [1.0, 2 / 3])
def test_plates_give_the_true_law(share):
    apparent = [
        4 * quad(lambda s, rim=rim: herschel_bulkley(s * rim) * s**2, 0, 1)[0] for rim in RATE / share
    ]
    values = fit(read(flow_file(share * np.array(apparent)), plate=share)).values
    assert values == pytest.approx({name: TRUE[name] for name in values}, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "control", "value", "response"),
    [("start-up", "rate", 5.0, "stress"), ("creep", "stress", 150.0, "strain")],
)
def test_plates_agree_with_the_meshed_plate(kind, control, value, response):
    times = np.geomspace(0.01, 0.3, 8)
    geometry = {"type": "parallel-plate", "radius": 0.02, "gap": 0.0005, "refine": -1}
    steps = [{"control": control, "value": value, "duration": 0.3}]
    case = fr.Case(material=fr.TC(**TRUE), geometry=geometry, steps=steps, output={"times": times.tolist()})
    values = {"time": times, control: value, response: fr.run(case).series[response]}
    assert assess(fr.TC(**TRUE), [Measurement(kind, values, plate=1)]).rms < 1e-3
    assert assess(fr.TC(**TRUE), [Measurement(kind, values)]).rms > 0.03


PLUGIN = """
import fe_rheo as fr
from fe_rheo.algebra import shear_rate, sym


class Cross(fr.EquationLaw):
    model: str = "fitted-cross"
    plateau: fr.Positive
    onset: fr.Positive
    power: fr.Positive = 0.5
    tilt: fr.Real

    def stress(self, q, L):
        rate = shear_rate(L)
        return 2 * self.plateau / (1 + (rate / self.onset) ** self.power) * (1 + rate) ** self.tilt * sym(L)
"""


def test_a_plugins_law_is_fitted_and_predicts(capsys, request):
    request.addfinalizer(lambda: LAWS.pop("fitted-cross"))
    Path("cross.py").write_text(PLUGIN)
    data = flow_file(RATE * 700 / (1 + (RATE / 0.05) ** 0.7) * (1 + RATE) ** -0.1)
    assert main(["fit", data, "--plugin", "cross.py", "--model", "fitted-cross", "--out", "m.toml"]) == 0
    material = tomllib.loads(Path("m.toml").read_text())["material"]
    del material["model"]
    true = {"plateau": 700, "onset": 0.05, "power": 0.7, "tilt": -0.1}
    assert material == pytest.approx(true, rel=1e-3)
    capsys.readouterr()
    assert main(["predict", "m.toml", data, "--plugin", "cross.py"]) == 0
    assert "rms 0.0%" in capsys.readouterr().out


def test_predict_gives_the_misfit_and_changes_nothing(capsys):
    # The material lacks what a flow curve does not show.
    Path("m.toml").write_text(text := '[material]\nmodel = "tc"\nsigma_y = 50.0\nk = 10.0\nn = 0.5\n')
    Path("prediction.png").write_bytes(b"mine")
    assert main(["predict", "m.toml", flow_file((50 + 10 * RATE**0.5) * np.exp(0.2))]) == 0
    assert "rms 20.0%" in capsys.readouterr().out
    assert Path("prediction-2.png").read_bytes().startswith(b"\x89PNG")
    assert (Path("m.toml").read_text(), Path("prediction.png").read_bytes()) == (text, b"mine")
    with pytest.raises(fr.InputError, match="missing 'G'"):
        assess("m.toml", [measured("start-up")])


def test_a_dip_is_not_taken_for_wall_slip():
    thixotropic = flow(12 + 30 / (1 + 2.5 * RATE) + 2 * RATE**0.6)
    assert "wall slip" not in report(fit([thixotropic], "herschel-bulkley"))


def test_a_shoulder_is_taken_for_wall_slip_only_if_the_law_misses_it():
    paste = {"model": "herschel-bulkley", "sigma_y": 3.0, "k": 1.0, "n": 0.7}
    polymer = {"model": "giesekus", "G": 20.0, "eta_s": 0.0, "relaxation_time": 5.0, "mobility": 0.5}
    material = LAWS["modes"].parse({"modes": [paste, polymer]})
    data = [flow(assess(material, [flow(RATE)]).curves[0].predicted[0])]
    assert "wall slip" in report(fit(data, "herschel-bulkley"))
    assert "wall slip" not in report(assess(material, data))
