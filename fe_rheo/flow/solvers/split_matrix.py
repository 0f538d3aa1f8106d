"""The Jacobian in the pieces that the default multigrid needs, and no more.

PETSc would copy every block out of a whole matrix. Here the velocity's block is kept once, with one index for
each pair of nodes, and its restriction to the vertices is summed cell by cell. The blocks in the pressure's
rows stay empty, since an upper triangular field split does not read them.
"""

import numpy as np
from petsc4py import PETSc

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.points import tabulate
from fe_rheo.flow.solvers.matrix import numbered, pieces, row_lengths
from fe_rheo.support.schema import Array

#: This little of the prescribed directions keeps the coarse matrix regular where a whole cell is held.
HELD = 1e-8


def _add(matrix: PETSc.Mat, rows: Array, columns: Array, values: Array) -> None:
    """Add blocks by local node."""
    if len(rows):
        matrix.setValuesBlockedLocalRCV(
            rows, columns, values.reshape(len(rows), -1), PETSc.InsertMode.ADD_VALUES
        )


class Split:
    """`matrix` nests the blocks, and `coarse` is the velocity's on the pressure's nodes."""

    def __init__(self, equations: Equations) -> None:
        self._equations, space = equations, equations.space
        comm, width, count = space.comm, space.components, space.owned_velocities
        #: For each entry: the local index of its node, among those of its field.
        self._node = np.empty(space.size, PETSc.IntType)
        self._node[space.velocity_dofs] = np.arange(len(space.velocity_dofs))[:, None]
        self._node[space.pressure_dofs] = np.arange(len(space.pressure_dofs))
        nodes, vertices = (
            field.dofmap.index_map.local_to_global(np.arange(len(dofs), dtype=np.int32))
            for field, dofs in ((space.V, space.velocity_dofs), (space.Q, space.pressure_dofs))
        )
        is_pressure = np.zeros(space.size)
        is_pressure[space.pressure_dofs] = 1.0
        to_nodes, to_vertices = row_lengths(space, 1 - is_pressure, is_pressure)
        u, p, coarse = (count, None), (space.owned - count, None), (width * (space.owned - count), None)

        def lengths(both: tuple[Array, Array], rows: slice, repeats: int = 1) -> tuple[Array, ...]:
            return tuple(np.repeat(part[rows] * repeats, repeats) for part in both)

        velocity = PETSc.Mat().createBAIJ((u, u), width, lengths(to_nodes, np.s_[:count:width]), comm=comm)
        gradient = PETSc.Mat().createAIJ((u, p), (width, 1), lengths(to_vertices, np.s_[:count]), comm=comm)
        self.coarse = PETSc.Mat().createAIJ(
            (coarse, coarse), width, lengths(to_vertices, np.s_[count:], width), comm=comm
        )
        self._filled = [
            numbered(velocity, nodes, nodes),
            numbered(gradient, nodes, vertices),
            numbered(self.coarse, vertices, vertices),
        ]
        self._empty = [PETSc.Mat().createAIJ((p, size), nnz=0, comm=comm) for size in (u, p)]
        for matrix in self._empty:
            matrix.assemble()
        self.matrix = PETSc.Mat().createNest([[velocity, gradient], self._empty], comm=comm)
        weights = tabulate(space.Q.element.basix_element, space.element.points[None])[0, :, :, 0]
        self._interpolation = np.kron(weights, np.eye(width))

    def assemble(self) -> None:
        """Fill them in, for the last linearisation."""
        equations, (velocity, gradient, coarse) = self._equations, self._filled
        space, split = equations.space, len(self._interpolation)
        for matrix in self._filled:
            if matrix.assembled:
                matrix.zeroEntries()
        for dofs, blocks in pieces(equations):
            nodes, vertices = self._node[dofs[:, : split : space.components]], self._node[dofs[:, split:]]
            _add(velocity, nodes, nodes, blocks[:, :split, :split])
            if vertices.size:
                _add(gradient, nodes, vertices, blocks[:, :split, split:])
                onto = self._interpolation / equations.scale[dofs[:, :split], None]
                _add(coarse, vertices, vertices, onto.mT @ blocks[:, :split, :split] @ onto)
        owned = self._node[space.cell_dofs[:, split:]]
        size = (HELD / equations.scale[space.cell_dofs[:, :1]]) ** 2 * np.ones(owned.shape)
        _add(
            coarse,
            owned.reshape(-1, 1),
            owned.reshape(-1, 1),
            size.reshape(-1, 1, 1) * np.eye(space.components),
        )
        for matrix in (*self._filled, self.matrix):
            matrix.assemble()

    def close(self) -> None:
        """Free PETSc's objects."""
        for matrix in (self.matrix, *self._filled, *self._empty):
            matrix.destroy()
