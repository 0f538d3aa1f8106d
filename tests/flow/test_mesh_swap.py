"""A run that goes over to another mesh."""

import shutil

import numpy as np
import pytest
from survival import SAMPLES, assert_same_run, frames_of, no_plots, stop

import fe_rheo
from fe_rheo.flow.fem.whole_mesh import whole_mesh
from fe_rheo.flow.instrument import Instrument
from fe_rheo.meshing.locating import Locator
from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.subdivision import subdivided

POLYMER = fe_rheo.OldroydB(G=2, eta_s=0.5, relaxation_time=0.5, density=1.0)


@pytest.fixture
def refining(monkeypatch):
    """Each edge is halved once, at a strain of 0.08."""

    def better_mesh(self, level):
        mesh = whole_mesh(self.conditions)
        return subdivided(mesh.sorted(), 2) if level["strain"] > 0.08 and len(mesh.cells) < 20 else None

    return lambda: monkeypatch.setattr(Instrument, "better_mesh", better_mesh)


def channel(inlet):
    case = fe_rheo.load_case(SAMPLES / "channel.toml")
    name = next(name for name, given in case.boundaries.items() if given.type == "velocity")
    return case.replace(material=POLYMER, boundaries=case.boundaries | {name: inlet}, solver={"degree": 2})


@pytest.mark.parametrize("inlet", [{"type": "flow-rate", "value": 1e-3}, {"type": "pressure", "value": 1.0}])
def test_a_flow_that_both_meshes_hold_does_not_notice(inlet, refining):
    """With no inertia, Oldroyd-B starts up with a parabola at all times."""
    case = channel(inlet).replace(material=POLYMER.replace(density=0), solver={"tolerance": 1e-5})
    plain = fe_rheo.run(case)
    refining()
    swapped = fe_rheo.run(case)
    assert swapped.summary["solver"]["cells"] == 4 * plain.summary["solver"]["cells"]
    for name in (name for name in plain.series if name.endswith(("wall_stress", "flow_rate"))):
        assert swapped.series[name] == pytest.approx(plain.series[name], rel=2e-4, abs=1e-12)


def test_it_resumes_on_the_new_mesh(refining, tmp_path):
    refining()
    case = channel({"type": "pressure", "value": 1.0})
    with no_plots():
        whole = fe_rheo.run(case, tmp_path / "whole")
        stop(case, tmp_path / "parts", whole.summary["solver"]["steps"] - 2)
        assert b"new_mesh" in next(tmp_path.glob("parts/checkpoints/*/state.json")).read_bytes()
        shutil.copytree(tmp_path / "parts", tmp_path / "again")
        fe_rheo.run(case, tmp_path / "again", resume=True)
    assert_same_run(tmp_path / "again", tmp_path / "whole")
    assert [len(pieces[0].cells[0]) for _, pieces in frames_of(tmp_path / "again")] == [12, 48, 48]


@pytest.mark.parametrize("seed", range(3))
def test_positions_are_found_in_slender_curved_cells(seed):
    random = np.random.default_rng(seed)
    corners = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0.5], [0, 0.5], [0.5, 0]], float)
    mesh = subdivided(Marked(corners, np.arange(6)[None], np.zeros((1, 3), int)), 9)
    x, y = mesh.points.T
    mesh = mesh._replace(points=np.column_stack([1e3 * x, y + 0.5 * np.sin(3 * x)]))
    cells = random.integers(len(mesh.cells), size=300)
    wanted = mesh.positions(cells, random.dirichlet(np.ones(3), 300))
    locator = Locator(mesh)
    found = locator.cells(wanted)
    weights = locator.weights(found, wanted)
    assert weights.min() > -0.1
    assert mesh.positions(found, weights) == pytest.approx(wanted, abs=1e-7)
