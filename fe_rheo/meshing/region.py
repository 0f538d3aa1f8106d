"""The cells of a mesh file that are to be solved on, as checked simplices."""

import numpy as np

from fe_rheo.meshing.cutting import into_simplices
from fe_rheo.meshing.readers.contents import Group, MeshFile
from fe_rheo.meshing.shapes import SHAPES
from fe_rheo.meshing.simplices import edges, number_rows, place, rising_order, shape_functions
from fe_rheo.support import notices
from fe_rheo.support.errors import suggest
from fe_rheo.support.schema import Array


def matching(groups: list[Group], name: str) -> list[Group]:
    """The groups with this name, or else with this number."""
    by_name = [group for group in groups if group.name == name]
    return by_name or [group for group in groups if group.number == name]


def _distinct(groups: list[Group]) -> dict[str, Array]:
    """The cells of some groups, each once. Gmsh 2.2 repeats a cell for each group that it is in."""
    blocks = {}
    for kind in dict.fromkeys(kind for group in groups for kind in group.cells):
        if kind not in SHAPES:
            raise ValueError(
                f"cells of type {kind} are not supported: use triangles, quadrilaterals, tetrahedra, "
                "hexahedra, prisms or pyramids, of first or second order"
            )
        cells = np.concatenate([group.cells[kind] for group in groups if kind in group.cells])
        blocks[kind] = cells[np.sort(number_rows(np.sort(cells[:, : SHAPES[kind].corners], axis=1))[1])]
    return blocks


def _count(blocks: dict[str, Array]) -> int:
    return sum(map(len, blocks.values()))


def _choose(file: MeshFile, dim: int, region: str | int | None) -> dict[str, Array]:
    regions = [group for group in file.groups if group.dim == dim]
    shown = [group for group in regions if not group.hidden]
    if region is not None and region != "*":
        if matches := matching(regions, str(region)):
            return _distinct(matches)
        raise ValueError(f"it has no region '{region}'. {suggest(str(region), (g.name for g in shown))[:-1]}")
    blocks = _distinct([file.everything[dim]])
    if region is None and any(_count(group.cells) < _count(blocks) for group in shown):
        if len({group.name for group in shown}) > 1:
            raise ValueError(
                "it has several regions: name one as geometry.region, or give region = '*' for all"
            )
        if file.only_regions and (outside := _count(blocks) - _count(named := _distinct(shown))):
            notices.warn(
                f"{outside} cells of the mesh lie outside its only region, {shown[0].label}, and are left "
                "out. To solve on them too, give geometry.region = '*'"
            )
            return named
    return blocks


def _check_points(used: Array, dim: int, coordinates: str | None) -> None:
    if not np.isfinite(used).all():
        raise ValueError("some nodes have coordinates that are not finite")
    spans = np.ptp(used, axis=0)
    flat = spans <= 1e-9 * spans.max()
    if dim == 2 and not flat[2:].all():
        if flat[:2].any():
            plane, about = ("y-z", "{0, 1, 0}") if flat[0] else ("x-z", "{-1, 0, 0}")
            raise ValueError(
                f"it lies in the {plane} plane, and a 2D mesh must lie in a plane z = constant. Turn it by a "
                f"right angle, in Gmsh with Rotate {{{about}, {{0, 0, 0}}, Pi/2}} {{ Surface{{:}}; }}"
            )
        raise ValueError(
            "its cells do not lie in a plane z = constant. Turn a flat mesh into that plane. For a volume, "
            "mesh its inside too, and in Gmsh put that in a physical group"
        )
    if coordinates and (coordinates == "3d") != (dim == 3):
        raise ValueError(f"it has dimension {dim}, which contradicts coordinates = '{coordinates}'")
    if coordinates == "axisymmetric" and used[:, 0].min() < -1e-9 * spans.max():
        raise ValueError("an axisymmetric mesh has the radius along x, so it cannot reach x < 0")


def region_cells(
    file: MeshFile, dim: int, region: str | int | None, coordinates: str | None
) -> tuple[Array, Array, Array]:
    """`into_simplices`, with the vertices in rising order and any quadratic nodes in DOLFINx's."""
    blocks, used = _choose(file, dim, region), np.zeros(len(file.points), bool)
    for nodes in blocks.values():
        used[nodes] = True
    _check_points(file.points[used], dim, coordinates)
    points, cells, stars = into_simplices(file.points[:, :dim], blocks)
    order = rising_order(cells, dim, SHAPES["triangle" if dim == 2 else "tetra"].edges)
    return points, np.take_along_axis(cells, order, axis=1), stars


def check_cells(points: Array, cells: Array, facet: Array) -> None:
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
    if (crowded := np.bincount(facet)[facet] > 2).any():
        near = place(points[cells[crowded.argmax() // (dim + 1)]])
        raise ValueError(f"it has inverted or flat cells, or cells that overlap, one of them near {near}")
    # Two cells that share a facet must lie on its two sides.
    facing = (np.sign(volume)[:, None] * (-1) ** np.arange(dim + 1)).ravel()
    shared = np.bincount(facet)[facet] > 1
    folded = (shared & (np.bincount(facet, facing)[facet] != 0)).reshape(-1, dim + 1).sum(axis=1)
    if (bad | (folded > 0)).any():
        worst = (4 * bad + folded).argmax()
        raise ValueError(
            f"it has inverted or flat cells, one of them near {place(points[cells[worst]])}. Mesh it again, "
            "with smaller cells there"
        )
