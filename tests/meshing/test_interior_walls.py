"""Walls within the fluid hold it on both faces, and let the pressure jump."""

import numpy as np
import pytest
from mesh_samples import OUTFLOW, SIDES, SYMMETRY, VISCOSITY, WALL, case, samples, save, solve, with_sheets

import fe_rheo as fr
from fe_rheo.meshing.simplices import opposites

PUSH = {"type": "pressure", "value": 12 * VISCOSITY}
DUCT = {"left": PUSH, "right": OUTFLOW, "bottom": WALL, "top": WALL}
FLAT = {"back": SYMMETRY, "front": SYMMETRY}
CLOSED = dict.fromkeys([*SIDES[:4], "sheet"], WALL)
at = np.isclose


@pytest.mark.parametrize(("counts", "refine"), [((3, 2), 0), ((1, 2), 1), ((2, 2, 1), 0), ((1, 2, 1), 1)])
def test_a_baffle_makes_two_channels(tmp_path, counts, refine):
    file = save(with_sheets(counts, lambda x, y, z=0: at(y, 0.5)), tmp_path)
    row = solve(file, DUCT | {"sheet": WALL} | (FLAT if len(counts) == 3 else {}), refine=refine)
    assert [row["right.flow_rate"], row["sheet.force_x"]] == pytest.approx(
        [0.25, PUSH["value"] / 2], rel=1e-7
    )


def test_a_wall_across_the_channel_bears_the_whole_pressure(tmp_path):
    file = save(with_sheets((4, 2), lambda x, y: at(x, 0.5)), tmp_path)
    output = {"probes": {"before": [0.49, 0.3], "behind": [0.51, 0.3]}}
    row = solve(file, DUCT | {"sheet": WALL}, output=output, out=tmp_path / "run")
    found = [samples(tmp_path / "run" / "probes.csv", name)["pressure"][0] for name in output["probes"]]
    assert [*found, row["sheet.force_x"], row["right.flow_rate"]] == pytest.approx([24, 0, 24, 0], abs=1e-7)


def test_a_free_standing_plate_converges_to_the_same_flow_from_one_facet(tmp_path):
    plate = lambda x, y: at(x, 0.5) and abs(y - 0.5) < 1 / 6  # noqa: E731
    file = save(with_sheets((4, 3), plate), tmp_path)
    flows = np.array([solve(file, DUCT | {"sheet": WALL}, refine=r)["right.flow_rate"] for r in (0, 1, 2, 3)])
    changes = np.abs(np.diff(flows))
    assert flows.max() < 0.45
    assert changes[1] > 1.6 * changes[2]  # the edges' singularity leaves first order
    assert flows[0] == pytest.approx(flows[3], rel=0.3)


@pytest.mark.parametrize("seed", range(12))
def test_any_set_of_facets_opens_and_holds_still_fluid(tmp_path, seed):
    """They end in the fluid, touch, cross and enclose. Each is boundary twice, and the fluid rests."""
    rng, dim = np.random.default_rng(seed), 2 + seed % 2
    share = rng.choice([0.1, 0.25, 0.5])
    sample = with_sheets((4, 4) if dim == 2 else (2, 2, 2), lambda *_: rng.random() < share)
    file, boundaries = save(sample, tmp_path), dict.fromkeys([*SIDES[: 2 * dim], "sheet"], WALL)
    boundaries["left"] = PUSH
    whole = case(file, boundaries)
    mesh = whole.geometry.prepare(whole.boundaries).mesh
    assert np.array_equal(opposites(mesh.cells, dim) < 0, mesh.marks.ravel() >= 0)
    row = solve(file, boundaries, refine=seed // 6)
    assert [row["left.pressure"], row["left.flow_rate"]] == pytest.approx([24, 0], abs=1e-6)
    assert sum(row[f"{name}.force_x"] for name in boundaries) == pytest.approx(0, abs=1e-5)


def test_a_sealed_chamber_is_stirred_as_it_would_be_alone(tmp_path):
    lid = {"top": {"type": "velocity", "value": ["sin(2*pi*x)**2", 0]}}
    row = solve(save(with_sheets((8, 4), lambda x, y: at(x, 0.5)), tmp_path), CLOSED | lid)
    assert "seal off" in row["warnings"][0]
    half = with_sheets((4, 4), lambda x, y: False)
    half.points[:, 0] /= 2
    alone = solve(save(half, tmp_path), dict.fromkeys(SIDES[:4], WALL) | lid)
    assert row["stress"] == pytest.approx(alone["stress"], rel=1e-7)


def test_an_inlet_into_a_sealed_chamber_is_refused(tmp_path):
    inlet = {"left": {"type": "velocity", "value": ["y*(1 - y)", 0]}, "right": OUTFLOW}
    with pytest.raises(fr.InputError, match="walls seal off the fluid around"):
        solve(save(with_sheets((4, 2), lambda x, y: at(x, 0.5)), tmp_path), CLOSED | inlet)


def test_an_interior_group_is_mentioned_and_is_no_opening(tmp_path):
    file = save(with_sheets((4, 2), lambda x, y: at(x, 0.5)), tmp_path)
    row = solve(file, DUCT)
    assert row["right.flow_rate"] == pytest.approx(1, rel=1e-7)
    assert "'sheet' (" in row["warnings"][0] and "2 facets within the fluid" in row["warnings"][0]
    with pytest.raises(fr.InputError, match=r"boundaries\.sheet: 2 of its facets lie within the fluid"):
        solve(file, DUCT | {"sheet": OUTFLOW})
