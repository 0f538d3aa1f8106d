"""Carrying the displacement of a boundary into a mesh of quadratic triangles, and judging its cells."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.remeshing.curves import cross, dot, size_of, slopes
from fe_rheo.support.schema import Array

# The nodes of each edge: its start, middle and end. And the four straight triangles within a cell.
_EDGES = np.array([[1, 3, 2], [2, 4, 0], [0, 5, 1]])
_QUARTERS = np.array([[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]])


def laplacian(points: Array, triangles: Array, stiffening: float = 0.0) -> sparse.csr_array:
    """The matrix of linear elements. A triangle is stiffer as its longest edge to the power −`stiffening`."""
    corners = points[triangles]
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)
    weights = size_of(sides).max(axis=1) ** -stiffening / np.abs(cross(sides[:, 0], sides[:, 1]))
    entries = dot(sides[:, :, None], sides[:, None]) * weights[:, None, None]
    rows, columns = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    return sparse.csr_array((entries.ravel(), (rows, columns)), shape=(len(points), len(points)))


class Bending:
    """Inner edges are straight, unless they lie so close along a curved boundary that they must follow it."""

    def __init__(self, mesh: Marked, boundary_middles: Array) -> None:
        edges = mesh.cells[:, _EDGES].reshape(-1, 3)
        edges = edges[np.unique(edges[:, 1], return_index=True)[1]]
        outer = np.isin(edges[:, 1], boundary_middles)
        self._inner, self._outer = edges[~outer], edges[outer]
        straight = mesh.points.copy()
        straight[edges[:, 1]] = self._between(straight, edges)
        matrix = laplacian(straight, mesh.cells[:, _QUARTERS].reshape(-1, 3))[self._inner[:, 1]]
        self._factors, self._pull = splu(matrix[:, self._inner[:, 1]].tocsc()), matrix[:, self._outer[:, 1]]

    @staticmethod
    def _between(values: Array, edges: Array) -> Array:
        return (values[edges[:, 0]] + values[edges[:, 2]]) / 2

    def complete(self, values: Array) -> Array:
        """Fill in, in place, the positions or displacements of the inner edges' middles."""
        bulges = values[self._outer[:, 1]] - self._between(values, self._outer)
        values[self._inner[:, 1]] = self._between(values, self._inner) - self._factors.solve(
            self._pull @ bulges
        )
        return values


class Shapes(NamedTuple):
    """For each cell: its signed area, the sine of its largest angle, and how even its map is.

    That is its least Jacobian at a vertex over the straight cell's: 1 if it is straight, and 0 as it folds.
    """

    area: Array
    sine: Array
    evenness: Array


def cell_shapes(points: Array, cells: Array) -> Shapes:
    """A long, thin cell is sound, as long as none of its angles is nearly flat."""
    edges = points[cells[:, _EDGES]]
    sides = edges[:, :, 2] - edges[:, :, 0]
    area, lengths = cross(sides[:, 0], sides[:, 1]), size_of(sides)
    leaving, arriving = (slopes(np.array(s)) @ edges for s in (0.0, 1.0))
    evenness = (cross(arriving, np.roll(leaving, -1, axis=1)) / area[:, None]).min(axis=1)
    return Shapes(area / 2, np.abs(area) * lengths.max(axis=1) / lengths.prod(axis=1), evenness)
