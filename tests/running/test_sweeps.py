"""Sweeps: their table, their folder, interruption, and ranks."""

import csv
import json

import numpy as np
import pytest

from fe_rheo import Case, InputError, Interrupted, SolverError, Step, Sweep, Uniaxial, load_case, new, run
from fe_rheo.output.report import report
from fe_rheo.running.setup import has_dolfinx
from fe_rheo.running.sweep import execution
from fe_rheo.verification.homogeneous_checks import material
from fe_rheo.verification.reference import reference

needs_dolfinx = pytest.mark.skipif(not has_dolfinx(), reason="DOLFINx is not installed")
RATES = Sweep(key="steps.0.value", start=0.01, stop=1.0, points=21)
MODELS = Sweep(key="material.model", values=["tc", "kdr"])


def sweep(*sweeps, **tables):
    return Case(
        **{"material": material("tc"), "steps": [Step(value=1.0, duration=1.0)], "sweep": sweeps} | tables
    )


def read(folder):
    with (folder / "sweep.csv").open() as file:
        return list(csv.DictReader(file))


def stop_after(share):
    def progress(done, _row):
        if done >= share:
            raise KeyboardInterrupt

    return progress


def test_a_product_of_sweeps_is_one_table_and_one_plot(tmp_path):
    case = sweep(MODELS, Sweep(key="steps.0.value", values=np.array([1, 2, 3])))
    result, rows = run(case, tmp_path), read(tmp_path)
    pairs = [(row["material.model"], row["steps.0.value"]) for row in rows]
    assert pairs == [(model, rate) for model in ("tc", "kdr") for rate in "123"]
    for (model, rate), row in zip(pairs, rows, strict=True):
        alone = Case(material=material(model), steps=[Step(value=float(rate), duration=1.0)])
        assert float(row["stress"]) == pytest.approx(reference(alone, [1.0])["stress"][0], rel=1e-5)
        assert (row["dissipation"] == "") == (model == "kdr")
    assert result.series["stress"] == pytest.approx([float(row["stress"]) for row in rows])
    files = {path.name for path in tmp_path.iterdir()} - {".lock", "checkpoints"}
    assert files == {"case.toml", "summary.json", "sweep.csv", "sweep.png"}
    assert load_case(tmp_path / "case.toml").sweep == case.sweep
    assert json.loads((tmp_path / "summary.json").read_text())["runs"][4]["values"]["steps.0.value"] == 2
    assert [line.split()[0] for line in report(result).splitlines()[2:8]] == [model for model, _ in pairs]


def test_ranges():
    linear = Sweep(key="steps.0.value", start=-0.3, stop=0.6, points=4, spacing="linear")
    assert run(sweep(linear)).series["rate"].tolist() == [-0.3, 0.0, 0.3, 0.6]
    assert run(sweep(RATES)).series["rate"] == pytest.approx(10 ** np.linspace(-2, 0, 21))


def test_the_row_is_at_the_last_output_time():
    assert (run(sweep(RATES, output={"times": [0.2, 0.5]})).series["time"] == 0.5).all()


def test_swept_files_are_beside_the_case(tmp_path):
    for viscosity in (2, 3):
        (tmp_path / f"{viscosity}.toml").write_text(
            f'[material]\nmodel = "newtonian"\nviscosity = {viscosity}\n'
        )
    changes = {"sweep.key": "material.file", "sweep.values": ["2.toml", "3.toml"]}
    assert run(load_case(new("models", tmp_path), changes | {"steps.1.value": 5})).series[
        "stress"
    ].tolist() == [10, 15]


def test_a_kind_of_warning_is_given_once(caplog):
    step = Step(control="strain", shape="sine", value=1.0, omega=1.0, cycles=1)
    result = run(sweep(RATES, material=material("kdr"), steps=[step]))
    assert len(caplog.records) == 1
    assert "and 20 more" in caplog.text
    assert report(result).splitlines()[2].endswith("no")


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (sweep(Sweep(key="material.G", values=[1.0, -1.0])), r"run 1 .*material\.G.*greater than 0"),
        (sweep(Sweep(key="material.eta", values=[1.0])), "Did you mean 'eta_s'"),
        (sweep(Sweep(key="nowhere.x", values=[1.0])), "unknown key 'nowhere'"),
        (sweep(Sweep(key="steps.3.value", values=[1.0])), "index from 0 to 0"),
        (sweep(Sweep(key="sweep.0.points", values=[1])), "cannot change itself"),
        (sweep(RATES, RATES), "swept twice"),
        (sweep(MODELS, steps=[Step(control="strain", value=1.0, duration=1.0)]), "kdr.*rise_time"),
        (sweep(Sweep(key="initial.steady_rate", values=[1.0, 6.0]), geometry=Uniaxial()), r"5\.217/s"),
    ],
)
def test_a_bad_point_is_refused_before_any_runs(case, words, tmp_path):
    with pytest.raises(InputError, match=words):
        run(case, tmp_path / "out", progress=lambda *_: pytest.fail("a point ran"))
    assert not (tmp_path / "out").exists()


def test_a_failed_point_leaves_an_empty_row_and_the_others_finish(tmp_path):
    case = sweep(Sweep(key="steps.0.value", values=[1.0, 500.0, 2.0]), geometry=Uniaxial())
    with pytest.raises(SolverError, match=r"1 of 3 runs failed.*steps\.0\.value = 500.*without bound"):
        run(case, tmp_path)
    assert [(row["status"], row["rate"]) for row in read(tmp_path)] == [
        ("finished", "1"),
        ("failed", ""),
        ("finished", "2"),
    ]
    assert (tmp_path / "sweep.png").exists()


def test_an_interrupted_sweep_resumes_with_only_the_rest(tmp_path, monkeypatch):
    case, ran, run_one = sweep(RATES), [], execution._run_homogeneous
    whole = run(case).series
    monkeypatch.setattr(execution, "_run_homogeneous", lambda points, i: ran.append(i) or run_one(points, i))
    with pytest.raises(Interrupted, match="--resume"):
        run(case, tmp_path, progress=stop_after(0.2))
    journal, last = tmp_path / "checkpoints" / "sweep.jsonl", ran[-1]
    journal.write_bytes(journal.read_bytes()[:-20])
    with pytest.raises(InputError, match="already holds results"):
        run(case, tmp_path)
    with pytest.raises(InputError, match=r"material\.G was 430"):
        run(sweep(RATES, material=material("tc", G=1.0)), tmp_path, resume=True)
    with pytest.raises(InputError, match=r"sweep\.0\.points was 21"):
        run(sweep(RATES.replace(points=5)), tmp_path, resume=True)
    resumed = run(case, tmp_path, resume=True).series
    assert sorted(ran) == sorted([*range(21), last])
    assert all(np.array_equal(resumed[name], whole[name]) for name in whole)


@needs_dolfinx
def test_ranks_share_a_0d_sweep_and_give_the_same_file(cli, tmp_path):
    path = new("amplitude-sweep", tmp_path)
    run(path, tmp_path / "one")
    done = cli("run", path, "--out", "two", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("storage_modulus") == 1
    assert (tmp_path / "two" / "sweep.csv").read_text() == (tmp_path / "one" / "sweep.csv").read_text()


@needs_dolfinx
def test_meshed_points_have_their_own_folders_and_resume(tmp_path):
    gaps = Sweep(key="geometry.radius", values=[0.01, 0.02])
    tables = {
        "material": {"model": "newtonian", "viscosity": 3.0},
        "output": {"points": 4, "checkpoint_interval": 0},
    }
    case = sweep(
        gaps, geometry={"type": "parallel-plate", "radius": 0.01, "gap": 0.001, "refine": -1}, **tables
    )
    with pytest.raises(Interrupted, match="1 of 2"):
        run(case, tmp_path, progress=stop_after(0.75))
    written = (tmp_path / "runs" / "000" / "series.csv").stat().st_mtime_ns
    result = run(case, tmp_path, resume=True)
    assert result.series["torque"] == pytest.approx(3 * np.pi * np.array([0.01, 0.02]) ** 3 / 2, rel=1e-4)
    assert (tmp_path / "runs" / "000" / "series.csv").stat().st_mtime_ns == written
    assert len((tmp_path / "runs" / "001" / "series.csv").read_text().splitlines()) == 6
