"""Parses the arguments, runs a module of `commands`, and turns errors into exit statuses."""

import argparse
import atexit
import errno
import gc
import io
import logging
import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import NoReturn

from fe_rheo.cli import commands
from fe_rheo.support.errors import FeRheoError, InputError, OutputError
from fe_rheo.support.plugins import load_installed, load_plugin
from fe_rheo.support.ranks import fail, together, world

_INTERNAL_ERROR, _BROKEN_PIPE = 70, 141
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Warnings(logging.Handler):
    """Looks `sys.stderr` up each time, as the progress bar replaces it to keep lines clear of itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"warning: {record.getMessage()}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        print("fe-rheo", import_module("importlib.metadata").version("fe-rheo"))
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fe-rheo",
        description="Yield stress fluids in a virtual rheometer and in DOLFINx.",
        epilog="Exit status: 0 done, 1 a verification failed, 2 bad input, 3 the solver gave up.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    choices = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{found.name}")
        options = choices.add_parser(found.name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(options)
        options.set_defaults(execute=command.execute, plugin=[])
        if found.name not in ("new", "paper"):
            options.add_argument(
                "--plugin",
                action="append",
                metavar="FILE.py",
                help="first import this file's laws and geometries",
            )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # A fifth of a short run would go on searching the imported modules for garbage, on loading and at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    logging.basicConfig(handlers=[_Warnings()])
    try:
        parsed = _parser().parse_args(arguments)
        comm = world()
        load_installed()
        for file in parsed.plugin:
            together(comm, partial(load_plugin, file))
        return parsed.execute(parsed)
    except FeRheoError as error:
        return fail(f"error: {error}", error.status)
    except KeyboardInterrupt:
        return fail("interrupted", 130)
    except MemoryError:
        return fail("error: out of memory. Use a coarser mesh, or more machines", 3)
    except BrokenPipeError:  # the reader has gone, as in `fe-rheo new | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return fail("error: the output was closed", _BROKEN_PIPE)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _NO_SPACE:
            return fail(
                f"error: cannot write {error.filename or 'the log or a cache'}: {error.strerror}. "
                "Compiled code is kept in NUMBA_CACHE_DIR, or else in ~/.cache",
                OutputError.status,
            )
        return fail(
            f"{traceback.format_exc()}error: this is a fault in fe-rheo; please report it", _INTERNAL_ERROR
        )
