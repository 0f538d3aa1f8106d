"""Exports of real instruments, kept outside the repository. Expected values are read off the files."""

import tomllib
from pathlib import Path

import pytest

from fe_rheo import Case, InputError, Step, run
from fe_rheo.fitting import fit, read, report, save

DATA = Path(__file__).parents[3] / "shared" / "data" / "rheometer"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=f"the real rheometer files are not in {DATA}")


def test_carbopol_in_propylene_glycol():
    values = fit(read(DATA / "rheodata_caggioni_pg_carbopol_2pct.csv")).values
    assert values == pytest.approx({"sigma_y": 22.13, "k": 19.03, "n": 0.600}, rel=3e-4)


def test_three_temperatures_need_a_choice():
    path = DATA / "rheodata_caggioni_carbopol_glycerin_temp.csv"
    with pytest.raises(InputError, match=r"(?s)T_20.*T_30.*T_40.*--sample"):
        read(path)
    (flow,) = read(path, samples=["T_20"])
    assert (flow.axis.size, flow.values["stress"][0]) == (51, 10.3234815597534)


def test_emulsion_workbook_gives_a_material_that_runs(tmp_path):
    sweep, flow = data = read(DATA / "trios_emulsion85_ampsweep_flow.xls")
    assert [values[0] for values in sweep.values.values()] == pytest.approx(
        [9.7259e-5, 146.43, 4.7288, 1], 1e-4
    )
    assert [values[-1] for values in flow.values.values()] == pytest.approx([1000, 260.59], 1e-4)
    result = fit(data)
    assert "wall slip" in report(result)
    save(result, tmp_path / "material.toml")
    saved = tomllib.loads((tmp_path / "material.toml").read_text())
    assert saved["fit"]["assumed"] == ["alpha"]
    assert list(saved["fit"]["intervals"]) == saved["fit"]["fitted"] == ["G", "eta_s", "sigma_y", "k", "n"]
    stress = run(Case(material=saved["material"], steps=[Step(value=1.0, duration=20.0)])).series["stress"]
    assert stress[-1] == pytest.approx(19.127, rel=0.1)


def test_trios_creep_in_minutes_and_megapascals():
    (creep,) = read(DATA / "trios_creep_format_only.txt")
    assert creep.kind == "creep"
    assert [values[-1] for values in creep.values.values()] == pytest.approx([2.900378 * 60, 0.1310247, 500])


def test_rheocompass_sweep_among_waveforms():
    (sweep,) = data = read(DATA / "rheocompass_cement_LAOS.csv")
    assert (sweep.kind, sweep.axis.size) == ("amplitude-sweep", 51)
    assert [values[0] for values in sweep.values.values()] == pytest.approx([1e-5, 74.224, 26.455, 10], 1e-4)
    assert "'interval 1': not fitted" in data.describe()


def test_rheocompass_time_sweep_is_refused():
    path = DATA / "rheocompass_cement_timesweep.csv"
    (shear,) = read(path)
    assert (shear.kind, shear.values["stress"][0]) == ("start-up", 232.08)
    assert shear.condition("rate") == pytest.approx(80, rel=0.002)
    with pytest.raises(InputError, match="a time sweep"):
        read(path, samples=["interval 2"])
