"""Runs cases on users' meshes into the folder that it is given, on any number of ranks."""

import sys
from pathlib import Path

from mesh_samples import AXIS, DATA, OUTFLOW, TC, WALL, box, ring, save, solve

from fe_rheo.support.ranks import on_root, world

#: The velocity gradient of the case `solid`. It has no trace, and no two stresses alike.
GRADIENT = [[1, 2, 3], [4, 5, 6], [7, 9, -6]]
TIMES = [0.25, 0.5, 1.0]


def main(folder):
    def written(mesh):
        return on_root(world(), lambda: save(mesh, folder))

    slip = {"coefficient": 1e-5, "exponent": 2.0}
    brief = {"value": 1.0, "duration": 0.005}
    output = {"times": TIMES, "points": None, "probes": {"node": [0.5, 0.5, 0.5], "inside": [0.1, 0.7, 0.3]}}
    linear = {"type": "velocity", "value": [f"{a}*x + {b}*y + {c}*z" for a, b, c in GRADIENT]}
    solid = dict.fromkeys(["in", "out", "walls", "sides"], linear)
    ramp = {"shape": "ramp", "start": 0.0, "value": 1.0, "duration": 1.0}
    solve(DATA / "duct-3d-order2-msh41-binary.msh", solid, step=ramp, output=output, out=folder / "solid")

    output = {"times": TIMES, "points": None, "lines": {"a": {"start": [0, 0], "end": [1, 1], "points": 9}}}
    channel = {"in": {"type": "velocity", "value": ["y*(1 - y)", 0]}, "out": OUTFLOW, "walls": WALL}
    file = DATA / "duct-2d-order1-msh22-text.msh"
    solve(file, channel, step=ramp, output=output, refine=1, out=folder / "flat")

    cell = {"left": {"type": "rotation", "slip": slip}, "right": WALL}
    solve(written(ring(2, 12)), cell, TC, brief | {"control": "stress", "value": 20.0}, out=folder / "ring")

    nozzle = {
        "left": AXIS,
        "right": {"type": "slip"} | slip,
        "bottom": {"type": "velocity", "value": [0, "1 - x^2", "x"]},
        "top": OUTFLOW,
    }
    file = written(box((2, 3), lambda r, z: (r * (1 - z / 3), z)))
    solve(file, nozzle, TC, brief, coordinates="axisymmetric", refine=1, out=folder / "nozzle")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
