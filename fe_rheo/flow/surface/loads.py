"""Putting a free surface's forces into the equations."""

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.surface.contacts import OPENINGS, End
from fe_rheo.flow.surface.shape import Shape
from fe_rheo.flow.surface.terms import Bulk, Gain, Pull, Tension
from fe_rheo.meshing.remeshing.curves import right_of, slopes, unit
from fe_rheo.support.schema import Array


class Loads:
    """Tension and weight, and what holds each end of a surface that is under tension.

    Left alone, an end would seek a right angle. A wall pulls on it as Young's law says. At a pinned end or an
    outlet the surface goes on, and a round jet takes its capillary pressure with it.
    """

    def __init__(
        self, shape: Shape, equations: Equations, gravity: Array, body_force: kinds.Vector | None
    ) -> None:
        self._shape, conditions = shape, equations.conditions
        self._weight, self._body_force = equations.stress.law.density * gravity, body_force
        self._surfaces = {
            mark: kind for mark, kind in enumerate(shape.kinds) if isinstance(kind, kinds.FreeSurface)
        }
        #: The greatest surface tension.
        self.tension = max(surface.surface_tension for surface in self._surfaces.values())

        def points_on(mark: int) -> Points:
            return conditions.facets.points(
                conditions.sides[shape.names[mark]], 2 * equations.space.degree + 1
            )

        for mark, surface in self._surfaces.items():
            points = points_on(mark)
            if surface.surface_tension:
                equations.terms.append(Tension(points, surface.surface_tension))
            equations.terms.append(Gain(points, equations.stress.points, self._force))
        stress = equations.stress
        if (bulk := Bulk(stress.points, stress.law, self.tension > 0 and equations.space.axisymmetric)).acts:
            equations.terms.append(bulk)
        self._lines: list[tuple[End, Pull]] = []
        self._jets: list[tuple[End, Pull]] = []
        for end in (end for end in shape.ends if self._surface(end).surface_tension):
            mark = int(shape.border.marks[end.beside])
            if end.rule.kind != "free" or isinstance(shape.kinds[mark], OPENINGS):
                self._lines.append(
                    (end, Pull(shape.points(np.array([end.piece]), np.array([end.node / 2]))[1], True))
                )
            if shape.names[mark] in conditions.jets and equations.space.axisymmetric:
                self._jets.append((end, Pull(points_on(mark), False)))
        equations.terms += [term for _, term in self._lines + self._jets]

    def _surface(self, end: End) -> kinds.FreeSurface:
        return self._surfaces[self._shape.border.marks[end.piece]]

    def _force(self, points: Points) -> Array:
        formulas = self._shape.conditions.formulas
        return self._weight + (formulas.vector(self._body_force, points) if self._body_force else 0.0)

    def stress(self, depth: float) -> float:
        """About the stress that these forces make in a body of this depth."""
        conditions = self._shape.conditions
        force = np.abs(self._force(conditions.facets.points(conditions.facets.exterior))).max(initial=0)
        return max(conditions.space.most(force) * depth, self.tension / depth)

    def follow(self, curve: Array) -> None:
        """Take up the border's present shape."""
        for end, term in self._lines:
            surface, outwards = self._surface(end), end.node - 1
            pull = outwards * unit(slopes(np.array(end.node / 2)) @ curve[end.piece])
            if end.rule.kind == "sliding":
                wall = unit(slopes(np.array(1 - end.node / 2)) @ curve[end.beside])
                pull = -outwards * wall * np.cos(np.radians(surface.contact_angle_degrees or 90.0))
            term.force = np.append(surface.surface_tension * pull, 0.0)
        for end, term in self._jets:
            normal = right_of(unit(slopes(np.array(end.node / 2)) @ curve[end.piece]))
            share = 1 / sum(other.beside in self._outlet(end) for other, _ in self._jets)
            pressure = share * self._surface(end).surface_tension * normal[0] / curve[end.piece, end.node, 0]
            term.force = -pressure * term.points.normal

    def _outlet(self, end: End) -> Array:
        marks = self._shape.border.marks
        return np.flatnonzero(marks == marks[end.beside])
