"""Filling a polygon with graded triangles, by the constrained Delaunay triangulation of the library CDT."""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import scipy

from fe_rheo.meshing.remeshing.curves import cross
from fe_rheo.meshing.remeshing.searches import closest
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

# In cell sizes: the spacing of the candidates for a vertex, and the least distances from a new vertex to
# another and to the boundary.
_CANDIDATES, _APART, _CLEAR = 0.5, 0.85, 0.6
_SMOOTHINGS = 4
# Round-off, which differs with the number of ranks, would choose a rectangle's diagonal. This does instead.
# It shifts the points along the region's length. Across it, the rows of a long thread would come apart.
_SKEW = np.array([[1.0, 0.0], [1e-3, 1.0003]])
_CHILDREN = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4


def check_installed() -> None:
    """Refuse to start a run that could not be remeshed."""
    if not find_spec("pythoncdt"):
        raise InputError("a free surface needs the package pythoncdt for remeshing: pip install pythoncdt")


def _triangulate(points: Array, edges: Array, inner: Array) -> Array:
    import pythoncdt as cdt

    mesher = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    width, height = np.ptp(points, axis=0)
    mesher.insert_vertices(points @ (_SKEW.T if height > 10 * width else _SKEW))
    # The library takes an edge that is given once for a boundary.
    mesher.insert_edges(np.ascontiguousarray(np.concatenate([edges, inner, inner]), np.uintc))
    mesher.erase_outer_triangles_and_holes()
    return mesher.triangles_array()["vertices"].astype(np.int64)


def _depths(x: Array, segments: Array) -> Array:
    """The distance from the boundary, which is negative outside."""
    starts, spans, found = segments[:, 0], segments[:, 1] - segments[:, 0], []
    for part in np.array_split(x, 1 + len(x) * len(segments) // 500_000):
        height = part[:, None, 1]
        passes = (starts[:, 1] > height) != (segments[:, 1, 1] > height)
        beyond = (cross(spans, part[:, None] - starts) > 0) == (spans[:, 1] > 0)
        inside = (passes & beyond).sum(axis=1) % 2
        found.append(closest(part, segments)[0] * (2 * inside - 1))
    return np.concatenate(found)


def _candidates(segments: Array, size: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The middles of a quadtree's leaves that lie well inside, and the sizes there."""
    low, high = segments.min(axis=(0, 1)), segments.max(axis=(0, 1))
    width = (high - low).max()
    x, found = (low + width / 2)[None], []
    while len(x):
        sizes, depths = size(x), _depths(x, segments)
        is_leaf = width <= _CANDIDATES * sizes
        found.append(np.column_stack([x, sizes])[is_leaf & (depths > _CLEAR * sizes)])
        parents = x[~is_leaf & (depths + 0.9 * width > _CLEAR * sizes)]
        x, width = (parents[:, None] + width * _CHILDREN).reshape(-1, 2), width / 2
    rows = np.concatenate(found)
    rows = rows[np.argsort(rows[:, 2], kind="stable")]
    return rows[:, :2], rows[:, 2]


def _scatter(given: Array, segments: Array, size: Callable[[Array], Array]) -> Array:
    """Further vertices, from the smallest cells to the largest."""
    x, sizes = _candidates(segments, size)
    free, tree, chosen = scipy.spatial.KDTree(given).query(x)[0] > _APART * sizes, scipy.spatial.KDTree(x), []
    for i in range(len(x)):
        if free[i]:
            chosen.append(i)
            free[tree.query_ball_point(x[i], _APART * sizes[i])] = False
    return x[chosen]


def fill(given: Array, edges: Array, inner: Array, size: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Points and triangles.

    The `given` points come first. Of the edges between them, `edges` are the boundary and `inner` lie within.
    """
    points = np.concatenate([given, _scatter(given, given[edges], size)])
    triangles = _triangulate(points, edges, inner)
    for _ in range(_SMOOTHINGS if len(points) > len(given) else 0):
        # Each new vertex goes to the centre of its triangles, whose areas count in cell sizes.
        corners = points[triangles]
        middles = corners.mean(axis=1)
        weights = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / size(middles) ** 2
        sums = np.zeros((len(points), 3))
        np.add.at(sums, triangles, (weights[:, None] * np.insert(middles, 2, 1.0, axis=1))[:, None])
        moved = sums[len(given) :, :2] / sums[len(given) :, 2:]
        clear = _depths(moved, given[edges]) > _CLEAR / 2 * size(moved)
        points[len(given) :][clear] = moved[clear]
        triangles = _triangulate(points, edges, inner)
    return points, triangles
