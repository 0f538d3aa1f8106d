"""The algebra in which an `EquationLaw` is written. Tensors are 3×3 in every geometry."""

from fe_rheo.algebra.graph import less, select
from fe_rheo.algebra.matrices import Tensor
from fe_rheo.algebra.scalars import Condition, FormulaError, Scalar, as_condition, as_scalar

type Number = Scalar | float

#: The identity.
I = Tensor(lambda i, j: float(i == j))  # noqa: E741


def _tensor(value: object, function: str) -> Tensor:
    if not isinstance(value, Tensor):
        raise FormulaError(f"{function} takes a tensor, not a number")
    return value


def _number(value: object, function: str) -> Scalar:
    if isinstance(value, Tensor):
        hint = ". The trace of a tensor's logarithm is log(det(a))" if function == "log" else ""
        raise FormulaError(f"{function} takes a number, not a tensor{hint}")
    return as_scalar(value)


def sym(a: Tensor) -> Tensor:
    """(a + aᵀ)/2"""
    return Tensor(lambda i, j: _tensor(a, "sym")[i, i] if i == j else (a[i, j] + a[j, i]) / 2)


def skew(a: Tensor) -> Tensor:
    """(a − aᵀ)/2"""
    return (_tensor(a, "skew") - a.T) / 2


def tr(a: Tensor) -> Scalar:
    """The trace."""
    return _tensor(a, "tr")[0, 0] + a[1, 1] + a[2, 2]


def dev(a: Tensor) -> Tensor:
    """The trace-free part."""
    return _tensor(a, "dev") - tr(a) / 3 * I


def inner(a: Tensor, b: Tensor) -> Scalar:
    """a : b, the sum of a_ij b_ij."""
    a, b = _tensor(a, "inner"), _tensor(b, "inner")
    return as_scalar(sum(a[i, j] * b[i, j] for i in range(3) for j in range(3)))


def _cofactor(a: Tensor, i: int, j: int) -> Scalar:
    k, m, n, o = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
    return a[k, n] * a[m, o] - a[k, o] * a[m, n]


def det(a: Tensor) -> Scalar:
    """The determinant."""
    return as_scalar(sum(_tensor(a, "det")[0, j] * _cofactor(a, 0, j) for j in range(3)))


def inv(a: Tensor) -> Tensor:
    """The inverse."""
    determinant = det(_tensor(a, "inv"))
    return Tensor(lambda i, j: _cofactor(a, j, i) / determinant)


def sqrt(x: Number) -> Scalar:
    """The square root. That of 0 is 10⁻⁶⁰, so that a quotient by the shear rate takes its limit at rest."""
    return _number(x, "sqrt") ** 0.5


def shear_rate(L: Tensor) -> Scalar:
    """γ̇ = sqrt(2 D:D), for a velocity gradient L or its symmetric part D."""
    D = sym(_tensor(L, "shear_rate"))
    return sqrt(2 * inner(D, D))


def exp(x: Number) -> Scalar:
    """e to the power x."""
    return _number(x, "exp").exp()


def log(x: Number) -> Scalar:
    """The natural logarithm."""
    return _number(x, "log").log()


def tanh(x: Number) -> Scalar:
    """The hyperbolic tangent."""
    return _number(x, "tanh").through("tanh")


def maximum(a: Number, b: Number) -> Scalar:
    """The greater of two numbers."""
    x, y = _number(a, "maximum").whole, _number(b, "maximum").whole
    return Scalar(select(less(x, y), y, x))


def minimum(a: Number, b: Number) -> Scalar:
    """The lesser of two numbers."""
    x, y = _number(a, "minimum").whole, _number(b, "minimum").whole
    return Scalar(select(less(y, x), y, x))


def where[T: (Tensor, Number)](condition: Condition | bool, a: T, b: T) -> T:
    """a where the condition holds, or else b: two numbers or two tensors. The other may be undefined."""
    test = as_condition(condition)

    def choose(first: object, second: object) -> Scalar:
        x, y = as_scalar(first), as_scalar(second)
        whole = select(test, x.whole, y.whole)
        return (
            Scalar(whole, x.rest, select(test, x.departure, y.departure))
            if x.rest is y.rest
            else Scalar(whole)
        )

    if not (isinstance(a, Tensor) or isinstance(b, Tensor)):
        return choose(a, b)
    pair = [0 * I if isinstance(each, int | float) and each == 0 else each for each in (a, b)]
    if not all(isinstance(each, Tensor) for each in pair):
        raise FormulaError("where chooses between two numbers or two tensors, not one of each")
    return Tensor(lambda i, j: choose(pair[0][i, j], pair[1][i, j]))  # type: ignore


__all__ = [
    "I",
    "Scalar",
    "Tensor",
    "det",
    "dev",
    "exp",
    "inner",
    "inv",
    "log",
    "maximum",
    "minimum",
    "shear_rate",
    "skew",
    "sqrt",
    "sym",
    "tanh",
    "tr",
    "where",
]
