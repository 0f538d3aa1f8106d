"""The layouts of several instruments. Every expected number is the one typed into the file, in SI."""

import math
import re
import shlex

import numpy as np
import pytest
from fit_synthetic import rows

from fe_rheo import InputError
from fe_rheo.cli.entry import main
from fe_rheo.fitting import fit, read, report

RATE = np.geomspace(0.01, 100, 9)
STRESS = 50 + 10 * RATE**0.5
FLOW = "Shear rate (1/s)\tStress (Pa)\n" + rows(RATE, STRESS)
TIME = np.arange(1.0, 10)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.txt"


@pytest.fixture
def load(path):
    def load(content, **options):
        path.write_text(content)
        return read(path, **options)

    return load


def assert_flow(each, stress=STRESS, rate=RATE):
    assert each.kind == "flow-curve"
    np.testing.assert_allclose([each.axis, each.values["stress"]], [rate, stress], rtol=2e-5)


def numbered(text, form):
    return "".join(form.format(n) + line + "\n" for n, line in enumerate(text.splitlines(), 1))


LAYOUTS = {
    "rheowin": "C:\\jobs\\gel.rwd\nCompany / Operator: - / -\n\n"
    ";GP in 1/s;Tau in Pa;Eta in Pas;T in ºC;t in s;\n"
    + numbered(rows(0.07 + 0 * TIME, delimiter=";").replace("\n", "; ; ;5;\n"), "1|{}; ;")
    + numbered(rows(RATE, STRESS, STRESS / RATE, 25, 9 + TIME, delimiter=";").replace(".", ","), "3|{};"),
    "rheoplus": "Data Series Information\nName:\t\t\tgel 1\nNumber of Intervals:\t\t\t1\n"
    "Calculating Constants:\n- Csr [min/s]:\t\t\t3.01\n\nInterval:\t\t\t1\nNumber of Data Points:\t\t\t9\n\n"
    "Meas. Pts.\tShear Rate\tShear Stress\tSpeed\tTorque\tStatus\n\t[1/s]\t[Pa]\t[1/min]\t[µNm]\t[]\n"
    + numbered(rows(RATE, STRESS, RATE / 3, 30 * STRESS).replace("\n", "\tDy_auto\n"), "{}\t"),
    "spanish": "Velocidad de cizalla (1/s)\tEsfuerzo cortante (kPa)\tTemperatura (°C)\n"
    + rows(RATE, STRESS / 1e3, 25),
    "russian": "Скорость сдвига\tВязкость\n1/с\tмПа·с\n" + rows(RATE, 1e3 * STRESS / RATE),
    "chinese rheocompass": "区间数据:\t点号\t时间\t剪切速率\t剪切应力\n"
    "\t\t\t\t\n\t\t[s]\t[1/s]\t[Pa]\n" + rows(TIME, 10 * TIME, RATE, STRESS, start="\t"),
    "full-width brackets": "Shear rate（1/s）\tStress［kPa］\n" + rows(RATE, STRESS / 1e3),
    "capitals": "SHEAR RATE IN 1/S\tSTRESS IN KPA\n" + rows(RATE, STRESS / 1e3),
    "results below": FLOW + "\nMean\tsee report\nYield stress:\t50\t0.3\n",
    "no indent": "Interval data:\tPoint No.\tShear Rate\tShear Stress\n\t\t[1/s]\t[Pa]\n"
    + rows(TIME, RATE, STRESS),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_flow_curve_in_many_layouts(load, name):
    (flow,) = load(LAYOUTS[name], samples=["segment 3"] * (name == "rheowin"))
    assert_flow(flow)


def test_units_do_not_tell_the_moduli_apart(load):
    sweep = "Częstość (1/s)\tModuł A (Pa)\tModuł B (Pa)\tLepkość (Pa.s)\n" + rows(
        RATE, 300, 40, 302.655 / RATE
    )
    with pytest.raises(InputError, match="cannot tell an experiment"):
        load(sweep)
    (found,) = load(sweep.replace(" A ", " G' ").replace(" B ", " G'' ").replace("1/s", "rad/s"))
    assert (found.kind, found.values["loss_modulus"][0]) == ("frequency-sweep", 40)


@pytest.mark.parametrize("gap", ["", "\t"])
def test_samples_side_by_side(load, gap):
    lines = zip(FLOW.splitlines(), FLOW.replace("(Pa)", "(kPa)").splitlines()[:-2] + ["\t"] * 2, strict=True)
    text = f"thin\t\t{gap}thick\t\n" + "".join(f"{a}\t{gap}{b}\n" for a, b in lines)
    with pytest.raises(InputError, match="--sample thin"):
        load(text)
    assert_flow(*load(text, samples=["thick"]), 1e3 * STRESS[:-2], RATE[:-2])


def test_a_flow_curve_in_the_rows_of_a_sweep(load):
    titles = "rate (1/s)\tstress (Pa)\tomega (rad/s)\tstrain (%)\tG' (Pa)\tG'' (Pa)\n"
    flow, sweep = load(titles + rows(RATE, STRESS, TIME, 1, 300, 15 * TIME))
    assert_flow(flow)
    assert (sweep.kind, sweep.condition("strain")) == ("frequency-sweep", 0.01)


def test_rotation_below_oscillation_with_no_labels(load):
    titles = "rate (1/s)\tstress (Pa)\tomega (rad/s)\tstrain (%)\tG' (Pa)\tG'' (Pa)\n"
    sweep, flow = load(titles + rows(TIME, 1, 300, 15 * TIME, start="\t\t") + rows(RATE, STRESS))
    assert (sweep.lines, flow.lines) == ("lines 2 to 10", "lines 11 to 19")
    assert_flow(flow)


def test_a_table_of_unknown_titles_is_listed_and_not_merged(load):
    data = load(FLOW + "\nDepth\tHardness\n" + rows(TIME, 3 * TIME))
    assert_flow(*data)
    assert "lines 13 to 21, 'table 2': not fitted" in data.describe()


@pytest.mark.parametrize("seed", range(20))
def test_passes_over_a_range_are_parted_and_a_shuffled_one_is_not(load, seed):
    random = np.random.default_rng(seed)
    rate = np.geomspace(0.01, 100, random.integers(8, 30))
    orders = [
        rate[:: random.choice([1, -1])] * random.uniform(0.999, 1.001) for _ in range(random.integers(2, 5))
    ]
    text = "".join(rows(order, (1 + i) * (50 + order)) for i, order in enumerate(orders))
    found = load("rate (1/s)\tstress (Pa)\n" + text, samples=["all"]).measurements
    assert [round(np.median(each.responses / (50 + each.axis))) for each in found] == list(
        range(1, len(orders) + 1)
    )
    random.shuffle(rate)
    assert (
        sum(each.axis.size for each in load("rate (1/s)\tstress (Pa)\n" + rows(rate, 50 + rate))) == rate.size
    )


@pytest.mark.parametrize(
    ("given", "per_torque", "per_speed", "plate"),
    [
        ({"radius": 0.02, "gap": 0.001}, 2 / (math.pi * 8e-6), 20, 1),
        ({"radius": 0.02, "angle_degrees": 2}, 3 / (2 * math.pi * 8e-6), 28.636, 0),
        # A DIN 53019 cell: 12.33 per radian, and 0.0446/R³ with an end factor of 1.1.
        (
            {"inner_radius": 0.0125, "outer_radius": 0.01356, "height": 0.0375},
            1.1 * 0.0446 / 0.0125**3,
            12.33,
            0,
        ),
    ],
)
def test_torque_and_speed(load, given, per_torque, per_speed, plate):
    text = "Speed (rpm)\tTorque (mN.m)\n" + rows(RATE, STRESS)
    with pytest.raises(InputError, match=" ".join(f"--given {key}=VALUE" for key in given)):
        load(text)
    (flow,) = load(text, given=given)
    np.testing.assert_allclose(flow.axis, RATE * math.pi / 30 * per_speed, rtol=3e-3)
    np.testing.assert_allclose(flow.values["stress"], STRESS * 1e-3 * per_torque, rtol=3e-3)
    assert flow.plate == plate


def test_trios_states_the_tools_constants(load):
    head = "Geometry Type\tCone plate\nStress constant\t2000 Pa/N.m\nStrain constant\t25.0 1/rad\n[step]\n"
    text = head + "Flow sweep - 1\nVelocity\tTorque\nrad/s\tµN.m\n" + rows(RATE / 25, STRESS * 500)
    assert_flow(*load(text))
    with pytest.raises(InputError, match="names the tool 'Cone plate'"):
        load(text, plate=True)
    assert "give --plate" in load(text.replace("Cone plate", "Parallel plate")).describe()


SWEEP = "strain (%)\tstress (Pa)\tG' (Pa)\tG'' (Pa)\tomega (rad/s)\tf (Hz)\n"


@pytest.mark.parametrize(
    ("content", "cause", "option"),
    [
        (SWEEP + rows(TIME, 500 * TIME, 400, 300, 6.28319, 1), "100 times strain × |G*|", "--unit strain=1"),
        (SWEEP + rows(TIME, 5 * TIME, 400, 300, 1, 1), "0.159 times 2π × frequency", "--column omega=none"),
        (
            "Creep - 1\nStep time (s)\t" + FLOW.split("\n")[0] + "\n" + rows(TIME, RATE, STRESS),
            "its name says creep, but its numbers say flow-curve",
            "--kind 'Creep - 1=flow-curve'",
        ),
        (
            "rate (1/s)\tstress (Pa)\tT (°C)\n" + rows(RATE, STRESS, 20 + 3 * TIME),
            "the temperature changes by 24 K",
            "--column temperature=none",
        ),
        (
            "rate (1/s)\tstress (Pa)\n" + rows(np.minimum(RATE, 0.1), STRESS),
            "7 of its 9 points are at one rate",
            "--kind flow-curve",
        ),
    ],
)
def test_a_contradiction_stops_the_command_and_its_advice_works(path, capsys, content, cause, option):
    path.write_text(content)
    assert main(["fit", str(path)]) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert option in message
    assert main(["fit", str(path), "--list", *shlex.split(option)]) == 0
    assert re.search(r"lines \d+ to \d+: (flow-curve|amplitude-sweep)", capsys.readouterr().out)


def test_a_time_sweep_under_a_held_stress_is_no_amplitude_sweep(load):
    modulus = 100 * TIME
    text = "t (s)\tstrain (1)\tG' (Pa)\tG'' (Pa)\tf (Hz)\n" + rows(TIME, 3 / modulus, modulus, 5, 1)
    with pytest.raises(InputError, match="a time sweep"):
        load(text)


def test_invalid_points_and_differing_temperatures_are_told(load):
    head = "Point No.\tShear Rate\tShear Stress\tTemperature\n\t[1/s]\t[Pa]\t[°C]\n"
    cold = head + rows(TIME, RATE, STRESS, 20).replace("\n2\t", "\n2 (invalid)\t")
    text = load(cold + head + rows(TIME, RATE, STRESS, 40), samples=["all"]).describe()
    assert "left out 1 that the instrument marks as invalid (line 4)" in text
    assert "temperatures from 20 " in text


@pytest.mark.parametrize("head", ["{}\t", "gel\t{}\t"])
def test_rows_of_statistics_are_listed_and_are_no_points(load, head):
    text = head.format("Point").replace("gel", "Sample") + FLOW.partition("\n")[0] + "\n"
    text += numbered(rows(RATE, STRESS), head)
    text += head.format("Mean") + "16.2\t76.1\n" + head.format("Std. dev.") + "33.1\t33.0\n"
    (flow,) = data = load(text)
    assert_flow(flow)
    assert re.search("line 11, 'Mean': .*sums up.*\n.*line 12, 'Std. dev.': .*sums up", data.describe())


def test_a_curve_may_be_named_mean(load):
    assert_flow(*load("Of\t" + FLOW.partition("\n")[0] + "\n" + numbered(rows(RATE, STRESS), "mean\t")))


@pytest.mark.parametrize("title", ["log stress", "lg(τ)", "ln_stress", "Stress x 1000", "Stress ·10⁻³", "√τ"])
def test_a_converted_column_is_not_taken_by_its_unit(load, title):
    with pytest.raises(InputError, match=f"stress=NUMBER.*'{re.escape(title)} .Pa.' does not seem"):
        load(FLOW.replace("Stress", title))


def test_russian_titles_in_their_windows_code_page(path):
    path.write_text("Скорость, 1/с\tНапряжение, кПа\n" + rows(RATE, STRESS / 1e3), encoding="cp1251")
    assert_flow(*read(path))


def test_sweeps_at_several_temperatures_are_parted(load):
    text = "Shear rate (1/s)\tStress (Pa)\tT (°C)\n" + rows(RATE, STRESS, 20.1) + rows(RATE, STRESS / 2, 39.9)
    with pytest.raises(InputError, match="--sample '20 °C'"):
        load(text)
    assert_flow(*load(text, samples=["40 °C"]), STRESS / 2)


def test_a_step_whose_clock_starts_later_than_the_last_one_ended_is_parted(load):
    rise = 50 * (1 - np.exp(-TIME / 3))
    start_up, flow = load(
        "Time (s)\tStep time (s)\tShear rate (1/s)\tStress (Pa)\n"
        + rows(TIME, TIME, 0.01, rise)
        + rows(9 + 300 * TIME, 300 * TIME, RATE, STRESS)
    )
    assert (start_up.kind, start_up.axis.size) == ("start-up", 9)
    assert_flow(flow)


def test_a_held_rate_before_a_sweep_is_not_merged_with_it(load):
    with pytest.raises(InputError, match="10 of its 18 points are at one rate"):
        load(FLOW.partition("\n")[0] + "\n" + rows(0.01, 5 * TIME) + rows(RATE, STRESS))


def test_a_report_tells_tables_of_one_name_apart(tmp_path):
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_text(FLOW)
    data = read(tmp_path / "a.txt", tmp_path / "b.txt")
    assert re.search(r"flow-curve \(a.txt\) .*\n  flow-curve \(b.txt\) ", report(fit(data)))
    assert fit([*data][:1] * 2).labels == ["flow-curve (1)", "flow-curve (2)"]
