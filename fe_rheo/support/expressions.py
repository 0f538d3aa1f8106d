"""Arithmetic in users' text: parsed, checked and evaluated here, and never run as code."""

import ast
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Array, Plain

MAX_LENGTH, MAX_DEPTH = 2000, 100

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "abs", "sign", "hypot")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
}
_VARIABLES = ("x", "y", "z", "t", "pi")


def _value(node: ast.AST, variables: Plain, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH}")
    match node:
        case ast.Constant(value) if isinstance(value, int | float) and not isinstance(value, bool):
            return np.float64(value)
        case ast.Name(name):
            if name not in variables:
                raise ValueError(f"unknown name '{name}'. {suggest(name, variables)}")
            return variables[name]
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [left, right]
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [operand]
        case ast.Call(ast.Name(name), operands, []):
            if name not in _FUNCTIONS:
                raise ValueError(f"unknown function '{name}'. {suggest(name, _FUNCTIONS)}")
            function = _FUNCTIONS[name]
            if len(operands) != _FUNCTIONS[name].nin:
                raise ValueError(f"'{name}' takes {_FUNCTIONS[name].nin} argument(s)")
        case ast.Tuple():
            raise ValueError("it has a comma outside a function: use a decimal point")
        case _:
            raise ValueError("only numbers, x, y, z, t, pi, + - * / **, brackets and functions are allowed")
    return function(*(_value(operand, variables, depth + 1) for operand in operands))


def _run(text: str, points: Array, time: float | Array) -> Any:
    try:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than the limit of {MAX_LENGTH} characters")
        if re.search(r"[#\\]", text):
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            tree = ast.parse(" ".join(text.split()).replace("^", "**").replace("−", "-"), mode="eval")
            return _value(tree.body, dict(zip(_VARIABLES, [*points.T, time, np.pi], strict=True)), 0)
    except (SyntaxError, OverflowError):
        raise ValueError(f"{text!r:.80} is not valid arithmetic") from None
    except (RecursionError, MemoryError):
        raise ValueError(f"{text!r:.80}: it is nested deeper than the limit of {MAX_DEPTH}") from None
    except ValueError as error:
        raise ValueError(f"{text!r:.80}: {error}") from None


def check(text: str) -> str:
    """Raise `ValueError`, with the cause, unless the text is arithmetic in x, y, z and t."""
    _run(text, np.zeros((0, 3)), 0.0)
    return text


def depends_on(expression: str | float, variables: str) -> bool:
    """Whether a checked expression uses any of these one-letter variables."""
    return isinstance(expression, str) and bool(re.search(rf"\b[{variables}]\b", expression))


def course(expression: str, points: Array, times: Array) -> Array:
    """The values by time and point, with 0 where there is none."""
    values = np.broadcast_to(_run(expression, points, times[:, None]), (len(times), len(points)))
    return np.nan_to_num(values, posinf=0.0, neginf=0.0)


def evaluate(expression: str | float, points: Array, time: float = 0.0) -> Array:
    """The value at each of the points (n, 3)."""
    try:
        value = _run(expression, points, np.float64(time)) if isinstance(expression, str) else expression
    except ValueError as error:
        raise InputError(str(error)) from None
    values = np.broadcast_to(value, len(points)).astype(float)
    for bad in points[~np.isfinite(values)][:1]:
        when = f" when t = {time:g} s" if depends_on(expression, "t") else ""
        place = ", ".join(f"{x:g}" for x in bad)
        raise InputError(f"{expression!r:.80} has no finite value at ({place}){when}")
    return values
