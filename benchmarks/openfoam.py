"""Steady flow past a cylinder: the time to 0.1% in drag, against stock OpenFOAM.

The product runs at its default settings, from a case file. OpenFOAM gets its quickest settings, and the
coarsest of its meshes that is within 0.1%. Times are medians of runs that take turns.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import openfoam_case
import release

import fe_rheo

ACCURACY, ROUNDS = 1e-3, 3
CASE = """
steps = [{ value = 1, until = "steady" }]
geometry = { type = "cylinder", radius = 1, half_width = 2 }
material = { %s }
"""
#: By fluid: the product's material, the rival's meshes, and the targets for our solver and our whole command.
RACES = {
    "oldroyd-b": ("G = 0.82, eta_s = 0.59, relaxation_time = 0.5", (2, 2.125, 2.25, 2.5), (10, 3.5)),
    "herschel-bulkley": ("sigma_y = 2, k = 1, n = 0.5", (2.5, 2.625, 2.75, 3), (10,)),
}


def rival(name, level):
    with tempfile.TemporaryDirectory() as folder:
        return openfoam_case.run(folder, level, openfoam_case.FLUIDS[name])


def solver_seconds(case):
    """Of a run that writes nothing, with its meshing and set-up."""
    began = time.process_time()
    fe_rheo.run(case)
    return time.process_time() - began


def command_seconds(path):
    """From a new Python to a folder with the fields, the table and the picture."""
    began = time.perf_counter()
    release.python(
        release.CHECKOUT, "-m", "fe_rheo", "run", path.name, "--out", "out", "--overwrite", cwd=path.parent
    )
    return time.perf_counter() - began


def race(name, folder):
    material, levels, targets = RACES[name]
    (path := folder / "case.toml").write_text(CASE % f'model = "{name}", {material}')
    case = fe_rheo.load_case(path)
    # Claus and Phillips's drag. With none published for the other fluid, a mesh of 16 times the cells serves.
    fine = case.replace(geometry=case.geometry.replace(refine=2))
    exact = 118.826 if name == "oldroyd-b" else fe_rheo.run(fine).summary["drag"]
    for level in levels:
        if abs((found := rival(name, level)).drag / exact - 1) <= ACCURACY:
            break
    solver_seconds(case), command_seconds(path)  # fill the caches
    rounds = [(solver_seconds(case), command_seconds(path), *rival(name, level)[1:3]) for _ in range(ROUNDS)]
    solver, command, theirs, with_mesher = np.median(rounds, axis=0)
    errors = np.array([json.loads((folder / "out/summary.json").read_text())["drag"], found.drag]) / exact - 1
    ratios = theirs / solver, theirs / command
    return {
        "work": f"{name} past a cylinder, steady, to {ACCURACY:.1%}",
        "rival": f"OpenFOAM on {found.cells:,} cells: {theirs:.2f} s, or {with_mesher:.2f} s with its mesher",
        "target": ", and ".join(
            f"{n}× for our {what}" for n, what in zip(targets, ("solver", "command"), strict=False)
        ),
        "measured": f"{ratios[0]:.1f}× for our solver ({solver:.2f} s), "
        f"{ratios[1]:.1f}× for our command ({command:.2f} s)",
        "accuracy": f"{errors[0]:+.3%} (OpenFOAM {errors[1]:+.3%})",
        "met": abs(errors[0]) <= ACCURACY and all(a >= b for a, b in zip(ratios, targets, strict=False)),
    }


def measure():
    if not openfoam_case.is_installed():
        print("openfoam: skipped, as it is not installed. Debian's package is `openfoam`\n", flush=True)
        return
    for name in RACES:
        with tempfile.TemporaryDirectory() as folder:
            yield race(name, Path(folder))
