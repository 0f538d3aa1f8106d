"""The boundary of a mesh of quadratic triangles, as runs of pieces from corner to corner."""

from collections.abc import Collection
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
    """Each piece has the fluid on its left. `free` are the marks of the free surfaces."""

    def __init__(self, mesh: Marked, free: Collection[int]) -> None:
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
        self.runs = self._runs(mesh.points[self.nodes])
        #: For each piece: the number of its run.
        self.run_of = np.empty(len(cell), int)
        for number, run in enumerate(self.runs):
            self.run_of[run.pieces] = number

    def kinks(self, curve: Array) -> Array:
        """The angle through which the boundary turns at each piece's start."""
        starts, ends = end_tangents(curve)
        return turn(ends[self.before], starts)

    def _runs(self, curve: Array) -> list[Run]:
        before, after, changes = self.before, self.after, self.marks != self.marks[self.before]
        kinks = np.abs(self.kinks(curve))
        smooth = np.where(changes | (kinks > _CORNER), 0.0, kinks)
        lone = (kinks > _KINK) & (kinks > 3 * np.maximum(smooth[before], smooth[after]))
        near_end = changes
        for _ in range(LEEWAY):
            near_end = near_end | near_end[before] | near_end[after]
        corner = (kinks > _CORNER) & ~near_end
        first = changes | np.where(self.is_free, corner, lone | (kinks > _CORNER))
        runs, seen = [], np.zeros(len(first), bool)
        for start in np.argsort(~first, kind="stable"):
            pieces, piece = [], start
            while not seen[piece] and (piece == start or not first[piece]):
                pieces.append(piece)
                seen[piece], piece = True, after[piece]
            if pieces:
                runs.append(Run(np.array(pieces), int(self.marks[start]), bool(self.is_free[start])))
        return runs

    def surface_from(self, piece: int, node: int) -> Array:
        """The free pieces in order, from one whose node 0 or 2 is an end of its surface."""
        chain, onward = [piece], self.before if node else self.after
        while self.is_free[onward[chain[-1]]]:
            chain.append(onward[chain[-1]])
        return np.array(chain)

    def way(self, curve: Array, first: int, second: int) -> float:
        """The shorter distance along the boundary between two pieces; infinite between separate loops."""
        loop = [first]
        while self.after[loop[-1]] != first:
            loop.append(self.after[loop[-1]])
        reached = np.cumsum(size_of(chords(curve[loop])))
        if second not in loop:
            return np.inf
        onward = reached[loop.index(second)] - reached[0]
        return float(min(onward, reached[-1] - onward))

    def across(self, curve: Array, x: Array, tangents: Array) -> Across:
        """What lies across the fluid from positions at which the boundary has these unit tangents."""
        distance, piece, share = closest(x, curve, tangents, 1)
        return Across(distance, piece, share, np.abs(cross(tangents, unit(chords(curve[piece])))))
