"""A digest of all that a user's function depends on, by which compiled code is known to be stale."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np
from numba.core.dispatcher import Dispatcher

# These are taken not to change while a process runs. Their versions are part of every cache's key.
_SETTLED = {"fe_rheo", "numba", "llvmlite", "numpy", "pydantic", "pydantic_core", *sys.stdlib_module_names}
_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, np.dtype, range)


def is_settled(module: str | None) -> bool:
    """Whether a module is part of Python, of this package or of a library under it."""
    top = (module or "").partition(".")[0]
    if top in sys.stdlib_module_names:  # unless a user's file has taken the name, as a `code.py` can
        return (getattr(sys.modules.get(top), "__file__", None) or sys.base_prefix).startswith(
            sys.base_prefix
        )
    return top in _SETTLED


def _code(code: CodeType) -> tuple[str, tuple[str, ...]]:
    """A text for the instructions, and every name that they use."""
    inner = [_code(item) if isinstance(item, CodeType) else (repr(item), ()) for item in code.co_consts]
    names = {*code.co_names, *(name for _, used in inner for name in used)}
    return f"{code.co_code.hex()} {code.co_names} {[text for text, _ in inner]}", tuple(sorted(names))


_read = cache(_code)


class Survey:
    """Follows a function or a class to every value that its code can reach by the `names` in it."""

    def __init__(self, subject: object) -> None:
        self.notes: list[str] = []
        #: The settled modules that are used, and the functions that Numba keeps compiled, the callees first.
        self.settled: set[str] = set()
        self.jitted: list[Dispatcher] = []
        self._seen: dict[tuple[int, tuple[str, ...]], object] = {}
        self.visit(subject)
        self.digest = hashlib.sha256("\n".join(self.notes).encode()).hexdigest()[:24]

    def visit(self, value: object, names: tuple[str, ...] = ()) -> None:
        if isinstance(value, _PLAIN):
            self.notes.append(repr(value))
            return
        key = (id(value), () if isinstance(value, FunctionType | type) else names)
        if key in self._seen:
            self.notes.append(f"#{list(self._seen).index(key)}")
            return
        self._seen[key] = value
        self.notes.append(f"<{type(value).__name__}")
        for held in self._inside(value, names):
            self.visit(held, names)
        self.notes.append(">")
        if isinstance(value, Dispatcher) and not is_settled(value.py_func.__module__):
            self.jitted.append(value)

    def _inside(self, value: object, names: tuple[str, ...]) -> list[object]:
        if isinstance(value, np.ndarray):
            return [value.dtype, *value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, tuple | list):
            return [*getattr(value, "_fields", ()), *value]
        if isinstance(value, set | frozenset):
            return [*sorted(map(repr, value))]
        if isinstance(value, dict):
            return [*value, *value.values()]
        if isinstance(value, ModuleType):
            if is_settled(value.__name__):
                self.settled.add(value.__name__)
                return [value.__name__]
            return [vars(value)[name] for name in names if name in vars(value)]
        if isinstance(value, FunctionType | type):
            if is_settled(value.__module__):
                self.settled.add(value.__module__)
                return [value.__module__, value.__qualname__]
            return self._class(value) if isinstance(value, type) else self._function(value)
        if isinstance(value, staticmethod | classmethod | MethodType):
            return [value.__func__, getattr(value, "__self__", None)]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, cached_property):
            return [value.func]
        if hasattr(value, "__wrapped__"):  # compiled by Numba, or otherwise decorated
            return [value.__wrapped__]
        own = getattr(value, "__dict__", {})
        if is_settled(type(value).__module__):
            return [getattr(value, "__name__", None), *(own[name] for name in names if name in own)]
        return [type(value), own, *(getattr(value, name, None) for name in getattr(value, "__slots__", ()))]

    def _class(self, kind: type) -> list[object]:
        hidden = ("__pydantic", "__signature__", "__class_vars__", "__private", "__slotnames__", "_abc_")
        own = {name: item for name, item in vars(kind).items() if not name.startswith(hidden)}
        return [kind.__bases__, own]

    def _function(self, function: FunctionType) -> list[object]:
        text, names = _read(function.__code__)
        cells = [
            cell.cell_contents for cell in function.__closure__ or () if not repr(cell).endswith("empty>")
        ]
        for held in (function.__globals__[name] for name in names if name in function.__globals__):
            self.visit(held, names)
        self.visit([*cells, function.__defaults__, function.__kwdefaults__], names)
        return [text]


_kept: ContextVar[dict[object, Survey] | None] = ContextVar("surveys", default=None)


def survey(subject: object) -> Survey:
    """The survey of a function or a class as it is now, or as it was when `unchanging` first met it."""
    kept = _kept.get()
    if kept is None:
        return Survey(subject)
    return kept.get(subject) or kept.setdefault(subject, Survey(subject))


@contextmanager
def unchanging() -> Iterator[None]:
    """Take users' code to stay as it is, as for the length of a run."""
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)
