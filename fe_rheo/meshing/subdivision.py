"""Cutting every edge of a mesh into equal parts, keeping its curved geometry.

Nodes are numbered by the vertex, edge, face or cell that they lie in. So each rank's share of the fine
mesh can be made from the coarse one alone, and the result is the same on any number of ranks.
"""

from itertools import combinations, permutations, product

import numpy as np

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import edges, number_rows, opposites, shape_functions
from fe_rheo.support.schema import Array


def _children(dim: int, parts: int) -> Array:
    """Freudenthal's subdivision: whole-number barycentric coordinates by child and vertex."""
    corners = np.indices([parts] * dim).reshape(dim, -1).T[:, None]
    paths = [
        np.vstack([np.zeros(dim, int), np.eye(dim, dtype=int)[list(o)].cumsum(0)])
        for o in permutations(range(dim))
    ]
    x = np.concatenate([corners + path for path in paths])
    weights = -np.diff(x, prepend=parts, append=0, axis=2)
    return weights[(weights >= 0).all(axis=(1, 2))]


def _inner_points(dim: int, order: int) -> Array:
    """The lattice points strictly inside a simplex, in lexicographic order."""
    rows = [(*head, order - sum(head)) for head in product(range(1, order), repeat=dim) if sum(head) < order]
    return np.array(rows, dtype=int).reshape(-1, dim + 1)


def coarse_sides(fine_sides: Array, dim: int, parts: int) -> Array:
    """The side of the coarse mesh that each of these exterior sides lies on."""
    vertices = _children(dim, parts)
    cell, local = np.divmod(fine_sides, dim + 1)
    parent, child = np.divmod(cell, len(vertices))
    return parent * (dim + 1) + (vertices[child].sum(axis=1) - vertices[child, local]).argmin(axis=1)


def subdivided(mesh: Marked, parts: int) -> Marked:
    """The whole of the fine mesh."""
    if parts == 1:
        return mesh
    cells, points = Subdivision(mesh, parts).share(0, 1)
    exterior = np.flatnonzero(opposites(cells, mesh.dim) < 0)
    marks = np.full((len(cells), mesh.dim + 1), -1, mesh.marks.dtype)
    marks.flat[exterior] = mesh.marks.flat[coarse_sides(exterior, mesh.dim, parts)]
    return Marked(points, cells, marks).sorted()


class Subdivision:
    """Fine cell `c × children + k` is child k of coarse cell c."""

    def __init__(self, mesh: Marked, parts: int) -> None:
        self._mesh, self._order = mesh, parts * mesh.degree
        self._vertices = _children(mesh.dim, parts)
        #: For vertices, edges and so on: their vertices within a cell, and `number_rows` of them all.
        self._entities = []
        for k in range(min(mesh.dim + 1, self._order)):
            subsets = np.array(list(combinations(range(mesh.dim + 1), k + 1)))
            self._entities.append((subsets, *number_rows(mesh.cells[:, subsets].reshape(-1, k + 1))))

    def _nodes(self) -> Array:
        """Lattice coordinates by child and node."""
        v, mesh = self._vertices, self._mesh
        if mesh.degree == 1:
            return v
        return np.concatenate(
            [2 * v, np.stack([v[:, a] + v[:, b] for a, b in edges(mesh.dim)], axis=1)], axis=1
        )

    def share(self, rank: int, ranks: int) -> tuple[Array, Array]:
        """One rank's cells, and the coordinates of its run of nodes."""
        mesh, dim, order, nodes = self._mesh, self._mesh.dim, self._order, self._nodes()
        total = len(mesh.cells) * len(nodes)
        parent, child = np.divmod(np.arange(total * rank // ranks, total * (rank + 1) // ranks), len(nodes))
        cells, blocks, count = np.empty((len(parent), nodes.shape[1]), np.int64), [], 0
        for k, (subsets, entity, first) in enumerate(self._entities):
            inner = _inner_points(k, order)
            digits = (order + 1) ** np.arange(k, -1, -1)
            for s, subset in enumerate(subsets):
                within = ((nodes > 0) == np.isin(range(dim + 1), subset)).all(axis=2)
                local = np.searchsorted(inner @ digits, nodes[..., subset] @ digits)
                numbers = count + entity[parent * len(subsets) + s, None] * len(inner) + local[child]
                cells[within[child]] = numbers[within[child]]
            blocks.append((count, inner, subsets, first))
            count += len(first) * len(inner)

        x = []
        mine = np.arange(count * rank // ranks, count * (rank + 1) // ranks)
        for start, inner, subsets, first in blocks:
            entity, local = np.divmod(
                mine[(mine >= start) & (mine < start + len(first) * len(inner))] - start, len(inner)
            )
            cell, which = np.divmod(first[entity], len(subsets))
            weights = np.zeros((len(cell), dim + 1))
            np.put_along_axis(weights, subsets[which], inner[local] / order, axis=1)
            x.append(
                np.einsum("nb,nbi->ni", shape_functions(weights, mesh.degree), mesh.points[mesh.cells[cell]])
            )
        return cells, np.concatenate(x)
