"""A run that is remeshed on the way: its state, its ranks, its checkpoints and its pictures."""

import json

import numpy as np
import pytest
from PIL import Image
from survival import assert_same_run, frames_of, no_plots, stop

import fe_rheo
from fe_rheo.case.files import case_text

CASE = fe_rheo.Case(
    material=fe_rheo.OldroydB(G=20, eta_s=10, relaxation_time=0.5),
    geometry=fe_rheo.Filament(radius=0.002, length=0.002, surface_tension=0.02, refine=-1),
    steps=[fe_rheo.Step(value=2, duration=1.8)],
    output=fe_rheo.Output(interval=0.9, probes={"foot": [0.0005, 0.0001]}),
    solver=fe_rheo.Solver(tolerance=2e-4),
)
# Goes on for 15 steps.
PART = "import fe_rheo, survival; survival.stop(fe_rheo.load_case('case.toml'), 'parts', 15, resume=True)"


def remeshes(folder):
    return json.loads((folder / "summary.json").read_text())["solver"].get("remeshes", 0)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with no_plots():
        return fe_rheo.run(CASE, tmp_path_factory.mktemp("remeshed") / "whole")


def test_the_state_is_carried_over(whole):
    """The force at each step is compared with what the three before it lead to."""
    time, force = whole.trace["time"], np.log(whole.trace["force"])
    jumps = [
        force[i] - np.polyfit(time[i - 3 : i] - time[i], force[i - 3 : i], 2)[-1] for i in range(3, len(time))
    ]
    assert remeshes(whole.folder) >= 3
    assert np.abs(jumps).max() < 0.005
    assert whole.trace["min_eig_c"].min() > 0
    assert whole.trace["volume"] == pytest.approx(np.pi * 0.002**3, rel=1e-3)


def test_it_resumes_on_other_ranks(whole, python, tmp_path):
    """One rank makes a mesh, two take it up and make another, and one goes on from that."""
    folder = tmp_path / "parts"
    (tmp_path / "case.toml").write_text(case_text(CASE))
    with no_plots():
        stop(CASE, folder, 40)
        first = remeshes(folder)
        done = python("-c", PART, ranks=2, timeout=200)
        assert done.returncode == 0, done.stderr
        assert 0 < first < remeshes(folder)
        fe_rheo.run(CASE, folder, resume=True)
    assert_same_run(folder, whole.folder)


def test_each_frame_has_its_own_mesh(whole, tmp_path):
    pieces = [piece for _, (piece,) in frames_of(whole.folder)]
    assert len({len(piece.points) for piece in pieces}) == 3
    assert [piece.points[:, 1].max() for piece in pieces] == pytest.approx(whole.series["length"])
    assert Image.open(fe_rheo.show(whole.folder, tmp_path / "all.gif", edges=True)).n_frames == 3
