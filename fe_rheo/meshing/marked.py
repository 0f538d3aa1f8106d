"""A simplex mesh whose sides carry the numbers of their boundaries, and cutting its cells."""

from typing import NamedTuple, Self

import numpy as np

from fe_rheo.meshing.simplices import edges, number_rows, rising_order, shape_functions
from fe_rheo.support.schema import Array


class Marked(NamedTuple):
    """Cells are joined by their vertices alone. Quadratic nodes follow these, in DOLFINx's order."""

    points: Array
    cells: Array
    #: By cell and side: the number of its boundary, or −1.
    marks: Array

    @property
    def dim(self) -> int:
        """The dimension."""
        return self.points.shape[1]

    @property
    def degree(self) -> int:
        """The degree of the cells' geometry."""
        return 1 if self.cells.shape[1] == self.dim + 1 else 2

    @property
    def vertices(self) -> Array:
        """The vertices of each cell."""
        return self.cells[:, : self.dim + 1]

    def sorted(self) -> Self:
        """The same mesh, with each cell's vertices in rising order."""
        order = rising_order(self.cells, self.dim)
        return self._replace(
            cells=np.take_along_axis(self.cells, order, axis=1),
            marks=np.take_along_axis(self.marks, order[:, : self.dim + 1], axis=1),
        )

    def quadratic(self) -> Self:
        """The same mesh, with one node amid each edge that all its cells share, and no unused point."""
        local = np.array(edges(self.dim))
        ends = self.vertices[:, local].reshape(-1, 2)
        edge, first = number_rows(np.sort(ends, axis=1))
        own = self.cells[:, self.dim + 1 :].ravel()
        middles = self.points[own[first]] if self.degree == 2 else self.points[ends[first]].mean(axis=1)
        used, vertices = np.unique(self.vertices, return_inverse=True)
        return self._replace(
            points=np.concatenate([self.points[used], middles]),
            cells=np.hstack(
                [vertices.reshape(self.vertices.shape), len(used) + edge.reshape(-1, len(local))]
            ),
        )

    def positions(self, cells: Array, weights: Array) -> Array:
        """The point with these barycentric coordinates in each of some cells."""
        return np.einsum("nb,nbi->ni", shape_functions(weights, self.degree), self.points[self.cells[cells]])

    def cut(self, cells: Array, within: Array | None = None, shared: Array | None = None) -> "Marked":
        """Cut some cells about a new vertex amid those that `within` chooses, by default all of each.

        To cut an edge or a face, give all its cells, with the same one of the numbers 0, 1, … in `shared`.
        """
        if not len(cells):
            return self
        count = self.dim + 1
        within = np.ones((len(cells), count), bool) if within is None else within
        shared = np.arange(len(cells)) if shared is None else shared
        middle = within / within.sum(axis=1, keepdims=True)
        points = [self.points, np.empty((shared.max() + 1, self.dim))]
        points[1][shared] = self.positions(cells, middle)

        # Each child has the new vertex in the place of one of those around it.
        parent, replaced = np.nonzero(within)
        is_new = np.arange(count) == replaced[:, None]
        nodes = [np.where(is_new, len(self.points) + shared[parent, None], self.vertices[cells[parent]])]
        marks = np.where(within[parent] & ~is_new, -1, self.marks[cells[parent]])
        weights = np.where(is_new[..., None], middle[parent, None], np.eye(count))
        for a, b in edges(self.dim) if self.degree == 2 else ():
            nodes.append(sum(map(len, points)) + np.arange(len(parent))[:, None])
            points.append(self.positions(cells[parent], (weights[:, a] + weights[:, b]) / 2))
        children = Marked(np.concatenate(points), np.hstack(nodes), marks).sorted()
        return children._replace(
            cells=np.concatenate([np.delete(self.cells, cells, axis=0), children.cells]),
            marks=np.concatenate([np.delete(self.marks, cells, axis=0), children.marks]),
        )


def cut_amid(mesh: Marked, entities: Array) -> Marked:
    """Put a vertex amid each of these edges or facets, in rounds that cut no cell twice."""
    while len(entities):
        # Each entity's cells are among those at its first vertex.
        cell, local = np.nonzero(np.isin(mesh.vertices, entities[:, 0]))
        order = np.argsort(mesh.vertices[cell, local], kind="stable")
        cell, at = cell[order], mesh.vertices[cell, local][order]
        taken: dict[int, tuple[int, Array]] = {}
        later, count = [], 0
        for entity in entities:
            around = cell[slice(*np.searchsorted(at, [entity[0], entity[0] + 1]))]
            within = (mesh.vertices[around, :, None] == entity).any(axis=2)
            whole = within.sum(axis=1) == len(entity)
            if taken.keys() & around[whole].tolist():
                later.append(entity)
            else:
                taken |= {c: (count, w) for c, w in zip(around[whole].tolist(), within[whole], strict=True)}
                count += 1
        shared, chosen = map(np.array, zip(*taken.values(), strict=True))
        mesh, entities = mesh.cut(np.array(list(taken)), chosen, shared), np.array(later)
    return mesh
