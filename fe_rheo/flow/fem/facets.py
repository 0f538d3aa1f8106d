"""The facets of the owned cells: who is on the other side, and points on them."""

from collections.abc import Callable
from itertools import permutations
from typing import NamedTuple

import numpy as np
from dolfinx.mesh import exterior_facet_indices

from fe_rheo.flow.fem.points import Points, facet_rule, facet_tables
from fe_rheo.flow.fem.space import Space
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


class ByIndex(NamedTuple):
    """Selects sides by a test of their `Facets.index`."""

    test: Callable[[Array], Array]


#: DOLFINx facet indices, or a test of coordinates (3, n) that all vertices of a facet must pass.
type Selection = Array | Callable[[Array], Array] | ByIndex


class Facets:
    """A side is a facet of a cell, numbered `cell × (dim + 1) + local facet`.

    Points on a side are ordered by the input numbers of its vertices, so both cells see the same points in
    the same order, on any rank.
    """

    def __init__(self, space: Space) -> None:
        self.space, dim, topology = space, space.dim, space.mesh.topology
        self.per_cell = dim + 1
        topology.create_connectivity(dim, dim - 1)
        topology.create_connectivity(dim - 1, dim)
        self._facet = topology.connectivity(dim, dim - 1).array
        self._corners = np.array([np.delete(np.arange(dim + 1), facet) for facet in range(dim + 1)])

        numbers = space.mesh.geometry.input_global_indices[space.cell_nodes[:, : dim + 1]]
        order = np.argsort(numbers[:, self._corners], axis=-1).reshape(-1, dim)
        orders = list(permutations(range(dim)))
        #: For each side, ghosts' too: its place in `facet_tables`.
        self.table = np.tile(np.arange(dim + 1, dtype=np.int32) * len(orders), len(numbers))
        for i, known in enumerate(orders):
            self.table[(order == known).all(axis=1)] += i

        by_facet = np.argsort(self._facet, kind="stable")
        pairs = np.flatnonzero(np.diff(self._facet[by_facet]) == 0)
        opposite = np.full(len(self._facet), -1, np.int32)
        opposite[by_facet[pairs]], opposite[by_facet[pairs + 1]] = by_facet[pairs + 1], by_facet[pairs]
        #: For each owned side: the side that it faces, or −1.
        self.opposite = opposite[: space.cell_count * self.per_cell]
        self.exterior = np.flatnonzero(self.opposite < 0)
        if space.total(len(self.exterior) - len(exterior_facet_indices(topology))):
            raise InputError(
                "on several ranks the mesh needs ghost cells: make it with GhostMode.shared_facet"
            )

    def select(self, selection: Selection) -> Array:
        """The exterior sides among a selection."""
        if isinstance(selection, ByIndex):
            return self.exterior[selection.test(self.index(self.exterior))]
        if not callable(selection):
            return self.exterior[np.isin(self._facet[self.exterior], selection)]
        cells, local = np.divmod(self.exterior, self.per_cell)
        x = self.space.coordinates[self.space.cell_nodes[cells[:, None], self._corners[local]]]
        return self.exterior[selection(x.reshape(-1, 3).T).reshape(-1, self.space.dim).all(axis=1)]

    def index(self, sides: Array) -> Array:
        """Numbers for these sides that are the same on any number of ranks."""
        return self.space.cell_index[sides // self.per_cell] * self.per_cell + sides % self.per_cell

    def points(self, sides: Array, degree: int | None = None) -> Points:
        """Quadrature points on some sides: by default those at which the state crosses a facet."""
        space = self.space
        reference, weights = facet_rule(space.dim, degree or 2 * space.degree - 1)
        normals = facet_tables(space.dim)[1]
        return Points(space, sides // self.per_cell, reference, weights, self.table[sides], normals)

    def scales(self) -> tuple[float, float, float]:
        """The width and the area of a typical exterior side, and the boundary's area.

        A mesh that repeats in every direction may have no boundary. It gets the scales of a section.
        """
        space = self.space
        bounded = space.total(len(self.exterior)) > 0
        points = self.points(self.exterior if bounded else np.arange(space.cell_count) * self.per_cell)
        (measure, count), area = space.total([points.measure.sum(), len(points.cells)]), points.total(1.0)
        width = (measure / count) ** (1 / (space.dim - 1))
        return width, area / count, area if bounded else area / count ** (1 / space.dim)

    def nodes(self, sides: Array) -> tuple[Array, Points]:
        """The velocity nodes of each of some sides, and the points at which they lie."""
        space = self.space
        cells, local = np.divmod(sides, self.per_cell)
        on_facet = np.array(space.element.entity_closure_dofs[space.dim - 1])
        normals = facet_tables(space.dim)[1]
        normals = normals[:: len(normals) // self.per_cell]
        points = Points(space, cells, space.element.points[on_facet], 1.0, local, normals)
        return space.velocity_nodes[cells[:, None], on_facet[local]], points
