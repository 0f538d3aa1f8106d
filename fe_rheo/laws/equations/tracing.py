"""Calling a law's methods on symbols, and saying which of the author's lines is wrong."""

import dis
import inspect
import linecache
import random
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from fe_rheo import algebra
from fe_rheo.algebra import Scalar, Tensor, dev, inner, sym
from fe_rheo.algebra.graph import ONE, ZERO, Node, derivatives, entry, evaluate, select, walk
from fe_rheo.algebra.scalars import Condition, FormulaError, as_scalar, decide, may_vanish
from fe_rheo.laws.base import Law
from fe_rheo.support.dependencies import is_settled
from fe_rheo.support.errors import InputError, suggest

#: The components of a symmetric tensor, in the order in which they are stored.
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
#: The most numbers that a state may have. The code for the update grows as their cube.
MAX_STATE = 32
GRADIENT = [entry("L", j) for j in range(9)]


class Part(NamedTuple):
    """A number or a tensor of the state. Its value is `rest`, times I for a tensor, plus its unknowns."""

    name: str
    at: int
    size: int
    rest: Node
    positive: bool

    @property
    def places(self) -> range:
        """Where it is in the state."""
        return range(self.at, self.at + self.size)


@dataclass
class Formulas:
    """A law in terms of the inputs `p`, the parameters; `x`, the state's departure from rest; and `L`."""

    parameter_count: int
    parts: list[Part] = field(default_factory=list)
    stress: list[Node] = field(default_factory=list)
    rates: list[Node] = field(default_factory=list)
    observed: dict[str, Node] = field(default_factory=dict)
    #: The conditions on parameters that a Python `if` asked about, with the answers.
    assumed: dict[Node, bool] = field(default_factory=dict)

    def hold_for(self, parameters: Sequence[float]) -> bool:
        """Whether the law's methods would take the same way with these parameters."""
        return evaluate(list(self.assumed), {"p": parameters}) == list(self.assumed.values())


class State:
    """The parts of the state, as `q.name` or `q["name"]`."""

    def __init__(self, parts: Mapping[str, Scalar | Tensor]) -> None:
        vars(self).update(parts)

    def __getattr__(self, name: str) -> Any:
        raise FormulaError(f"rest() gives the state no part '{name}'. {suggest(name, vars(self))}")

    def __getitem__(self, name: str) -> Scalar | Tensor:
        return getattr(self, name)


def _at(law: Law, file: str, line: int, problem: str) -> InputError:
    text = linecache.getline(file, line).strip()
    return InputError(
        f"{file}, line {line}, in the law '{law.model}': {problem}" + f"\n    {text}" * bool(text)
    )


def _missing(law: Law, method: str, problem: str) -> InputError:
    """A problem that comes of a method's absence, laid at the class."""
    problem = problem if "method" in problem else f"it has no method '{method}', so {problem}"
    try:
        return _at(law, inspect.getfile(type(law)), inspect.getsourcelines(type(law))[1], problem)
    except (OSError, TypeError):  # as in a notebook
        return InputError(f"the law '{law.model}': {problem}")


def _call[T](law: Law, name: str, arguments: tuple[object, ...], read: Callable[[object], T]) -> T:
    """Call a method and `read` its result. What goes wrong is laid at the author's line."""
    method = inspect.unwrap(getattr(law, name))
    code = getattr(method, "__code__", None)
    if code is None:
        raise InputError(f"in the law '{law.model}', '{name}' should be a method")
    file, line = code.co_filename, code.co_firstlineno
    try:
        result = getattr(law, name)(*arguments)
        returns = [op.positions for op in dis.get_instructions(code) if op.opname.startswith("RETURN")]
        line = max([line, *(place.lineno or 0 for place in returns if place)])
        return read(result)
    except Exception as error:
        in_numpy = False
        for frame, number in traceback.walk_tb(error.__traceback__):
            in_numpy = str(frame.f_globals.get("__name__")).startswith("numpy.")
            if not is_settled(frame.f_globals.get("__name__")):
                file, line = frame.f_code.co_filename, number
        problem = str(error) if isinstance(error, FormulaError) else f"{type(error).__name__}: {error}"
        if "ufunc" in problem or in_numpy:
            problem = f"NumPy's functions cannot take a symbol. Use those of {algebra.__name__}"
        if Path(file) == Path(__file__).with_name("__init__.py"):
            raise _missing(law, name, problem) from None
        raise _at(law, file, line, problem) from None


class _Tracer:
    def __init__(self, law: Law, parameters: Mapping[str, float]) -> None:
        self._values = list(parameters.values())
        self._symbols = {name: Scalar.fixed(entry("p", i)) for i, name in enumerate(parameters)}
        others = {name: getattr(law, name) for name in type(law).model_fields}
        self._law = type(law).model_construct(**others | self._symbols)  # type: ignore[arg-type]
        self._formulas = Formulas(len(parameters))

    def _decide(self, condition: Node) -> bool | None:
        if any(node.label[0] != "p" for node in walk([condition]) if isinstance(node.label, tuple)):
            return None
        return self._formulas.assumed.setdefault(condition, evaluate([condition], {"p": self._values}) == [1])

    def _symmetric(self, value: object, what: str) -> list[Node]:
        """The six components of a tensor that has proved symmetric for arbitrary inputs."""
        if isinstance(value, int | float) and value == 0:
            return [ZERO] * 6
        if not isinstance(value, Tensor):
            found = "a number" if isinstance(value, Scalar | int | float) else f"{value!r:.40}"
            raise FormulaError(f"{what} should be a tensor, not {found}")
        upper, lower = ([tensor[pair].whole for pair in PAIRS] for tensor in (value, value.T))
        draw = random.Random(0)
        for size in (1e-3, 0.1, 0.3, 30.0, 1e4) if upper != lower else ():
            p = [each or draw.uniform(0.1, 0.4) for each in self._values]
            x, L = ([size * draw.uniform(-1, 1) for _ in range(count)] for count in (MAX_STATE, 9))
            for flow in (L, [0.0] * 9):
                found_values = evaluate(upper + lower, {"p": p, "x": x, "L": flow})
                gap = max(abs(a - b) for a, b in zip(found_values[:6], found_values[6:], strict=True))
                if gap > 1e-7 * max(map(abs, found_values)):
                    raise FormulaError(
                        f"{what} is not symmetric. A product a @ b needs its transpose beside it, as in "
                        "L @ c + c @ L.T, and L alone needs sym(L)"
                    )
        return upper

    def _read_rest(self, table: object) -> None:
        if not (isinstance(table, Mapping) and all(str(name).isidentifier() for name in table)):
            raise FormulaError('rest should return the parts of the state by name, as in {"c": I}')
        named = getattr(self._law, "positive", ())
        positive, at = (named,) if isinstance(named, str) else tuple(named), 0
        for name in positive:
            if name not in table:
                raise FormulaError(
                    f"`positive` names '{name}', which is no part. {suggest(str(name), table)}"
                )
        for name, value in table.items():
            if isinstance(value, Tensor):
                rest, size = value[0, 0].whole, 6
                if any(
                    value[i, j].whole is not (rest if i == j else ZERO) for i in range(3) for j in range(3)
                ):
                    raise FormulaError(f"at rest '{name}' should be a multiple of I")
            else:
                rest, size = as_scalar(value).whole, 1
            self._formulas.parts.append(Part(name, at, size, rest, name in positive))
            at += size
        if at > MAX_STATE:
            raise FormulaError(
                f"the state has {at} numbers, and may have {MAX_STATE}. Join laws with 'modes'"
            )

    def _state(self) -> State:
        def value(rest: Node, place: int) -> Scalar:
            return Scalar(rest + entry("x", place), rest, entry("x", place))

        def tensor(part: Part) -> Tensor:
            return Tensor(
                lambda i, j: value(
                    part.rest if i == j else ZERO, part.at + PAIRS.index((min(i, j), max(i, j)))
                )
            )

        parts = self._formulas.parts
        return State(
            {part.name: tensor(part) if part.size == 6 else value(part.rest, part.at) for part in parts}
        )

    def _read_rates(self, table: object) -> list[Node]:
        names = [part.name for part in self._formulas.parts]
        if not isinstance(table, Mapping):
            raise FormulaError(
                f"evolution should return a dict, with the rate of each part: {', '.join(names)}"
            )
        for name in table:
            if name not in names:
                raise FormulaError(f"rest() gives the state no part '{name}'. {suggest(str(name), names)}")
        rates = []
        for part in self._formulas.parts:
            if part.name not in table:
                raise FormulaError(f"evolution gives no rate for the part '{part.name}'")
            rate, what = table[part.name], f"the rate of '{part.name}'"
            if part.size == 1 and isinstance(rate, Tensor):
                raise FormulaError(
                    f"{what} is a tensor, but at rest that part is a number. A zero tensor is 0 * I"
                )
            rates += self._symmetric(rate, what) if part.size == 6 else [as_scalar(rate).whole]
        return rates

    def _read_observed(self, table: object) -> dict[str, Node]:
        if not (isinstance(table, Mapping) and set(table) <= {"structure", "yielded"}):
            raise FormulaError("observe should return a dict with 'structure', 'yielded' or both")
        return {
            name: select(value.node, ONE, ZERO) if isinstance(value, Condition) else as_scalar(value).whole
            for name, value in table.items()
        }

    def trace(self) -> Formulas:
        law, formulas, fields = self._law, self._formulas, type(self._law).model_fields
        bounded = {
            name for name in fields if any(getattr(rule, "gt", -1) >= 0 for rule in fields[name].metadata)
        }
        may_vanish.set(
            frozenset(symbol.whole for name, symbol in self._symbols.items() if name not in bounded)
        )
        decide.set(self._decide)
        _call(law, "rest", (), self._read_rest)
        q, L = self._state(), dev(Tensor(lambda i, j: Scalar(GRADIENT[3 * i + j])))
        formulas.stress = _call(law, "stress", (q, L), lambda value: self._symmetric(value, "the stress"))
        formulas.rates = _call(law, "evolution", (q, L), self._read_rates)
        formulas.observed = _call(law, "observe", (q, L), self._read_observed)
        if law.audited:
            energy = _call(law, "free_energy", (q,), as_scalar).whole
            storing = derivatives([energy], {entry("x", i): rate for i, rate in enumerate(formulas.rates)})[0]
            stress = Tensor(lambda i, j: Scalar(formulas.stress[PAIRS.index((min(i, j), max(i, j)))]))
            formulas.observed |= {"free_energy": energy, "dissipation": inner(stress, sym(L)).whole - storing}
        return formulas


def trace(law: Law, parameters: Mapping[str, float]) -> Formulas:
    """The formulas of a law, in which these fields are symbols."""
    return copy_context().run(_Tracer(law, parameters).trace)
