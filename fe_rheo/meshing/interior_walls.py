"""Opening a mesh along the walls within it, so that each face of a wall is boundary."""

import numpy as np

from fe_rheo.meshing.marked import Marked, cut_amid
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


def _open_amid(mesh: Marked, entities: Array) -> Marked:
    if not len(entities):
        return mesh
    finer = cut_amid(mesh, entities)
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
