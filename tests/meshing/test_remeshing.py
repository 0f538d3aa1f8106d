"""The curves and triangles of a new mesh, against plain geometry."""

import numpy as np
import pytest
from pytest import approx

from fe_rheo.meshing.remeshing import curves
from fe_rheo.meshing.remeshing.filling import fill
from fe_rheo.meshing.remeshing.rows import Row, lattice


def behind(curve, axisymmetric):
    """The area or the volume per radian between a curve and x = 0, by a fine polygon."""
    x, y = curves.at(curve, np.linspace(0, len(curve), 2000 * len(curve) + 1)).T
    return np.trapezoid(x * x / 2 if axisymmetric else x, y)


@pytest.mark.parametrize("axisymmetric", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_ironing_takes_out_a_wrinkle_and_keeps_the_volume_and_the_rest(seed, axisymmetric):
    random, y = np.random.default_rng(seed), np.linspace(0, 4, 81)
    x = 1 + 0.02 * y**2
    x[37:44] += random.uniform(0.02, 0.04) * np.array([0, 1, 0, 1, 0, 1, 0])
    x[40] += 0.05
    nodes = np.column_stack([x, y])
    curve, places = np.stack([nodes[:-1:2], nodes[1::2], nodes[2::2]], axis=1), np.arange(0, 41.0, 4)
    plain, ironed = (curves.resampled(curve, places, axisymmetric, limit) for limit in (np.inf, 0.4))
    left = [curves.wrinkling(new, np.arange(11.0)).max() for new in (plain, ironed)]
    assert left[1] < left[0] / 2
    assert behind(ironed, axisymmetric) == approx(behind(curve, axisymmetric), rel=1e-7)
    assert ironed[:3] == approx(curve[:12].reshape(3, 4, 3, 2)[:, [0, 2, 3], [0, 0, 2]], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("upright", [False, True])
def test_a_long_thread_gets_one_pattern_of_cells_from_end_to_end(upright, seed):
    """Its thickness varies at random, and it is 10⁵ times as long as it is thick."""
    along, widths = (
        np.cumsum(np.append(0, 1.25 ** np.arange(45))),
        np.random.default_rng(seed).uniform(1, 2, 46),
    )
    grid = np.stack(np.broadcast_arrays(np.outer(widths, np.arange(5) / 4), along[::-1, None]), axis=2)
    turn = np.eye(2) if upright else np.array([[0, 1], [-1, 0]])
    outline = np.concatenate([grid[:-1, 0], grid[-1, :-1], grid[:0:-1, -1], grid[0, :0:-1]])
    given = np.concatenate([outline, grid[1:-1, 1:-1].reshape(-1, 2)]) @ turn
    following = np.roll(np.arange(len(outline)), -1)
    inner = lattice([Row(row @ turn, 1.0) for row in grid], given, following)
    edges = np.column_stack([np.arange(len(outline)), following])
    points, triangles = fill(given, edges, inner, lambda x: np.full(len(x), 1e6))
    x, y = (points @ turn.T).T
    rows = 45 - np.searchsorted(along, y - 1e-6)
    corners = np.column_stack([rows, np.round(4 * x / widths[rows])])[triangles]
    assert len(triangles) == 8 * 45
    assert (np.ptp(corners, axis=1) == 1).all()
    shapes = corners.sum(axis=1) - 3 * corners.min(axis=1) * [1, 0]
    assert len(np.unique(shapes, axis=0)) == 8
