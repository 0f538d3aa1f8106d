"""The assembled Jacobian, from which preconditioners are made."""

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.space import Space
from fe_rheo.support.schema import Array


def _incidence(nodes: Array, count: int) -> sparse.csr_array:
    starts = np.arange(len(nodes) + 1) * nodes.shape[1]
    return sparse.csr_array((np.ones(nodes.size, bool), nodes.ravel(), starts), shape=(len(nodes), count))


def _row_lengths(space: Space) -> tuple[Array, Array]:
    """Upper bounds on the owned and the other columns in each owned row."""
    firsts = space.cell_dofs[:, np.r_[: space.element.dim * space.components : space.components]]
    nodes = np.hstack([firsts, space.cell_dofs[:, space.element.dim * space.components :]])
    incidence = _incidence(nodes, space.size)
    neighbours = incidence.T.tocsr() @ incidence
    width = np.ones(space.size)
    width[space.velocity_dofs] = space.components
    here, ghostly = neighbours @ width, neighbours @ (width * (np.arange(space.size) >= space.owned))
    for lengths in (here, ghostly):
        lengths[space.velocity_dofs] = lengths[space.velocity_dofs[:, :1]]
    everywhere = space.exchange.collect(here.copy())
    own = np.minimum(everywhere - ghostly, space.owned)
    other = np.minimum(everywhere - here + ghostly, space.unknowns - space.owned)
    return own[: space.owned].astype(PETSc.IntType), other[: space.owned].astype(PETSc.IntType)


def create_matrix(space: Space) -> PETSc.Mat:
    """An empty matrix that takes values by local entry."""
    size = (space.owned, space.unknowns)
    matrix = PETSc.Mat().createAIJ((size, size), nnz=_row_lengths(space), comm=space.comm)
    # A rank with no rows would not get this by default, and ranks that differ in it hang in assembly.
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
    numbers = PETSc.LGMap().create(space.global_dofs.astype(PETSc.IntType), comm=space.comm)
    matrix.setLGMap(numbers, numbers)
    numbers.destroy()
    return matrix


def add_blocks(matrix: PETSc.Mat, dofs: Array, blocks: Array) -> None:
    """Add a square block on each row of local entries."""
    if len(dofs):
        dofs = dofs.astype(PETSc.IntType)
        matrix.setValuesLocalRCV(dofs, dofs, blocks.reshape(len(dofs), -1), PETSc.InsertMode.ADD_VALUES)


def assemble(equations: Equations, matrix: PETSc.Mat) -> None:
    """Fill in the scaled Jacobian, with the identity where the velocity is prescribed."""
    space, constraints = equations.space, equations.constraints
    if matrix.assembled:
        matrix.zeroEntries()
    for dofs, blocks in equations.cell_matrices():
        add_blocks(matrix, dofs, blocks)
    owned = constraints.dofs[:, 0] < space.owned
    add_blocks(matrix, constraints.dofs[owned], np.eye(space.components) - constraints.free[owned])
    if equations.conditions.closed:
        # One pressure is tied down. The solver takes the mean out again, so it does not matter which.
        first = -space.most(-space.comm.rank if space.owned > space.owned_velocities else -space.comm.size)
        if space.comm.rank == first:
            add_blocks(matrix, np.array([[space.owned_velocities]]), -np.ones((1, 1, 1)))
    matrix.assemble()
