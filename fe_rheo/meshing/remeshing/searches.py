"""Compiled searches among straight segments, each of which has the fluid on its left."""

import math

import numpy as np

from fe_rheo.support.compilation import kernel
from fe_rheo.support.schema import Array

# Two parts of the boundary face each other if their normals are within 50° of opposite.
_FACING = 0.64


@kernel
def _search(x: Array, tangents: Array, starts: Array, spans: Array, side: float, out: Array) -> None:
    for j in range(len(starts)):
        dx, dy = spans[j, 0], spans[j, 1]
        length = math.sqrt(dx * dx + dy * dy)
        for i in range(len(x)):
            if side and tangents[i, 0] * dx + tangents[i, 1] * dy > -_FACING * length:
                continue
            wx, wy = starts[j, 0] - x[i, 0], starts[j, 1] - x[i, 1]
            share = min(max(-(wx * dx + wy * dy) / (length * length), 0.0), 1.0)
            wx, wy = wx + share * dx, wy + share * dy
            distance = math.sqrt(wx * wx + wy * wy)
            if distance < out[0, i] and (not side or side * (wx * dy - wy * dx) > 0.95 * distance * length):
                out[0, i], out[1, i], out[2, i] = distance, j, share


def closest(
    x: Array, segments: Array, tangents: Array | None = None, side: int = 0
) -> tuple[Array, Array, Array]:
    """For each position: the distance to the closest segment, its number, and the share along it.

    With the boundary's unit `tangents` there, only segments count that face it: across the fluid if `side`
    is 1, and across the space outside if it is −1. Where none does, the distance is infinite.
    """
    out = np.zeros((3, len(x)))
    out[0] = np.inf
    arrays = x, x if tangents is None else tangents, segments[:, 0], segments[:, -1] - segments[:, 0]
    x, tangents, starts, spans = (np.array(array, order="C") for array in arrays)
    _search(x, tangents, starts, spans, float(side), out)
    return out[0], out[1].astype(int), out[2]


@kernel
def first_crossing(segments: Array) -> int:
    """The number of a segment that crosses another, or −1."""
    for i in range(len(segments)):
        ax, ay, bx, by = segments[i, 0, 0], segments[i, 0, 1], segments[i, 1, 0], segments[i, 1, 1]
        for j in range(i):
            cx, cy, dx, dy = segments[j, 0, 0], segments[j, 0, 1], segments[j, 1, 0], segments[j, 1, 1]
            if max(ax, bx) < min(cx, dx) or min(ax, bx) > max(cx, dx):
                continue
            if max(ay, by) < min(cy, dy) or min(ay, by) > max(cy, dy):
                continue
            one = ((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) * (
                (bx - ax) * (dy - ay) - (by - ay) * (dx - ax)
            )
            two = ((dx - cx) * (ay - cy) - (dy - cy) * (ax - cx)) * (
                (dx - cx) * (by - cy) - (dy - cy) * (bx - cx)
            )
            if one < 0 and two < 0:
                return i
    return -1
