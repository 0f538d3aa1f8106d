"""Gaussian elimination with row exchanges, written out as expressions with no loop and no branch."""

from collections.abc import Sequence

from fe_rheo.algebra.graph import ONE, ZERO, Node, apply, less, select


class Elimination:
    """The factors of a matrix, given by rows."""

    def __init__(self, matrix: Sequence[Sequence[Node]]) -> None:
        rows = self._rows = [list(row) for row in matrix]
        #: For each column: the rows to exchange with its own, each on a condition, and the multipliers.
        self._steps: list[tuple[dict[int, Node], dict[int, Node]]] = []
        sign = ONE
        for k in range(len(rows)):
            below = [i for i in range(k + 1, len(rows)) if rows[i][k] is not ZERO]
            exchanges = {}
            for i in below:
                swap = exchanges[i] = less(apply("abs", rows[k][k]), apply("abs", rows[i][k]))
                pairs = list(zip(rows[k], rows[i], strict=True))
                rows[k], rows[i] = (
                    [select(swap, b, a) for a, b in pairs],
                    [select(swap, a, b) for a, b in pairs],
                )
                sign = select(swap, -sign, sign)
            multipliers = {i: rows[i][k] / rows[k][k] for i in below}
            for i, multiplier in multipliers.items():
                rows[i] = [a - multiplier * b for a, b in zip(rows[i], rows[k], strict=True)]
            self._steps.append((exchanges, multipliers))
            sign = select(less(ZERO, rows[k][k]), sign, -sign)
        #: The condition that the determinant is positive.
        self.keeps_orientation = less(ZERO, sign)

    def solve(self, right: Sequence[Node]) -> list[Node]:
        """The solution for one right-hand side."""
        x = list(right)
        for k, (exchanges, multipliers) in enumerate(self._steps):
            for i, swap in exchanges.items():
                x[k], x[i] = select(swap, x[i], x[k]), select(swap, x[k], x[i])
            for i, multiplier in multipliers.items():
                x[i] = x[i] - multiplier * x[k]
        for k in reversed(range(len(x))):
            for j in reversed(range(k + 1, len(x))):
                x[k] = x[k] - self._rows[k][j] * x[j]
            x[k] = x[k] / self._rows[k][k]
        return x
