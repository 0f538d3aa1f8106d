"""A mesh with free surfaces as it was made, which every rank holds whole."""

from collections.abc import Mapping
from typing import NamedTuple

import basix
import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.fem.points import Points, facet_tables
from fe_rheo.flow.fem.whole_mesh import whole_mesh
from fe_rheo.flow.surface.contacts import OPENINGS, Rule, choose_rules, find_ends, is_frictionless
from fe_rheo.flow.surface.motion import Motion
from fe_rheo.meshing.remeshing.border import Border
from fe_rheo.meshing.remeshing.filling import check_installed
from fe_rheo.meshing.remeshing.sizing import Sizing
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


class Resolution(NamedTuple):
    """How a geometry wants its later meshes; see `Sizing`."""

    fineness: float = 1.0
    kept: bool = True
    #: A neck has broken once it is this share of the fluid's first thickness. At 0 the geometry decides.
    thinnest: float = 0.01


class Heritage(NamedTuple):
    """What the first mesh of a run settles for all."""

    rules: Mapping[tuple[int, int], Rule]
    sizing: Sizing


class Shape:
    """The mesh, its boundary, the ends of its surfaces, and how it follows them."""

    def __init__(self, conditions: Conditions, resolution: Resolution, heritage: Heritage | None) -> None:
        self.conditions, space = conditions, conditions.space
        if space.dim != 2 or space.geometry_element.degree != 2:
            raise InputError("a free surface needs a planar or axisymmetric mesh of quadratic triangles")
        self.mesh, self.names = whole_mesh(conditions).quadratic(), list(conditions.given)
        self.kinds = list(conditions.given.values())
        self.free = [mark for mark, kind in enumerate(self.kinds) if isinstance(kind, kinds.FreeSurface)]
        self.border = Border(self.mesh, self.free, bool(heritage and heritage.sizing.is_smooth))
        if (self.border.marks < 0).any():
            raise InputError("beside a free surface, every part of the boundary needs a condition")
        #: The marks of the boundaries that fluid may cross.
        self.crossed = [
            mark
            for mark, (name, kind) in enumerate(conditions.given.items())
            if isinstance(kind, (*OPENINGS, kinds.FlowRate, kinds.Velocity))
            and space.total(len(np.setdiff1d(conditions.sides[name], conditions.walls)))
        ]
        self.heritage = heritage or self._settle(resolution)
        self.ends = find_ends(self.border, self.heritage.rules)
        self.motion = Motion(self.mesh, self.border, self.kinds, self.ends)
        #: For each of this rank's nodes: its number in the whole mesh.
        self.local = np.zeros(len(space.coordinates), int)
        self.local[space.cell_nodes] = self.mesh.cells[np.array(space.mesh.topology.original_cell_index)]
        self._cell = np.full(len(self.mesh.cells), -1)
        self._cell[space.cell_index] = np.arange(space.cell_count)

    def _settle(self, resolution: Resolution) -> Heritage:
        check_installed()
        conditions, curve = self.conditions, self.mesh.points[self.border.nodes]
        if len(np.unique(curve[:, 0], axis=0)) < len(curve):
            raise InputError(
                "a mesh with a free surface cannot have a boundary that touches itself, as a wall of no "
                "thickness within the fluid does. Give that wall a thickness"
            )
        fed = any(not isinstance(self.kinds[mark], kinds.Outflow | kinds.Traction) for mark in self.crossed)
        smooth = [mark for mark, kind in enumerate(self.kinds) if is_frictionless(kind)]
        return Heritage(
            choose_rules(self.border, curve, conditions.given, fed),
            Sizing(self.mesh, self.border, smooth, resolution.fineness, resolution.kept),
        )

    def points(self, pieces: Array, shares: Array) -> tuple[Array, Points]:
        """Which of these pieces of the border this rank has, and the points at these shares along them."""
        cells, local = np.divmod(self.border.sides[pieces], 3)
        own = np.flatnonzero(self._cell[cells] >= 0)
        corners = basix.geometry(basix.CellType.triangle)[[[1, 2], [2, 1], [2, 0], [0, 2], [0, 1], [1, 0]]]
        reference = np.column_stack([1 - shares, shares]) @ corners
        table = 2 * local[own] + self.border.flipped[pieces[own]]
        space = self.conditions.space
        return own, Points(space, self._cell[cells[own]], reference, 1.0, table, facet_tables(2)[1])
