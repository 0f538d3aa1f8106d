"""Bringing numbered rows to the ranks that want them, by way of the rank that each number picks."""

import numpy as np

from fe_rheo.support.ranks import Comm, Serial
from fe_rheo.support.schema import Array


def _swap(comm: Comm, pieces: list[Array]) -> list[Array]:
    return pieces if isinstance(comm, Serial) or comm.size == 1 else comm.alltoall(pieces)


def _by_rank(index: Array, ranks: int) -> list[Array]:
    """The places of the indices that pick each rank."""
    order = np.argsort(index % ranks, kind="stable")
    return np.split(order, np.cumsum(np.bincount(index % ranks, minlength=ranks))[:-1])


class Route:
    """The way from the rows that each rank `has` to those that it `wants`. A row that none has is zeros."""

    def __init__(self, comm: Comm, has: Array, wants: Array) -> None:
        self._comm, self._count = comm, len(wants)
        self._sent, self._asked = _by_rank(has, comm.size), _by_rank(wants, comm.size)
        held = np.concatenate(_swap(comm, [has[rows] for rows in self._sent]))
        order = np.append(np.argsort(held), len(held))
        known = np.append(held, -1)[order]
        self._answers = []
        for asked in _swap(comm, [wants[rows] for rows in self._asked]):
            at = np.searchsorted(known[:-1], asked)
            self._answers.append(order[np.where(known[at] == asked, at, -1)])

    def carry(self, values: Array) -> Array:
        """From the rows that this rank has to those that it wants."""
        none = np.zeros((1, *values.shape[1:]), values.dtype)
        held = np.concatenate([*_swap(self._comm, [values[rows] for rows in self._sent]), none])
        result = np.empty((self._count, *values.shape[1:]), values.dtype)
        for rows, answer in zip(
            self._asked, _swap(self._comm, [held[at] for at in self._answers]), strict=True
        ):
            result[rows] = answer
        return result
