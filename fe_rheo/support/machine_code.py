"""LLVM assembly to functions in memory, through a cache on disk."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm

from fe_rheo.support.compilation import cache_home

# An engine owns the memory of its functions, whose addresses are in use until the process ends.
_ENGINES: list[llvm.ExecutionEngine] = []


def _read(path: Path) -> bytes | None:
    """The code in a file that is whole."""
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


def _write(path: Path, code: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(6).hex()}")
    with suppress(OSError):
        try:
            path.parent.mkdir(exist_ok=True)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def load(key: str, assembly: Callable[[], str], wanted: Sequence[str], given: Mapping[str, int]) -> list[int]:
    """The addresses of the `wanted` functions, which may call those whose addresses are `given`.

    `key` must say all that the assembly depends on, as that is made only if its code is not on disk.
    """
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = llvm.get_process_triple(), llvm.get_host_cpu_name(), ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=2, jit=True)
    name = hashlib.sha256(f"{key} {triple} {cpu} {features} {llvmlite.__version__}".encode()).hexdigest()
    home = cache_home()
    path = home / "equations" / name[:32] if home else None
    code = _read(path) if path else None
    if code is None:
        module = llvm.parse_assembly(assembly())
        module.triple = triple
        module.verify()
        code = machine.emit_object(module)
        if path:
            _write(path, code)
    for symbol, address in given.items():
        llvm.add_symbol(symbol, address)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append(engine)
    return [engine.get_function_address(function) for function in wanted]
