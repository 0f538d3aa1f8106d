"""The import paths that released docs use, and where each module is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "fe_rheo.flow.conditions": "fe_rheo.flow.fem.conditions",
    "fe_rheo.flow.grid": "fe_rheo.meshing.grid",
    "fe_rheo.flow.rotor": "fe_rheo.geometries.rotational.instrument",
    "fe_rheo.schema": "fe_rheo.support.schema",
}


class _Aliases:
    """An import finder and loader, which gives the module itself under its earlier name."""

    def find_spec(self, name: str, _path: object = None, _target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__])


def install() -> None:
    """Make the earlier paths importable."""
    sys.meta_path.append(_Aliases())
