"""The runs that are resumed on other numbers of ranks. As a script, takes those named two steps further."""

import sys
from pathlib import Path

from survival import LOAD, PLATE, REST, SAMPLES, SINE, make, stop

import fe_rheo

FILAMENT = {"type": "filament", "radius": 0.002, "length": 0.004, "surface_tension": 0.05, "refine": -2}
CASES = {
    "moving-mesh": make(FILAMENT, solver={"tolerance": 0.003}),
    "oscillation": make(PLATE | {"refine": -3}, [SINE], {"model": "kdr"}),
    "torque": make(PLATE | {"tool_inertia": 1e-5}, [LOAD, LOAD | {"value": 0.0}], {"density": 1000.0}),
    "cylinder": make(
        {"type": "cylinder", "radius": 0.01, "half_width": 0.02, "refine": -3}, [SINE | {"cycles": 0.3}, REST]
    ),
    "pressure-driven": make({"type": "pipe", "radius": 0.01, "refine": -3}, [LOAD]),
    "own-mesh": fe_rheo.load_case(SAMPLES / "channel.toml"),
    "steady-start": make(PLATE, [REST], initial={"steady_rate": 2.0}),
    "two-cells": make(PLATE | {"refine": -4}, output={"interval": 0.02, "probes": {"rim": [0.019, 0.0005]}}),
}

if __name__ == "__main__":
    for name in sys.argv[1:]:
        stop(CASES[name], Path(name), 2, resume=True)
