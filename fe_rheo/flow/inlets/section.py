"""The facets of an inlet, gathered on every rank as the cross-section of a duct that leads up to it."""

import numpy as np
from scipy import sparse

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.boundary_terms import outer
from fe_rheo.flow.fem.conditions import Conditions, slip_of
from fe_rheo.flow.fem.delivery import marked
from fe_rheo.flow.fem.points import Points
from fe_rheo.support.schema import Array

# Walls are parallel if less than this share of their normals' square lies along the duct.
_PARALLEL = 0.02
# A duct within 3° of the inlet's normal is square to it: the facets of its walls cannot tell better in 3D.
_SQUARE = {2: 1 - 1e-12, 3: 0.9986}


def _direction(conditions: Conditions, sides: Array) -> Array | None:
    """Outwards along the walls that meet the inlet, or None where its own normal has to serve."""
    facets, dim = conditions.facets, conditions.space.dim
    around = np.union1d(conditions.walls, conditions.of_kind(kinds.Symmetry, kinds.Axis))
    nodes, at = facets.nodes(around)
    weights = marked(facets, sides)[nodes] * at.measure
    spread = facets.space.total(np.tensordot(weights, outer(at.normal, at.normal), 2))
    sizes, axes = np.linalg.eigh(spread[:dim, :dim])
    along = np.pad(axes[:, sizes <= _PARALLEL * sizes.sum()], ((0, 3 - dim), (0, 0)))
    inlet = facets.points(sides)
    normal = inlet.total(inlet.normal) / inlet.total(1.0)
    direction = along @ (along.T @ normal)
    length = np.linalg.norm(direction)
    return direction / length if 0.02 < length < _SQUARE[dim] else None


def _basis(at: Points, on_facet: Array) -> Array:
    return np.take_along_axis(at.layout.basis[at.layout.table], on_facet[:, None, :, None], axis=2)


class Section:
    """Nodes and points are in the same order on any number of ranks. The speed is positive inwards."""

    def __init__(self, conditions: Conditions, sides: Array) -> None:
        self.conditions, facets, space = conditions, conditions.facets, conditions.space
        self._comm, self._duct = space.comm, _direction(conditions, sides)
        self._order = np.argsort(np.concatenate(space.comm.allgather(facets.index(sides))))
        nodes, at = facets.nodes(sides)
        everywhere = space.global_dofs[space.velocity_dofs[:, 0]]
        known, first, inverse = np.unique(
            self._gather(everywhere[nodes]), return_index=True, return_inverse=True
        )
        number = np.argsort(np.argsort(first))
        self.nodes, self.size = number[inverse].reshape(-1, nodes.shape[1]), len(known)
        #: The velocity nodes of this rank that lie on the inlet, and their numbers in the section.
        self.local = np.flatnonzero(np.isin(everywhere, known))
        self.numbers = number[np.searchsorted(known, everywhere[self.local])]
        #: For each of this rank's sides: the numbers of its nodes.
        self.own = number[np.searchsorted(known, everywhere[nodes])]
        #: For each node: the unit vector along which the fluid enters.
        self.inward = np.zeros((self.size, 3))
        np.add.at(self.inward, self.nodes, -self._gather(self._outward(at)))
        self.inward /= np.linalg.norm(self.inward, axis=1, keepdims=True)

        on_facet = np.array(space.element.entity_closure_dofs[space.dim - 1])[sides % facets.per_cell]
        #: Points that integrate a product of two speeds, and the basis there by side, point and node.
        self.points = facets.points(sides, 2 * space.degree + 1)
        self.basis = _basis(self.points, on_facet)[..., 0]
        self._integrals(facets.points(sides), self.points, on_facet)
        slipping = [conditions.sides[wall] for wall, given in conditions.given.items() if slip_of(given)]
        sticking = np.setdiff1d(conditions.walls, np.concatenate([sides[:0], *slipping]))
        #: The nodes whose velocity a wall gives.
        self.held = np.zeros(self.size, bool)
        self.held[self.nodes] = self._gather(marked(facets, sticking)[nodes])
        #: For each wall that slips: its name, and the share of the rim's length at each node.
        self.rims = {
            wall: self._rim(at, marked(facets, conditions.sides[wall])[nodes])
            for wall, condition in conditions.given.items()
            if slip_of(condition)
        }

    def _gather(self, by_side: Array) -> Array:
        return np.concatenate(self._comm.allgather(by_side))[self._order]

    def shared(self, values: Array) -> Array:
        """From numbers at the `local` nodes: those at all."""
        sums = np.zeros((self.size, 2))
        sums[self.numbers] = np.column_stack([values, np.ones(len(values))])
        sums = self.conditions.space.total(sums)
        return sums[:, 0] / sums[:, 1]

    def speeds(self, x: Array) -> Array:
        """The speeds at the nodes in a vector."""
        space = self.conditions.space
        inward = self.inward[self.numbers, : space.components]
        return self.shared((x[space.velocity_dofs[self.local]] * inward).sum(axis=1))

    def wall_speeds(self) -> Array:
        """At each node of the rim, the speed of its wall at unit rate."""
        conditions = self.conditions
        sums = np.zeros((len(conditions.constraints.place), 4))
        for name, condition in conditions.given.items():
            nodes, at = conditions.facets.nodes(np.intersect1d(conditions.sides[name], conditions.walls))
            np.add.at(
                sums, nodes, np.dstack([conditions.formulas.velocity(condition, at), np.ones(at.shape)])
            )
        shared = np.zeros((self.size, 4))
        shared[self.numbers] = sums[self.local]
        shared = conditions.space.total(shared)
        return (shared[:, :3] * self.inward).sum(axis=1) / np.maximum(shared[:, 3], 1)

    def _outward(self, points: Points) -> Array:
        return points.normal if self._duct is None else np.broadcast_to(self._duct, points.normal.shape)

    def _matrix(self, values: Array) -> sparse.csr_array:
        """The matrix from the nodes to some rows, given by side, row and node of the side."""
        values = self._gather(values)
        columns = np.broadcast_to(self.nodes[:, None, :], values.shape).ravel()
        starts = np.arange(0, values.size + 1, values.shape[2])
        return sparse.csr_array((values.ravel(), columns, starts), shape=(len(starts) - 1, self.size))

    def _integrals(self, points: Points, fine: Points, on_facet: Array) -> None:
        def area(at: Points) -> Array:
            return self._gather(at.weights * np.abs((self._outward(at) * at.normal).sum(axis=-1))).ravel()

        stream = self._outward(points)
        along = (
            np.eye(3) - outer(stream, points.normal) / (stream * points.normal).sum(axis=-1)[..., None, None]
        )
        slopes = (
            _basis(points, on_facet)[..., 1:]
            @ points.layout.metric[..., :9].reshape(*points.shape, 3, 3)
            @ along
        )
        #: At the state's points: the three slopes of the speed, the area, and the direction of entry.
        self.slopes = self._matrix(
            slopes.swapaxes(2, 3).reshape(len(slopes), 3 * points.shape[1], slopes.shape[2])
        )
        self.weights, self.stream = area(points), -self._gather(stream).reshape(-1, 3)
        self.positions = self._gather(points.x).reshape(-1, 3)
        values, weights = self._matrix(self.basis), area(fine)
        self.mass = values.T @ sparse.diags_array(weights) @ values
        #: The flow that a unit speed at each node brings in.
        entering = -(values @ self.inward * self._gather(fine.normal).reshape(-1, 3)).sum(axis=1)
        self.flows = (self._gather(fine.weights).ravel() * entering) @ values

    def _rim(self, at: Points, on_wall: Array) -> Array:
        x, on_wall, lengths = self._gather(at.x), self._gather(on_wall), np.zeros(self.size)
        if at.space.dim == 2:
            lengths[self.nodes[on_wall]] = 2 * np.pi * x[on_wall][:, 0] if at.space.axisymmetric else 1.0
            return lengths
        for middle, ends in ((3, [1, 2]), (4, [0, 2]), (5, [0, 1])):  # Simpson's rule on each edge
            edge = x[:, ends[1]] - x[:, ends[0]]
            length = on_wall[:, middle] * np.linalg.norm(
                np.cross(edge, self.inward[self.nodes[:, middle]]), axis=1
            )
            np.add.at(lengths, self.nodes[:, [*ends, middle]], length[:, None] * np.array([1, 1, 4]) / 6)
        return lengths
