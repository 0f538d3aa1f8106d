"""Files as instruments and people write them. Every expected number is the one typed into the file, in SI."""

import math
import sys

import numpy as np
import openpyxl
import pytest

from fe_rheo.fitting import read
from fe_rheo.support.errors import InputError

RATES = [0.01, 0.1, 1.5, 10.0, 1000.0]
STRESSES = [21.5, 27.25, 43.5, 97.0, 1536.25]
ROWS = "0.01,21.5\n0.1,27.25\n1.5,43.5\n10,97\n1000,1536.25\n"
PLAIN = "Shear rate (1/s),Stress (Pa)\n" + ROWS
GERMAN = "Scherrate [1/s];Schubspannung [Pa]\n0,01;21,5\n0,1;27,25\n1,5;43,5\n10;97\n1.000;1.536,25\n"


@pytest.fixture
def load(tmp_path):
    def load(content, encoding="utf-8", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode(encoding))
        return read(path, **options)

    return load


def assert_values(data, kind, **expected):
    (measurement,) = data
    assert measurement.kind == kind
    for key, values in expected.items():
        np.testing.assert_allclose(measurement.values[key], values, rtol=1e-9)


FLOW_CURVES = {
    "plain": PLAIN,
    "underscores": "shear_rate_1/s,stress_Pa\n" + ROWS,
    "symbols": "γ̇ / s⁻¹,Shear stress τ in Pa\n" + ROWS,
    "capitals": "SHEAR RATE (1/S),STRESS (PA)\n" + ROWS,
    "unit row": "Shear rate,Stress\n1/s,Pa\n" + ROWS,
    "title and footer": "Gel 7, batch 3\n\nOperator,AB\n" + PLAIN + "\nExported on Monday\n",
    "comments": "# Shear rate (1/s),Stress (Pa)\n" + ROWS.replace("10,97", "# reloaded\n10,97"),
    "wrapped titles": '"Shear rate\n(1/s)","Stress\n(Pa)"\n' + ROWS,
    "spaces": "Shear rate (1/s) Stress (Pa)\n" + ROWS.replace(",", "   "),
    "german": GERMAN,
    "quoted commas": PLAIN.replace("1536.25", '"1,536.25"'),
    "descending": "rate (1/s),stress (Pa)\n" + "\n".join(reversed(ROWS.split())),
    "negative": "rate (1/s),stress (Pa)\n" + "\n".join("-" + r.replace(",", ",−") for r in ROWS.split()),
    "viscosity": "rate (1/s),viscosity (mPa·s)\n"
    + "\n".join(f"{r},{1000 * s / r}" for r, s in zip(RATES, STRESSES, strict=True)),
}


@pytest.mark.parametrize("name", FLOW_CURVES)
def test_forms_of_one_flow_curve(load, name):
    assert_values(load(FLOW_CURVES[name]), "flow-curve", rate=RATES, stress=STRESSES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(load, encoding):
    data = load(("Probe für 25 °C\n" + GERMAN).replace("\n", "\r\n"), encoding)
    assert_values(data, "flow-curve", rate=RATES, stress=STRESSES)
    assert "Probe für 25 °C" in data.describe()


@pytest.mark.parametrize(("unit", "size"), [("mPa", 1e-3), ("MPa", 1e6), ("KPA", 1e3), ("dyn/cm²", 0.1)])
def test_stress_units(load, unit, size):
    assert_values(load(PLAIN.replace("Pa", unit)), "flow-curve", stress=size * np.array(STRESSES))


def test_hertz_and_percent(load):
    data = load("f (Hz),Strain (%),G′ (kPa),G″ (Pa)\n0.1,0.5,1,20\n1,0.5,1.1,30\n10,0.5,1.2,90\n")
    omega = 2 * math.pi * np.array([0.1, 1, 10])
    assert_values(data, "frequency-sweep", omega=omega, strain=0.005, storage_modulus=[1000, 1100, 1200])


def test_stress_sweep_gives_its_strain(load):
    data = load("Stress (Pa),G' (Pa),G'' (Pa)\n1,400,300\n10,80,60\n100,30,40\n", given={"omega": 2.0})
    assert_values(data, "amplitude-sweep", strain=[0.002, 0.1, 2], omega=2)


SWEEP = "strain{},frequency{},G' (Pa),G'' (Pa)\n0.1,1,400,30\n1,1,300,60\n10,1,30,40\n"
TWO_STRESSES = "rate (1/s),stress (Pa),stress (Pa)\n" + ROWS.replace("\n", ",5\n")
DECAY = "time (s),stress (Pa)\n0.1,50\n1,40\n10,35\n"


@pytest.mark.parametrize(
    ("content", "message", "options", "kind", "expected"),
    [
        (SWEEP.format("", " (Hz)"), "--unit strain=%", {"units": {"strain": "%"}}, "amplitude-sweep",
         {"strain": [0.001, 0.01, 0.1]}),
        (SWEEP.format(" (%)", ""), "--unit frequency=Hz", {"units": {"frequency": "Hz"}}, "amplitude-sweep",
         {"omega": 2 * math.pi}),
        (PLAIN.replace("Pa", "mpa"), "milli .* or mega .*--unit stress", {"units": {"stress": "Pa"}},
         "flow-curve", {"stress": STRESSES}),
        (TWO_STRESSES, "--column stress=2", {"columns": {"stress": 2}}, "flow-curve", {"stress": STRESSES}),
        ("x (1/min),y (kPa),z (Pa)\n" + ROWS.replace("\n", ",1\n"), "1 'x .1/min.'.*--column rate=",
         {"columns": {"rate": "x (1/min)", "stress": "2"}}, "flow-curve",
         {"rate": np.array(RATES) / 60, "stress": 1000 * np.array(STRESSES)}),
        (ROWS, "no titles.*--column", {"columns": {"rate": 1, "stress": 2}}, "flow-curve", {"rate": RATES}),
        ("rate (1/s);stress (Pa)\n1;1,250\n2;1,500\n3;2,125\n", "line 2: '1,250'.*--decimal",
         {"decimal": "comma"}, "flow-curve", {"stress": [1.25, 1.5, 2.125]}),
        (DECAY, "--given rate=VALUE", {"given": {"prior_rate": 2.0}}, "cessation", {"prior_rate": 2}),
        (DECAY, "--given strain=VALUE", {"given": {"strain": 0.5}}, "relaxation", {"strain": 0.5}),
    ],
)  # fmt: skip
def test_ambiguity_names_the_option_that_settles_it(load, content, message, options, kind, expected):
    with pytest.raises(InputError, match=message):
        load(content)
    assert_values(load(content, **options), kind, **expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("rate (1/s),stress (Pa)\n", {}, "holds no table"),
        (PLAIN.replace("43.5", "about 43"), {}, "line 4: 'about 43' in column 'Stress"),
        (PLAIN.replace("43.5", "1e999"), {}, "line 4: '1e999'"),
        (PLAIN.replace("43.5", "43,5"), {}, "line 4 has more numbers than the header"),
        (GERMAN.replace("43,5", "43.5"), {}, r"mixes decimal points \(line 4\)"),
        (PLAIN.replace("1/s", "rpm"), {}, "'rpm' .* is not a known unit of rate"),
        (PLAIN, {"samples": ["B"]}, "--sample 'B' matches no"),
        (PLAIN, {"columns": {"stress": "tau"}}, "--column stress=tau matches none"),
        (PLAIN, {"units": {"stres": "Pa"}}, "Did you mean 'stress'"),
        (PLAIN, {"kind": "creep"}, "no strain among"),
        ("time (s),G' (Pa),G'' (Pa),omega,strain (%)\n1,5,1,1,1\n2,6,1,1,1\n3,7,1,1,1\n", {}, "a time sweep"),
    ],
)
def test_refusals_name_the_cause(load, content, options, message):
    with pytest.raises(InputError, match=message):
        load(content, **options)


def test_every_assumption_and_lost_point_is_printed(load):
    data = load("rate,stress\n0,0\n0.001,n/a\n" + ROWS)
    assert_values(data, "flow-curve", rate=RATES)
    assert "column 'stress' has no unit and is taken to be in Pa; --unit stress=" in data.describe()
    assert "left out 2 with a missing, zero or negative value (line 2, 3)" in data.describe()


DOUBLED = "".join(f"{r},{2 * s}\n" for r, s in zip(RATES, STRESSES, strict=True))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (
            "rate (1/s),stress (Pa),sample\n"
            + ROWS.replace("\n", ",T_2\n")
            + DOUBLED.replace("\n", ",T_20\n"),
            "t_20",
        ),
        (PLAIN + DOUBLED, "sweep 2"),
        ("Gel A\n" + PLAIN + "\nGel B\n" + DOUBLED, "Gel B"),
        (PLAIN + "\n" + PLAIN.replace(ROWS, DOUBLED), "table 2"),
    ],
)
def test_several_samples_are_never_merged_unasked(load, content, name):
    with pytest.raises(InputError, match=r"(?s)several samples.*--sample all"):
        load(content)
    assert_values(load(content, samples=[name]), "flow-curve", stress=2 * np.array(STRESSES))
    assert len(load(content, samples=["all"]).measurements) == 2


def test_trios_text(load):
    rows = "".join(
        f"{t}\t{t + 5}\t0.0005\t0\t{g + 70}\t{g}\n" for t, g in [(0, 0), (0.5, 6), (1, 7), (2, 7.5)]
    )
    data = load(
        "Sample name\tgel\n[Geometry Parameters]\nGap\t1000.0 µm\nStress constant\t16243 Pa/N.m\n[step]\n"
        "Creep - 1\nStep time\tTime\tStress\tStress (step)\tStrain\tStrain (step)\n"
        "min\tmin\tMPa\tMPa\t%\t%\n" + rows
    )
    assert_values(data, "creep", time=[30, 60, 120], strain=[0.06, 0.07, 0.075], stress=500)


def test_rheocompass(load):
    data = load(
        "Projekt:\tP\n\nVersuch:\tgel_0,5\n\nAbschnitt und Datenpunkte:\t1\t3\n"
        "Abschnittsdaten:\tPunkt Nr.\tScherdeformation\tZeit\tSchubspannung\n\t\t\t\t\n\t\t[%]\t[s]\t[Pa]\n"
        "\t1\t1E+02\t0,5\t30,5\n\t2\t2E+02\t1\t42\n\t3\t6E+02\t3\t45\n\n"
        "Abschnitt und Datenpunkte:\t2\t3\n"
        "Abschnittsdaten:\tPunkt Nr.\tScherdeformation\tScherdeformation\tSpeichermodul\tVerlustmodul\t"
        "Komplexe Viskosität\n\t\t\tWellenform\t\t\t\n\t\t[%]\t[%]\t[Pa]\t[Pa]\t[mPa·s]\n"
        "\t1\t0,1\t0,02\t400\t300\t50000\n\t\t\t-0,07\t\t\t\n"
        "\t2\t1\t0,3\t80\t60\t10000\n\t\t\t-0,7\t\t\t\n\t3\t10\t2\t3\t4\t500\n",
        "utf-16",
    )
    start_up, sweep = data
    assert_values([start_up], "start-up", rate=2, time=[0.5, 1, 3], stress=[30.5, 42, 45])
    assert_values([sweep], "amplitude-sweep", omega=10, strain=[0.001, 0.01, 0.1], loss_modulus=[300, 60, 4])
    assert "left out" not in data.describe()


def test_running_time_restarts_with_each_interval(load):
    header = "time (s),rate (1/s),stress (Pa)\n"
    data = load(
        header + "1,2,30\n2,2,40\n30,2,41\n" + header + "31,0,25\n32,0,22\n40,0,21\n", given={"prior_rate": 2}
    )
    assert [each.kind for each in data] == ["start-up", "cessation"]
    np.testing.assert_allclose(data.measurements[1].axis, [1, 2, 10])


def test_step_strain_takes_its_rise_time_from_the_strain(load):
    strains = [4, 8] + [10] * 10
    rows = "".join(f"{0.01 * i},{strain},{100 - i}\n" for i, strain in enumerate(strains, 1))
    data = load("time (s),strain (%),relaxation modulus (Pa)\n" + rows)
    assert_values(data, "relaxation", rise_time=0.03, strain=0.1, stress=0.1 * np.arange(96, 87, -1))


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Sample name", "gel"])
    flow = book.create_sheet("Flow sweep - 1")
    for row in [
        ["Flow sweep - 1"],
        ["Stress", "Shear rate"],
        ["Pa", "1/s"],
        *zip(STRESSES, RATES, strict=True),
    ]:
        flow.append(row)
    sweep = book.create_sheet("Amplitude sweep - 2")
    sweep.append(["Strain (%)", "ω (rad/s)", "G' (Pa)", "G'' (Pa)"])
    for strain in (0.001, 0.01, 0.1):
        sweep.append([strain, 1, "400,5", 30])
        sweep.cell(sweep.max_row, 1).number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_workbook_with_percent_format_and_numbers_as_text(workbook):
    flow, sweep = read(workbook)
    assert_values([flow], "flow-curve", rate=RATES, stress=STRESSES)
    assert_values([sweep], "amplitude-sweep", strain=[0.001, 0.01, 0.1], storage_modulus=400.5)
    assert_values(read(workbook, samples=["flow"]), "flow-curve", rate=RATES)


def test_damaged_workbook(workbook):
    workbook.write_bytes(workbook.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read(workbook)


def test_workbook_without_the_extra(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"needs openpyxl: pip install 'fe-rheo\[excel\]'"):
        read(workbook)
