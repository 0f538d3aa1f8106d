"""From a domain and its conditions to the mesh that is solved on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.meshing.chambers import tie_chambers
from fe_rheo.meshing.domain import Domain
from fe_rheo.meshing.interior_walls import open_walls
from fe_rheo.meshing.marked import Marked, cut_amid
from fe_rheo.meshing.periodic import Pair, is_fine_enough, joined_vertices
from fe_rheo.meshing.pressure_modes import hemmed_facets, loose_cells, loose_when_refined
from fe_rheo.meshing.simplices import opposites, place, side_vertices
from fe_rheo.meshing.subdivision import subdivided
from fe_rheo.support import notices
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

# The conditions that set the level of the pressure, and those that a sheet within the fluid can have.
_OPEN = ("pressure", "outflow", "traction", "free-surface")
_SHEETS = ("wall", "slip", "velocity", "rotation", "symmetry")


@dataclass
class Outline:
    """What every rank must know of a mesh that is still to have each edge cut into `parts`."""

    dim: int
    degree: int
    parts: int
    periodic: bool
    #: The sides of each boundary, and the cells round each sealed chamber, unless it is the only one.
    sides: dict[str, Array]
    chambers: list[Array]


@dataclass
class Prepared:
    """`joined` has a number for each point, which periodic images share."""

    mesh: Marked
    joined: Array
    outline: Outline


def with_partners(conditions: Mapping[str, kinds.Boundary]) -> dict[str, kinds.Boundary]:
    """The conditions, with one for the far side of each periodic boundary."""
    complete = dict(conditions)
    for name, condition in conditions.items():
        if isinstance(condition, kinds.Periodic):
            if condition.to == name:
                raise InputError(f"boundaries.{name}.to: a boundary cannot be periodic with itself")
            theirs = complete.setdefault(str(condition.to), kinds.Periodic(to=name))
            if not isinstance(theirs, kinds.Periodic) or theirs.to != name:
                raise InputError(
                    f"boundaries.{name}.to: '{condition.to}' has another condition already. The far side of "
                    "a periodic boundary needs no entry, and has one partner"
                )
    return complete


def _mark(domain: Domain, conditions: Mapping[str, kinds.Boundary]) -> Marked:
    marks = np.full((len(domain.cells), domain.dim + 1), -1, np.int32)
    for mark, (name, own) in enumerate(domain.assign(conditions).items()):
        if conditions[name].type not in _SHEETS and len(inner := np.setdiff1d(own, domain.exterior)):
            raise InputError(
                f"boundaries.{name}: {len(inner) // 2} of its facets lie within the fluid, one of them near "
                f"{place(domain.corners(inner)[0])}. There a condition cannot be '{conditions[name].type}', "
                f"only {', '.join(_SHEETS)}. Give them a group of their own"
            )
        marks.flat[own] = mark
    return Marked(domain.points, domain.cells, marks)


def _for_free_surfaces(mesh: Marked, conditions: Mapping[str, kinds.Boundary]) -> Marked:
    """A surface that moves needs cells that can curve."""
    free = [name for name, kind in conditions.items() if isinstance(kind, kinds.FreeSurface)]
    for name, kind in conditions.items():
        if not free and getattr(kind, "moves", False):
            raise InputError(
                f"boundaries.{name}.moves: a wall can travel only in a mesh that has a 'free-surface'"
            )
        if free and isinstance(kind, kinds.Periodic):
            raise InputError(
                f"boundaries.{name}: a mesh with a free surface cannot be periodic. For a wave that stands "
                "still, end the mesh at a crest and a trough with 'symmetry'"
            )
    if free and mesh.dim == 3:
        raise InputError(
            f"boundaries.{free[0]}: a 'free-surface' needs a planar or axisymmetric mesh, and this is 3D. "
            "For a surface that stays where it is, use 'traction' or 'symmetry'"
        )
    return mesh.quadratic() if free else mesh


def _join(mesh: Marked, parts: int, pairs: list[Pair], axisymmetric: bool) -> tuple[Marked, Array]:
    """The subdivided mesh, and the numbers that join it across its periods."""
    joined_vertices(mesh, pairs, axisymmetric)  # so that a refusal speaks of the file's own facets
    for more in range(3):
        fine = subdivided(mesh, parts + more)
        joined = joined_vertices(fine, pairs, axisymmetric)
        if is_fine_enough(fine, joined, pairs):
            if more:
                notices.warn(
                    f"a period needs three cells across it, so each edge of the mesh is cut into "
                    f"{parts + more} parts, which makes {len(fine.cells)} cells. A mesh with three layers of "
                    "its own is cheaper"
                )
            return fine, joined
    raise InputError(f"{pairs[0].about} lie too close together to be joined")


def _as_read(mesh: Marked, exterior: Array, loose: Array) -> Marked:
    marks = np.full_like(mesh.marks, -1)
    marks.flat[exterior] = mesh.marks.flat[exterior]
    if (marks != mesh.marks).any():
        notices.warn(
            "this run was begun by an earlier fe-rheo, which ignored the walls within the fluid, and it goes "
            "on without them. To have them, start again with --overwrite"
        )
    if len(loose):
        notices.warn(
            f"this run was begun by an earlier fe-rheo, on a mesh with {len(loose)} cells in which the "
            "pressure may not be determined. To have them mended, start again with --overwrite"
        )
    return mesh._replace(marks=marks)


def prepare(
    domain: Domain,
    conditions: Mapping[str, kinds.Boundary],
    parts: int,
    axisymmetric: bool,
    mend: bool = True,
) -> Prepared:
    """Open the interior walls, join the periodic boundaries, and see that the pressure is determined.

    Without `mend` the cells stay as they were read, as a checkpoint that was written on them needs.
    """
    conditions = with_partners(conditions)
    names, mesh, exterior = list(conditions), _mark(domain, conditions), domain.exterior
    mesh = _for_free_surfaces(mesh, conditions)
    pairs = [
        Pair(mark, names.index(str(kind.to)), f"boundaries.{name}: '{name}' and '{kind.to}'")
        for mark, (name, kind) in enumerate(conditions.items())
        if isinstance(kind, kinds.Periodic) and mark < names.index(str(kind.to))
    ]
    kind_of = list(enumerate(conditions.values()))
    openings = [mark for mark, kind in kind_of if kind.type in _OPEN]
    if mend:
        if np.count_nonzero(mesh.marks >= 0) > len(exterior):
            mesh = open_walls(mesh)
        if mesh.dim == 3 and parts == 1:
            faces = side_vertices(mesh.cells, 3, np.flatnonzero(np.isin(mesh.marks, openings)))
            mesh = cut_amid(mesh, hemmed_facets(faces))
        exterior = np.flatnonzero(mesh.marks >= 0)
    joined = np.arange(len(mesh.points))
    if pairs:
        (mesh, joined), parts = _join(mesh, parts, pairs, axisymmetric), 1
        exterior = np.flatnonzero(opposites(joined[mesh.vertices], mesh.dim) < 0)
    if parts == 1:
        loose = loose_cells(mesh.points, mesh.vertices, joined[mesh.vertices], exterior)
    else:
        loose = loose_when_refined(mesh.dim, exterior)
    chambers: list[Array] = []
    if mend:
        mesh = mesh.cut(loose)
        joined = np.append(joined, np.arange(len(joined), len(mesh.points)))
        resting = [mark for mark, kind in kind_of if isinstance(kind, kinds.Wall) and not kind.slip]
        joined, chambers = tie_chambers(mesh, joined, openings, resting)
    else:
        mesh = _as_read(mesh, exterior, loose)
    if chambers and not pairs:
        mesh = mesh._replace(cells=joined[mesh.cells]).sorted()
    sides = {name: np.flatnonzero(mesh.marks == mark) for mark, name in enumerate(names)}
    return Prepared(mesh, joined, Outline(mesh.dim, mesh.degree, parts, bool(pairs), sides, chambers))
