"""Opening a mesh along the walls within it, so that each face of a wall is boundary."""

import numpy as np

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import components, edges, number_rows, opposites, side_vertices
from fe_rheo.support.schema import Array


def _shut_sides(mesh: Marked) -> Array:
    """The marked sides that still face another."""
    return np.flatnonzero((mesh.marks.ravel() >= 0) & (opposites(mesh.cells, mesh.dim) >= 0))


def _part(mesh: Marked, parted: Array) -> Marked:
    """Give each of these vertices a copy for each fan of cells that the walls leave around it."""
    opposite, dim = opposites(mesh.cells, mesh.dim), mesh.dim
    vertices = mesh.vertices.ravel()
    on_wall = np.isin(vertices, parted)
    near = np.repeat(on_wall.reshape(-1, dim + 1).any(axis=1), dim + 1)
    passable = np.flatnonzero(near & (opposite >= 0) & (mesh.marks.ravel() < 0))
    corners = np.arange(len(vertices)).reshape(-1, dim + 1)
    fan = components(len(vertices), *(side_vertices(corners, dim, s) for s in (passable, opposite[passable])))
    _, first, copy = np.unique(fan[on_wall], return_index=True, return_inverse=True)
    cells = mesh.cells.copy()
    cells[:, : dim + 1][on_wall.reshape(-1, dim + 1)] = len(mesh.points) + copy
    return Marked(np.vstack([mesh.points, mesh.points[vertices[on_wall][first]]]), cells, mesh.marks).sorted()


def _cut_all(mesh: Marked, entities: Array) -> Marked:
    """Put a vertex amid each of these edges or facets, in rounds that cut no cell twice."""
    while len(entities):
        # Each entity's cells are among those at its first vertex.
        cell, local = np.nonzero(np.isin(mesh.vertices, entities[:, 0]))
        order = np.argsort(mesh.vertices[cell, local], kind="stable")
        cell, at = cell[order], mesh.vertices[cell, local][order]
        taken: dict[int, tuple[int, Array]] = {}
        later, count = [], 0
        for entity in entities:
            around = cell[slice(*np.searchsorted(at, [entity[0], entity[0] + 1]))]
            within = (mesh.vertices[around, :, None] == entity).any(axis=2)
            whole = within.sum(axis=1) == len(entity)
            if taken.keys() & around[whole].tolist():
                later.append(entity)
            else:
                taken |= {c: (count, w) for c, w in zip(around[whole].tolist(), within[whole], strict=True)}
                count += 1
        shared, chosen = map(np.array, zip(*taken.values(), strict=True))
        mesh, entities = mesh.cut(np.array(list(taken)), chosen, shared), np.array(later)
    return mesh


def _open_amid(mesh: Marked, entities: Array) -> Marked:
    if not len(entities):
        return mesh
    finer = _cut_all(mesh, entities)
    return _part(finer, np.arange(len(mesh.points), len(finer.points)))


def _pinched_edges(mesh: Marked) -> Array:
    """The edges across a wall, from rim to rim, that its two faces still share."""
    faces = side_vertices(mesh.cells, 3, np.flatnonzero(mesh.marks >= 0))
    pairs = faces[:, edges(2)].reshape(-1, 2)
    edge, first = number_rows(pairs)
    return pairs[first[np.bincount(edge) > 2]]


def open_walls(mesh: Marked) -> Marked:
    """Part the cells on the two sides of every marked facet.

    Where a wall ends in the fluid its faces share the rim. A facet or edge that has vertices on the rim alone
    could not open, so it gets one more.
    """
    mesh = _part(mesh, side_vertices(mesh.cells, mesh.dim, _shut_sides(mesh)))
    if mesh.dim == 3:
        mesh = _open_amid(mesh, _pinched_edges(mesh))
    return _open_amid(mesh, np.unique(side_vertices(mesh.cells, mesh.dim, _shut_sides(mesh)), axis=0))
