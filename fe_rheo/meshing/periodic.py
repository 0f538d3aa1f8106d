"""Joining boundaries that are shifted copies of each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import components, edges, number_rows, opposites, place, side_vertices
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

# How far, in its own size, a facet may lie from its image.
_TOLERANCE = 1e-4


class Pair(NamedTuple):
    """Two boundaries, by their marks, and how a message begins for them."""

    one: int
    other: int
    about: str


def _match(mesh: Marked, pair: Pair, axisymmetric: bool) -> tuple[Array, Array]:
    """The vertices of one boundary, and their images on the other."""
    both = [np.flatnonzero(mesh.marks == mark) for mark in pair[:2]]
    advice = (
        "A periodic boundary must be the other one shifted, facet for facet. In Gmsh, mesh them alike with "
        "'Periodic Curve' or 'Periodic Surface', and 'Translate'"
    )
    if len(both[0]) != len(both[1]):
        raise InputError(
            f"{pair.about} do not match: they have {len(both[0])} and {len(both[1])} facets. {advice}"
        )
    weights = (1 - np.eye(mesh.dim + 1)) / mesh.dim
    middles, images = (mesh.positions(s // (mesh.dim + 1), weights[s % (mesh.dim + 1)]) for s in both)
    shift = images.mean(axis=0) - middles.mean(axis=0)
    distance, image = scipy.spatial.KDTree(images).query(middles + shift)
    ours, theirs = (side_vertices(mesh.cells, mesh.dim, s) for s in (both[0], both[1][image]))
    gaps = np.linalg.norm(mesh.points[ours][:, :, None] + shift - mesh.points[theirs][:, None], axis=3)
    misfit = np.maximum(distance, gaps.min(axis=2).max(axis=1)) / gaps.max(axis=(1, 2))
    if misfit.max() > _TOLERANCE:
        raise InputError(
            f"{pair.about} do not match: the facet near {place(middles[misfit.argmax(), None])}, shifted by "
            f"{place(shift[None])}, meets none of the other's. {advice}"
        )
    if axisymmetric and abs(shift[0]) > _TOLERANCE * gaps.max(axis=(1, 2)).min():
        raise InputError(f"{pair.about} lie at different radii. An axisymmetric flow can repeat only along y")
    inward = [
        mesh.points[mesh.vertices.flat[s]] - mesh.points[ours[:, 0]] - moved
        for s, moved in ((both[0], 0), (both[1][image], shift))
    ]
    spans = mesh.points[ours[:, 1:]] - mesh.points[ours[:, :1]]
    if (np.prod([np.sign(np.linalg.det(np.hstack([spans, v[:, None]]))) for v in inward], axis=0) > 0).any():
        raise InputError(f"{pair.about} face the same way, so what leaves by one cannot enter by the other")
    return ours, np.take_along_axis(theirs, gaps.argmin(axis=2), axis=1)


def joined_vertices(mesh: Marked, pairs: Sequence[Pair], axisymmetric: bool) -> Array:
    """A number for each point, which a vertex shares with its images."""
    ours, theirs = zip(*(_match(mesh, pair, axisymmetric) for pair in pairs), strict=True)
    return components(len(mesh.points), np.concatenate(ours), np.concatenate(theirs))


def is_fine_enough(mesh: Marked, joined: Array, pairs: Sequence[Pair]) -> bool:
    """Whether every edge and facet is still known by its vertices. That takes three cells in a period."""
    ends = mesh.vertices[:, edges(mesh.dim)].reshape(-1, 2)
    ends = np.take_along_axis(ends, joined[ends].argsort(axis=1), axis=1)
    edge, first = number_rows(joined[ends])
    spans = mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]
    if (joined[ends[:, 0]] == joined[ends[:, 1]]).any() or (
        np.abs(spans - spans[first[edge]]).max(axis=1) > 0.1 * np.abs(spans).max(axis=1)
    ).any():
        return False
    marks = mesh.marks.ravel()
    inner = (marks < 0) | np.isin(marks, [pair[:2] for pair in pairs])
    return np.array_equal(opposites(joined[mesh.vertices], mesh.dim) >= 0, inner)
