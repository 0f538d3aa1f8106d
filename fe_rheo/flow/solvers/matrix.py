"""The assembled Jacobian, from which preconditioners are made."""

from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.space import Space
from fe_rheo.support.schema import Array


def _incidence(nodes: Array, count: int) -> sparse.csr_array:
    starts = np.arange(len(nodes) + 1) * nodes.shape[1]
    return sparse.csr_array((np.ones(nodes.size, bool), nodes.ravel(), starts), shape=(len(nodes), count))


def row_lengths(space: Space, *widths: Array) -> list[tuple[Array, Array]]:
    """Upper bounds on the owned and the other columns in each owned row.

    Each of `widths` says, by entry, for how many columns a node stands.
    """
    firsts = space.cell_dofs[:, np.r_[: space.element.dim * space.components : space.components]]
    nodes = np.hstack([firsts, space.cell_dofs[:, space.element.dim * space.components :]])
    incidence, found = _incidence(nodes, space.size), []
    neighbours, is_node = incidence.T.tocsr() @ incidence, np.ones(space.size, bool)
    is_node[space.velocity_dofs[:, 1:]] = False
    for width in widths:
        here, ghostly = neighbours @ width, neighbours @ (width * (np.arange(space.size) >= space.owned))
        for lengths in (here, ghostly):
            lengths[space.velocity_dofs] = lengths[space.velocity_dofs[:, :1]]
        everywhere, owned = space.exchange.collect(here.copy()), (width * is_node)[: space.owned].sum()
        own = np.minimum(everywhere - ghostly, owned)
        other = np.minimum(everywhere - here + ghostly, space.total(owned) - owned)
        found.append((own[: space.owned].astype(PETSc.IntType), other[: space.owned].astype(PETSc.IntType)))
    return found


def numbered(matrix: PETSc.Mat, rows: Array, columns: Array) -> PETSc.Mat:
    """Have a matrix take values by local index, given the global number of each."""
    # A rank with no rows would not get this by default, and ranks that differ in it hang in assembly.
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
    maps = [
        PETSc.LGMap().create(numbers.astype(PETSc.IntType), width, matrix.comm)
        for numbers, width in zip((rows, columns), matrix.getBlockSizes(), strict=True)
    ]
    matrix.setLGMap(*maps)
    for numbers in maps:
        numbers.destroy()
    return matrix


def add_blocks(matrix: PETSc.Mat, dofs: Array, blocks: Array) -> None:
    """Add a square block on each row of local entries."""
    if len(dofs):
        dofs = dofs.astype(PETSc.IntType)
        matrix.setValuesLocalRCV(dofs, dofs, blocks.reshape(len(dofs), -1), PETSc.InsertMode.ADD_VALUES)


def pieces(equations: Equations) -> Iterator[tuple[Array, Array]]:
    """The scaled Jacobian as square blocks, with the identity where the velocity is prescribed."""
    space, constraints = equations.space, equations.constraints
    for _, cells, blocks in equations.cell_matrices():
        yield space.cell_dofs[cells], blocks
    owned = constraints.dofs[:, 0] < space.owned
    yield constraints.dofs[owned], np.eye(space.components) - constraints.free[owned]


class Whole:
    """The Jacobian as one matrix, which any of PETSc's preconditioners can take."""

    def __init__(self, equations: Equations) -> None:
        self._equations, space = equations, equations.space
        size, width = (space.owned, space.unknowns), np.ones(space.size)
        width[space.velocity_dofs] = space.components
        matrix = PETSc.Mat().createAIJ((size, size), nnz=row_lengths(space, width)[0], comm=space.comm)
        self.matrix = numbered(matrix, space.global_dofs, space.global_dofs)

    def assemble(self) -> None:
        """Fill it in, for the last linearisation."""
        matrix, space = self.matrix, self._equations.space
        if matrix.assembled:
            matrix.zeroEntries()
        for dofs, blocks in pieces(self._equations):
            add_blocks(matrix, dofs, blocks)
        # One pressure is tied down. The solver takes the mean out again, so it does not matter which.
        if self._equations.conditions.closed and space.is_first(space.owned > space.owned_velocities):
            add_blocks(matrix, np.array([[space.owned_velocities]]), -np.ones((1, 1, 1)))
        matrix.assemble()

    def close(self) -> None:
        """Free PETSc's objects."""
        self.matrix.destroy()
