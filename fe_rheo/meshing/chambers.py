"""Parts of the fluid that walls seal off from the rest. Nothing sets the level of their pressure."""

from collections.abc import Sequence

import numpy as np

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import components, number_rows, place, side_vertices
from fe_rheo.support import notices
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


def tie_chambers(
    mesh: Marked, joined: Array, openings: Sequence[int], resting: Sequence[int]
) -> tuple[Array, list[Array]]:
    """Join each sealed chamber to a neighbour at one vertex of the wall between them.

    That sets its pressure's level, and changes no flow so long as its own boundary keeps its volume.
    `openings` and `resting` are the marks of boundaries that set a pressure, and of walls that hold the fluid
    still. Returns the new `joined`, and the cells at the boundary of each sealed chamber.
    """
    vertices = joined[mesh.vertices]
    chamber = components(len(mesh.points), np.broadcast_to(vertices[:, :1], vertices.shape), vertices)[joined]
    marked = np.flatnonzero(mesh.marks >= 0)
    faces, marks = side_vertices(mesh.cells, mesh.dim, marked), mesh.marks.flat[marked]
    chambers = np.unique(chamber[faces])
    vented = np.unique(chamber[faces[np.isin(marks, openings)]])
    sealed = np.setdiff1d(chambers, vented)
    if len(chambers) == 1 or not len(sealed):
        return joined, []

    on_walls = np.unique(faces)
    spot, first = number_rows(np.unique(mesh.points[on_walls], axis=0, return_inverse=True)[1].reshape(-1, 1))
    twins = np.column_stack([on_walls, on_walls[first[spot]]])
    twins = twins[chamber[twins[:, 0]] != chamber[twins[:, 1]]]
    still = np.isin(twins, faces[np.isin(marks, resting)]).all(axis=1)
    twins = twins[np.argsort(~still, kind="stable")]
    settled, joined = vented if len(vented) else sealed[:1], joined.copy()
    ties = []
    while len(left := np.setdiff1d(chambers, settled)):
        known = np.isin(chamber[twins], settled)
        if not (bridges := known.sum(axis=1) == 1).any():
            raise InputError(
                f"the part of the mesh at {place(mesh.points[chamber == left[0]][:1])} touches no other, and "
                "has no opening that would set its pressure. Solve on it alone, with geometry.region"
            )
        one, other = twins[bridges.argmax()]
        joined[joined == joined[one]] = joined[other]
        settled = np.union1d(settled, chamber[[one, other]])
        ties.append(place(mesh.points[one, None]))
    notices.warn(
        "walls seal off part of the fluid, so nothing sets the difference in pressure across them. It is "
        f"taken to be 0 at {', '.join(ties[:8])}{' and elsewhere' * (len(ties) > 8)}"
    )
    return joined, [marked[chamber[faces[:, 0]] == one] // (mesh.dim + 1) for one in sealed]
