"""Curved simplex meshes of mapped grids. Each rank makes only its own share."""

import math
from collections.abc import Callable, Sequence
from itertools import permutations

import basix
import basix.ufl
import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx import graph, mesh  # after mpi4py, through which it finds the MPI library

from fe_rheo.support.schema import Array


def graded(start: float, end: float, cells: int, ratio: float = 1.0) -> Array:
    """Grid lines whose spacing grows smoothly, by `ratio` from start to end."""
    s = np.linspace(0, 1, cells + 1)
    s = s if ratio == 1 else (ratio**s - 1) / (ratio - 1)
    return np.append(start + (end - start) * s[:-1], end)


def joined(*pieces: Array) -> Array:
    """Grid lines, each piece starting where the one before ends."""
    return np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])


def with_middles(lines: Array) -> Array:
    """Grid lines, and those halfway between them."""
    return np.interp(np.arange(2 * len(lines) - 1) / 2, np.arange(len(lines)), lines)


def distribute(comm: MPI.Comm, cells: Array, nodes: Array, degree: int) -> mesh.Mesh:
    """A DOLFINx mesh, with ghost cells, of the cells and nodes that the ranks hold between them."""
    dim = nodes.shape[1]
    element = basix.ufl.element("Lagrange", "triangle" if dim == 2 else "tetrahedron", degree, shape=(dim,))
    partitioner = mesh.create_cell_partitioner(graph.partitioner(), mesh.GhostMode.shared_facet, 2)
    return mesh.create_mesh(comm, np.ascontiguousarray(cells, np.int64), element, nodes, partitioner)


def _share(comm: MPI.Comm, shape: Sequence[int]) -> Array:
    """This rank's part of the indices of an array, by axis."""
    count = math.prod(shape)
    flat = np.arange(count * comm.rank // comm.size, count * (comm.rank + 1) // comm.size)
    return np.array(np.unravel_index(flat, shape)).reshape(len(shape), -1)


def grid_mesh(
    comm: MPI.Comm,
    lines: Sequence[Array],
    mapping: Callable[..., Sequence[Array]] = lambda *x: x,
    *,
    keep: Callable[..., Array] | None = None,
    periodic: bool = False,
    curved: Callable[..., Array] | None = None,
    mirrors: Sequence[float] | None = None,
) -> mesh.Mesh:
    """Split the boxes between grid lines into quadratic triangles or tetrahedra, and map them into space.

    `keep` chooses boxes by their middles. `periodic` joins the ends of the last axis. `curved` chooses, by
    their middles, the edges that follow the mapping; by default all do. Diagonals point away from `mirrors`,
    a value on each axis.
    """
    dim = len(lines)
    halves = [with_middles(axis) for axis in lines]
    lattice = [len(axis) for axis in halves]
    lattice[-1] -= periodic

    def at(index: Array) -> Array:
        return np.array([axis[i] for axis, i in zip(halves, index, strict=True)])

    def away(index: Array) -> Array:
        return np.where(at(index) < np.array(mirrors or [-math.inf] * dim)[:, None], -1, 1)

    middles = 2 * _share(comm, [len(axis) - 1 for axis in lines]) + 1
    middles = middles[:, keep(*at(middles))] if keep else middles
    sign = away(middles)
    edges = basix.topology(basix.CellType.triangle if dim == 2 else basix.CellType.tetrahedron)[1]
    cells = []
    for order in permutations(range(dim)):  # Kuhn's split: one simplex for each path along the box's edges
        corners = [
            middles - sign + 2 * sign * np.isin(range(dim), order[:n])[:, None] for n in range(dim + 1)
        ]
        nodes = corners + [(corners[a] + corners[b]) // 2 for a, b in edges]
        cells.append(np.column_stack([np.ravel_multi_index(tuple(node), lattice, "wrap") for node in nodes]))

    index = _share(comm, lattice)
    x = np.array(mapping(*at(index)))
    if curved:
        half = away(index) * (index % 2)
        chord = (np.array(mapping(*at(index - half))) + np.array(mapping(*at(index + half)))) / 2
        x = np.where(curved(*at(index)), x, chord)
    return distribute(comm, np.stack(cells, axis=1).reshape(-1, dim + 1 + len(edges)), x.T.copy(), 2)


def near(axis: int, value: float, size: float) -> Callable[[Array], Array]:
    """Selects the boundary on which a coordinate has this value, in a mesh of this size."""
    return lambda x: np.abs(x[axis] - value) < 1e-9 * size
