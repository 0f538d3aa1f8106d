"""Plane curves of quadratic pieces. A curve is an array by piece, node (start, middle, end) and coordinate.

A place on a curve is the number of its piece plus a share from 0 to 1.
"""

import numpy as np

from fe_rheo.meshing.remeshing.searches import closest
from fe_rheo.support.schema import Array

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
#: Gauss's rule on a piece.
POINTS, WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2


def shapes(s: Array) -> Array:
    """The values of a piece's three shape functions."""
    return np.stack([(1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)], axis=-1)


def slopes(s: Array) -> Array:
    """Their derivatives."""
    return np.stack([4 * s - 3, 4 - 8 * s, 4 * s - 1], axis=-1)


def size_of(vectors: Array) -> Array:
    """The lengths of plane vectors."""
    return np.hypot(vectors[..., 0], vectors[..., 1])


def unit(vectors: Array) -> Array:
    """Plane vectors, scaled to length 1."""
    return vectors / size_of(vectors)[..., None]


def right_of(vectors: Array) -> Array:
    """Vectors turned clockwise by a right angle: outwards, along a boundary with the fluid on its left."""
    return vectors[..., ::-1] * [1, -1]


def dot(a: Array, b: Array) -> Array:
    """The inner products of plane vectors."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def cross(a: Array, b: Array) -> Array:
    """Their cross products."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turn(a: Array, b: Array) -> Array:
    """The angle from a to b, counter-clockwise."""
    return np.arctan2(cross(a, b), dot(a, b))


def chords(curve: Array) -> Array:
    """From each piece's start to its end."""
    return curve[:, 2] - curve[:, 0]


def end_tangents(curve: Array) -> tuple[Array, Array]:
    """The tangents at each piece's start and at its end."""
    chord, bulge = chords(curve), 4 * curve[:, 1] - 2 * (curve[:, 0] + curve[:, 2])
    return chord + bulge, chord - bulge


def _split(curve: Array, places: Array) -> tuple[Array, Array]:
    piece = np.clip(np.floor(places).astype(int), 0, len(curve) - 1)
    return piece, places - piece


def at(curve: Array, places: Array) -> Array:
    """The positions at some places. Beyond its ends, a curve goes on as its last piece does."""
    piece, s = _split(curve, places)
    return np.einsum("nb,nbi->ni", shapes(s), curve[piece])


def tangent_at(curve: Array, places: Array) -> Array:
    """The derivative of `at`."""
    piece, s = _split(curve, places)
    return np.einsum("nb,nbi->ni", slopes(s), curve[piece])


def halves(curve: Array) -> Array:
    """The straight segments from node to node."""
    return np.ascontiguousarray(curve[:, [[0, 1], [1, 2]]].reshape(-1, 2, 2))


def nearest(curve: Array, x: Array) -> tuple[Array, Array]:
    """For positions on or near these pieces: the nearest piece, and the share along it."""
    _, half, share = closest(x, halves(curve))
    piece, s = half // 2, (half % 2 + share) / 2
    nodes = curve[piece] - x[:, None]
    for _ in range(6):
        miss, along = (np.einsum("nb,nbi->ni", table(s), nodes) for table in (shapes, slopes))
        s = s - dot(miss, along) / dot(along, along)
    return piece, s


def _swept(curve: Array, until: Array, axisymmetric: bool) -> Array:
    """∫x dy, or ∫x²/2 dy, along each piece up to a share of it. Round a loop it is the volume within."""
    s = until[:, None] * POINTS
    x, rise = (np.einsum("nqb,nb->nq", f(s), curve[..., i]) for i, f in enumerate((shapes, slopes)))
    return until * (((x * x / 2 if axisymmetric else x) * rise) @ WEIGHTS)


def _turns(curve: Array) -> Array:
    """By piece: the turn along it, and then that to the next piece."""
    starts, ends = end_tangents(curve)
    along = turn(starts, chords(curve)) + turn(chords(curve), ends)
    return np.column_stack([along, np.append(turn(ends[:-1], starts[1:]), 0.0)])


def wrinkling(curve: Array, places: Array) -> Array:
    """At each inner one of these rising places: the angle turned and turned back between its neighbours."""
    turns = _turns(curve).ravel()
    marks = (np.arange(len(curve))[:, None] + [0, 1 - 1e-9]).ravel()
    gross, net = (np.interp(places, [*marks, len(curve)], np.cumsum([0, *t])) for t in (abs(turns), turns))
    return (gross[2:] - gross[:-2] - np.abs(net[2:] - net[:-2])) / 2


def resampled(curve: Array, places: Array, axisymmetric: bool, ironed: float = np.inf) -> Array:
    """The curve with its vertices at these rising places. Each new piece keeps the volume behind it.

    A vertex whose `wrinkling` is above `ironed` goes to the mean of the curve around it.
    """
    piece, s = _split(curve, places)
    before = np.append(0, np.cumsum(_swept(curve, np.ones(len(curve)), axisymmetric)))
    old = at(curve, places)
    vertices, around = old.copy(), np.linspace(-1, 1, 17)
    for i in np.flatnonzero(wrinkling(curve, places) > ironed) + 1:
        vertices[i] = at(curve, np.interp(around, [-1, 0, 1], places[i - 1 : i + 2])).mean(axis=0)
    shifts = _swept(np.stack([old, (old + vertices) / 2, vertices], axis=1), np.ones(len(old)), axisymmetric)
    wanted = np.diff(before[piece] + _swept(curve[piece], s, axisymmetric) + shifts)
    new = np.stack([vertices[:-1], (vertices[:-1] + vertices[1:]) / 2, vertices[1:]], axis=1)
    across = right_of(chords(new))
    for _ in range(4):
        radius = new[..., 0] @ [0.1, 0.8, 0.1] if axisymmetric else 1.0
        lack = wanted - _swept(new, np.ones(len(new)), axisymmetric)
        new[:, 1] += (1.5 * lack / (radius * dot(across, across)))[:, None] * across
    return new


def is_straight(curve: Array) -> bool:
    """Whether all nodes lie on one line."""
    span = curve[-1, 2] - curve[0, 0]
    return bool(np.abs(cross(curve - curve[0, 0], span)).max() < 1e-9 * dot(span, span))


def bounds(curve: Array) -> Array:
    """The least coordinates on a curve, and the greatest."""
    starts, ends = end_tangents(curve)
    turning = starts * ends < 0
    s = np.divide(starts, starts - ends, out=np.zeros_like(starts), where=turning)
    x = np.concatenate([curve[:, 0] + starts * s / 2, curve[:, 0], curve[:, 2]])
    return np.array([x.min(axis=0), x.max(axis=0)])
