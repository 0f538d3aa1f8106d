"""Expressions as LLVM assembly. Numba would take a hundred times as long over such long formulas."""

import struct
from collections.abc import Iterable, Sequence

from fe_rheo.algebra.graph import Node, walk

_INSTRUCTIONS = {
    "add": "fadd contract double {}, {}",
    "mul": "fmul contract double {}, {}",
    "neg": "fneg contract double {}",
    "reciprocal": "fdiv double 1.0, {}",
    "less": "fcmp olt double {}, {}",
    "equal": "fcmp oeq double {}, {}",
    "and": "and i1 {}, {}",
    "or": "or i1 {}, {}",
    "not": "xor i1 {}, true",
    "select": "select i1 {}, double {}, double {}",
}
_INTRINSICS = {"abs": "llvm.fabs.f64", "sqrt": "llvm.sqrt.f64"}


class Body:
    """The lines of one function. An input `(name, i)` is entry i of the pointer `%name`, or is in `scalars`.

    Any other operation than those of `graph` calls the function of that name, whose line is in `declared`.
    """

    def __init__(self, declared: set[str], scalars: Sequence[str] = ()) -> None:
        self.lines: list[str] = []
        self._declared, self._scalars = declared, scalars
        self._names: dict[Node, str] = {}

    def emit(self, instruction: str) -> str:
        """Add an instruction, and return the name of its result."""
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _address(self, pointer: str, index: int) -> str:
        return self.emit(f"getelementptr double, double* {pointer}, i64 {index}")

    def _value(self, node: Node) -> str:
        if isinstance(node.label, tuple):
            name, index = node.label
            if name in self._scalars:
                return f"%{name}"
            return self.emit(f"load double, double* {self._address(f'%{name}', index)}")
        if node.label is not None:
            return "0x" + struct.pack(">d", node.label).hex()
        args = [self._names[arg] for arg in node.args]
        if node.op == "hold":
            return args[0]
        if node.op in _INSTRUCTIONS:
            return self.emit(_INSTRUCTIONS[node.op].format(*args))
        function = _INTRINSICS.get(node.op, node.op)
        self._declared.add(f"declare double @{function}({', '.join(['double'] * len(args))})")
        return self.emit(f"call double @{function}({', '.join(f'double {arg}' for arg in args)})")

    def compute(self, roots: Iterable[Node]) -> list[str]:
        """Add what the roots still need, and return their names."""
        roots = list(roots)
        for node in walk(roots, lambda node: node not in self._names):
            if node not in self._names:
                self._names[node] = self._value(node)
        return [self._names[root] for root in roots]

    def store(self, pointer: str, values: Sequence[Node]) -> None:
        """Write values to the first entries of an array."""
        for i, name in enumerate(self.compute(values)):
            self.lines.append(f"store double {name}, double* {self._address(pointer, i)}")

    def begin_if(self, condition: str) -> tuple[str, dict[Node, str]]:
        """Start lines that run only on a condition. Give the result to `end_if`."""
        label = f"b{len(self.lines)}"
        self.lines += [f"br i1 {condition}, label %{label}, label %{label}.end", f"{label}:"]
        return label, dict(self._names)

    def end_if(self, begun: tuple[str, dict[Node, str]]) -> None:
        """End them, and forget what they computed."""
        label, self._names = begun
        self.lines += [f"br label %{label}.end", f"{label}.end:"]

    def define(self, head: str) -> str:
        """The whole function."""
        return "\n".join([f"define {head} {{", *self.lines, "}"])
