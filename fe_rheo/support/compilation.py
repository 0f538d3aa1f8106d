"""Numba compilation, cached on disk."""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.dispatcher import Dispatcher
from numba.core.typing import Signature
from numba.extending import intrinsic, is_jitted

from fe_rheo.support.dependencies import is_settled, survey
from fe_rheo.support.notices import warn_for_good
from fe_rheo.support.quick_cache import QuickCache

#: A function that Numba compiles.
type Kernel = Callable[..., Any]

# Reassociation stays off, so that NaN and infinity reach the checks for them.
_OPTIONS = {"fastmath": {"contract", "arcp"}, "error_model": "numpy"}


@cache
def _fingerprint(name: str) -> str:
    """Hash a module and the modules whose kernels it imports.

    Numba notices a change in a function's own file only, and would run stale copies of the helpers.
    """
    module = sys.modules[name]
    helpers = {item.py_func.__module__ for item in vars(module).values() if is_jitted(item)} - {name}
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for helper in sorted(helpers):
        digest.update(_fingerprint(helper).encode())
    return digest.hexdigest()[:16]


@cache
def cache_home() -> Path | None:
    """The folder of compiled code. None, with a warning, if it cannot be written."""
    home = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(home, "fe-rheo")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warn_for_good(
            f"cannot keep compiled code in '{folder}' ({error.strerror}), so fe-rheo compiles each time. "
            "Set NUMBA_CACHE_DIR to a folder that can be written"
        )
        return None
    return folder


def _keep(compiled: Dispatcher | CFunc, function: Kernel, key: str | None) -> None:
    """Give a function its cache on disk, unless it can have none, as in a notebook."""
    home, settled = cache_home(), is_settled(function.__module__)
    if home is None or not (settled or (key and os.path.isfile(inspect.getfile(function)))):
        return
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(home / (key or _fingerprint(function.__module__)))
    try:
        if settled:
            compiled._cache = QuickCache(function)
        else:
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = before


def kernel[F: Kernel](function: F) -> F:
    """Compile a function on its first call."""
    compiled = numba.njit(**_OPTIONS)(function)
    _keep(compiled, function, None)
    return compiled


type Sizes = tuple[tuple[int, ...], ...]


def sizes(*counts: int) -> Sizes:
    """Counts as the lengths of tuples. A kernel is compiled for each set, with its short loops unrolled."""
    return tuple((0,) * count for count in counts)


def helper[F: Kernel](function: F) -> F:
    """Compile a small function into the kernels that call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


#: By function and key. A function has one signature, which would take longer to hash than a call does.
_CALLBACKS: dict[tuple[Kernel, str | None], CFunc] = {}


def _callback(function: Kernel, signature: Signature, key: str | None) -> CFunc:
    if (name := (function, key)) not in _CALLBACKS:
        compiled = CFunc(function, (signature.args, signature.return_type), {}, _OPTIONS)
        _keep(compiled, function, key)
        compiled.compile()
        _CALLBACKS[name] = compiled
    return _CALLBACKS[name]


#: The digest that each of a user's own Numba functions had when it was last compiled.
_DIGESTS: dict[Kernel, str] = {}


def callback(function: Kernel, signature: Signature) -> CFunc:
    """Compile a function that kernels call by its `address`, so that one cached kernel serves every law.

    Numba freezes the values that a function reads. A user's is compiled again once any of them has changed.
    """
    if is_settled(function.__module__):
        return _callback(function, signature, None)
    found = survey(function)
    for called in found.jitted:
        if _DIGESTS.get(called) != (digest := survey(called).digest):
            called.recompile()
            _DIGESTS[called] = digest
    own = [_fingerprint(name) for name in sorted(found.settled) if name.startswith("fe_rheo")]
    key = hashlib.sha256(f"{found.digest} {own} {np.__version__}".encode()).hexdigest()[:24]
    return _callback(function, signature, key)


def caller(signature: Signature) -> Kernel:
    """Make `call(address, arguments)`, by which a kernel calls a `callback` of this signature."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        kinds = [context.get_value_type(kind) for kind in (signature.return_type, *signature.args)]
        target = builder.inttoptr(args[0], ir.FunctionType(kinds[0], kinds[1:]).as_pointer())
        return builder.call(target, numba.core.cgutils.unpack_tuple(builder, args[1]))

    def call(_typing: object, _address: object, _arguments: object) -> tuple[Signature, Kernel]:
        return signature.return_type(numba.intp, numba.types.Tuple(signature.args)), generate

    return intrinsic(call)


def _row_pointer(_typing: object, array: numba.types.Array, _row: object) -> tuple[Signature, Kernel]:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        view = context.make_array(array)(context, builder, args[0])
        offset = builder.mul(builder.extract_value(view.strides, 0), args[1])
        return numba.core.cgutils.pointer_add(builder, view.data, offset)

    return numba.types.CPointer(array.dtype)(array, numba.types.intp), generate


#: `pointer(array, i)`, in a kernel: the address of `array[i]`.
pointer: Kernel = intrinsic(_row_pointer)


def _shifted(_typing: object, start: numba.types.CPointer, _count: object) -> tuple[Signature, Kernel]:
    def generate(
        _context: BaseContext, builder: ir.IRBuilder, _signature: Signature, args: list[ir.Value]
    ) -> ir.Value:
        return builder.gep(args[0], [args[1]])

    return start(start, numba.types.intp), generate


#: `shifted(p, i)`, in a kernel: the address of `p[i]`.
shifted: Kernel = intrinsic(_shifted)


def _scratch(_typing: object, count: numba.types.IntegerLiteral) -> tuple[Signature, Kernel]:
    def generate(
        _context: BaseContext, builder: ir.IRBuilder, _signature: Signature, _args: list[ir.Value]
    ) -> ir.Value:
        return numba.core.cgutils.alloca_once(builder, ir.DoubleType(), size=count.literal_value)

    return numba.types.CPointer(numba.float64)(count), generate


#: `scratch(count)`, in a kernel: room on the stack for a constant number of doubles.
scratch: Kernel = intrinsic(prefer_literal=True)(_scratch)
