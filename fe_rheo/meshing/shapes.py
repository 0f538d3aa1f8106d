"""The shapes of cells, under meshio's names and with its order of nodes."""

from typing import NamedTuple

type Corners = list[tuple[int, ...]]


def corner_lists(text: str) -> Corners:
    """Lists of corners, each written as a word of digits."""
    return [tuple(map(int, word)) for word in text.split()]


class Shape(NamedTuple):
    """A cell's nodes are its corners, then as many as it has of the middles of `edges` and of `quads`."""

    dim: int
    corners: int
    edges: Corners
    quads: Corners
    triangles: Corners


def _shape(dim: int, corners: int, edges: str, quads: str = "", triangles: str = "") -> Shape:
    return Shape(dim, corners, *map(corner_lists, (edges, quads, triangles)))


_FAMILIES = {
    "vertex": (_shape(0, 1, ""), ()),
    "line": (_shape(1, 2, "01"), (3,)),
    "triangle": (_shape(2, 3, "01 12 02"), (6,)),
    "quad": (_shape(2, 4, "01 12 23 03", "0123"), (8, 9)),
    "tetra": (_shape(3, 4, "01 12 02 03 13 23", "", "021 013 123 203"), (10,)),
    "pyramid": (_shape(3, 5, "01 12 23 03 04 14 24 34", "0321", "014 124 234 304"), (13, 14)),
    "wedge": (_shape(3, 6, "01 12 02 34 45 35 03 14 25", "0143 1254 2035", "021 345"), (15, 18)),
    "hexahedron": (
        _shape(3, 8, "01 12 23 03 45 56 67 47 04 15 26 37", "0473 1265 0154 2376 0321 4567"),
        (20, 27),
    ),
}
#: The cells of first and second order. The faces of a solid all turn the same way, seen from outside.
SHAPES = {f"{name}{n}": shape for name, (shape, counts) in _FAMILIES.items() for n in ("", *counts)}
#: The name of a cell, by its dimension and its number of nodes.
KINDS = {
    (shape.dim, n or shape.corners): f"{name}{n or ''}"
    for name, (shape, counts) in _FAMILIES.items()
    for n in (0, *counts)
}


def node_order(kind: str, count: int, middles: str) -> list[int]:
    """The columns that put in order the nodes of a format whose further nodes lie amid these corners."""
    shape, theirs = SHAPES[kind], [set(corners) for corners in corner_lists(middles)]
    ours = (shape.edges + shape.quads)[: count - shape.corners]
    order = [*range(shape.corners), *(shape.corners + theirs.index(set(corners)) for corners in ours)]
    return order + list(range(len(order), count))
