"""Case files, material files and tables as people save and mistype them."""

import codecs
import shutil
import unicodedata
from xml.etree import ElementTree

import numpy as np
import pytest
from survival import SAMPLES, no_plots, rows_of

import fe_rheo

FILES = ("point.toml", "material.toml", "history.csv")
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "windows-1252": lambda text: f"# 50 µm at 20 °C\n{text}".encode("cp1252"),
    "capitals": lambda text: (
        text.replace('"tc"', '"TC"').replace('"simple-shear"', '"Simple_Shear"').encode()
    ),
}


@pytest.fixture
def folder(tmp_path):
    place = tmp_path / "données d'essai"
    place.mkdir()
    for name in FILES:
        shutil.copy(SAMPLES / name, place)
    return place


def same_result(path):
    found, wanted = fe_rheo.run(path).series, fe_rheo.run(SAMPLES / "point.toml").series
    return all(np.array_equal(found[name], wanted[name]) for name in wanted)


@pytest.mark.parametrize("form", SAVED)
def test_saved_otherwise(folder, form, monkeypatch):
    for name in FILES:
        (folder / name).write_bytes(SAVED[form]((SAMPLES / name).read_text()))
    monkeypatch.chdir(folder.parent)
    assert same_result(f"{folder.name}/point.toml")


def test_paths_from_other_systems(folder):
    inner = folder / unicodedata.normalize("NFD", "matériaux")
    inner.mkdir()
    (folder / "material.toml").rename(inner / "gel 1.toml")
    case = folder / "point.toml"
    case.write_text(case.read_text().replace('"material.toml"', "'matériaux\\gel 1.toml'"), encoding="utf-8")
    assert same_result(case)


@pytest.mark.parametrize(
    "table",
    [
        "Time (s);Shear rate (1/s)\n0;0,5\n0,25;1,5\n0,5;0,25\n",
        "Run 7\n\nrate\ttime\n1/s\ts\n0.5\t0\n1.5\t0.25\n\n0.25\t0.5\n\t\n",
        '"0","5E-1"\n".25","+1.5"\n"0.5","0.25"',
        "  10.0   0.5\n  10.25  1.5\n  10.5   0.25\n",
    ],
)
def test_tables_from_spreadsheets(folder, table):
    (folder / "history.csv").write_text(table)
    assert same_result(folder / "point.toml")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("material.toml", "sigma_y", "sigmay", "unknown key 'sigmay'. Did you mean 'sigma_y'?"),
        ("point.toml", "[output]", "[ouptut]", "Did you mean 'output'?"),
        ("point.toml", "duration", "duraton", "steps.1: unknown key 'duraton'. Did you mean 'duration'?"),
        (
            "point.toml",
            '"stress"',
            '"stres"',
            "steps.1.control: 'stres' is not a choice. Did you mean 'stress'?",
        ),
        ("material.toml", "430.0", "nan", "material.G: must be a finite number"),
        ("point.toml", "120.0", "-inf", "steps.1.value: must be a finite number"),
        ("point.toml", "120.0", "NaN", "`value = NaN`. The number must be finite"),
        ("material.toml", "0.42", "0,42", "`n = 0,42`. Use a decimal point"),
        ("material.toml", "0.42", '"0,42"', "material.n: '0,42' is text, not a number: use a decimal point"),
        ("material.toml", "G = ", "G =\xa0", "no-break"),
        ("material.toml", "430.0", "430 Pa", "Write the number alone"),
        ("point.toml", "value = 120.0", "value = 120.0\nomega = 1.0", "steps.1: 'omega' contradicts shape"),
        ("point.toml", "interval =", "points = 3\ninterval =", "interval and points contradict"),
        ("point.toml", "history.csv", "gone.csv", "gone.csv' does not exist"),
        ("history.csv", "0,0.5", "#DIV/0!,0.5", "line 2: '#DIV/0!' is not a finite number"),
        ("history.csv", "1.5", "", "line 3 has nothing in column 2"),
        ("history.csv", "1.5", "nan", "line 3: 'nan' is not a finite number"),
        ("history.csv", "0.25,1.5", "0,25,1,5", "line 3 has 4 columns"),
        ("history.csv", "0.25,1.5", "0.75,1.5", "line 4: time runs backwards"),
        ("history.csv", "time", "time (min)", "time is in 'min'"),
    ],
)
def test_mistakes_are_named(folder, file, old, new, message):
    (folder / file).write_text((SAMPLES / file).read_text().replace(old, new))
    with pytest.raises(fe_rheo.InputError) as caught:
        fe_rheo.load_case(folder / "point.toml")
    assert message in str(caught.value)


def test_boundary_names_stay_text(tmp_path):
    names = {"inflow": "=1+1, <in> & é", "exit": "'out/]]>"}
    mesh, case = ((SAMPLES / f"channel.{ending}").read_text() for ending in ("msh", "toml"))
    for old, new in names.items():
        mesh, case = mesh.replace(old, new), case.replace(f".{old}]", f'."{new}"]')
    (tmp_path / "channel.msh").write_text(mesh, encoding="utf-8")
    (tmp_path / "odd.toml").write_text(case.replace("middle", '"@a,\\"b\\"\\n"'), encoding="utf-8")
    shutil.copy(SAMPLES / "material.toml", tmp_path)
    with no_plots():
        fe_rheo.run(tmp_path / "odd.toml", tmp_path / "run")
        result = fe_rheo.run(tmp_path / "run" / "case.toml", tmp_path / "run", resume=True)
    for name in names.values():
        assert f"'{name}.flow_rate" in rows_of(tmp_path / "run" / "series.csv")[0]
        assert abs(result.series[f"{name}.flow_rate"][-1]) == pytest.approx(1 / 6)
    assert {row[1] for row in rows_of(tmp_path / "run" / "probes.csv")[1]} == {'\'@a,"b"\n'}
    for path in (tmp_path / "run" / "fields.pvd", *tmp_path.glob("run/fields/*")):
        assert ElementTree.parse(path).getroot().tag == "VTKFile"
