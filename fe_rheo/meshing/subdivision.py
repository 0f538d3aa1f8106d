"""Cutting every edge of a mesh into equal parts, keeping its curved geometry.

Nodes are numbered by the vertex, edge, face or cell that they lie in. So each rank can make its own share of
the fine mesh from the coarse one alone, and the result is the same on any number of ranks.
"""

from itertools import combinations, permutations, product

import numpy as np

from fe_rheo.meshing.domain import Domain
from fe_rheo.meshing.simplices import edges, number_rows, shape_functions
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


class Subdivision:
    """Fine cell `c × children + k` is child k of coarse cell c."""

    def __init__(self, domain: Domain, parts: int) -> None:
        self._domain, self._order = domain, parts * domain.degree
        self._vertices = _children(domain.dim, parts)

    def _nodes(self) -> Array:
        """Lattice coordinates by child and node."""
        v, domain = self._vertices, self._domain
        if domain.degree == 1:
            return v
        return np.concatenate(
            [2 * v, np.stack([v[:, a] + v[:, b] for a, b in edges(domain.dim)], axis=1)], axis=1
        )

    def share(self, rank: int, ranks: int) -> tuple[Array, Array]:
        """One rank's cells, and the coordinates of its run of nodes."""
        domain, dim, order, nodes = self._domain, self._domain.dim, self._order, self._nodes()
        total = len(domain.cells) * len(nodes)
        parent, child = np.divmod(np.arange(total * rank // ranks, total * (rank + 1) // ranks), len(nodes))
        cells, blocks, count = np.empty((len(parent), nodes.shape[1]), np.int64), [], 0
        for k in range(min(dim + 1, order)):
            inner, subsets = _inner_points(k, order), np.array(list(combinations(range(dim + 1), k + 1)))
            entity, first = number_rows(domain.cells[:, subsets].reshape(-1, k + 1))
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
                np.einsum(
                    "nb,nbi->ni", shape_functions(weights, domain.degree), domain.points[domain.cells[cell]]
                )
            )
        return cells, np.concatenate(x)

    def coarse_sides(self, fine_sides: Array) -> Array:
        """The side of the coarse mesh that each of these exterior sides lies on."""
        per_cell = self._domain.dim + 1
        cell, local = np.divmod(fine_sides, per_cell)
        parent, child = np.divmod(cell, len(self._vertices))
        on_side = self._vertices[child].sum(axis=1) - self._vertices[child, local]
        return parent * per_cell + on_side.argmin(axis=1)
