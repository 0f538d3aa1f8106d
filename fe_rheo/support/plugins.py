"""Loading users' laws and geometries: from a file that is asked for by name, or from installed packages."""

import os
import sys
import traceback
from functools import cache
from importlib.machinery import SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_loader
from pathlib import Path

from fe_rheo.support.errors import InputError
from fe_rheo.support.notices import warn

GROUP = "fe_rheo.plugins"


@cache
def load_installed() -> None:
    """Import what installed packages name in the entry-point group. One that fails costs only a warning."""
    from importlib.metadata import entry_points

    for point in entry_points(group=GROUP):
        try:
            point.load()
        except Exception as error:
            warn(f"the installed plugin '{point.name}' ({point.value}) cannot be loaded: {error!r}")


def _module_name(path: Path) -> str:
    """The file's own name, by which its neighbours import it, unless that means another module."""
    name = path.stem if path.stem.isidentifier() else "plugin"
    while name in sys.modules or ((found := find_spec(name)) and found.origin != str(path)):
        name += "_"
    return name


def load_plugin(file: str | os.PathLike[str]) -> None:
    """Import a Python file, once. It may import the files beside it."""
    if not os.path.isfile(file):
        raise InputError(f"the plugin '{file}' is not a file")
    path = Path(file).resolve()
    if any(
        getattr(module, "__dict__", {}).get("__file__") == str(path) for module in [*sys.modules.values()]
    ):
        return
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    name = _module_name(path)
    loader = SourceFileLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec
    module = sys.modules[name] = module_from_spec(spec)
    # Stored bytecode would hide an edit that keeps the size of a file, made within the same second.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        problem = "".join(traceback.format_exception_only(error)).strip()
        raise InputError(f"the plugin '{file}'{''.join(lines[-1:])}, cannot be loaded: {problem}") from None
    finally:
        sys.dont_write_bytecode = before
