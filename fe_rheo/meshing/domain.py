"""The region of a mesh file that is to be solved on, checked, with its named boundaries."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from fe_rheo.meshing.reader import Group, MeshFile, read_mesh
from fe_rheo.meshing.simplices import edges, number_rows, shape_functions, sides
from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Array

_SUPPORTED = ("triangle", "triangle6", "tetra", "tetra10")
_FACETS = ("line", "line3", "triangle", "triangle6")
# The vertices of the edge that each quadratic node lies on, in meshio's order.
_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]


@dataclass
class Domain:
    """Cells have their vertices in rising order, and then any quadratic nodes in DOLFINx's order."""

    points: Array
    cells: Array
    #: Each boundary, with its sides, numbered `cell × (dim + 1) + the vertex that the side faces`.
    boundaries: list[tuple[Group, Array]]
    exterior: Array
    #: What the file holds, for messages.
    contents: str

    @property
    def dim(self) -> int:
        """The dimension."""
        return self.points.shape[1]

    @property
    def degree(self) -> int:
        """The degree of the cells' geometry."""
        return 1 if self.cells.shape[1] == self.dim + 1 else 2

    def assign(self, names: Iterable[str]) -> dict[str, Array]:
        """The sides of the boundaries with these names or numbers, which must cover each side once."""
        found: dict[str, Array] = {}
        for name in names:
            matches = _matching([group for group, _ in self.boundaries], name)
            if not matches:
                known = suggest(name, (group.name for group, _ in self.boundaries))
                raise InputError(
                    f"boundaries.{name}: the region has no such boundary. {known} {self.contents}"
                )
            own = next(own for group, own in self.boundaries if group is matches[0])
            for other, theirs in found.items():
                if np.isin(own, theirs).any():
                    raise InputError(
                        f"the boundaries '{other}' and '{name}' overlap: give only one a condition"
                    )
            found[name] = own
        left = np.setdiff1d(self.exterior, np.concatenate([np.empty(0, int), *found.values()]))
        if missing := [group.label for group, own in self.boundaries if np.isin(own, left).any()]:
            raise InputError(f"boundaries: no condition is given for {', '.join(missing)}. {self.contents}")
        if len(left):
            place = _place(self.points[sides(self.cells, self.dim)[left[0]]])
            raise InputError(
                f"{len(left)} facets of the boundary, one of them near {place}, are in no group, so they "
                "can get no condition. Tag the whole boundary (in Gmsh, with physical groups). "
                + self.contents
            )
        return found


def _place(vertices: Array) -> str:
    return f"({', '.join(f'{x:.4g}' for x in vertices.mean(axis=0))})"


def _matching(groups: list[Group], name: str) -> list[Group]:
    by_name = [group for group in groups if group.name == name]
    return by_name or [group for group in groups if group.number == name]


def _region(file: MeshFile, dim: int, region: str | int | None) -> Array:
    regions = [group for group in file.groups if group.dim == dim]
    if region is None and len(regions) > 1:
        raise ValueError("it has several regions: name one as geometry.region, or give region = '*' for all")
    if region is None or region == "*":
        chosen = file.everything[dim]
    elif matches := _matching(regions, str(region)):
        chosen = matches[0]
    else:
        raise ValueError(
            f"it has no region '{region}'. {suggest(str(region), (g.name for g in regions))[:-1]}"
        )
    if unsupported := [kind for kind in chosen.cells if kind not in _SUPPORTED]:
        raise ValueError(
            f"cells of type {', '.join(unsupported)} are not supported: use triangles or tetrahedra of "
            "first or second order"
        )
    if len(chosen.cells) > 1:
        raise ValueError("it mixes cells of first and second order")
    (cells,) = chosen.cells.values()
    # Gmsh 2.2 repeats a cell for each group that it is in.
    cells = cells[np.sort(number_rows(np.sort(cells[:, : dim + 1], axis=1))[1])]
    order = np.argsort(cells[:, : dim + 1], axis=1)
    if cells.shape[1] > dim + 1:
        column = np.zeros((4, 4), int)
        for k, (a, b) in enumerate(_EDGES):
            column[a, b] = column[b, a] = dim + 1 + k
        order = np.column_stack([order, *(column[order[:, a], order[:, b]] for a, b in edges(dim))])
    return np.take_along_axis(cells, order, axis=1)


def _check_cells(points: Array, cells: Array, facet: Array) -> None:
    """Refuse flat and tangled cells. A cell's orientation alone does not matter."""
    dim = points.shape[1]
    spans = points[cells[:, 1 : dim + 1]] - points[cells[:, :1]]
    volume = np.linalg.det(spans)
    bad = np.abs(volume) <= 1e-12 * np.abs(spans).max(axis=(1, 2)) ** dim
    if cells.shape[1] > dim + 1:
        corners = np.eye(dim + 1)
        for at in [*corners, *((corners[a] + corners[b]) / 2 for a, b in edges(dim))]:
            step = corners[1:] - corners[0]
            slopes = (shape_functions(at + step, 2) - shape_functions(at - step, 2)) / 2
            bad |= np.linalg.det(slopes @ (points[cells] - points[cells[:, :1]])) * volume <= 0
    # Two cells that share a facet must lie on its two sides.
    facing = (np.sign(volume)[:, None] * (-1) ** np.arange(dim + 1)).ravel()
    shared = np.bincount(facet)[facet] > 1
    folded = (shared & (np.bincount(facet, facing)[facet] != 0)).reshape(-1, dim + 1).sum(axis=1)
    if (bad | (folded > 0)).any():
        worst = (4 * bad + folded).argmax()
        raise ValueError(
            f"it has inverted or flat cells, one of them near {_place(points[cells[worst]])}. Mesh it again, "
            "with smaller cells there"
        )


def _points(file: MeshFile, cells: Array, dim: int, coordinates: str | None) -> Array:
    used = file.points[np.unique(cells)]
    if not np.isfinite(used).all():
        raise ValueError("some nodes have coordinates that are not finite")
    size = np.ptp(used, axis=0).max()
    if coordinates and (coordinates == "3d") != (dim == 3):
        raise ValueError(f"it has dimension {dim}, which contradicts coordinates = '{coordinates}'")
    if np.ptp(used[:, dim:], axis=0).max(initial=0) > 1e-9 * size:
        raise ValueError(
            "its triangles do not lie in a plane z = constant. For a volume, mesh it with tetrahedra"
        )
    if coordinates == "axisymmetric" and used[:, 0].min() < -1e-9 * size:
        raise ValueError("an axisymmetric mesh has the radius along x, so it cannot reach x < 0")
    return file.points[:, :dim]


def _boundary_groups(file: MeshFile, other: MeshFile, dim: int) -> Iterable[tuple[Group, Array]]:
    """The groups of facets in `other`, with the vertices that they have in `file`."""
    renumber = np.arange(len(other.points))
    if other is not file:
        distance, renumber = KDTree(file.points[:, :dim]).query(other.points[:, :dim])
        renumber[distance > 1e-9 * np.ptp(file.points)] = -1
    for group in other.groups:
        blocks = [nodes[:, :dim] for kind, nodes in group.cells.items() if kind in _FACETS]
        if group.dim == dim - 1 and blocks:
            yield group, np.sort(renumber[np.concatenate(blocks)], axis=1)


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
        cells = _region(file, dim, region)
        points, all_sides = _points(file, cells, dim, coordinates), sides(cells, dim)
        tagged = list(_boundary_groups(file, other, dim))
        numbers = number_rows(np.concatenate([all_sides, *(vertices for _, vertices in tagged)]))[0]
        facet, *theirs = np.split(numbers, np.cumsum([len(all_sides), *(len(v) for _, v in tagged)])[:-1])
        _check_cells(points, cells, facet)
        exterior = np.flatnonzero(np.bincount(facet)[facet] == 1)
        boundaries = [
            (group, exterior[np.isin(facet[exterior], own)])
            for (group, _), own in zip(tagged, theirs, strict=True)
        ]
        boundaries = [(group, own) for group, own in boundaries if len(own)]
        if not boundaries:
            raise ValueError(
                "it has no groups on its boundary, so no condition can be placed. In Gmsh, add physical "
                "groups; with XDMF, name the file of facet tags as geometry.boundary_file"
            )
    except ValueError as error:
        raise InputError(f"the mesh '{path}': {error}. {contents}") from None
    return Domain(points * scale, cells, boundaries, exterior, contents)
