"""A resumed run is the unbroken run."""

import json
import shutil
import signal

import numpy as np
import pytest
from resume_cases import CASES, FILAMENT
from survival import (
    GEL,
    LOAD,
    PLATE,
    REST,
    SAMPLES,
    SINE,
    START,
    TESTS,
    assert_same_run,
    frames_of,
    make,
    no_plots,
    rows_of,
    stop,
)

import fe_rheo
from fe_rheo.flow.levels import StepFailed
from fe_rheo.flow.stepper import Stepper


@pytest.fixture(autouse=True)
def _quick(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with no_plots():
        yield


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_resume_on_other_numbers_of_ranks(python, tmp_path):
    """One rank, then two, then one. Two cells also go to three ranks, of which one gets none."""
    for name, case in CASES.items():
        fe_rheo.run(case, f"{name}-whole")
        stop(case, name, 4)
    for ranks, names in ((2, CASES), (3, ["two-cells"])):
        done = python(TESTS / "running" / "resume_cases.py", *names, ranks=ranks, timeout=300)
        assert done.returncode == 0, done.stderr
        assert all(summary_of(tmp_path / name)["solver"]["ranks"] == ranks for name in names)
    assert {len(pieces) for _, pieces in frames_of(tmp_path / "two-cells")} == {1, 2}
    for name, case in CASES.items():
        fe_rheo.run(case, name, resume=True)
        assert_same_run(tmp_path / name, tmp_path / f"{name}-whole")


STRAIN = {"control": "strain", "value": 0.3, "duration": 0.1}
TABLE = {"shape": "table", "file": SAMPLES / "history.csv"}
RAMP = {"shape": "ramp", "value": 2.0, "duration": 0.1}
STEADY = {"value": 3.0, "until": "steady"}


@pytest.mark.parametrize(
    "case",
    [
        make(steps=[STRAIN, SINE, LOAD, TABLE, RAMP, STEADY], initial={"steady_stress": 50.0}, output={}),
        make(steps=[SINE | {"cycles": 2}, LOAD], material={"model": "kdr"}, output={"times": [0, 0.1, 0.7]}),
        make(PLATE | {"refine": -4}, [STRAIN, LOAD, RAMP], output={"points": 2, "fields_every": 2}),
    ],
    ids=["tc", "kdr", "plate"],
)
def test_stop_after_every_block(case, tmp_path):
    fe_rheo.run(case, "whole")
    stops = 0
    while True:
        try:
            calls = iter([False, True])
            fe_rheo.run(
                case,
                "parts",
                resume=stops > 0,
                progress=lambda *_, c=calls: next(c) and signal.raise_signal(2),
            )
            break
        except fe_rheo.Interrupted:
            stops += 1
            assert stops < 500
    assert stops >= 2
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.parametrize("geometry", [None, PLATE, FILAMENT], ids=["0D", "plate", "filament"])
@pytest.mark.parametrize("output", [{"interval": 0.1}, {"interval": 0.07, "fields_every": 2}])
def test_extend_a_finished_run(geometry, output, tmp_path):
    longer = make(geometry, [START, REST], output=output)
    fe_rheo.run(longer, "whole")
    fe_rheo.run(longer.replace(steps=[START]), "parts")
    for _ in range(2):  # the second time there is nothing left to do
        fe_rheo.run(longer, "parts", resume=True)
        assert_same_run(tmp_path / "parts", tmp_path / "whole")


@pytest.mark.parametrize("geometry", [None, PLATE], ids=["0D", "plate"])
def test_closer_rows_on_resuming_start_from_the_present(geometry):
    coarse = make(geometry, [START], solver={"tolerance": 1e-3})
    fine = coarse.replace(steps=[START, REST], output={"interval": 0.025})
    fe_rheo.run(coarse, "finished")
    stop(coarse, "stopped", 20 if geometry else 2)
    whole = fe_rheo.run(fine).series
    for folder in ("finished", "stopped"):
        series = fe_rheo.run(fine, folder, resume=True).series
        assert series["time"][-5:] == pytest.approx(whole["time"][-5:])
        assert series["stress"] == pytest.approx(
            np.interp(series["time"], whole["time"], whole["stress"]), rel=0.01
        )


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"material.G": 500.0}, "material.G was 430.0 and is now 500.0"),
        ({"material.model": "kdr"}, 'material.model was "tc" and is now "kdr"'),
        ({"geometry.refine": 1}, "geometry.refine was 0.0 and is now 1.0"),
        ({"geometry.file": "moved.msh"}, "the mesh has changed: checksum"),
        ({"solver.degree": 3}, "degree was 2 and is now 3"),
        ({"boundaries.inflow.value": ["2*y*(1 - y)", 0]}, "boundaries.inflow.value was"),
        ({"steps.0.value": 2.0}, "steps.0.value was 1.0 and is now 2.0"),
    ],
)
def test_a_change_is_refused_by_name_and_nothing_is_lost(changes, named, tmp_path):
    folder = shutil.copytree(SAMPLES / "channel-run", tmp_path / "run")
    (tmp_path / "moved.msh").write_text(
        (SAMPLES / "channel.msh").read_text().replace("5 1 0.5 0", "5 1.1 0.5 0")
    )
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(fe_rheo.InputError, match="cannot resume") as caught:
        fe_rheo.run(fe_rheo.load_case(SAMPLES / "channel.toml", changes), folder, resume=True)
    assert named in str(caught.value)
    assert before == {path: path.read_bytes() for path in before}


@pytest.mark.parametrize("in_jump", [False, True])
def test_resume_after_the_solver_gave_up(in_jump, tmp_path, monkeypatch):
    """The failure is put in by hand, so that there is an unbroken run to compare with."""
    case, solve = make(PLATE), Stepper.solve
    fe_rheo.run(case, "whole")

    def fail_at_rest(self, stage, scale):
        if stage.value == 0 and stage.takes_time != in_jump:
            raise StepFailed("Newton's method does not converge")
        return solve(self, stage, scale)

    with monkeypatch.context() as patch, pytest.raises(fe_rheo.SolverError) as caught:
        patch.setattr(Stepper, "solve", fail_at_rest)
        fe_rheo.run(case, "parts")
    for part in ("at t = 0.3 s, in steps.1", "does not converge near (0.01", "Try ", "saved in 'parts'"):
        assert part in str(caught.value)
    assert summary_of(tmp_path / "parts")["status"] == "failed"
    assert float(rows_of(tmp_path / "parts" / "series.csv")[1][-1][0]) == pytest.approx(0.3)
    if in_jump:  # the step has not begun, and may be changed
        other = case.replace(steps=[START, REST | {"value": 0.5}])
        fe_rheo.run(other, shutil.copytree("parts", tmp_path / "other"), resume=True)
        fe_rheo.run(other, "other-whole")
        assert_same_run(tmp_path / "other", tmp_path / "other-whole")
    fe_rheo.run(case, "parts", resume=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_a_real_failure_keeps_the_last_good_state(tmp_path):
    fluid = {"model": "oldroyd-b", "eta_s": 1.0, "G": 1.0, "relaxation_time": 1.0}
    case = fe_rheo.Case(
        material=fluid, geometry={"type": "uniaxial"}, steps=[{"value": 5.0, "duration": 100.0}]
    )
    series = []
    for resume in (False, True):
        with pytest.raises(fe_rheo.SolverError, match=r"at t = .* grows without bound.* Try") as caught:
            fe_rheo.run(case, "run", resume=resume)
        series.append(rows_of(tmp_path / "run" / "series.csv")[1])
    assert caught.value.status == 3
    assert len(series[0]) > 5
    assert series[0] == series[1]


def test_resume_after_a_failed_jump_in_0d(tmp_path):
    thick = GEL | {"sigma_y": 0.0, "n": 1.5}
    with pytest.raises(fe_rheo.InputError, match="no answer"):
        fe_rheo.run(make(steps=[REST, LOAD], material=thick), "parts")
    case = make(steps=[REST, START], material=thick)
    fe_rheo.run(case, "parts", resume=True)
    fe_rheo.run(case, "whole")
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
