"""Index arithmetic on triangles and tetrahedra."""

from itertools import combinations

import numpy as np

from fe_rheo.support.schema import Array


def edges(dim: int) -> list[tuple[int, int]]:
    """The vertices of each edge, in DOLFINx's order, which is also that of the quadratic nodes."""
    return [(a, b) for a, b in combinations(range(dim + 1), 2)][::-1]


def sides(cells: Array, dim: int) -> Array:
    """The vertices of every side of every cell. Side i of a cell faces its vertex i."""
    return cells[:, [np.delete(np.arange(dim + 1), i) for i in range(dim + 1)]].reshape(-1, dim)


def number_rows(rows: Array) -> tuple[Array, Array]:
    """A number for each row, the same for equal rows, and the first row that has each number."""
    order = np.lexsort(rows.T[::-1])
    new = np.append(True, (np.diff(rows[order], axis=0) != 0).any(axis=1))[: len(rows)]
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(new) - 1
    return numbers, order[new]


def shape_functions(weights: Array, degree: int) -> Array:
    """The value of each node's shape function at points with these barycentric coordinates."""
    if degree == 1:
        return weights
    products = [4 * weights[:, a] * weights[:, b] for a, b in edges(weights.shape[1] - 1)]
    return np.column_stack([weights * (2 * weights - 1), *products])
