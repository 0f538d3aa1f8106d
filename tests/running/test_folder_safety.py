"""No result is overwritten unasked, and no two runs share a folder."""

import signal
import time

import pytest
from survival import REST, SAMPLES, START, assert_same_run, make, no_plots, rows_of, stop

import fe_rheo
from fe_rheo.running import recorder


@pytest.fixture(autouse=True)
def _quick():
    with no_plots():
        yield


def test_earlier_results_stay_unless_asked(tmp_path):
    fe_rheo.run(make(), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before, shorter = rows_of(tmp_path / "series.csv"), make(steps=[REST])
    with pytest.raises(fe_rheo.InputError, match=r"already holds results.*--resume.*--overwrite"):
        fe_rheo.run(shorter, tmp_path)
    with pytest.raises(fe_rheo.InputError, match="unknown key"):
        fe_rheo.run(fe_rheo.load_case(SAMPLES / "point.toml", {"outptu.points": 2}), tmp_path, overwrite=True)
    assert rows_of(tmp_path / "series.csv") == before
    fe_rheo.run(shorter, tmp_path, overwrite=True)
    assert len(rows_of(tmp_path / "series.csv")[1]) == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_resume_leaves_other_files_alone(tmp_path):
    (tmp_path / "runs").mkdir()
    with pytest.raises(fe_rheo.InputError, match="holds runs, but is not a run's folder"):
        fe_rheo.run(make(), tmp_path, resume=True)
    sweep = make(sweep={"key": "steps.0.value", "values": [1.0, 2.0]})
    stop(sweep, tmp_path / "sweep", 1, signal.SIGINT)
    with pytest.raises(fe_rheo.InputError, match="holds a sweep"):
        fe_rheo.run(make(), tmp_path / "sweep", resume=True)


def test_a_second_process_is_turned_away(cli, tmp_path):
    others = []

    def start_another(*_):
        others[:] = others or [cli("run", SAMPLES / "point.toml", "--out", "run", "--overwrite")]

    fe_rheo.run(make(), tmp_path / "run", progress=start_another)
    assert (others[0].returncode, others[0].stderr.count("\n")) == (2, 1)
    assert "another run is using the folder 'run'" in others[0].stderr
    fe_rheo.run(make(), tmp_path / "whole")
    assert_same_run(tmp_path / "run", tmp_path / "whole")


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(fe_rheo.OutputError, match="cannot write"):
        fe_rheo.run(make(), tmp_path / "out", overwrite=True)
    assert (tmp_path / "out").read_text() == "mine"


def test_checkpoints_follow_the_clock(tmp_path, monkeypatch):
    """On a clock by which each block of steps takes 100 s."""
    blocks, saves = [], []
    monkeypatch.setattr(
        "fe_rheo.running.runner.time", type("Clock", (), {"monotonic": lambda: 100.0 * len(blocks)})
    )
    monkeypatch.setattr(recorder.checkpoints, "save", lambda *_: saves.append(len(blocks)))
    fe_rheo.run(make(steps=10 * [START]), tmp_path, progress=lambda *_: blocks.append(0))
    assert saves == [6, 12, 18, 20]


def test_a_second_ctrl_c_does_not_wait(tmp_path, monkeypatch):
    def twice(*_):
        signal.raise_signal(signal.SIGINT)
        later = time.monotonic() + 5
        monkeypatch.setattr(time, "monotonic", lambda: later)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        fe_rheo.run(make(), tmp_path, progress=twice)


def test_a_signal_during_the_plot_is_not_lost(tmp_path):
    with no_plots() as plot, pytest.raises(fe_rheo.Interrupted, match="just as the run") as caught:
        plot.side_effect = lambda *_: signal.raise_signal(signal.SIGTERM)
        fe_rheo.run(make(), tmp_path)
    assert caught.value.status == 143
