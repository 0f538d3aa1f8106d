"""Finding the cell that a position lies in."""

import numpy as np
import scipy

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import edges, opposites
from fe_rheo.support.compilation import kernel
from fe_rheo.support.schema import Array

# A walk starts from the nearest cell and, if a boundary stops it, from these further ones.
_STARTS, _MOST_STRIDES, _NEAR = (1, 2, 4, 8, 16, 32, 64), 200, 0.02


@kernel
def _straighten(cells: Array, bulges: Array, ends: Array, weights: Array) -> None:
    """In place: from barycentric coordinates in straight cells to those in the curved ones."""
    count = weights.shape[1]
    aim, better = np.empty(count), np.empty(count)
    for n in range(len(cells)):
        for i in range(count):
            aim[i] = weights[n, i]
        for _ in range(30):
            total, miss = 0.0, 0.0
            for i in range(count):
                bulge = 0.0
                for k in range(len(ends)):
                    bulge += 4 * weights[n, ends[k, 0]] * weights[n, ends[k, 1]] * bulges[cells[n], k, i]
                better[i] = aim[i] - min(0.5, max(-0.5, bulge))
                total, miss = total + better[i], max(miss, abs(better[i] - weights[n, i]))
            for i in range(count):
                weights[n, i] = better[i] / total
            if miss < 1e-11:
                break


class Locator:
    """Walks from cell to cell towards a position. One outside gets the cell that it misses least."""

    def __init__(self, mesh: Marked) -> None:
        self._mesh, corners = mesh, mesh.points[mesh.vertices]
        self._origins, self._tree = corners[:, 0], scipy.spatial.KDTree(corners.mean(axis=1))
        self._inverse = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        self._next = opposites(mesh.cells, mesh.dim).reshape(-1, mesh.dim + 1) // (mesh.dim + 1)
        if mesh.degree == 2:
            off = mesh.points[mesh.cells[:, mesh.dim + 1 :]] - corners[:, edges(mesh.dim)].mean(axis=2)
            off = off @ self._inverse
            #: By cell and edge: how far its middle node is off the straight line, in barycentric coordinates.
            self._bulges = np.concatenate([-off.sum(axis=2, keepdims=True), off], axis=2)

    def _straight(self, cells: Array, x: Array) -> Array:
        weights = np.einsum("ni,nij->nj", x - self._origins[cells], self._inverse[cells])
        return np.column_stack([1 - weights.sum(axis=1), weights])

    def _walk(self, cells: Array, x: Array) -> Array:
        going = np.arange(len(x))
        for _ in range(_MOST_STRIDES):
            ahead = self._next[cells[going]]
            weights = np.where(ahead >= 0, self._straight(cells[going], x[going]), 0.0)
            on = weights.min(axis=1) < -1e-9
            if not on.any():
                break
            going = going[on]
            cells[going] = ahead[on, weights[on].argmin(axis=1)]
        return cells

    def cells(self, x: Array) -> Array:
        """The cell of each position."""
        found, depth = np.zeros(len(x), int), np.full(len(x), -np.inf)
        for start in _STARTS:
            lost = np.flatnonzero(depth < -_NEAR)
            if not len(lost) or start > len(self._next):
                break
            cells = self._walk(self._tree.query(x[lost], [start])[1][:, 0], x[lost])
            depths = self.weights(cells, x[lost]).min(axis=1)
            better = depths > depth[lost]
            found[lost[better]], depth[lost[better]] = cells[better], depths[better]
        return found

    def weights(self, cells: Array, x: Array) -> Array:
        """The barycentric coordinates of positions in or near these cells, which may be curved."""
        weights, mesh = self._straight(cells, x), self._mesh
        if mesh.degree == 2:
            _straighten(cells, self._bulges, np.array(edges(mesh.dim)), weights)
        return weights
