"""Expressions as a graph in which equal nodes are one object: building, differentiating and evaluating."""

import math
import operator
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce

#: What each operation does to numbers. A condition is 1 or 0.
_OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "mul": operator.mul,
    "neg": operator.neg,
    "reciprocal": lambda x: 1 / x if x else math.inf,
    "abs": abs,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "expm1": math.expm1,
    "log": lambda x: math.log(x) if x else -math.inf,
    "log1p": math.log1p,
    "tanh": math.tanh,
    "pow": math.pow,
    "less": operator.lt,
    "equal": operator.eq,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "not": operator.not_,
    "select": lambda condition, a, b: a if condition else b,
    "hold": lambda x, _tag: x,
}
CONDITIONS = ("less", "equal", "and", "or", "not")


class Node:
    """A `constant` or an `input` with its `label`, or an operation on `args`."""

    __slots__ = ("args", "label", "op", "rank")

    def __init__(self, op: str, args: tuple["Node", ...], label: float | tuple[str, int] | None) -> None:
        self.op, self.args, self.label = op, args, label
        #: Orders the terms of sums and products in the same way in every process.
        self.rank: int = hash((zlib.crc32(f"{op}{label}".encode()), *[arg.rank for arg in args]))

    def __add__(self, other: "Node | float") -> "Node":
        a, b = _ordered(self, other)
        if a is ZERO:
            return b
        if (a.op == "neg" and a.args[0] is b) or (b.op == "neg" and b.args[0] is a):
            return ZERO
        return apply("add", a, b)

    def __mul__(self, other: "Node | float") -> "Node":
        a, b = _ordered(self, other)
        if a is ZERO or a is ONE:
            return a if a is ZERO else b
        if a.op == "neg" or b.op == "neg" or a.label == -1:
            return -(a * -b) if b.op == "neg" else -(-a * b)
        if a.op == "constant" and b.op == "mul" and b.args[0].op == "constant":
            return a * b.args[0] * b.args[1]
        return apply("mul", a, b)

    def __neg__(self) -> "Node":
        return self.args[0] if self.op == "neg" else apply("neg", self)

    def __sub__(self, other: "Node | float") -> "Node":
        return self + -other

    def __truediv__(self, other: "Node") -> "Node":
        return self * apply("reciprocal", other)


_KNOWN: dict[tuple[object, ...], Node] = {}


def _node(op: str, args: tuple[Node, ...], label: float | tuple[str, int] | None = None) -> Node:
    key = (op, args, label)
    return _KNOWN.get(key) or _KNOWN.setdefault(key, Node(op, args, label))


def constant(value: float) -> Node:
    """A number."""
    return _node("constant", (), float(value) + 0.0)


def entry(array: str, index: int = 0) -> Node:
    """An input: one entry of a named array."""
    return _node("input", (), (array, index))


ZERO, ONE = constant(0), constant(1)


def _ordered(a: Node, b: Node | float) -> tuple[Node, Node]:
    b = b if isinstance(b, Node) else constant(b)
    return (a, b) if (a.op != "constant", a.rank) <= (b.op != "constant", b.rank) else (b, a)


def _calculate(op: str, values: Sequence[object]) -> float:
    try:
        return float(_OPERATIONS[op](*values))
    except OverflowError:
        return math.inf
    except ValueError:
        return math.nan


def apply(op: str, *args: Node) -> Node:
    """An operation, worked out at once if that is possible."""
    if op == "select" and (args[0].op == "constant" or args[1] is args[2]):
        return args[2] if args[0] is ZERO else args[1]
    if op in ("and", "or") and (known := [arg for arg in args if arg.op == "constant"]):
        return known[0] if (known[0] is ONE) == (op == "or") else args[args[0] is known[0]]
    if op in _OPERATIONS and op != "hold" and all(arg.op == "constant" for arg in args):
        return constant(_calculate(op, [arg.label for arg in args]))
    return _node(op, args)


def select(condition: Node, a: Node, b: Node) -> Node:
    """a where the condition holds, or else b. The other may be infinite or undefined."""
    return apply("select", condition, a, b)


def less(a: Node, b: Node) -> Node:
    """The condition a < b, which fails if either is undefined."""
    return apply("less", a, b)


def every(conditions: Iterable[Node]) -> Node:
    """The condition that all of these hold."""
    return reduce(partial(apply, "and"), conditions, ONE)


def hold(value: Node, tag: int) -> Node:
    """The same value, as a variable of its own: `derivatives` does not look inside."""
    return apply("hold", value, constant(tag))


def walk(roots: Iterable[Node], enters: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node that the roots need, each after its arguments. Those of a node not entered are left out."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if enters is None or enters(node):
                stack.extend([(arg, False) for arg in node.args[::-1]])
    return order


def substitute(roots: Sequence[Node], changes: Mapping[Node, Node]) -> list[Node]:
    """The roots with some nodes replaced."""
    new = dict(changes)
    for node in walk(roots, lambda node: node not in changes):
        if node not in new:
            args = tuple([new[arg] for arg in node.args])
            if args == node.args:
                new[node] = node
            elif node.op in ("add", "mul", "neg"):
                new[node] = _OPERATIONS[node.op](*args)  # type: ignore[assignment]
            else:
                new[node] = apply(node.op, *args)
    return [new[root] for root in roots]


def _slope(node: Node, d: list[Node]) -> Node:
    """The change of a node, given those of its arguments."""
    a = node.args[0]
    match node.op:
        case "add":
            return d[0] + d[1]
        case "mul":
            return d[0] * node.args[1] + a * d[1]
        case "neg":
            return -d[0]
        case "reciprocal":
            return -(node * node) * d[0]
        case "abs":
            return select(less(a, ZERO), -d[0], d[0])
        case "sqrt":
            return (ONE / node * 0.5) * d[0]
        case "exp" | "expm1":
            return apply("exp", a) * d[0]
        case "log" | "log1p":
            return d[0] / (a if node.op == "log" else a + 1)
        case "tanh":
            return (ONE - node * node) * d[0]
        case "pow":
            n, at_zero = node.args[1], apply("equal", a, ZERO)
            by_base = select(at_zero, select(apply("equal", n, ONE), ONE, ZERO), n * node / a)
            return by_base * d[0] + select(at_zero, ZERO, node * apply("log", a)) * d[1]
        case "select":
            return select(a, d[1], d[2])
    return ZERO


def derivatives(roots: Sequence[Node], seeds: Mapping[Node, Node]) -> list[Node]:
    """The change of each root, given the changes of some inputs or held values."""
    slopes = dict(seeds)
    for node in walk(roots, lambda node: node.op != "hold"):
        if node.args and node.op != "hold":
            d = [slopes.get(arg, ZERO) for arg in node.args]
            if d.count(ZERO) < len(d):
                slopes[node] = _slope(node, d)
    return [slopes.get(root, ZERO) for root in roots]


def evaluate(roots: Sequence[Node], arrays: Mapping[str, Sequence[float]]) -> list[float]:
    """The values of the roots. An array that is not given is all zeros."""
    values: dict[Node, float] = {}
    for node in walk(roots):
        if isinstance(node.label, tuple):
            array, index = node.label
            values[node] = float(arrays[array][index]) if array in arrays else 0.0
        elif node.label is not None:
            values[node] = node.label
        else:
            values[node] = _calculate(node.op, [values[arg] for arg in node.args])
    return [values[root] for root in roots]


def listing(roots: Sequence[Node]) -> str:
    """A text that is the same for the same expressions, and only for those."""
    place = {node: i for i, node in enumerate(walk(roots))}
    lines = [f"{node.op} {node.label} {[place[arg] for arg in node.args]}" for node in place]
    return "\n".join([*lines, str([place[root] for root in roots])])
