"""Rows of vertices across a thin layer, and the edges that join them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from fe_rheo.meshing.remeshing.curves import cross
from fe_rheo.support.schema import Array


class Row(NamedTuple):
    """Positions from one side of a layer to the other, and the distance to the next row."""

    x: Array
    spacing: float


def shares(layers: int, has_skin: bool) -> Array:
    """How far along a row its vertices stand. With a skin there are more, and they gather towards its end."""
    if not has_skin:
        return np.linspace(0, 1, layers + 1)
    return np.sin(np.linspace(0, np.pi / 2, round(1.5 * layers) + 1))


def lattice(rows: Sequence[Row], vertices: Array, following: Array) -> Array:
    """The edges that make a herringbone of each strip between two rows.

    The `vertices` on the boundary come first, and each has one `following` it. Delaunay's rule would turn
    the diagonals of long cells with every change of slope, and a taut thread ripples where they turn.
    """
    tree, found = scipy.spatial.KDTree(vertices), [np.empty((0, 2), int)]
    for a, b in pairwise(tree.query(row.x)[1] for row in rows):
        starts, ends = np.array([a[0], b[-1]]), np.array([b[0], a[-1]])
        if len(a) != len(b) or starts.max() >= len(following) or (following[starts] != ends).any():
            continue
        boxes = np.column_stack([a[:-1], b[:-1], b[1:], a[1:]])
        sides = vertices[np.roll(boxes, -1, axis=1)] - vertices[boxes]
        if (cross(sides, np.roll(sides, -1, axis=1)) > 0).all():  # all are convex
            across, along = [boxes[:, [0, 3]], boxes[:, 1:3]], boxes[1:, :2]
            found += [*across, along, boxes[::2, 1::2], boxes[1::2, ::2]]
    return np.unique(np.sort(np.concatenate(found), axis=1), axis=0)
