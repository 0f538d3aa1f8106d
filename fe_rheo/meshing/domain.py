"""The region of a mesh file that is to be solved on, checked, with its named boundaries."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from fe_rheo.meshing.cutting import cut_faces, heights
from fe_rheo.meshing.node_sets import settle_claims
from fe_rheo.meshing.readers.contents import Group, MeshFile
from fe_rheo.meshing.readers.files import read_mesh
from fe_rheo.meshing.region import check_cells, matching, region_cells
from fe_rheo.meshing.shapes import SHAPES
from fe_rheo.meshing.simplices import number_rows, opposite_sides, place, side_vertices, sides
from fe_rheo.support import notices
from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Array


@dataclass
class Domain:
    """Cells have their vertices in rising order, and then any quadratic nodes in DOLFINx's order."""

    points: Array
    cells: Array
    #: Each group's sides, numbered `cell × (dim + 1) + the vertex that the side faces`. A facet within the
    #: fluid has two.
    boundaries: dict[Group, Array]
    exterior: Array
    #: Why a group can get no condition, and what it holds that lies outside the mesh.
    faults: dict[Group, str]
    strays: dict[Group, str]
    #: What the file holds, for messages.
    contents: str

    @property
    def dim(self) -> int:
        """The dimension."""
        return self.points.shape[1]

    def corners(self, which: Array) -> Array:
        """The positions of the vertices of some sides."""
        return self.points[side_vertices(self.cells, self.dim, which)]

    def groups(self, name: str) -> list[Group]:
        """The boundaries with this name or number."""
        return matching(list(self.boundaries), name)

    def _sides(self, name: str) -> Array:
        groups = self.groups(name)
        if fault := next((self.faults[group] for group in groups if group in self.faults), None):
            raise InputError(f"boundaries.{name}: {fault}")
        own = np.unique(np.concatenate([np.empty(0, int), *(self.boundaries[group] for group in groups)]))
        if not len(own):
            known = suggest(name, (g.name for g, s in self.boundaries.items() if len(s) and not g.hidden))
            raise InputError(f"boundaries.{name}: the region has no such boundary. {known} {self.contents}")
        for group in groups:
            if group in self.strays:
                notices.warn(f"boundaries.{name}: {self.strays[group]}")
        return own

    def assign(self, names: Iterable[str]) -> dict[str, Array]:
        """The sides of the boundaries with these names or numbers, which must cover the exterior once."""
        found = {name: self._sides(name) for name in names}
        found = settle_claims(found, [name for name in found if self.groups(name)[0].of_nodes], self.corners)
        for i, (name, own) in enumerate(found.items()):
            for other in list(found)[:i]:
                if np.isin(own, found[other]).any():
                    raise InputError(
                        f"the boundaries '{other}' and '{name}' overlap: give only one a condition"
                    )
        taken = np.concatenate([np.empty(0, int), *found.values()])
        left = np.setdiff1d(self.exterior, taken)
        shown = {g: own for g, own in self.boundaries.items() if not g.hidden and g not in self.faults}
        if missing := [group.label for group, own in shown.items() if np.isin(own, left).any()]:
            raise InputError(f"boundaries: no condition is given for {', '.join(missing)}. {self.contents}")
        if len(left):
            raise InputError(
                f"{len(left)} facets of the boundary, one of them near {place(self.corners(left)[0])}, are "
                "in no group, so they can get no condition. Tag the whole boundary (in Gmsh, with physical "
                "groups). If that place is within the fluid, the cells on its two sides do not share their "
                f"nodes. {self.contents}"
            )
        for group, own in shown.items():
            if count := len(np.setdiff1d(own, taken)) // 2:
                notices.warn(
                    f"the group {group.label} has {count} facets within the fluid and no condition, so the "
                    "fluid passes through them freely. If they are a wall, say so in [boundaries]"
                )
        for group, fault in self.faults.items():
            if not group.of_nodes and not group.hidden:
                notices.warn(f"the group {group.label} has no condition, and could take none: {fault}")
        return found


def _facet_groups(
    file: MeshFile, other: MeshFile, domain: Domain, stars: Array
) -> Iterable[tuple[Group, Array]]:
    """The groups of facets in `other`, as simplices of the domain's points."""
    dim, renumber = domain.dim, np.arange(len(other.points))
    if other is not file:
        distance, renumber = scipy.spatial.KDTree(file.points[:, :dim]).query(other.points[:, :dim])
        apart = distance > 1e-9 * np.ptp(file.points)
        renumber[apart] = len(domain.points) + np.arange(apart.sum())
        domain.points = np.vstack([domain.points, other.points[apart, :dim]])
    height = heights(domain.points)
    for group in other.groups:
        blocks = [
            cut_faces(renumber[nodes[:, :4]], height, stars)
            if SHAPES[kind].quads
            else renumber[nodes[:, :dim]]
            for kind, nodes in group.cells.items()
            if group.dim == dim - 1 and kind in SHAPES
        ]
        if blocks:
            yield group.without_cells(), np.sort(np.concatenate(blocks), axis=1)


def _in_fluid(points: Array, cells: Array, x: Array) -> Array:
    """Which positions lie in a cell."""
    vertices = cells[:, : points.shape[1] + 1]
    near = scipy.spatial.KDTree(points[vertices].mean(axis=1)).query(
        x, list(range(1, min(24, len(cells)) + 1))
    )[1]
    corners = points[vertices[near]]
    spans = (corners[:, :, 1:] - corners[:, :, :1]).swapaxes(2, 3)
    weights = np.linalg.solve(spans, (x[:, None] - corners[:, :, 0])[..., None])[..., 0]
    return (np.minimum(weights.min(axis=2), 1 - weights.sum(axis=2)) > -1e-9).any(axis=1)


def _add_facet_groups(domain: Domain, tagged: list[tuple[Group, Array]], whole: bool) -> None:
    """Find the exterior, and the sides of each group. `whole` is whether no region is left out."""
    rows = [sides(domain.cells, domain.dim), *(vertices for _, vertices in tagged)]
    ends = np.cumsum([len(part) for part in rows])[:-1]
    numbers, first = number_rows(np.concatenate(rows))
    del rows
    facet, *theirs = np.split(numbers, ends)
    check_cells(domain.points, domain.cells, facet)
    opposite = opposite_sides(facet)
    domain.exterior = np.flatnonzero(opposite < 0)
    for (name, vertices), own in zip(tagged, theirs, strict=True):
        known = first[own] < len(facet)
        one = first[own[known]]
        domain.boundaries[name] = np.union1d(one, opposite[one][opposite[one] >= 0])
        if known.all():
            continue
        stray = domain.points[vertices[~known]].mean(axis=1)
        if (inside := _in_fluid(domain.points, domain.cells, stray)).any():
            domain.faults[name] = (
                f"{inside.sum()} of its facets, one of them near {place(stray[inside][:1])}, are no sides "
                "of the fluid's cells. Mesh the fluid so that its cells follow them: in Gmsh, with "
                "'Curve{…} In Surface{…}', 'Surface{…} In Volume{…}' or BooleanFragments"
            )
        elif whole:
            domain.strays[name] = (
                f"{len(stray)} of its facets, one of them near {place(stray[:1])}, touch no cell, and have "
                "no effect"
            )


def _add_node_sets(domain: Domain, groups: list[Group]) -> None:
    vertices = side_vertices(domain.cells, domain.dim, domain.exterior)
    inner = np.setdiff1d(domain.cells[:, : domain.dim + 1], vertices) if groups else np.empty(0, int)
    for group in groups:
        nodes, name = group.cells.get("vertex", np.empty(0, int)), group.without_cells()
        domain.boundaries[name] = domain.exterior[np.isin(vertices, nodes).all(axis=1)]
        if len(within := np.intersect1d(nodes, inner)):
            domain.faults[name] = (
                f"this node set has nodes within the fluid, as at {place(domain.points[within[:1]])}, and "
                "nodes do not tell which facets there are meant. Define it as a *SURFACE"
            )


def load_domain(
    path: Path, boundary_path: Path | None, region: str | int | None, coordinates: str | None, scale: float
) -> Domain:
    """Read and check a mesh."""
    file = read_mesh(path)
    other = read_mesh(boundary_path) if boundary_path else file
    contents = file.contents() + (
        "" if other is file else other.contents().replace("The", " The boundary", 1)
    )
    try:
        dim = max((dim for dim, group in file.everything.items() if group.cells), default=0)
        if dim < 2:
            raise ValueError(
                "it has no surface or volume cells (Gmsh saves only what is in a physical group)"
            )
        points, cells, stars = region_cells(file, dim, region, coordinates)
        domain = Domain(points, cells, {}, np.empty(0, int), {}, {}, contents)
        tagged = list(_facet_groups(file, other, domain, stars))
        node_sets = [group for group in file.groups if group.of_nodes]
        whole = region == "*" or sum(group.dim == dim and not group.hidden for group in file.groups) < 2
        advice = other.advice
        del file, other
        _add_facet_groups(domain, tagged, whole)
        _add_node_sets(domain, node_sets)
        if not any(len(own) for own in domain.boundaries.values()) and not domain.faults:
            raise ValueError(f"it has no groups on its boundary, so no condition can be placed. {advice}")
    except ValueError as error:
        raise InputError(f"the mesh '{path}': {error}. {contents}") from None
    domain.points = domain.points * scale
    return domain
