"""Finding where Taylor–Hood elements would leave the pressure open, with the whole boundary held.

A pressure that no velocity feels has, round each interior edge, a mean gradient of zero: that is what the
velocity at the edge's middle tests. Along the edge, this makes the pressure equal at its two ends. Across
it, this settles one further value in 2D, and two in 3D. A cell whose vertices are not made equal so is loose,
and a vertex in its middle cures it.
"""

import numpy as np

from fe_rheo.meshing.simplices import components, edges, number_rows, side_vertices
from fe_rheo.support.schema import Array

# A value counts as settled only if this share of its cells' gradients does not cancel.
_FIRM = 0.1
# Whatever is settled only through a longer chain of values than this counts as loose.
_ROUNDS = 20


def _settled(label: Array, ends: Array, inner: Array, vertices: Array, slopes: Array) -> tuple[Array, Array]:
    """Pairs of labels that some interior edge makes equal."""
    cell, local = np.nonzero(inner)
    row, vertex = np.nonzero(label[vertices[cell]] != label[ends[cell, local, :1]])
    cell, edge = cell[row], ends[cell[row], local[row]]
    foreign, slope = label[vertices[cell, vertex]], slopes[cell, vertex]
    term, first = number_rows(np.column_stack([edge, foreign]))
    sums = np.column_stack([np.bincount(term, part) for part in slope.T])
    sums /= np.bincount(term, np.linalg.norm(slope, axis=1))[:, None]
    patch = number_rows(edge[first])[0]
    others = np.bincount(patch)[patch]
    firmness = np.linalg.norm(sums, axis=1) * (others == 1)
    if sums.shape[1] == 3:  # the two terms of a patch follow each other
        firmness[others == 2] = np.linalg.norm(
            np.cross(*sums[others == 2].reshape(-1, 2, 3).swapaxes(0, 1)), axis=1
        ).repeat(2)
    chosen = first[firmness > _FIRM]
    return label[edge[chosen, 0]], foreign[chosen]


def loose_cells(points: Array, vertices: Array, joined: Array, exterior: Array) -> Array:
    """The cells to cut. `joined` is the same as `vertices`, but for those that are one across a period."""
    dim, count = points.shape[1], len(points)
    faces = np.sort(side_vertices(joined, dim, exterior), axis=1)
    held = np.zeros(count, bool)
    held[faces] = True
    shallow = held[joined].all(axis=1)
    if not shallow.any():
        return np.empty(0, int)
    deep, cells = joined[~shallow], np.flatnonzero(shallow)
    hub = np.take_along_axis(deep, held[deep].argmin(axis=1)[:, None], axis=1)
    label = components(count, np.broadcast_to(hub, deep.shape), deep)

    ends = np.sort(joined[cells][:, edges(dim)], axis=2)
    inner = ~np.isin(ends @ [count, 1], faces[:, edges(dim - 1)] @ [count, 1])
    label = components(count, *label[ends[inner]].T)[label]
    spans = points[vertices[cells, 1:]] - points[vertices[cells, :1]]
    slopes = np.linalg.inv(spans).swapaxes(1, 2) * np.abs(np.linalg.det(spans))[:, None, None]
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    for _ in range(_ROUNDS):
        loose = np.ptp(label[joined[cells]], axis=1) > 0
        cells, ends, inner, slopes = cells[loose], ends[loose], inner[loose], slopes[loose]
        if not inner.any():
            break
        one, other = _settled(label, ends, inner, joined[cells], slopes)
        if not len(one):
            break
        label = components(count, one, other)[label]
    return cells[np.ptp(label[joined[cells]], axis=1) > 0]


def loose_when_refined(dim: int, exterior: Array) -> Array:
    """The cells that subdivision does not cure: tetrahedra with a corner whose three faces are all held."""
    return np.flatnonzero(np.bincount(exterior // (dim + 1)) >= 3) if dim == 3 else np.empty(0, int)


def hemmed_facets(faces: Array) -> Array:
    """Those triangles of the openings that share no edge. The walls round one would hold all of its nodes."""
    edge = number_rows(faces[:, edges(2)].reshape(-1, 2))[0]
    return faces[(np.bincount(edge)[edge] == 1).reshape(-1, 3).all(axis=1)]
