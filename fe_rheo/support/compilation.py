"""Numba compilation, cached on disk."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.typing import Signature
from numba.extending import intrinsic, is_jitted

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


@contextmanager
def _cache_folder(function: Kernel) -> Iterator[bool]:
    """Point Numba at this function's cache. Yields False for code with no file, as in a notebook."""
    if not getattr(sys.modules.get(function.__module__), "__file__", None):
        yield False
        return
    before = numba.config.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    numba.config.CACHE_DIR = os.path.join(before or home, "fe-rheo", _fingerprint(function.__module__))
    try:
        yield True
    finally:
        numba.config.CACHE_DIR = before


def kernel[F: Kernel](function: F) -> F:
    """Compile a function on its first call."""
    with _cache_folder(function) as cached:
        return numba.njit(cache=cached, **_OPTIONS)(function)


type Sizes = tuple[tuple[int, ...], ...]


def sizes(*counts: int) -> Sizes:
    """Counts as the lengths of tuples. A kernel is compiled for each set, with its short loops unrolled."""
    return tuple((0,) * count for count in counts)


def helper[F: Kernel](function: F) -> F:
    """Compile a small function into the kernels that call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


@cache
def callback(function: Kernel, signature: Signature) -> CFunc:
    """Compile a function that kernels call by its `address`, so that one cached kernel serves every law."""
    with _cache_folder(function) as cached:
        return numba.cfunc(signature, cache=cached, **_OPTIONS)(function)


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
