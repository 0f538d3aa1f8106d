"""Yield stress fluids in a virtual rheometer and in DOLFINx.

The names here are the public API, with those of `fe_rheo.laws`, `.geometries`, `.boundaries`, `.flow` and
`.fitting`. They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

from fe_rheo.support.aliases import install

install()

_HOMES = {
    "case.bundled": ["bundled_cases", "new"],
    "case.definition": ["Case"],
    "case.files": ["load_case"],
    "support.errors": ["FeRheoError", "InputError", "Interrupted", "OutputError", "SolverError"],
    "geometries": [
        "Channel",
        "ConePlate",
        "Contraction",
        "Couette",
        "CrossSlot",
        "Cylinder",
        "DieSwell",
        "Filament",
        "Mesh",
        "Pipe",
        "ParallelPlate",
        "PlanarExtension",
        "SimpleShear",
        "Slump",
        "Sphere",
        "Uniaxial",
    ],
    "laws": [
        "KDR",
        "PRESETS",
        "PTT",
        "TC",
        "EquationLaw",
        "Giesekus",
        "HerschelBulkley",
        "Houska",
        "Modes",
        "Newtonian",
        "OldroydB",
        "Saramito",
        "StrictTC",
    ],
    "output.plots": ["plot"],
    "paper": ["draw_paper"],
    "stepping.steps": ["Initial", "Step"],
    "output.rendering": ["show"],
    "output.result": ["Result"],
    "rheometer.oscillation": ["moduli"],
    "rheometer.steady": ["critical_rate", "flow_curve"],
    "running.runner": ["run"],
    "stepping.settings": ["Output", "Solver", "Sweep"],
    "support.schema": ["NonNegative", "Positive", "Real"],
    "verification.suite": ["verify"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'fe_rheo' has no attribute '{name}'")
    return getattr(import_module(f"fe_rheo.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
