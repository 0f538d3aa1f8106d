"""Taylor–Hood velocity and pressure on a DOLFINx mesh, as one distributed vector."""

from typing import Any

import basix
import numpy as np
from dolfinx import common, fem, la
from mpi4py import MPI
from numpy.typing import ArrayLike

from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

#: The result of a reduction over the ranks: a float for a number, and an array for an array.
type Reduced = Any
_LARGE = 150_000


class Exchange:
    """Keeps the ghost entries of arrays of one shape in step with their owners."""

    def __init__(self, index_map: common.IndexMap, width: int = 1) -> None:
        self._vector = la.vector(index_map, width) if index_map.comm.size > 1 and width else None
        self._owned = index_map.size_local * width

    def share(self, values: Array) -> Array:
        """Overwrite the ghosts, in place."""
        if self._vector is not None:
            flat = values.reshape(-1)
            self._vector.array[: self._owned] = flat[: self._owned]
            self._vector.scatter_forward()
            flat[self._owned :] = self._vector.array[self._owned :]
        return values

    def collect(self, values: Array) -> Array:
        """Add the ghosts to their owners, in place, and give them the sum."""
        if self._vector is not None:
            self._vector.array[:] = values.reshape(-1)
            self._vector.scatter_reverse(la.InsertMode.add)
            self._vector.scatter_forward()
            values.reshape(-1)[:] = self._vector.array
        return values


def lagrange(cell: basix.CellType, degree: int) -> basix.finite_element.FiniteElement:
    """The Basix element that DOLFINx calls Lagrange."""
    return basix.create_element(basix.ElementFamily.P, cell, degree, basix.LagrangeVariant.gll_warped)


class Space:
    """A vector holds the owned velocities, the owned pressures, and then the ghosts of each.

    On an axisymmetric mesh x is the radius, y the axis, and a third component of velocity the swirl.
    """

    def __init__(self, V: fem.FunctionSpace, axisymmetric: bool) -> None:
        mesh = V.mesh
        self.V, self.mesh, self.comm, self.axisymmetric = V, mesh, mesh.comm, axisymmetric
        self.dim, self.components = mesh.topology.dim, V.dofmap.index_map_bs
        self.cell_type = mesh.basix_cell()
        self.element = V.element.basix_element
        self.degree = self.element.degree
        if (
            not (mesh.geometry.dim == self.dim <= self.components <= 3 and self.dim > 1)
            or self.degree not in ((2, 3) if self.dim == 2 else (2,))
            or self.cell_type not in (basix.CellType.triangle, basix.CellType.tetrahedron)
            or self.element.family != basix.ElementFamily.P
            or self.element.discontinuous
        ):
            raise InputError(
                "the velocity must be a Lagrange vector: of degree 2 or 3 on triangles in the plane, or of "
                "degree 2 on tetrahedra"
            )
        self.Q = fem.functionspace(mesh, ("Lagrange", self.degree - 1))
        cmap = mesh.geometry.cmaps[0]
        self.geometry_element = basix.create_element(
            basix.ElementFamily.P, self.cell_type, cmap.degree, basix.LagrangeVariant(cmap.variant)
        )
        self.cell_count = mesh.topology.index_map(self.dim).size_local
        #: For each cell, ghosts too: its geometry nodes. The coordinates move with the mesh.
        self.cell_nodes, self.coordinates = np.array(mesh.geometry.dofmaps[0]), mesh.geometry.x
        #: For each owned cell: its index in the input mesh, which is the same on any number of ranks.
        self.cell_index = np.array(mesh.topology.original_cell_index[: self.cell_count], dtype=np.int64)
        self._number()

    def _number(self) -> None:
        nodes, pressures, width = self.V.dofmap.index_map, self.Q.dofmap.index_map, self.components
        self.owned_velocities = nodes.size_local * width
        self.owned = self.owned_velocities + pressures.size_local
        self.size = self.owned + nodes.num_ghosts * width + pressures.num_ghosts
        ghost_pressures = self.size - pressures.num_ghosts
        #: The entries of each velocity node, and the entry of each pressure node.
        self.velocity_dofs = np.r_[: self.owned_velocities, self.owned : ghost_pressures].reshape(-1, width)
        self.pressure_dofs = np.r_[self.owned_velocities : self.owned, ghost_pressures : self.size]
        self.velocity_nodes = self.V.dofmap.list[: self.cell_count]
        velocities = self.velocity_dofs[self.velocity_nodes].reshape(
            self.cell_count, self.element.dim * width
        )
        #: For each owned cell: its velocity entries, node by node, and then its pressure entries.
        self.cell_dofs = np.hstack([velocities, self.pressure_dofs[self.Q.dofmap.list[: self.cell_count]]])
        self.cell_dofs = self.cell_dofs.astype(np.int32)

        numbers = np.arange(self.size, dtype=float) + (self.comm.exscan(self.owned) or 0)
        owners = np.concatenate([np.repeat(nodes.owners, width), pressures.owners]).astype(np.int32)
        for dofs, exchange in (
            (self.velocity_dofs, Exchange(nodes, width)),
            (self.pressure_dofs, Exchange(pressures)),
        ):
            numbers[dofs] = exchange.share(numbers[dofs])
        #: The number of each entry among those of all ranks.
        self.global_dofs = numbers.astype(np.int64)
        self.exchange = Exchange(
            common.IndexMap(self.comm, self.owned, self.global_dofs[self.owned :], owners, 1)
        )
        self.unknowns = self.comm.allreduce(self.owned)
        #: Whether memory is so dear that arrays which can bear it are kept in single precision.
        self.is_large = self.dim == 3 and self.unknowns > _LARGE

    def total(self, values: ArrayLike) -> Reduced:
        """The sum of a number or a small array over all ranks."""
        return self._reduce(values, MPI.SUM)

    def most(self, values: ArrayLike) -> Reduced:
        """The maximum of a number or a small array over all ranks."""
        return self._reduce(values, MPI.MAX)

    def _reduce(self, values: ArrayLike, operation: MPI.Op) -> Reduced:
        result = np.array(values, dtype=float)
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result if result.ndim else float(result)

    def is_first(self, qualifies: bool) -> bool:
        """Whether this is the first of the ranks that qualify."""
        return self.comm.rank == -self.most(-self.comm.rank if qualifies else -self.comm.size)

    def dot(self, a: Array, b: Array) -> float:
        """The inner product of two vectors."""
        return self.total(a[: self.owned] @ b[: self.owned])

    def from_geometry(self, values: Array) -> Array:
        """The vector whose velocity interpolates a vector given at the geometry nodes."""
        table = self.geometry_element.tabulate(0, self.element.points)[0, :, :, 0]
        vector = np.zeros(self.size)
        at_nodes = table @ values[self.cell_nodes[: self.cell_count]]
        vector[self.velocity_dofs[self.velocity_nodes][..., : self.dim]] = at_nodes[..., : self.dim]
        return self.exchange.share(vector)

    def from_cells(self, values: Array) -> Array:
        """The vector whose entries in each owned cell are given."""
        vector, count = np.zeros(self.size), np.zeros(self.size)
        vector[self.cell_dofs], count[self.cell_dofs] = values, 1.0
        return self.exchange.collect(vector) / np.maximum(self.exchange.collect(count), 1)
