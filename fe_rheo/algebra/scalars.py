"""The numbers and conditions of a law's formulas.

A `Scalar` is known twice: whole, and as its value at rest plus a departure. Where the values at rest of two
terms cancel, as in c − I or 1 − exp(−x), the sum is made from the departures, and keeps all its digits.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import NoReturn

from fe_rheo.algebra.graph import ONE, ZERO, Node, apply, constant, less, select, walk

#: Added under a root, so that a quotient such as f(γ̇)/γ̇ takes its limit at rest, with a finite slope.
_TINY = 1e-120
_PRIME = 2**61 - 1

#: While a law is traced: answers a Python `if` on its parameters, or gives None for any other condition.
decide: ContextVar[Callable[[Node], bool | None]] = ContextVar("decide", default=lambda _condition: None)
#: The parameters that may be 0, while a law is traced.
may_vanish: ContextVar[frozenset[Node]] = ContextVar("may_vanish", default=frozenset())


class FormulaError(TypeError):
    """A formula makes no sense."""


@cache
def _residue(node: Node) -> int:
    """The value modulo a prime, for arbitrary inputs: equal for equal rational functions, however written."""
    if isinstance(node.label, float) and math.isfinite(node.label):
        near = Fraction(node.label).limit_denominator(1000)
        value = near if math.isclose(near, node.label, rel_tol=4e-16) else Fraction(node.label)
        return value.numerator * pow(value.denominator, -1, _PRIME) % _PRIME
    if node.op not in ("add", "mul", "neg", "reciprocal"):
        return pow(node.rank, 5, _PRIME)
    a, b = _residue(node.args[0]), _residue(node.args[-1])
    if node.op == "reciprocal":
        return pow(a, _PRIME - 2, _PRIME)
    return {"add": a + b, "mul": a * b, "neg": -a}[node.op] % _PRIME


class Condition:
    """The result of a comparison. Combine with `&`, `|` and `~`, and use in `where`."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __and__(self, other: "Condition | bool") -> "Condition":
        return Condition(apply("and", self.node, as_condition(other)))

    def __or__(self, other: "Condition | bool") -> "Condition":
        return Condition(apply("or", self.node, as_condition(other)))

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> "Condition":
        return Condition(apply("not", self.node))

    def __bool__(self) -> bool:
        answer = self.node is ONE if self.node.op == "constant" else decide.get()(self.node)
        if answer is None:
            raise FormulaError(
                "a Python `if`, `max`, `min`, `and` or `or` cannot depend on the state or the flow. Use "
                "where(condition, a, b), maximum, minimum, & and | of fe_rheo.algebra"
            )
        return answer


def as_condition(value: object) -> Node:
    """The node of a comparison."""
    if isinstance(value, Condition):
        return value.node
    if isinstance(value, bool):
        return constant(value)
    raise FormulaError("a condition should be a comparison of numbers, such as x > 0")


def _binary[T](method: Callable[["Scalar", "Scalar"], T]) -> Callable[["Scalar", "Scalar | float"], T]:
    def operate(self: "Scalar", other: "Scalar | float") -> T:
        return method(self, as_scalar(other)) if isinstance(other, Scalar | Real) else NotImplemented

    return operate


class Scalar:
    """A number that may depend on the parameters, the state and the flow."""

    __slots__ = ("departure", "rest", "whole")
    __array_ufunc__ = None

    def __init__(self, whole: Node, rest: Node = ZERO, departure: Node | None = None) -> None:
        self.whole, self.rest = whole, rest
        self.departure = whole if rest is ZERO or departure is None else departure

    @classmethod
    def fixed(cls, node: Node) -> "Scalar":
        """A number that depends on the parameters alone."""
        return cls(node, node, ZERO)

    def _add(self, other: "Scalar") -> "Scalar":
        rest, departure = self.rest + other.rest, self.departure + other.departure
        if self.rest is not ZERO and (_residue(self.rest) + _residue(other.rest)) % _PRIME == 0:
            return Scalar(departure)
        return Scalar(self.whole + other.whole, rest, departure)

    def _multiply(self, other: "Scalar") -> "Scalar":
        departure = self.departure * other.whole + self.rest * other.departure
        return Scalar(self.whole * other.whole, self.rest * other.rest, departure)

    def _divide(self, other: "Scalar") -> "Scalar":
        whole = self.whole / other.whole
        if self.rest is ZERO or other.rest is ZERO:
            return Scalar(whole)
        if _residue(self.rest) == _residue(other.rest):
            ratio = ONE
        elif other.departure is ZERO or may_vanish.get().isdisjoint(walk([other.rest])):
            ratio = self.rest / other.rest
        else:
            return Scalar(whole)
        return Scalar(whole, ratio, (self.departure - ratio * other.departure) / other.whole)

    def _power(self, other: "Scalar") -> "Scalar":
        n = other.whole
        if isinstance(n.label, float) and n.label.is_integer() and abs(n.label) <= 16:
            product = math.prod([self] * int(abs(n.label)), start=as_scalar(1))
            return product if n.label >= 0 else 1 / product
        if self.departure is ZERO and other.departure is ZERO:
            return Scalar.fixed(apply("pow", self.whole, n))
        if n.label == 0.5:
            whole = apply("sqrt", self.whole + _TINY)
        else:
            whole = apply("pow", self.whole + select(less(n, ZERO), constant(_TINY), ZERO), n)
        if not (isinstance(self.rest.label, float) and self.rest.label > 0 and other.departure is ZERO):
            return Scalar(whole)
        rest = ONE if self.rest is ONE else apply("pow", self.rest, n)
        near = rest * apply("expm1", n * apply("log1p", self.departure / self.rest))
        return Scalar(whole, rest, select(self._is_near_rest(), near, whole - rest))

    def _is_near_rest(self) -> Node:
        return less(apply("abs", self.departure), self.rest * 0.5)

    def exp(self) -> "Scalar":
        """e to this power."""
        if self.rest is ZERO:
            return Scalar(apply("exp", self.whole), ONE, apply("expm1", self.whole))
        return self.through("exp")

    def log(self) -> "Scalar":
        """The natural logarithm."""
        if self.rest is ONE:
            return Scalar(
                select(self._is_near_rest(), apply("log1p", self.departure), apply("log", self.whole))
            )
        return self.through("log")

    def through(self, op: str) -> "Scalar":
        """Another function of this number."""
        whole = apply(op, self.whole)
        return Scalar.fixed(whole) if self.departure is ZERO else Scalar(whole)

    __add__ = __radd__ = _binary(_add)
    __mul__ = __rmul__ = _binary(_multiply)
    __sub__ = _binary(lambda a, b: a._add(-b))
    __rsub__ = _binary(lambda a, b: b._add(-a))
    __truediv__ = _binary(_divide)
    __rtruediv__ = _binary(lambda a, b: b._divide(a))
    __pow__ = _binary(_power)
    __rpow__ = _binary(lambda a, b: b._power(a))
    __lt__ = _binary(lambda a, b: Condition(less(a.whole, b.whole)))
    __gt__ = _binary(lambda a, b: Condition(less(b.whole, a.whole)))
    __le__ = _binary(lambda a, b: ~Condition(less(b.whole, a.whole)))
    __ge__ = _binary(lambda a, b: ~Condition(less(a.whole, b.whole)))
    __eq__ = _binary(lambda a, b: Condition(apply("equal", a.whole, b.whole)))  # type: ignore
    __ne__ = _binary(lambda a, b: ~Condition(apply("equal", a.whole, b.whole)))  # type: ignore

    def __neg__(self) -> "Scalar":
        return Scalar(-self.whole, -self.rest, -self.departure)

    def __pos__(self) -> "Scalar":
        return self

    def __abs__(self) -> "Scalar":
        return self.through("abs")

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> NoReturn:
        raise FormulaError(
            "this is a symbol, which `math` and `float` cannot take. Use sqrt, exp and log of fe_rheo.algebra"
        )


def as_scalar(value: object) -> Scalar:
    """A number as a `Scalar`."""
    if isinstance(value, Scalar):
        return value
    if isinstance(value, Real):
        return Scalar.fixed(constant(float(value)))
    what = {"Tensor": "a tensor", "Condition": "a condition"}.get(type(value).__name__, f"{value!r:.40}")
    raise FormulaError(f"a number is needed here, not {what}")
