"""A new mesh within the boundary of an old one.

Where the fluid is thinner than its cells are long, vertices stand in straight rows across it. Long cells that
are staggered would feign a shear, and lock.
"""

from collections.abc import Callable, Collection

import numpy as np
import scipy

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.pressure_modes import loose_cells
from fe_rheo.meshing.remeshing import curves
from fe_rheo.meshing.remeshing.border import LEEWAY, Border, Run
from fe_rheo.meshing.remeshing.curves import chords, size_of, unit
from fe_rheo.meshing.remeshing.extension import Bending, cell_shapes
from fe_rheo.meshing.remeshing.filling import fill
from fe_rheo.meshing.remeshing.rows import Row, lattice, shares
from fe_rheo.meshing.remeshing.sizing import Sizing, Sources, Thread, depth
from fe_rheo.meshing.simplices import number_rows, sides
from fe_rheo.support.schema import Array

type Size = Callable[[Array], Array]

# A piece is sampled at these shares, which gather at its ends as a much smaller neighbour's sizes do.
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 25)[:-1])) / 2
# The sizes are scaled by each of these in turn, until no cell is more bent than `_EVEN`.
_ATTEMPTS, _EVEN = (1.0, 0.8, 0.6, 0.45), 0.4


def _spread(curve: Array, size: Callable[[Array], Array], stops: Array, least: int = 1) -> Array:
    """Places along a curve, among them the `stops`, that are as far apart as `size` says of a place."""
    places = np.union1d(np.arange(len(curve))[:, None] + _SAMPLES, stops)
    lengths = size_of(np.diff(curves.at(curve, places), axis=0))
    count = np.append(0, np.cumsum(lengths / size((places[1:] + places[:-1]) / 2)))
    reached = np.interp(stops, places, count)
    found = [stops[:1]]
    for low, high, stop in zip(reached[:-1], reached[1:], stops[1:], strict=True):
        between = np.linspace(low, high, max(least, round(high - low)) + 1)[1:-1]
        found.append(np.append(np.interp(between, count, places), stop))
    return np.concatenate(found)


class _Plan:
    """The pieces of the new boundary, run by run, and the rows across thin layers."""

    def __init__(
        self,
        border: Border,
        curve: Array,
        sizing: Sizing,
        contacts: Sources,
        axisymmetric: bool,
        is_taut: bool,
    ) -> None:
        self._contacts, self._is_taut = contacts, is_taut
        self._border, self._curve, self._sizing, self._axisymmetric = border, curve, sizing, axisymmetric
        self.pieces: dict[int, Array] = {}
        self.rows: list[Row] = []
        self._across = set[int]()

    def _lay(self, number: int, places: Array, ironed: float = np.inf) -> None:
        old = self._curve[self._border.runs[number].pieces]
        if curves.is_straight(old):
            vertices = curves.at(old, places)
            level = np.abs(old[0, 0] - old[-1, 2]) < 1e-12 * size_of(old[0, 0] - old[-1, 2])
            vertices[:, level] = old[0, 0, level]
            new = np.stack([vertices[:-1], (vertices[:-1] + vertices[1:]) / 2, vertices[1:]], axis=1)
        else:
            new = curves.resampled(old, places, self._axisymmetric, ironed)
        self.pieces[number] = new

    def lay_surface(self, number: int, own: Array, size: Size, ironed: float) -> None:
        """Lay a free run, whose old pieces need these sizes."""
        pieces = self._border.runs[number].pieces
        old, middles = self._curve[pieces], np.arange(len(pieces)) + 0.5

        def needed(places: Array) -> Array:
            return np.minimum(np.interp(places, middles, own), size(curves.at(old, places)))

        closed = self._border.after[pieces[-1]] == pieces[0]
        self._lay(number, _spread(old, needed, np.array([0.0, len(old)]), 6 if closed else LEEWAY), ironed)

    def sources(self) -> Sources:
        """The pieces that have been laid, but for those across the end of a thin layer."""
        laid = np.concatenate([new for number, new in self.pieces.items() if number not in self._across])
        return Sources(laid[:, 1], size_of(chords(laid)))

    def feet(self, number: int, onto: Array) -> Array:
        """The rows from a run that has been laid, across a thin layer, onto the old pieces that are marked.

        Each has the piece and share at its foot, the position of its top, its spacing, and its layers.
        """
        new = self.pieces[number]
        spans, x = chords(new), new[1:, 0]
        lengths = np.minimum(size_of(spans[1:]), size_of(spans[:-1]))
        across = self._border.across(self._curve, x, unit(unit(spans[1:]) + unit(spans[:-1])))
        layers = self._sizing.layers * (1 if self._border.runs[number].free else 2)
        thin = (across.distance < layers * lengths) & onto[across.piece]
        foot = curves.at(self._curve, across.piece + across.share * (1 - 1e-12))
        thin &= lengths < 2 * self._contacts.envelope(
            foot, self._sizing.growth
        )  # or it would crowd out smaller cells
        return np.column_stack([across.piece, across.share, x, lengths, np.full(len(x), layers)])[thin]

    def _stops(self, run: Run, feet: Array) -> tuple[Array, Array]:
        """The places on a run of the rows that end on it, and whether each follows close on the last.

        One that would crowd another is left out.
        """
        old, feet = self._curve[run.pieces], feet[np.isin(feet[:, 0], run.pieces)]
        order = np.argsort(run.pieces)
        places = order[np.searchsorted(run.pieces[order], feet[:, 0])] + feet[:, 1]
        stops, close, last = [0.0], [], old[0, 0]
        for i in np.argsort(places):
            top, foot = feet[i, 2:4], curves.at(old, places[i, None])[0]
            if min(size_of(foot - last), size_of(foot - old[-1, 2])) > 0.4 * feet[i, 4]:
                close.append(size_of(foot - last) < 2 * feet[i, 4])
                stops, last = [*stops, places[i]], foot
                across = shares(int(feet[i, 5]), has_skin=self._is_taut and foot[0] < 1e-9 * top[0])
                self.rows.append(Row(foot + np.outer(across, top - foot), feet[i, 4]))
        close.append(len(stops) > 1 and size_of(old[-1, 2] - last) < 2 * feet[np.argmax(places), 4])
        return np.array([*stops, len(old)]), np.array(close)

    def lay_wall(self, number: int, feet: Array, size: Size, stays: bool, deep: float) -> None:
        """Lay any other run. One that `stays` keeps its vertices, unless rows end on it."""
        run = self._border.runs[number]
        old, (stops, close) = self._curve[run.pieces], self._stops(run, feet)
        least = 1
        if stays and len(stops) == 2:
            stops, close = np.arange(len(old) + 1.0), np.zeros(len(old), bool)
        elif len(stops) == 2:  # it may be the end of a thin layer
            border = self._border
            beside = border.is_free[[border.before[run.pieces[0]], border.after[run.pieces[-1]]]]
            span = min(1.0, size_of(chords(old)).sum() / deep)
            least = max(1, round(span * self._sizing.layers * (1 if beside.any() else 2)))
            self._across.add(number)
        bends = np.abs(self._border.kinks(self._curve)[run.pieces]) * (np.arange(len(old)) > 0)
        bends = np.maximum(bends, np.abs(curves.turn(*curves.end_tangents(old))))
        longest = size_of(chords(old)) * np.maximum(0.2 / (bends + 1e-12), 1.0)

        def needed(places: Array) -> Array:
            sizes = np.minimum(
                size(curves.at(old, places)), longest[places.astype(int).clip(max=len(old) - 1)]
            )
            return np.where(close[np.searchsorted(stops[1:-1], places)], np.inf, sizes)

        self._lay(number, _spread(old, needed, stops, least))


def _assembled(border: Border, plan: _Plan, size: Size) -> Marked:
    laid = [plan.pieces[number] for number in range(len(border.runs))]
    firsts = np.cumsum([0, *map(len, laid)])
    curve, following = np.concatenate(laid), np.arange(1, firsts[-1] + 1)
    following[firsts[1:] - 1] = firsts[[border.run_of[border.after[run.pieces[-1]]] for run in border.runs]]
    edges = np.column_stack([np.arange(len(curve)), following])
    inner = np.concatenate([np.empty((0, 2)), *(row.x[1:-1] for row in plan.rows)])
    tree, given = scipy.spatial.KDTree(inner), np.concatenate([curve[:, 0], inner])
    spacings = np.array([row.spacing for row in plan.rows for _ in row.x[1:-1]] + [0.0])

    def coarse_between_rows(x: Array) -> Array:
        distance, nearest = tree.query(x)
        return np.maximum(size(x), np.where(distance < 1.2 * spacings[nearest], spacings[nearest], 0.0))

    points, triangles = fill(given, edges, lattice(plan.rows, given, following), coarse_between_rows)

    triangles = np.sort(triangles, axis=1)
    ends = sides(triangles, 2)
    numbers, first = number_rows(np.concatenate([ends, np.sort(edges, axis=1)]))
    own, outer = numbers[: len(ends)].reshape(-1, 3), numbers[len(ends) :]
    middles, marks = np.zeros((len(first), 2)), np.full(len(first), -1, np.int32)
    middles[outer], marks[outer] = curve[:, 1], np.repeat([run.mark for run in border.runs], np.diff(firsts))
    mesh = Marked(np.concatenate([points, middles]), np.hstack([triangles, len(points) + own]), marks[own])
    Bending(mesh, len(points) + outer).complete(mesh.points)
    held = np.flatnonzero((mesh.marks >= 0) & ~np.isin(mesh.marks, border.marks[border.is_free]))
    return mesh.cut(loose_cells(mesh.points, mesh.vertices, mesh.vertices, held)).quadratic()


def _attempt(
    mesh: Marked,
    border: Border,
    sizing: Sizing,
    axisymmetric: bool,
    still: Array,
    thread: Thread,
    scale: float,
) -> Marked:
    curve, deep = mesh.points[border.nodes], depth(mesh, border)
    contacts = sizing.contacts(border, curve, deep)
    plan, wanted = _Plan(border, curve, sizing, contacts, axisymmetric, thread.is_taut), np.zeros(len(curve))
    wanted[border.is_free] = scale * sizing.needs(border, curve, deep, thread).sizes
    for number, run in enumerate(border.runs):
        if run.free:
            plan.lay_surface(
                number, wanted[run.pieces], lambda x: contacts.envelope(x, sizing.growth), sizing.ironed(deep)
            )
    waiting, sources = ~border.is_free, plan.sources()
    feet = np.concatenate([plan.feet(number, waiting) for number in plan.pieces])

    def size(x: Array) -> Array:
        graded = np.maximum(sources.envelope(x, sizing.growth / 2), 1.5 * deep / sizing.layers)
        return np.minimum.reduce([sources.envelope(x, sizing.growth), graded, sizing.background(x)])

    for number, run in enumerate(border.runs):
        if not run.free:
            plan.lay_wall(number, feet, size, stays := bool(still[run.pieces].all()), deep)
            waiting[run.pieces] = False
            feet = np.concatenate([feet, plan.feet(number, waiting & ~(still & stays))])
    sources = plan.sources()
    return _assembled(border, plan, size)


def remeshed(
    mesh: Marked, before: Array, free: Collection[int], sizing: Sizing, axisymmetric: bool, thread: Thread
) -> Marked | None:
    """A new mesh of the same volume, or None if no sound one is found. The points were once at `before`."""
    border = Border(mesh, free, sizing.is_smooth)
    curve, found, best = mesh.points[border.nodes], None, 0.05
    still = size_of(curve - before[border.nodes]).max(axis=1) < 0.1 * size_of(chords(curve))
    for scale in _ATTEMPTS:
        try:
            with np.errstate(divide="raise"):
                new = _attempt(mesh, border, sizing, axisymmetric, still, thread, scale)
        except (RuntimeError, FloatingPointError):  # two chords cross, or a cell has no area
            continue
        if (evenness := cell_shapes(new.points, new.cells).evenness.min()) > best:
            found, best = new, evenness
        if best > _EVEN:
            break
    return found
