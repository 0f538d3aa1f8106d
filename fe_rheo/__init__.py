"""Yield stress fluids in a virtual rheometer and in DOLFINx.

The names here, with those of `fe_rheo.flow` and `fe_rheo.fitting`, are the public API.
They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "bundled": ["bundled_cases", "new"],
    "case": ["Case"],
    "casefile": ["load_case"],
    "errors": ["FeRheoError", "InputError", "Interrupted", "OutputError", "SolverError"],
    "geometries": [
        "Channel",
        "ConePlate",
        "Contraction",
        "Couette",
        "CrossSlot",
        "Cylinder",
        "Filament",
        "Mesh",
        "Pipe",
        "ParallelPlate",
        "PlanarExtension",
        "SimpleShear",
        "Uniaxial",
    ],
    "laws": ["KDR", "PRESETS", "TC", "Newtonian", "OldroydB", "Saramito", "StrictTC"],
    "output.plots": ["plot"],
    "paper": ["draw_paper"],
    "protocols": ["Initial", "Step"],
    "rendering": ["show"],
    "result": ["Result"],
    "rheometer.oscillation": ["moduli"],
    "rheometer.steady": ["critical_rate", "flow_curve"],
    "runner": ["run"],
    "settings": ["Output", "Solver", "Sweep"],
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
