"""A bounded sample of the solver's own steps, from which smooth curves are drawn."""

from typing import Any

import numpy as np

from fe_rheo.support.schema import Array, Plain

_MOST = 4000


class Trace:
    """Keeps every `stride`-th row, and doubles the stride whenever it has too many."""

    def __init__(self, width: int, rows: Any = (), stride: int = 1, seen: int = 0) -> None:
        self._blocks = [np.array(rows, dtype=float).reshape(-1, width)]
        self._kept, self._stride, self._seen = len(rows), stride, seen

    @property
    def rows(self) -> Array:
        """The rows kept."""
        self._blocks = [np.concatenate(self._blocks)]
        return self._blocks[0]

    def add(self, rows: Array) -> None:
        """Take in further steps."""
        if len(kept := rows[-self._seen % self._stride :: self._stride]):
            self._blocks.append(kept.copy())
        self._seen, self._kept = self._seen + len(rows), self._kept + len(kept)
        while self._kept > _MOST:
            self._blocks = [self.rows[::2]]
            self._kept, self._stride = len(self._blocks[0]), 2 * self._stride

    def snapshot(self) -> Plain:
        """The arguments that rebuild this trace."""
        return {"rows": self.rows.tolist(), "stride": self._stride, "seen": self._seen}
