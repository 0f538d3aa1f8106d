"""Judging a mesh that has moved: whether it still serves, and whether the run can go on."""

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.surface.contacts import End, angles
from fe_rheo.flow.surface.shape import Shape
from fe_rheo.meshing.remeshing.curves import chords, dot, halves, right_of, size_of, unit, wrinkling
from fe_rheo.meshing.remeshing.extension import cell_shapes
from fe_rheo.meshing.remeshing.searches import closest, first_crossing
from fe_rheo.meshing.remeshing.sizing import Thread, depth
from fe_rheo.meshing.simplices import place
from fe_rheo.support import notices
from fe_rheo.support.schema import Array

# A mesh is renewed once a cell's area has changed by the first factor, or its shape by the second; or once a
# piece of the surface is longer or shorter than it should be by the others.
_AREA, _SHAPE, _LONG, _SHORT, _SHORT_END = 5.0, 0.45, 1.8, 0.3, 0.55
# Or once a contact line above this angle has rolled its piece of the wall out by this factor. The force hangs
# on that piece.
_ADVANCING, _ROLLED = np.radians(135), 1.15
# Two parts of the boundary have met once the gap is this share of a piece's length.
_MET = 0.03
# So have a surface and its wall, at this angle.
_FLAT = np.radians(3)
# From one side of a neck to the other, the boundary is at least so many times longer than the neck is thick.
_NECK = 30.0
# A neck goes on until it is this many times as thick as at its thinnest.
_NEARLY = 1.1


class Watch:
    """Everything counts against the mesh as it was made."""

    def __init__(self, shape: Shape, thinnest: float) -> None:
        self._shape, self._border, mesh = shape, shape.border, shape.mesh
        self._sizing, self._thinnest = shape.heritage.sizing, thinnest
        self.depth, self._cells = depth(mesh, self._border), cell_shapes(mesh.points, mesh.cells)
        curve = mesh.points[self._border.nodes]
        needs, lengths = self._sizing.needs(self._border, curve, self.depth, Thread()), size_of(chords(curve))
        self._fit = lengths[self._border.is_free] / needs.sizes
        self._first_wrinkling = self._wrinkling(curve)
        self._first_lengths, self._rolling = lengths, [e for e in shape.ends if e.rule.kind == "rolling"]
        self._run_lengths = np.bincount(self._border.run_of, lengths)
        #: For each piece of the surfaces: the length against which an error in its position counts.
        self.scales = np.maximum(np.minimum(needs.thickness, self.depth), needs.sizes.clip(max=self.depth))
        thread = [isinstance(kind, kinds.Axis | kinds.Symmetry | kinds.FreeSurface) for kind in shape.kinds]
        self._bounds_thread, own = np.array(thread)[self._border.marks], curve[self._border.is_free]
        across = self._border.across(curve, own[:, 1], unit(chords(own)))
        widths = np.where(self._bounds_thread[across.piece], across.distance, np.inf)
        #: For each of them: whether it lies along the thinnest thread or sheet.
        self.is_neck = widths < _NEARLY * widths.min()

    def _wrinkling(self, curve: Array) -> float:
        runs = [curve[run.pieces] for run in self._border.runs if run.free]
        return float(max(wrinkling(own, np.arange(len(own) + 1.0)).max(initial=0) for own in runs))

    def flaw(self, points: Array) -> tuple[str, Array] | None:
        """Why, and where, no step can be solved on the mesh with these points."""
        cells, curve = cell_shapes(points, self._shape.mesh.cells), points[self._border.nodes]
        if len(folded := np.flatnonzero(~((cells.area / self._cells.area > 0) & (cells.evenness > 0)))):
            return "the mesh folds over", points[self._shape.mesh.vertices[folded[0]]].mean(axis=0)
        if (crossing := first_crossing(halves(curve))) >= 0:
            return "the free surface crosses the boundary", curve[crossing // 2, 1]
        surface = curve[self._border.is_free, 1]
        if self._shape.conditions.space.axisymmetric and surface[:, 0].min() <= 0:
            return "the free surface crosses the axis", surface[surface[:, 0].argmin()]
        return None

    def advancing(self, curve: Array) -> list[End]:
        """The ends that overhang their wall, and so roll out over it."""
        overhang = zip(self._rolling, angles(self._border, curve, self._rolling), strict=True)
        return [end for end, angle in overhang if angle > _ADVANCING]

    def wear(self, points: Array, thread: Thread) -> dict[str, float]:
        """In each respect, how far the mesh has degraded. Above 1 it is time for a new one."""
        border, first, curve = self._border, self._cells, points[self._border.nodes]
        mesh = self._shape.mesh._replace(points=points)
        now, deep = cell_shapes(points, mesh.cells), depth(mesh, border)
        fit = size_of(chords(curve[border.is_free])) / self._sizing.needs(border, curve, deep, thread).sizes
        at_end = ~(border.is_free[border.before] & border.is_free[border.after])[border.is_free]
        ironed = self._sizing.ironed(deep)
        behind = [end.beside for end in self.advancing(curve)]
        ratios = {
            "wrinkles": self._wrinkling(curve) / max(2 * ironed, 1.5 * self._first_wrinkling),
            "rolling": size_of(chords(curve[behind])) / self._first_lengths[behind] / _ROLLED,
            "growth": now.area / first.area / _AREA,
            "shrinkage": first.area / now.area / _AREA,
            "angles": _SHAPE * np.minimum(first.sine, 0.8) / now.sine,
            "bending": _SHAPE * first.evenness / now.evenness,
            "long pieces": fit / np.maximum(self._fit, 1) / _LONG,
            "short pieces": np.where(at_end, _SHORT_END, _SHORT) * np.minimum(self._fit, 1) / fit,
        }
        return {name: float(np.max(ratio, initial=0)) for name, ratio in ratios.items()}

    def _meeting(self, curve: Array, controls: Array) -> str | None:
        border, shape, free = self._border, self._shape, np.flatnonzero(self._border.is_free)
        x, tangents, lengths = curve[free, 1], unit(chords(curve[free])), size_of(chords(curve[free]))
        for nodes in (x, curve[free, 0]):
            gaps, half, _ = closest(nodes, halves(curve), tangents, -1)
            if len(near := np.flatnonzero(gaps < _MET * lengths)):
                other = half[near[0]] // 2
                met = "itself" if border.is_free[other] else f"'{shape.names[border.marks[other]]}'"
                return f"the free surface has met {met} near {place(nodes[near[:1]])}"
        closing = (tangents[:, 1] < -0.5) & (x[:, 0] < _MET * lengths)
        if shape.conditions.space.axisymmetric and closing.any():
            return f"the free surface has met itself on the axis, near {place(x[closing][:1])}"
        for end, angle in zip(shape.ends, angles(border, curve, shape.ends), strict=True):
            if end.rule.kind == "pinned" and angle < _FLAT:
                return (
                    f"the free surface has come down onto '{shape.names[border.marks[end.beside]]}' behind "
                    f"its pinned contact line, near {place(curve[end.piece, end.node, None])}. To let that "
                    "line recede, say contact = 'rolling' or 'sliding'"
                )
        for end in (end for end in shape.ends if end.rule.kind in ("rolling", "sliding")):
            foot, along = shape.motion.onto(border.run_of[end.beside], x, controls)
            dry = dot(foot - curve[end.piece, end.node], along) * (1 - end.node) > 0
            height = dot(foot - x, right_of(along))
            landing = (
                dry & (np.abs(height) < lengths) & (height < _MET * lengths) & (dot(tangents, along) > 0.5)
            )
            # The part that overhangs the contact line is kept off the wall by rolling.
            chain = np.searchsorted(free, border.surface_from(end.piece, end.node))
            landing[chain[: np.append(dot(tangents, along)[chain] > 0, False).argmin()]] = False
            if landing.any() and border.run_of[end.beside] not in shape.motion.curved:
                return (
                    f"the free surface has met '{shape.names[border.marks[end.beside]]}' ahead of its "
                    f"contact line, near {place(x[landing][:1])}"
                )
        return None

    def _break(self, curve: Array) -> str | None:
        border, shape = self._border, self._shape
        own = curve[border.is_free]
        across = border.across(curve, own[:, 1], unit(chords(own)))
        thickness = np.zeros(len(curve))
        thickness[border.is_free] = np.nan_to_num(across.distance, posinf=0.0)
        least = (thickness <= np.minimum(thickness[border.before], thickness[border.after]))[border.is_free]
        thin = across.distance < self._thinnest * 2 * self._sizing.first_depth
        for i in np.flatnonzero(thin & np.isin(border.marks[across.piece], shape.crossed))[:1]:
            name = shape.names[border.marks[across.piece[i]]]
            return f"the free surface has reached the opening '{name}' near {place(own[i, 1, None])}"
        for i in np.flatnonzero(thin & least & self._bounds_thread[across.piece]):
            # A tip is thin too, but the way round it is short.
            if border.ways(curve, across.piece)[i] > _NECK * across.distance[i]:
                return (
                    f"the fluid is breaking near {place(own[i, 1, None])}, where it has thinned to "
                    f"{across.distance[i]:.3g} m"
                )
        return None

    def _cornered(self, curve: Array) -> str | None:
        border, lengths = self._border, size_of(chords(curve))
        now = np.bincount(border.run_of, lengths)
        for number, run in enumerate(border.runs):
            beside = [border.before[run.pieces[0]], border.after[run.pieces[-1]]]
            if now[number] > min(0.03 * self.depth, 0.6 * self._run_lengths[number]):
                continue
            if run.free and beside[0] == run.pieces[-1]:
                return f"the free surface has closed on itself near {place(curve[run.pieces, 1])}"
            if not (run.free and run.mark in border.marks[beside]):
                return (
                    f"the boundary '{self._shape.names[run.mark]}' has shrunk to nothing near "
                    f"{place(curve[run.pieces, 1])}, and a contact line or a wall cannot pass a corner"
                )
        return None

    def ending(self, points: Array, controls: Array) -> str | None:
        """Why the run can go no further, if that is so."""
        curve = points[self._border.nodes]
        return self._meeting(curve, controls) or self._break(curve) or self._cornered(curve)

    def tell_of_guesses(self, points: Array, controls: Array) -> None:
        """Warn once it matters whether a wall goes on beyond its contact line, which the case did not say."""
        shape, border = self._shape, self._border
        curve = points[border.nodes]
        for end, angle in zip(shape.ends, angles(border, curve, shape.ends), strict=True):
            surface, wall = (shape.names[border.marks[piece]] for piece in (end.piece, end.beside))
            node = border.nodes[end.piece, end.node]
            moved = (
                points[node]
                - shape.mesh.points[node]
                - shape.motion.travel(border.marks[end.beside], controls)
            )
            advance = (
                dot(moved, chords(curve)[end.beside])
                * (1 - end.node)
                / size_of(chords(curve)[end.beside]) ** 2
            )
            if end.rule.guessed and end.rule.kind == "pinned" and angle > np.radians(180):
                notices.warn(
                    f"boundaries.{surface}: the wall '{wall}' is taken to end at its contact line, so the "
                    "fluid bulges past that edge. Say contact = 'pinned' if it does, or 'rolling' if it "
                    "goes on"
                )
            elif end.rule.guessed and end.rule.kind != "pinned" and advance > 0.1:
                notices.warn(
                    f"boundaries.{surface}: the wall '{wall}' is taken to go on beyond the mesh, so the "
                    f"fluid spreads along it. Say contact = '{end.rule.kind}' if it does, or 'pinned' if it "
                    "ends"
                )
