"""Index arithmetic on triangles and tetrahedra."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fe_rheo.support.schema import Array


def edges(dim: int) -> list[tuple[int, int]]:
    """The vertices of each edge, in DOLFINx's order, which is also that of the quadratic nodes."""
    return [(a, b) for a, b in combinations(range(dim + 1), 2)][::-1]


def side_nodes(local: Array) -> Array:
    """For these sides of a quadratic triangle: the columns of their start, middle and end."""
    return np.column_stack([(local + 1) % 3, local + 3, (local + 2) % 3])


def sides(cells: Array, dim: int) -> Array:
    """The vertices of every side of every cell. Side i of a cell faces its vertex i."""
    return cells[:, [np.delete(np.arange(dim + 1), i) for i in range(dim + 1)]].reshape(-1, dim)


def number_rows(rows: Array) -> tuple[Array, Array]:
    """A number for each row, the same for equal rows, and the first row that has each number."""
    low = int(rows.min(initial=0))
    base = int(rows.max(initial=0)) - low + 1
    keys, size = [np.zeros(len(rows), np.int64)], 1
    for column in rows.T:  # as few keys as the rows fit in, for speed and memory
        if size * base >= 2**63:
            keys, size = [*keys, np.zeros(len(rows), np.int64)], 1
        keys[-1] *= base
        keys[-1] += column - low
        size *= base
    order, new = np.lexsort(keys[::-1]), np.arange(len(rows)) == 0
    while keys:
        key = keys.pop()[order]
        new[1:] |= key[1:] != key[:-1]
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(new) - 1
    return numbers, order[new]


def opposite_sides(facet: Array) -> Array:
    """From the number of each side's facet: the other side of that facet, or −1."""
    own = np.arange(len(facet))
    first, last = np.empty((2, facet.max(initial=0) + 1), np.int64)
    last[facet], first[facet[::-1]] = own, own[::-1]
    other = (first + last)[facet] - own
    other[other == own] = -1
    return other


def opposites(cells: Array, dim: int) -> Array:
    """For each side of these cells: the side that it faces, or −1."""
    return opposite_sides(number_rows(np.sort(sides(cells, dim), axis=1))[0])


def side_vertices(cells: Array, dim: int, which: Array) -> Array:
    """The vertices of some sides."""
    cell, local = np.divmod(which, dim + 1)
    return cells[cell[:, None], sides(np.arange(dim + 1)[None], dim)[local]]


def components(count: int, a: Array, b: Array) -> Array:
    """A number for each of `count` things, the same for those that are linked by pairs from `a` and `b`."""
    links = sparse.coo_array((np.ones(a.size, bool), (a.ravel(), b.ravel())), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def place(x: Array) -> str:
    """The middle of some points, for a message."""
    return f"({', '.join(f'{value:.4g}' for value in x.mean(axis=0))})"


def shape_functions(weights: Array, degree: int) -> Array:
    """The value of each node's shape function at points with these barycentric coordinates."""
    if degree == 1:
        return weights
    products = [4 * weights[:, a] * weights[:, b] for a, b in edges(weights.shape[1] - 1)]
    return np.column_stack([weights * (2 * weights - 1), *products])


def rising_order(cells: Array, dim: int, middles: Sequence[tuple[int, ...]] | None = None) -> Array:
    """The columns that put each cell's vertices in rising order, and its quadratic nodes in that of `edges`.

    `middles` are the edges that these nodes lie on now, by default `edges`.
    """
    order = np.argsort(cells[:, : dim + 1], axis=1)
    if cells.shape[1] == dim + 1:
        return order
    column = np.zeros((4, 4), int)
    for k, (a, b) in enumerate(middles or edges(dim)):
        column[a, b] = column[b, a] = dim + 1 + k
    return np.column_stack([order, *(column[order[:, a], order[:, b]] for a, b in edges(dim))])
