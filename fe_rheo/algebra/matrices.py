"""The 3×3 tensors of a law's formulas."""

from collections.abc import Callable
from numbers import Real
from typing import NoReturn

from fe_rheo.algebra.scalars import FormulaError, Scalar, as_scalar


def _refusal(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise FormulaError(message)

    return refuse


class Tensor:
    """Has `+`, `-`, `@`, `.T`, whole powers, `[i, j]`, and `*` and `/` by a number."""

    __array_ufunc__ = None

    def __init__(self, component: Callable[[int, int], Scalar | float]) -> None:
        self._rows = [[as_scalar(component(i, j)) for j in range(3)] for i in range(3)]

    def __getitem__(self, index: tuple[int, int]) -> Scalar:
        if not (isinstance(index, tuple) and len(index) == 2 and all(i in (0, 1, 2) for i in index)):
            raise FormulaError("a tensor's component is [i, j], with i and j from 0 to 2")
        return self._rows[index[0]][index[1]]

    @property
    def T(self) -> "Tensor":
        """The transpose."""
        return Tensor(lambda i, j: self[j, i])

    def __add__(self, other: "Tensor") -> "Tensor":
        if isinstance(other, Real) and other == 0:  # as `sum` begins
            return self
        if not isinstance(other, Tensor):
            raise FormulaError(
                "a number and a tensor cannot be added or subtracted. Multiply the number by I"
            )
        return Tensor(lambda i, j: self[i, j] + other[i, j])

    __radd__ = __add__

    def __sub__(self, other: "Tensor") -> "Tensor":
        return self + -other

    def __rsub__(self, other: "Tensor") -> "Tensor":
        return -self + other

    def __neg__(self) -> "Tensor":
        return Tensor(lambda i, j: -self[i, j])

    def __pos__(self) -> "Tensor":
        return self

    def __mul__(self, factor: Scalar | float) -> "Tensor":
        if isinstance(factor, Tensor):
            raise FormulaError("`*` does not join two tensors. Use a @ b for their product, or inner(a, b)")
        return Tensor(lambda i, j: self[i, j] * as_scalar(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar | float) -> "Tensor":
        if isinstance(divisor, Tensor):
            self.__rtruediv__()
        return Tensor(lambda i, j: self[i, j] / as_scalar(divisor))

    def __matmul__(self, other: "Tensor") -> "Tensor":
        if not isinstance(other, Tensor):
            self.__rmatmul__()
        return Tensor(lambda i, j: sum(self[i, k] * other[k, j] for k in range(3)))

    def __pow__(self, power: int) -> "Tensor":
        if not (isinstance(power, int | float) and power in range(1, 17)):
            raise FormulaError(
                "a tensor's power must be a whole number from 1 to 16. For its inverse use inv"
            )
        return self if power == 1 else self @ self ** (power - 1)

    __rtruediv__ = _refusal("there is no division by a tensor. Use inv")
    __rmatmul__ = _refusal("`@` joins two tensors. Use `*` for a number")
    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refusal(
        "a tensor cannot be compared, or be the condition of a Python `if`. Compare a number made from it, "
        "as in where(tr(c) > 3, a, b)"
    )
    __float__ = __abs__ = _refusal("a tensor is not a number. Its size is sqrt(inner(a, a))")
