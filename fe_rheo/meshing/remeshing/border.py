"""The boundary of a mesh of quadratic triangles, as runs of pieces from corner to corner."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.remeshing.curves import chords, cross, end_tangents, size_of, turn, unit
from fe_rheo.meshing.remeshing.searches import closest
from fe_rheo.meshing.simplices import opposites, side_nodes
from fe_rheo.support.schema import Array

# A turn by more than the first angle is a corner. In a wall, so is a lone one by more than the second.
_CORNER, _KINK = np.radians(35), np.radians(1)
#: A corner of a free surface is given up so many pieces from its end, and wears off before it meets a wall.
LEEWAY = 3


class Run(NamedTuple):
    """Pieces that follow each other, with one mark and no corner between them."""

    pieces: Array
    mark: int
    free: bool


class Across(NamedTuple):
    """The part of the boundary that faces each of some positions. With none, the distance is infinite."""

    distance: Array
    piece: Array
    share: Array
    #: The sine of the angle between the two.
    slant: Array


class Border:
    """Each piece has the fluid on its left. `free` are the marks of the free surfaces.

    Surfaces that began `smooth` have no corners: a kink in one is a bend that its pieces fail to follow.
    """

    def __init__(self, mesh: Marked, free: Collection[int], smooth: bool = False) -> None:
        #: For each piece: its side of a cell, and whether it runs against that cell's numbering.
        self.sides = np.flatnonzero(opposites(mesh.cells, 2) < 0)
        cell, local = np.divmod(self.sides, 3)
        a, b, c = mesh.points[mesh.vertices[cell]].swapaxes(0, 1)
        self.flipped = cross(b - a, c - a) < 0
        columns = side_nodes(local)
        #: For each piece: its three nodes, its mark, and the pieces after and before it.
        self.nodes = mesh.cells[cell[:, None], np.where(self.flipped[:, None], columns[:, ::-1], columns)]
        self.marks = mesh.marks.flat[self.sides]
        starting = np.zeros(len(mesh.points), int)
        starting[self.nodes[:, 0]] = np.arange(len(cell))
        self.after = starting[self.nodes[:, 2]]
        self.before = np.argsort(self.after)
        self.is_free = np.isin(self.marks, list(free))
        changes, kinks = self.marks != self.marks[self.before], np.abs(self.kinks(mesh.points[self.nodes]))
        corners = self._corners(changes, kinks, smooth)
        #: Whether the surfaces have no corners.
        self.is_smooth = not corners[self.is_free].any()
        self.runs = self._runs(changes | corners)
        #: For each piece: the number of its run.
        self.run_of = np.empty(len(cell), int)
        for number, run in enumerate(self.runs):
            self.run_of[run.pieces] = number

    def kinks(self, curve: Array) -> Array:
        """The angle through which the boundary turns at each piece's start."""
        starts, ends = end_tangents(curve)
        return turn(ends[self.before], starts)

    def _corners(self, changes: Array, kinks: Array, smooth: bool) -> Array:
        """Whether each piece starts at a corner. At the `changes` it starts another boundary."""
        before, after = self.before, self.after
        gentle = np.where(changes | (kinks > _CORNER), 0.0, kinks)
        lone = (kinks > _KINK) & (kinks > 3 * np.maximum(gentle[before], gentle[after]))
        near_end = changes
        for _ in range(LEEWAY):
            near_end = near_end | near_end[before] | near_end[after]
        return np.where(self.is_free, (kinks > _CORNER) & ~near_end & (not smooth), lone | (kinks > _CORNER))

    def _runs(self, first: Array) -> list[Run]:
        runs, seen = [], np.zeros(len(first), bool)
        for start in np.argsort(~first, kind="stable"):
            pieces, piece = [], start
            while not seen[piece] and (piece == start or not first[piece]):
                pieces.append(piece)
                seen[piece], piece = True, self.after[piece]
            if pieces:
                runs.append(Run(np.array(pieces), int(self.marks[start]), bool(self.is_free[start])))
        return runs

    def surface_from(self, piece: int, node: int) -> Array:
        """The free pieces in order, from one whose node 0 or 2 is an end of its surface."""
        chain, onward = [piece], self.before if node else self.after
        while self.is_free[onward[chain[-1]]]:
            chain.append(onward[chain[-1]])
        return np.array(chain)

    @cached_property
    def _loops(self) -> tuple[Array, Array]:
        """The pieces in order, loop after loop; and by piece, the number of its loop."""
        order, loop = [], np.full(len(self.after), -1)
        for start in range(len(loop)):
            piece = start
            while loop[piece] < 0:
                order.append(piece)
                loop[piece], piece = start, self.after[piece]
        return np.array(order), loop

    def ways(self, curve: Array, facing: Array) -> Array:
        """From each free piece to the one `facing` it: the shorter way round; infinite between loops."""
        (order, loop), lengths = self._loops, size_of(chords(curve))
        reached, own = np.empty(len(loop)), loop[self.is_free]
        reached[order] = np.cumsum(lengths[order])
        onward = np.abs(reached[facing] - reached[self.is_free])
        return np.where(
            loop[facing] == own, np.minimum(onward, np.bincount(loop, lengths)[own] - onward), np.inf
        )

    def across(self, curve: Array, x: Array, tangents: Array) -> Across:
        """What lies across the fluid from positions at which the boundary has these unit tangents."""
        distance, piece, share = closest(x, curve, tangents, 1)
        return Across(distance, piece, share, np.abs(cross(tangents, unit(chords(curve[piece])))))
