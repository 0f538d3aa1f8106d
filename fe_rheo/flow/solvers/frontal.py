"""A multifrontal factorisation of a 2D Jacobian, made to be applied hundreds of times.

Each rank dissects its own cells. From the smallest parts up, LAPACK eliminates the unknowns that lie inside a
part from the dense matrix of its front. What the ranks share is one more dense matrix, which each inverts.
A solve is then two passes through one array, and needs a single sum over the ranks.
"""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc
from scipy.linalg.lapack import dgetrf, dgetri

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.space import Space
from fe_rheo.flow.solvers.dissection import dissect
from fe_rheo.support.compilation import kernel
from fe_rheo.support.schema import Array

# The smallest parts have at most so many cells, by the degree of the velocity.
_SMALLEST = {2: 12, 3: 6}
# The Jacobian is scaled to be of order one, so a pivot below this is round-off.
_NO_PIVOT = 1e-13


class _Front(NamedTuple):
    """A part's unknowns, of which the first `inner` are eliminated."""

    dofs: Array
    inner: int
    #: The cells of a smallest part; and where their entries, or the outer ones of each half, lie in `dofs`.
    cells: Array | None
    places: list[Array]


@kernel
def _add(blocks: Array, which: Array, places: Array, front: Array) -> None:
    for k in range(len(which)):
        for i in range(places.shape[1]):
            for j in range(places.shape[1]):
                front[places[k, i], places[k, j]] += blocks[which[k], i, j]


@kernel
def _sweep(table: Array, dofs: Array, factors: Array, backwards: bool, x: Array) -> None:
    """For each front, subtract a matrix times some of its entries from others, or put that in their place.

    A row of `table` has where the front's `dofs` and `factors` start, its size, and its inner size.
    """
    total = np.empty(table[:, 2].max(), factors.dtype)
    for k in range(len(table)):
        first, at, size, inner = table[len(table) - 1 - k if backwards else k]
        rows, columns = (inner, size) if backwards else (size - inner, inner)
        for i in range(rows):
            total[i] = 0.0
        for j in range(columns):
            column, value = factors[at + j * rows : at + (j + 1) * rows], x[dofs[first + j]]
            for i in range(rows):
                total[i] += column[i] * value
        for i in range(rows):
            if backwards:
                x[dofs[first + i]] = total[i]
            else:
                x[dofs[first + inner + i]] -= total[i]


def _inverse(matrix: Array) -> Array:
    """A pivot of 0 is taken as 1, which ties down a pressure that the mesh leaves undetermined."""
    if not matrix.size:
        return matrix
    factors, order, _ = dgetrf(matrix)
    pivots = np.einsum("ii->i", factors)
    pivots[np.abs(pivots) < _NO_PIVOT] = 1.0
    return dgetri(factors, order, 64 * len(matrix), True)[0]


def _reaches(space: Space, order: Array) -> tuple[Array, Array]:
    """For each entry: the range of cells, in their order, that a part must hold to eliminate it.

    It starts at −1 if no part does.
    """
    dofs = space.cell_dofs[order]
    first, last = np.full(space.size, len(dofs)), np.full(space.size, -1)
    np.minimum.at(first, dofs.ravel(), places := np.repeat(np.arange(len(dofs)), dofs.shape[1]))
    np.maximum.at(last, dofs.ravel(), places)
    here = np.bincount(dofs.ravel(), minlength=space.size)
    everywhere = space.exchange.collect(here.astype(float))
    first[here != everywhere], first[space.owned :] = -1, -1
    # A pressure that one cell alone has may act on nothing but the velocities on that cell's sides.
    pressures = dofs[:, space.element.dim * space.components :]
    cells, local = np.nonzero(everywhere[pressures] == 1)
    lonely = pressures[cells, local]
    first[lonely], last[lonely] = first[dofs[cells]].min(axis=1), last[dofs[cells]].max(axis=1)
    return first, last


def _fronts(space: Space) -> tuple[list[_Front], Array]:
    """The fronts, each after its halves; and the entries that are left, in the last one's order."""
    smallest = _SMALLEST[space.degree]
    order, parts = dissect(space.cell_nodes[: space.cell_count, :3], space.coordinates, smallest)
    firsts, lasts = _reaches(space, order)
    fronts, outer, place = [], [np.arange(0)], np.empty(space.size, np.int64)
    for first, end in parts:
        cells = order[first:end] if end - first <= smallest else None
        members = [outer.pop()[None], outer.pop()[None]] if cells is None else [space.cell_dofs[cells]]
        dofs = np.unique(np.hstack(members))
        is_inner = (firsts[dofs] >= first) & (lasts[dofs] < end)
        outer.append(dofs[~is_inner])
        dofs = np.concatenate([dofs[is_inner], outer[-1]])
        place[dofs] = np.arange(len(dofs))
        fronts.append(_Front(dofs, len(dofs) - len(outer[-1]), cells, [place[own] for own in members]))
    return fronts, np.concatenate(
        [outer[-1], np.setdiff1d(np.flatnonzero(firsts[: space.owned] < 0), outer[-1])]
    )


class Frontal:
    """Is PETSc's Python preconditioner."""

    def __init__(self, equations: Equations) -> None:
        self._equations, space = equations, equations.space
        self._fronts, self._left = _fronts(space)
        shared = np.unique(np.concatenate(space.comm.allgather(space.global_dofs[self._left])))
        #: The number of unknowns that no rank can eliminate by itself.
        self.shared_count, self._places = len(shared), np.searchsorted(shared, space.global_dofs[self._left])
        self._dofs = np.concatenate([self._left[:0], *(front.dofs for front in self._fronts)]).astype(
            np.int32
        )
        size, inner = np.array([(0, 0)] + [(len(front.dofs), front.inner) for front in self._fronts]).T
        # A solve's time is that of reading the factors. Only a rigid plug's need double precision.
        self.is_single = equations.stress.secant is None
        self._kind = np.float32 if self.is_single else float
        self._passes = [
            (
                np.column_stack([np.cumsum(size) - size, np.cumsum(count) - count, size, inner]),
                np.empty(count.sum(), self._kind),
            )
            for count in (inner * (size - inner), inner * size)
        ]

    def assemble(self) -> None:
        """Sum each cell's matrix, with the identity where held, and a closed domain's tied pressure."""
        equations, space = self._equations, self._equations.space
        blocks = np.zeros((*space.cell_dofs.shape, space.cell_dofs.shape[1]))
        for term, cells, matrices in equations.cell_matrices():
            if term.points is equations.stress.points:
                blocks[cells[0] : cells[-1] + 1] += matrices
            else:
                np.add.at(blocks, cells, matrices)
        place = equations.constraints.place[space.velocity_nodes]
        cells, nodes = np.nonzero(place >= 0)
        own = space.components * nodes[:, None] + np.arange(space.components)
        held = np.eye(space.components) - equations.constraints.free[place[cells, nodes]]
        blocks[cells[:, None, None], own[:, :, None], own[:, None, :]] += held
        if equations.conditions.closed and space.is_first(space.cell_count > 0):
            blocks[0, -1, -1] -= 1.0
        self._blocks = blocks

    def factorise(self) -> None:
        """Use up what has been assembled."""
        blocks, self._blocks = self._blocks, np.empty(0)
        (ahead, lower), (back, upper) = self._passes
        one, updates = np.zeros(1, np.int64), [np.empty((0, 0))]
        for (dofs, n, cells, places), down, up in zip(self._fronts, ahead[1:, 1], back[1:, 1], strict=True):
            front = np.zeros((len(dofs), len(dofs)))
            for own in places:
                if cells is None:
                    _add(updates.pop()[None], one, own, front)
                else:
                    _add(blocks, cells, own, front)
            inverse = _inverse(front[:n, :n])
            multipliers = inverse.T @ front[n:, :n].T
            lower[down : down + multipliers.size] = multipliers.ravel()
            solver = upper[up : up + n * len(dofs)].reshape(len(dofs), n)
            solver[:n], solver[n:] = inverse.T, front[:n, n:].T @ -inverse.T
            update = multipliers.T @ front[:n, n:]
            updates.append(np.subtract(front[n:, n:], update, out=update))
        shared, outer = np.zeros((self.shared_count,) * 2), self._places[: len(updates[-1])]
        shared[np.ix_(outer, outer)] = updates[-1]
        self._shared_inverse = _inverse(self._equations.space.total(shared))[self._places]

    def apply(self, _pc: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        """PETSc's call for a solve."""
        space, ((ahead, lower), (back, upper)) = self._equations.space, self._passes
        x, shared = np.zeros(space.size, self._kind), np.zeros(self.shared_count)
        x[: space.owned] = right.array_r
        _sweep(ahead, self._dofs, lower, False, x)
        if self.shared_count:
            shared[self._places] = x[self._left]
            x[self._left] = self._shared_inverse @ space.total(shared)
        _sweep(back, self._dofs, upper, True, x)
        solution.array_w[:] = x[: space.owned]
