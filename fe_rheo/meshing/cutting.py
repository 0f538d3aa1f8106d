"""Cutting quadrilaterals, hexahedra, prisms and pyramids into simplices that match across their faces.

A face is cut along the diagonal from its lowest corner, and a solid into the cones from its lowest corner.
Height is measured in a skew direction. So the cuts do not depend on the numbering, and a face and its
periodic image are cut alike.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from fe_rheo.meshing.shapes import SHAPES, Shape
from fe_rheo.meshing.simplices import number_rows
from fe_rheo.support.schema import Array

_UP = np.array([1.0, 0.7548776662466927, 0.5698402909980532])
# A solid is cut about its centre if a cone from its corner has less than this share of the mean volume.
_THINNEST = 0.1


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


def _tetrahedra(points: Array, cells: Array, shape: Shape, height: Array) -> tuple[Array, Array]:
    """The tetrahedra, and the cells whose centres they use as further points."""
    faces = halves(cells[:, shape.quads], height).reshape(len(cells), -1, 3)
    if shape.triangles:
        faces = np.concatenate([faces, cells[:, shape.triangles]], axis=1)
    apex = np.take_along_axis(cells, height[cells].argmin(axis=1)[:, None], axis=1)
    used = (faces != apex[..., None]).all(axis=2)
    volumes = np.stack([_volumes(points[np.hstack([apex, f])]) for f in faces.swapaxes(0, 1)], axis=1) * used
    mean = volumes.sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
    centred = (used & (volumes * mean <= _THINNEST * mean**2)).any(axis=1)
    apex[centred, 0], used[centred] = len(points) + np.arange(centred.sum()), True
    return np.column_stack([apex[np.nonzero(used)[0]], faces[used]]), centred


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


def _curved(points: Array, simplices: Array, blocks: Mapping[str, Array]) -> tuple[Array, Array]:
    """Give the simplices a node on each edge, on the surface of the cells that they were cut from."""
    dim = points.shape[1]
    found = [
        (pairs.reshape(-1, 2), bulge.reshape(-1, dim))
        for kind, cells in blocks.items()
        if cells.shape[1] > SHAPES[kind].corners
        for pairs, bulge in _bulges(points, cells, SHAPES[kind])
    ]
    own = simplices[:, SHAPES["triangle" if dim == 2 else "tetra"].edges].reshape(-1, 2)
    pairs = np.sort(np.concatenate([own, *(pairs for pairs, _ in found)]), axis=1)
    edge, first = number_rows(pairs)
    bulges = np.zeros((len(first), dim))
    bulges[edge[len(own) :]] = np.concatenate([bulge for _, bulge in found])
    middles = len(points) + edge[: len(own)].reshape(len(simplices), -1)
    return np.vstack([points, points[pairs[first]].mean(axis=1) + bulges]), np.hstack([simplices, middles])


def into_simplices(points: Array, blocks: Mapping[str, Array]) -> tuple[Array, Array]:
    """The points, with any new ones after them, and simplices of one order with meshio's order of nodes."""
    dim = points.shape[1]
    if len(blocks) == 1 and SHAPES[kind := next(iter(blocks))].corners == dim + 1:
        return points, blocks[kind]
    height, pieces = heights(points), []
    for kind, cells in blocks.items():
        shape = SHAPES[kind]
        corners = cells[:, : shape.corners]
        if shape.corners == dim + 1:
            pieces.append(corners)
        elif dim == 2:
            pieces.append(_triangles(points, corners, height))
        else:
            tetrahedra, centred = _tetrahedra(points, corners, shape, height)
            pieces.append(tetrahedra)
            points = np.vstack([points, points[cells[centred]].mean(axis=1)])
    if all(cells.shape[1] == SHAPES[kind].corners for kind, cells in blocks.items()):
        return points, np.concatenate(pieces)
    return _curved(points, np.concatenate(pieces), blocks)
