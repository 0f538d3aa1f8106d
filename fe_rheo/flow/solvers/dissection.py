"""Nested dissection: halving a set of cells again and again, along short lines."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fe_rheo.support.compilation import kernel
from fe_rheo.support.schema import Array

_LANDMARKS = 4


def _directions(vertices: Array, x: Array) -> Array:
    """By direction and cell: a coordinate across which a cut may be short.

    Two are the plane's. The others count edges from far-flung vertices, and so follow a graded or bent mesh.
    """
    ends = vertices.ravel(), np.roll(vertices, 1, axis=1).ravel()
    edges = sparse.csr_array((np.ones(vertices.size), ends), shape=(len(x), len(x)))
    distances, nearest = [], x[:, 0] - x[:, 0].min()
    for _ in range(_LANDMARKS):
        found = dijkstra(edges, directed=False, indices=nearest.argmax(), unweighted=True)
        distances.append(np.minimum(found, len(x)))
        nearest = np.min(distances, axis=0)
    differences = [a - b for i, a in enumerate(distances) for b in distances[:i]]
    return np.array([x[:, 0], x[:, 1], *distances, *differences])[:, vertices].sum(axis=2)


@kernel
def _halve(orders: Array, first: int, end: int, vertices: Array, last: Array, is_left: Array) -> int:
    """Cut the cells `orders[:, first:end]`, which each row has sorted by a direction. Returns where.

    The cut has the fewest vertices for its balance. Every row then has the one part before the other.
    """
    best, direction, middle = np.inf, 0, first + 1
    for d in range(len(orders)):
        for i in range(first, end):
            for vertex in vertices[orders[d, i]]:
                last[vertex] = i
        crossed = 0
        for i in range(first, end - 1):
            for vertex in vertices[orders[d, i]]:  # a vertex that has been met has its place inverted
                if last[vertex] >= 0:
                    crossed, last[vertex] = crossed + 1, ~last[vertex]
                if ~last[vertex] == i:
                    crossed -= 1
            left, right = i + 1 - first, end - i - 1
            if 4 * min(left, right) >= left + right and crossed / (left * right) < best:
                best, direction, middle = crossed / (left * right), d, i + 1
    for i in range(first, end):
        is_left[orders[direction, i]] = i < middle
    held = np.empty(end - middle, np.int64)
    for d in range(len(orders)):
        left, right = first, 0
        for i in range(first, end):
            if is_left[orders[d, i]]:
                orders[d, left], left = orders[d, i], left + 1
            else:
                held[right], right = orders[d, i], right + 1
        for i in range(right):
            orders[d, middle + i] = held[i]
    return middle


def dissect(cell_vertices: Array, x: Array, smallest: int) -> tuple[Array, list[tuple[int, int]]]:
    """An order of the triangles, and the range in it of every part, each after its two halves.

    A part of at most `smallest` cells is not halved.
    """
    if not len(cell_vertices):
        return np.arange(0), []
    used, vertices = np.unique(cell_vertices, return_inverse=True)
    orders = np.ascontiguousarray(np.argsort(_directions(vertices, x[used]), axis=1, kind="stable"))
    work = np.empty(len(used), np.int64), np.empty(len(vertices), bool)
    parts, waiting = [], [(0, len(vertices))]
    while waiting:
        first, end = waiting.pop()
        parts.append((first, end))
        if end - first > smallest:
            middle = _halve(orders, first, end, vertices, *work)
            waiting += [(first, middle), (middle, end)]
    return orders[0], parts[::-1]
