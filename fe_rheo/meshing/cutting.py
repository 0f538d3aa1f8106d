"""Cutting quadrilaterals, hexahedra, prisms and pyramids into simplices that match across their faces.

A face is cut along the diagonal from its lowest corner, and a solid into the cones from its lowest corner.
Height is measured in a skew direction. So the cuts do not depend on the numbering, and a face and its
periodic image are cut alike. A solid that is too distorted for that is cut into the cones from its centre.
If that fails too, its faces are cut about their own centres, which makes them *stars*.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from fe_rheo.meshing.shapes import SHAPES, Shape
from fe_rheo.meshing.simplices import number_rows
from fe_rheo.support.schema import Array

_UP = np.array([1.0, 0.7548776662466927, 0.5698402909980532])
# The least share of the mean volume that a cone from a corner may have, and one from the centre.
_FROM_CORNER, _FROM_CENTRE = 0.1, 0.01
_TURN = [1, 2, 3, 0]


def heights(points: Array) -> Array:
    """The place of each point in the order of height."""
    return np.argsort(np.argsort(points @ _UP[: points.shape[1]], kind="stable"))


def halves(quads: Array, height: Array) -> Array:
    """The two triangles of each face (..., 4), turning as it does."""
    start = height[quads].argmin(axis=-1)[..., None]
    return np.take_along_axis(quads, (start + np.arange(4)) % 4, axis=-1)[..., [[0, 1, 2], [0, 2, 3]]]


def _volumes(x: Array) -> Array:
    return np.linalg.det(x[..., 1:, :] - x[..., :1, :])


def _triangles(points: Array, quads: Array, height: Array) -> Array:
    """In the plane either diagonal will do, so the other is taken where it gives clearly better cells."""
    choices = halves(quads, height)
    choices = np.stack(
        [choices, np.column_stack([choices[:, 0], choices[:, 1, 2]])[:, [[1, 2, 3], [1, 3, 0]]]]
    )
    x = points[choices]
    areas = _volumes(x)
    quality = (
        areas * np.sign(areas.sum(axis=-1, keepdims=True)) / ((x - np.roll(x, 1, -2)) ** 2).sum((-1, -2))
    )
    worst = quality.min(axis=-1)
    return choices[(worst[1] > 1.05 * worst[0]).astype(int), np.arange(len(quads))].reshape(-1, 3)


def _face_triangles(quads: Array, height: Array, centres: Array) -> tuple[Array, Array]:
    """Four triangles for each face, and which of them it has. `centres` is −1 but for a star."""
    is_star = centres[..., None] >= 0
    rays = np.stack([quads, quads[..., _TURN], np.broadcast_to(centres[..., None], quads.shape)], axis=-1)
    return np.where(is_star[..., None], rays, halves(quads, height)[..., [0, 1, 0, 1], :]), is_star | (
        np.arange(4) < 2
    )


def cut_faces(quads: Array, height: Array, stars: Array) -> Array:
    """The triangles that these faces of the solids were cut into."""
    face = number_rows(np.sort(np.concatenate([quads, stars[:, :4]]), axis=1))[0]
    centres = np.full(len(face), -1)
    centres[face[len(quads) :]] = stars[:, 4]
    triangles, used = _face_triangles(quads, height, centres[face[: len(quads)]])
    return triangles[used]


def _are_sound(points: Array, apex: Array, faces: Array, used: Array, least: float) -> Array:
    """Whether the cones from a cell's apex to the faces that it uses all have their share of its volume."""
    volumes = np.zeros(used.shape)
    for k in range(used.shape[1]):
        volumes[used[:, k], k] = np.linalg.det(points[faces[used[:, k], k]] - apex[used[:, k], None])
    mean = volumes.sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
    return (~used | (volumes * mean > least * mean**2)).all(axis=1)


def _cones(
    points: Array, cells: Array, shape: Shape, height: Array, centres: Array
) -> tuple[Array, Array, Array]:
    """Tetrahedra, the centres of cells that they number after the points, and which cells are not sound."""
    faces, used = _face_triangles(cells[:, shape.quads], height, centres)
    faces, used = faces.reshape(len(cells), -1, 3), used.reshape(len(cells), -1)
    if shape.triangles:
        faces = np.concatenate([faces, cells[:, shape.triangles]], axis=1)
        used = np.pad(used, ((0, 0), (0, len(shape.triangles))), constant_values=True)
    apex = cells[np.arange(len(cells)), height[cells[:, : shape.corners]].argmin(axis=1)]
    away = used & (faces != apex[:, None, None]).all(axis=2)
    centred = (centres >= 0).any(axis=1) | ~_are_sound(points, points[apex], faces, away, _FROM_CORNER)
    middles, unsound = points[cells[centred]].mean(axis=1), centred.copy()
    unsound[centred] = ~_are_sound(points, middles, faces[centred], used[centred], _FROM_CENTRE)
    apex[centred], away[centred] = len(points) + np.arange(len(middles)), used[centred]
    return np.column_stack([apex[np.nonzero(away)[0]], faces[away]]), middles, unsound


def _tetrahedra(
    points: Array, solids: Mapping[str, Array], height: Array
) -> tuple[Array, list[Array], Array]:
    """The points with any new ones, the tetrahedra of each kind, and each star's corners and centre."""
    by_kind = [cells[:, SHAPES[kind].quads] for kind, cells in solids.items()]
    quads = np.concatenate([own.reshape(-1, 4) for own in by_kind])
    numbers, first = number_rows(np.sort(quads, axis=1))
    ends = np.cumsum([own.size // 4 for own in by_kind])[:-1]
    faces = [n.reshape(own.shape[:2]) for n, own in zip(np.split(numbers, ends), by_kind, strict=True)]
    centres, changed = np.full(len(first), -1), np.ones(len(first), bool)
    while changed.any():
        wanted = np.zeros(len(first), bool)
        for (kind, cells), own in zip(solids.items(), faces, strict=True):
            if (near := changed[own].any(axis=1)).any():
                wanted[
                    own[near][_cones(points, cells[near], SHAPES[kind], height, centres[own[near]])[2]]
                ] = True
        changed = wanted & (centres < 0)
        centres[changed] = len(points) + np.arange(changed.sum())
        points = np.vstack([points, points[quads[first[changed]]].mean(axis=1)])
    pieces: list[Array] = []
    for (kind, cells), own in zip(solids.items(), faces, strict=True):
        tetrahedra, middles, _ = _cones(points, cells, SHAPES[kind], height, centres[own])
        points, pieces = np.vstack([points, middles]), [*pieces, tetrahedra]
    return points, pieces, np.column_stack([quads[first], centres])[centres >= 0]


def _bulges(points: Array, cells: Array, shape: Shape) -> Iterator[tuple[Array, Array]]:
    """Pairs of corners of quadratic cells, and how far the curve between them bulges from its chord."""
    x, first_face = points[cells], shape.corners + len(shape.edges)
    by_edge = x[:, shape.corners : first_face] - x[:, shape.edges].mean(axis=2)
    yield cells[:, shape.edges], by_edge
    by_face = []
    for k, quad in enumerate(shape.quads):
        if cells.shape[1] > first_face:
            by_face.append(x[:, first_face + k] - x[:, quad].mean(axis=1))
        else:
            by_face.append(by_edge[:, [set(edge) < set(quad) for edge in shape.edges]].sum(axis=1) / 2)
        a, b, c, d = x[:, quad].swapaxes(0, 1)
        twist = np.zeros_like(a)
        if shape.dim == 3:  # the diagonals of a twisted face pass on either side of it
            normal = np.cross(c - a, d - b)
            twist = normal * ((b + d - a - c) * normal).sum(1, keepdims=True) / 4
            twist /= np.maximum((normal**2).sum(1, keepdims=True), np.finfo(float).tiny)
        yield cells[:, quad[::2]], by_face[-1] + twist
        yield cells[:, quad[1::2]], by_face[-1] - twist
    if shape.corners == 8:
        for pair in ((0, 6), (1, 7), (2, 4), (3, 5)):
            yield cells[:, pair], sum(by_face) / 2 - by_edge.sum(axis=1) / 4


def _curved(
    points: Array, simplices: Array, blocks: Mapping[str, Array], stars: Array
) -> tuple[Array, Array]:
    """Give the simplices a node on each edge, on the surface of the cells that they were cut from."""
    dim = points.shape[1]
    found = [
        (pairs.reshape(-1, 2), bulge.reshape(-1, dim))
        for kind, cells in blocks.items()
        if cells.shape[1] > SHAPES[kind].corners
        for pairs, bulge in _bulges(points, cells, SHAPES[kind])
    ]
    own = simplices[:, SHAPES["triangle" if dim == 2 else "tetra"].edges]
    lists = [own, stars[:, [(k, 4) for k in range(4)]], stars[:, [(0, 2), (1, 3)] * 2]]
    pairs = np.sort(np.concatenate([*(p.reshape(-1, 2) for p in lists), *(p for p, _ in found)]), axis=1)
    edge, first = number_rows(pairs)
    middles, rays, diagonals, given = np.split(edge, np.cumsum([p.size // 2 for p in lists]))
    bulges = np.zeros((len(first), dim))
    bulges[given] = np.concatenate([bulge for _, bulge in found])
    bulges[rays] = bulges[diagonals] / 4  # as half of a parabola does
    points[stars[:, 4]] += bulges[diagonals].reshape(-1, 4, dim).mean(axis=1)
    cells = np.hstack([simplices, len(points) + middles.reshape(own.shape[:2])])
    return np.vstack([points, points[pairs[first]].mean(axis=1) + bulges]), cells


def into_simplices(points: Array, blocks: Mapping[str, Array]) -> tuple[Array, Array, Array]:
    """The points with any new ones, simplices of one order with meshio's order of nodes, and the stars."""
    dim, stars = points.shape[1], np.empty((0, 5), int)
    others = {kind: cells for kind, cells in blocks.items() if SHAPES[kind].corners > dim + 1}
    if len(blocks) == 1 and not others:
        return points, next(iter(blocks.values())), stars
    height = heights(points)
    pieces: list[Array] = []
    if dim == 2:
        pieces = [_triangles(points, cells[:, :4], height) for cells in others.values()]
    elif others:
        points, pieces, stars = _tetrahedra(points, others, height)
    simplices = np.concatenate(
        [*(c[:, : dim + 1] for kind, c in blocks.items() if kind not in others), *pieces]
    )
    if any(cells.shape[1] > SHAPES[kind].corners for kind, cells in blocks.items()):
        points, simplices = _curved(points, simplices, blocks, stars)
    return points, simplices, stars
