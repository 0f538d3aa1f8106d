"""What a program can rely on: names, signatures, flags, case keys and columns.

`python tests/release/surface.py > tests/release/COMMIT/surface.json` records it, at a release.
"""

import argparse
import csv
import dataclasses
import inspect
import json
import logging
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

from pydantic import BaseModel

import fe_rheo as fr

#: The modules whose whole `__all__` is public, and the further names that the docs of 53ee690 import or cite.
WHOLE = ["fe_rheo", "fe_rheo.flow", "fe_rheo.fitting", "fe_rheo.laws", "fe_rheo.geometries"]
CITED = {
    "fe_rheo.boundaries": "Wall Slip Velocity Rotation Traction Pressure Outflow Symmetry Axis WallSlip",
    "fe_rheo.flow.conditions": "Patch",
    "fe_rheo.flow.grid": "graded grid_mesh near",
    "fe_rheo.flow.instrument": "Instrument",
    "fe_rheo.geometries.homogeneous": "Homogeneous",
    "fe_rheo.geometries.meshed": "Meshed",
    "fe_rheo.laws.maxwell": "factorise solve",
    "fe_rheo.laws.tensors": "add convect deviatoric inner load scale store symmetric variation",
    "fe_rheo.schema": "Positive NonNegative Real",
    "fe_rheo.verification.homogeneous_checks": "against_odes material",
    "fe_rheo.verification.reference": "reference",
}


def _signature(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default).partition(" at 0x")[0]]
        for p in inspect.signature(getattr(function, "py_func", function)).parameters.values()
    ]


def describe(item):
    """A function's parameters, or a class's keys and members."""
    if not inspect.isclass(item):
        is_function = inspect.isfunction(getattr(item, "py_func", item))
        return {"parameters": _signature(item)} if is_function else {}
    own = [kind for kind in item.__mro__ if kind.__module__.startswith("fe_rheo")]
    names = {name for kind in own for name in vars(kind) if not name.startswith(("_", "model_"))}
    found = {"members": {name: describe(getattr(item, name, None)) for name in sorted(names)}}
    if issubclass(item, BaseModel):
        found["keys"] = {
            key: "required"
            if field.is_required()
            else "made"
            if field.default_factory
            else repr(field.default)
            for key, field in item.model_fields.items()
        }
    elif dataclasses.is_dataclass(item):
        found["members"] |= {f.name: {} for f in dataclasses.fields(item) if not f.name.startswith("_")}
    elif not issubclass(item, Exception):
        found["parameters"] = _signature(item)
    return found


def flags():
    """Each command's options."""
    from fe_rheo.cli import main

    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            main([])
        except SystemExit:
            parser = parse.call_args.args[0]
    (commands,) = (action.choices for action in parser._actions if action.choices)
    return {
        name: sorted(flag for action in command._actions for flag in action.option_strings)
        for name, command in commands.items()
    }


GEL = {"model": "tc", **fr.PRESETS["carbopol-like"]}
GEOMETRIES = {
    "simple-shear": {},
    "uniaxial": {},
    "planar-extension": {},
    "parallel-plate": {"radius": 1, "gap": 0.1},
    "cone-plate": {"radius": 1, "angle_degrees": 2},
    "couette": {"inner_radius": 1, "outer_radius": 2, "height": 1},
    "channel": {"half_width": 1},
    "pipe": {"radius": 1},
    "cylinder": {"radius": 1, "half_width": 2},
    "contraction": {"half_width": 1},
    "cross-slot": {"half_width": 1},
    "filament": {"radius": 1, "length": 1},
    "mesh": {"file": Path(__file__).parents[1] / "formats" / "v1" / "channel.msh", "region": "fluid"},
}
BOUNDARIES = {
    "inflow": {"type": "velocity", "value": ["y*(1 - y)", 0]},
    "walls": {"type": "wall"},
    "exit": {"type": "outflow"},
}


def columns(name):
    """The columns of a short run's tables in order, their units, and the keys of its summary."""
    keys, meshed = GEOMETRIES[name], bool(GEOMETRIES[name])
    case = fr.Case(
        material=GEL,
        geometry={"type": name, **keys} | ({"refine": -2} if meshed else {}),
        boundaries=BOUNDARIES if name == "mesh" else {},
        steps=[{"value": 0.1, "duration": 0.001}],
        output={"points": 1} | ({"probes": {"a": [1.4, 0.3]}} if name == "mesh" else {}),
    )
    with tempfile.TemporaryDirectory() as folder, mock.patch("fe_rheo.output.plots.plot"):
        summary = fr.run(case, folder).summary
        tables = {
            path.name: next(csv.reader(path.read_text().splitlines())) for path in Path(folder).glob("*.csv")
        }
    return {"tables": tables, "units": summary["units"], "summary": sorted(summary)}


def names():
    """Every public name, described."""
    listed = {module: import_module(module).__all__ for module in WHOLE}
    listed |= {module: words.split() for module, words in CITED.items()}
    return {
        module: {name: describe(getattr(import_module(module), name)) for name in own}
        for module, own in listed.items()
    }


if __name__ == "__main__":
    logging.disable()
    surface = {"names": names(), "flags": flags(), "cases": sorted(fr.bundled_cases())}
    print(json.dumps(surface | {"columns": {name: columns(name) for name in GEOMETRIES}}, sort_keys=True))
