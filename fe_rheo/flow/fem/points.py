"""Sets of points in cells or on facets, at which fields are evaluated and fluxes integrated."""

import math
from functools import cache
from itertools import permutations

import basix
import numpy as np
from basix.finite_element import FiniteElement

from fe_rheo.flow.fem import kernels
from fe_rheo.flow.fem.space import Reduced, Space, lagrange
from fe_rheo.support.compilation import sizes
from fe_rheo.support.schema import Array

#: Some of the 13 places of a flux.
type Rows = slice | Array


def tabulate(element: FiniteElement, reference: Array) -> Array:
    """By table, point and node: a basis function's value and three reference derivatives."""
    tables, count, dim = reference.shape
    out = np.zeros((tables * count, element.dim, 4))
    if len(out):
        out[..., : dim + 1] = np.moveaxis(element.tabulate(1, reference.reshape(-1, dim))[..., 0], 0, -1)
    return out.reshape(tables, count, element.dim, 4)


def state_rule(space: Space) -> tuple[Array, Array]:
    """The quadrature points that hold the state. They are also the nodes of its discontinuous space."""
    return basix.make_quadrature(space.cell_type, 2 * space.degree - 2)


def state_basis(space: Space, reference: Array) -> Array:
    """`tabulate` for the polynomials that are 1 at one point of `state_rule` and 0 at the others."""
    element = lagrange(space.cell_type, space.degree - 1)
    to_nodal = np.linalg.inv(tabulate(element, state_rule(space)[0][None])[0, :, :, 0])
    return np.ascontiguousarray(np.einsum("tqbd,bi->tqid", tabulate(element, reference), to_nodal))


def shear_rates(gradients: Array) -> Array:
    """By point: γ̇, from the nine entries of the velocity gradient."""
    L = gradients.reshape(-1, 3, 3)
    return np.linalg.norm(L + L.mT, axis=(1, 2)) / np.sqrt(2)


class Points:
    """Group e has the points `reference[table[e]]` of the cell `cells[e]`.

    With `normal`, the outward reference normal of each table, the points and weights are a facet's.
    """

    def __init__(
        self,
        space: Space,
        cells: Array,
        reference: Array,
        weights: Array | float = 1.0,
        table: Array | None = None,
        normal: Array | None = None,
    ) -> None:
        self.space, self.cells, self.reference = space, cells, reference
        self.shape = (len(cells), reference.shape[1])
        self._weights, self._normal = weights, normal
        self._geometry = tabulate(space.geometry_element, reference)
        self._table = np.zeros(len(cells), np.int32) if table is None else table.astype(np.int32)
        self.layout = kernels.Layout(
            space.cell_dofs if np.array_equal(cells, np.arange(space.cell_count)) else space.cell_dofs[cells],
            self._table,
            sizes(space.dim, space.components, space.element.dim, space.Q.element.basix_element.dim),
            tabulate(space.element, reference),
            np.ascontiguousarray(tabulate(space.Q.element.basix_element, reference)[..., 0]),
            np.empty((*self.shape, 11)),
        )
        self.x = np.empty((*self.shape, 3))
        self.locate()

    @classmethod
    def in_cells(cls, space: Space, rule: tuple[Array, Array]) -> "Points":
        """A quadrature rule in every owned cell."""
        return cls(space, np.arange(space.cell_count), rule[0][None], rule[1])

    def locate(self) -> None:
        """Find positions, weights and normals; again whenever the mesh has moved."""
        space, metric, table = self.space, self.layout.metric, self._table
        nodes = space.cell_nodes[self.cells]
        kernels.geometry(space.coordinates, nodes, table, self._geometry, space.dim, self.x, metric)
        self.orientation = np.sign(metric[..., 10]).astype(np.int8)
        #: The weights on the mesh itself, without the 2πr of an axisymmetric one.
        self.measure = np.abs(metric[..., 10]) * self._weights
        if self._normal is not None:
            normal = np.einsum(
                "ea,eqai->eqi", self._normal[table], metric[..., :9].reshape(*self.shape, 3, 3)
            )
            length = np.linalg.norm(normal, axis=-1)
            self.normal, self.measure = normal / length[..., None], self.measure * length
        self.weights = self.measure
        if space.axisymmetric:
            r = self.x[..., 0]
            np.divide(1, r, out=metric[..., 9], where=r > 0)
            self.weights = 2 * math.pi * r * self.measure
        metric[..., 10] = self.weights

    def evaluate(self, x: Array, out: Array | None = None) -> Array:
        """z of the vector x, by group and point."""
        z = np.empty((*self.shape, 13)) if out is None else out
        kernels.evaluate(self.layout, x, z)
        return z

    def integrate(self, flux: Array, out: Array) -> None:
        """Add the flux, tested with every basis function, to the vector `out`."""
        kernels.integrate(self.layout, flux, out)

    def total(self, values: Array | float) -> Reduced:
        """The integral over all ranks of values by group and point."""
        if np.ndim(values) == 0:
            return self.space.total(self.weights.sum() * values)
        rest = np.shape(values)[2:]
        flat = np.reshape(values, (self.weights.size, math.prod(rest)))
        return self.space.total((self.weights.ravel() @ flat).reshape(rest))

    def matrices(self, derivative: Array, rows: Rows, groups: slice, scale: Array) -> Array:
        """The scaled cell matrices of some groups, given the derivative of these `rows` of the flux by z."""
        at = self.layout
        part = at._replace(dofs=at.dofs[groups], table=at.table[groups], metric=at.metric[groups])
        count, size = part.dofs.shape
        out, rows = np.zeros((count, size, size)), np.arange(13)[rows]
        derivative = np.array(np.broadcast_to(derivative, (count, self.shape[1], len(rows), 13)), order="C")
        kernels.cell_matrices(part, derivative, rows, scale, out)
        return out

    def from_state(self, values: Array) -> Array:
        """Carry values from the points of `state_rule`, by cell, to these points."""
        basis = state_basis(self.space, self.reference)[..., 0]
        return basis[self._table] @ values[self.cells]


@cache
def facet_tables(dim: int) -> tuple[Array, Array]:
    """For each facet of the reference cell and each order of its vertices: those vertices, and the normal.

    The normal's length turns the weights of a reference facet into this facet's.
    """
    corners = np.vstack([np.zeros(dim), np.eye(dim)])
    outward = np.pad(np.vstack([np.ones(dim), -np.eye(dim)]), ((0, 0), (0, 3 - dim)))
    orders = [list(order) for order in permutations(range(dim))]
    vertices = [np.delete(corners, facet, axis=0)[order] for facet in range(dim + 1) for order in orders]
    return np.array(vertices), np.repeat(outward, len(orders), axis=0)


def facet_rule(dim: int, degree: int) -> tuple[Array, Array]:
    """A quadrature rule on each of the `facet_tables`."""
    shape = basix.CellType.interval if dim == 2 else basix.CellType.triangle
    points, weights = basix.make_quadrature(shape, degree)
    return np.column_stack([1 - points.sum(axis=1), points]) @ facet_tables(dim)[0], weights
