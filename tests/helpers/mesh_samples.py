"""Small tagged meshes written with meshio, and a short way to run cases on them."""

import csv
from itertools import combinations, permutations
from pathlib import Path

import meshio
import numpy as np

import fe_rheo as fr

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "meshing" / "data"
SIDES = ["left", "right", "bottom", "top", "back", "front"]
VISCOSITY = 2.0
NEWTONIAN = {"model": "newtonian", "viscosity": VISCOSITY}
TC = {"model": "tc", **fr.PRESETS["carbopol-like"]}
WALL, OUTFLOW, SYMMETRY, AXIS = ({"type": name} for name in ("wall", "outflow", "symmetry", "axis"))

_KINDS = {1: ["line", "triangle", "tetra"], 2: ["line3", "triangle6", "tetra10"]}
_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]


def box(counts, mapping=lambda *x: x, order=1):
    """The mapped unit square or cube, with its nodes shuffled. `SIDES` are groups 1 to 6."""
    dim, rng = len(counts), np.random.default_rng(1)
    shape = order * np.array(counts) + 1
    number = rng.permutation(shape.prod()).reshape(shape)
    points = np.zeros((shape.prod(), 3))
    points[number.ravel(), :dim] = np.transpose(
        mapping(*np.indices(shape).reshape(dim, -1) / (shape[:, None] - 1))
    )

    def nodes(corners):
        pairs = [(a, b) for a, b in _EDGES if b < len(corners) and order == 2]
        return [number[tuple(i)] for i in [*corners, *((corners[a] + corners[b]) // 2 for a, b in pairs)]]

    cells, facets, tags = [], [], []
    for start in np.ndindex(*counts):
        for path in permutations(np.eye(dim, dtype=int)):
            corners = rng.permutation(order * np.cumsum([start, *path], axis=0))
            cells.append(nodes(corners))
            for facet in map(np.array, combinations(corners, dim)):
                for side in range(2 * dim):
                    if (facet[:, side // 2] == side % 2 * (shape[side // 2] - 1)).all():
                        facets.append(nodes(facet))
                        tags.append(side + 1)
    groups = [np.array(tags), np.full(len(cells), 10)]
    names = {name: np.array([i + 1, dim - 1]) for i, name in enumerate(SIDES[: 2 * dim])}
    return meshio.Mesh(
        points,
        [(_KINDS[order][dim - 2], facets), (_KINDS[order][dim - 1], cells)],
        cell_data={"gmsh:physical": groups, "gmsh:geometrical": groups},
        field_data=names | {"fluid": np.array([10, dim])},
    )


def sector(r, turn):
    """A mapping onto a quarter of the ring between radii 1 and 2."""
    return (1 + r) * np.cos(np.pi / 2 * turn), (1 + r) * np.sin(np.pi / 2 * turn)


def ring(across, around):
    """The whole ring between radii 1 (`left`) and 2 (`right`), in curved cells."""
    mesh = box((across, around), lambda r, turn: sector(r, 4 * turn), order=2)
    _, first, same = np.unique(mesh.points.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
    for block in mesh.cells:
        block.data = first[same.ravel()][block.data]
    return mesh


def save(mesh, folder):
    """Write a mesh as MSH 2.2."""
    meshio.gmsh.write(Path(folder) / "sample.msh", mesh, "2.2", binary=True)
    return Path(folder) / "sample.msh"


def case(file, boundaries, material=NEWTONIAN, step=None, output=None, **geometry):
    """A case on a mesh file: by default one second at unit rate."""
    output = {"points": 1} | (output or {})
    return fr.Case(
        material=material,
        geometry={"type": "mesh", "file": file, **geometry},
        boundaries=boundaries,
        steps=[step or {"value": 1.0, "duration": 1.0}],
        output=output,
    )


def solve(*args, out=None, **options):
    """The summary of such a case."""
    return fr.run(case(*args, **options), out).summary


def samples(path, name):
    """The columns of one probe or line, at the last time."""
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop(path.stem[:-1]) == name]
    return {key: np.array([float(r[key]) for r in rows if r["time"] == rows[-1]["time"]]) for key in rows[0]}


def simplices(points, cells, tag):
    """A mesh in which `tag(middle, is_exterior)` names the group of each facet that is to be in one."""
    dim, seen = points.shape[1], {}
    for cell in cells:
        for facet in combinations(sorted(cell), dim):
            seen[facet] = facet not in seen
    named = {facet: tag(points[list(facet)].mean(axis=0), outer) for facet, outer in seen.items()}
    named = {facet: name for facet, name in named.items() if name}
    numbers = {name: i + 1 for i, name in enumerate(dict.fromkeys(named.values()))}
    groups = [np.array([numbers[name] for name in named.values()]), np.full(len(cells), 99)]
    return meshio.Mesh(
        np.pad(points, ((0, 0), (0, 3 - dim))),
        [(_KINDS[1][dim - 2], list(named)), (_KINDS[1][dim - 1], cells)],
        cell_data={"gmsh:physical": groups, "gmsh:geometrical": groups},
        field_data={name: np.array([n, dim - 1]) for name, n in numbers.items()},
    )


def side_of(x):
    """The side of the unit square or cube that a point lies on."""
    return SIDES[np.abs(x[:, None] - [0, 1]).argmin()]


def with_sheets(counts, inside):
    """The unit `box`, with the group `sheet` on the interior facets whose middles are `inside`."""
    mesh = box(counts)
    tag = lambda x, outer: side_of(x) if outer else "sheet" * bool(inside(*x))  # noqa: E731
    return simplices(mesh.points[:, : len(counts)], mesh.cells[1].data, tag)


def bricks(counts, rng, shake=0.0):
    """The unit square or cube in quadrilaterals or hexahedra, with its nodes shuffled and shaken."""
    dim, shape = len(counts), np.array(counts) + 1
    index = np.indices(shape).reshape(dim, -1).T
    x = (index + shake * rng.uniform(-1, 1, index.shape) * (index % (shape - 1) > 0)) / counts
    number = rng.permutation(len(x)).reshape(shape)
    points = np.zeros((len(x), 3))
    points[number.ravel(), :dim] = x

    def cells(block):
        steps = [(0,), (1,)] if block.ndim == 1 else [(0, 0), (1, 0), (1, 1), (0, 1)]
        steps = [(*step, k) for k in (0, 1) for step in steps] if block.ndim == 3 else steps
        starts = np.ndindex(*(n - 1 for n in block.shape))
        return [[block[tuple(np.add(start, step))] for step in steps] for start in starts]

    faces = [cells(number.take(-(side % 2), side // 2)) for side in range(2 * dim)]
    groups = [np.repeat(np.arange(2 * dim) + 1, list(map(len, faces))), np.full(np.prod(counts), 10)]
    kinds = ["line", "quad", "hexahedron"]
    return meshio.Mesh(
        points,
        [(kinds[dim - 2], np.concatenate(faces)), (kinds[dim - 1], cells(number))],
        cell_data={"gmsh:physical": groups, "gmsh:geometrical": groups},
        field_data={name: np.array([i + 1, dim - 1]) for i, name in enumerate(SIDES[: 2 * dim])},
    )
