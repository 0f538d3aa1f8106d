"""Refining some cells of a mesh by halving their edges, after Plaza and Carey (2000).

The new cells lie within the old ones, and keep their curved shape and their marks.
"""

import numpy as np

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import edges, number_rows
from fe_rheo.meshing.subdivision import Subdivision
from fe_rheo.support.schema import Array

_SHIFT = 32


def _keys(mesh: Marked) -> Array:
    """By cell and edge: a number made of its two vertices."""
    ends = np.sort(mesh.vertices[:, edges(mesh.dim)].astype(np.int64), axis=2)
    return ends[..., 0] << _SHIFT | ends[..., 1]


class Bisection:
    """The edges of a mesh are ranked by length, so that every cell agrees on which to halve first."""

    def __init__(self, mesh: Marked) -> None:
        self._mesh, keys = mesh, _keys(mesh)
        numbers, first = number_rows(keys.reshape(-1, 1))
        self._keys = keys.ravel()[first]
        a, b = np.divmod(self._keys, 1 << _SHIFT)
        lengths = np.linalg.norm(mesh.points[a] - mesh.points[b], axis=1)
        self._ranks = np.argsort(np.argsort(lengths, kind="stable"))
        self._by_cell = self._ranks[numbers].reshape(keys.shape)

    def _halved(self, cells: Array) -> Array:
        """By rank: the edges of these cells, and the longest of any cell that has one of them."""
        halved, longest = np.zeros(len(self._keys), bool), self._by_cell.max(axis=1)
        halved[self._by_cell[cells]] = True
        while len(more := longest[halved[self._by_cell].any(axis=1) & ~halved[longest]]):
            halved[more] = True
        return halved

    def cell_count(self, cells: Array) -> float:
        """How many cells `refined` gives: exactly in 2D, and about in 3D."""
        cuts = self._halved(cells)[self._by_cell].sum(axis=1)
        return float((1 + cuts * (1 if self._mesh.dim == 2 else 7 / 6)).sum())

    def refined(self, cells: Array) -> Marked:
        """The mesh with every edge of these cells halved, and as many others as keep the cells in shape."""
        mesh, pending, pairs = self._mesh, self._halved(cells), np.array(edges(self._mesh.dim))
        while pending.any():
            keys = _keys(mesh)
            at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
            ranks = np.where((self._keys[at] == keys) & pending[self._ranks[at]], self._ranks[at], -1)
            # An edge's turn has come once it is the longest that waits in all of its cells.
            first, due = ranks.max(axis=1), pending.copy()
            due[ranks[(ranks >= 0) & (ranks < first[:, None])]] = False
            cut = np.flatnonzero((first >= 0) & due[first])
            within = (pairs[ranks[cut].argmax(axis=1), :, None] == np.arange(mesh.dim + 1)).any(axis=1)
            mesh = mesh.cut(cut, within, np.unique(first[cut], return_inverse=True)[1])
            pending &= ~due
        cells, points = Subdivision(mesh.sorted(), 1).share(0, 1)  # one node amid each edge, and none unused
        return Marked(points, cells, mesh.sorted().marks).sorted()
