"""`geometry.adapt`: refining where the error is."""

import numpy as np
import pytest
from mesh_samples import WALL, box, case, save
from survival import assert_same_run, no_plots, stop

import fe_rheo as fr
from fe_rheo.meshing.bisection import Bisection
from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import edges, opposites
from fe_rheo.meshing.subdivision import subdivided
from fe_rheo.verification.herschel_bulkley import DuctFlow, Fluid

GEL = fr.PRESETS["carbopol-like"]
SLOT = {
    "left": {"type": "pressure", "value": 600.0},
    "right": {"type": "outflow"},
    "bottom": WALL,
    "top": WALL,
}


def slot(folder, material, step, **geometry):
    return case(save(box((3, 5), lambda x, y: (2 * x, y)), folder), SLOT, material, step, **geometry)


def volumes(mesh):
    corners = mesh.points[mesh.vertices]
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(2))
def test_bisection_leaves_no_gaps_and_keeps_marks_and_shapes(dim, seed):
    random = np.random.default_rng(seed)
    corners = np.vstack([np.zeros(dim), np.eye(dim)]) + random.uniform(-0.1, 0.1, (dim + 1, dim))
    nodes = np.vstack([corners, corners[edges(dim)].mean(axis=1)])
    mesh = first = subdivided(Marked(nodes, np.arange(len(nodes))[None], np.arange(dim + 1)[None]), 2)
    for _ in range(4):
        chosen, bisection = random.random(len(mesh.cells)) < 0.2, Bisection(mesh)
        chosen[0] = True
        before, mesh = mesh, bisection.refined(chosen)
        assert len(mesh.cells) >= len(before.cells) + (2**dim - 1) * chosen.sum()
        assert len(mesh.cells) == pytest.approx(bisection.cell_count(chosen), rel=0.15 * (dim - 2))
    assert volumes(mesh).sum() == pytest.approx(volumes(first).sum())
    assert np.array_equal(opposites(mesh.cells, dim) < 0, mesh.marks.ravel() >= 0)
    assert mesh.points[mesh.cells[:, dim + 1 :]] == pytest.approx(
        mesh.points[mesh.vertices[:, edges(dim)]].mean(axis=2)
    )
    sizes = np.ptp(mesh.points[mesh.vertices], axis=1).max(axis=1)
    assert (volumes(mesh) / sizes**dim).min() > 0.03


def test_a_yield_surface_is_resolved(tmp_path):
    law = fr.HerschelBulkley(**{key: GEL[key] for key in ("sigma_y", "k", "n")})
    exact = DuctFlow(Fluid(law.sigma_y, law.k, law.n), 0.5, 300.0).mean_velocity

    def solve(**geometry):
        flow = slot(tmp_path, law, {"value": 0, "until": "steady"}, **geometry).replace(solver={"degree": 2})
        summary = fr.run(flow).summary
        return abs(summary["right.flow_rate"] / exact - 1), summary["solver"]["cells"]

    (coarse, _), (adapted, cells) = solve(), solve(adapt=5)
    assert adapted < coarse / 10
    assert cells <= 30 * 2**5


def test_a_flow_that_the_mesh_holds_exactly_is_left_alone(tmp_path):
    summary = fr.run(
        slot(tmp_path, fr.Newtonian(viscosity=1), {"value": 0, "until": "steady"}, adapt=True)
    ).summary
    assert summary["solver"]["cells"] == 30
    assert summary["right.flow_rate"] == pytest.approx(25)


def test_it_is_the_same_when_resumed_and_on_two_ranks(tmp_path, cli):
    flow = fr.Case(
        material=fr.TC(**GEL),
        geometry=fr.Cylinder(radius=1, half_width=2, refine=-1, adapt=2),
        steps=[fr.Step(value=0.3, duration=1)],
        output={"points": 4},
        solver={"tolerance": 0.01},
    )
    with no_plots():
        counts = fr.run(flow, tmp_path / "whole").summary["solver"]
        stop(flow, tmp_path / "parts", counts["steps"] // 2)
    assert counts["remeshes"] == 2
    done = cli("run", "parts/case.toml", "--out", "parts", "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    (tmp_path / "parts" / "series.png").unlink(missing_ok=True)
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_a_mesh_that_moves_or_repeats_is_refused(tmp_path):
    steps, water = [fr.Step(value=1, duration=1)], fr.Newtonian(viscosity=1)
    with pytest.raises(fr.InputError, match=r"geometry\.adapt is for fixed meshes"):
        fr.run(fr.Case(material=water, geometry=fr.Filament(radius=1, length=1, adapt=1), steps=steps))
    repeating = {"left": {"type": "periodic", "to": "right"}, "bottom": WALL, "top": WALL}
    with pytest.raises(fr.InputError, match="periodic"):
        case(save(box((3, 3)), tmp_path), repeating, adapt=1)
