"""Oldroyd-B past a cylinder at Wi = 0.5: time to a given error in drag, against OpenFOAM.

The rival's case is made and run by a script given on the command line. Called as
`SCRIPT LEVEL --grading 100 --dir FOLDER`, it must print `K=<drag>` and `cpu=<seconds>s`.
"""

import re
import subprocess
import sys
import tempfile
import time
from functools import partial

import fe_rheo

DRAG = 118.826  # Claus and Phillips
OURS, THEIRS = (-1, -0.5, 0, 0.5, 1, 1.5), (1, 2, 2.5, 3, 3.5, 4)
# Only the steady drag is wanted. The rival's march to it is not accurate in time, and ours need not be.
TOLERANCE = 1e-2


def product(refine, tolerance=TOLERANCE):
    """Seconds for the whole run, meshing included, and the relative error."""
    case = fe_rheo.Case(
        material=fe_rheo.OldroydB(G=0.41 / 0.5, eta_s=0.59, relaxation_time=0.5),
        geometry=fe_rheo.Cylinder(radius=1, half_width=2, refine=refine),
        steps=[fe_rheo.Step(value=1, until="steady")],
        output=fe_rheo.Output(times=[0]),
        solver=fe_rheo.Solver(tolerance=tolerance),
    )
    began = time.process_time()
    drag = fe_rheo.run(case).summary["drag"]
    return time.process_time() - began, abs(drag / DRAG - 1)


def rival(script, level):
    """The solver's own seconds, meshing left out, and the relative error."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, script, str(level), "--grading", "100", "--dir", folder]
        said = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    found = re.search(r"steady:.* K=(\S+) .* cpu=(\S+)s", said)
    return (float(found[2]), abs(float(found[1]) / DRAG - 1)) if found else (float("inf"), float("inf"))


def medians(*groups):
    """Each run's median. Short ones are repeated, and all take turns, since a machine's speed drifts."""
    found = {run: [run()] for group in groups for run in group}
    for _ in range(6):
        for run, results in found.items():
            if results[0][0] < 5:
                results.append(run())
    return [[sorted(found[run])[len(found[run]) // 2] for run in group] for group in groups]


def time_to(error, runs):
    """The time of the coarsest setting that is within this error, and all finer ones with it."""
    good = [seconds for i, (seconds, _) in enumerate(runs) if all(e <= error for _, e in runs[i:])]
    return good[0] if good else float("inf")


def measure(script):
    product(-1)  # compiles
    ours, at_default, theirs = medians(
        [partial(product, refine) for refine in OURS],
        [partial(product, refine, None) for refine in OURS],
        [partial(rival, script, level) for level in THEIRS],
    )
    listing = [
        ", ".join(f"{at:g}: {e:.3%} in {t:.2g} s" for at, (t, e) in zip(settings, runs, strict=True))
        for settings, runs in ((OURS, ours), (THEIRS, theirs))
    ]
    # In the rival's favour, an error counts as 0.1% if it rounds to 0.10%.
    coarse, fine, other = time_to(1e-3, ours), time_to(1e-4, ours), time_to(1.05e-3, theirs)
    return [
        {
            "work": "Oldroyd-B cylinder at Wi = 0.5, time to 0.1%",
            "rival": f"OpenFOAM, by level {listing[1]}",
            "target": "3× less",
            "measured": f"{other / coarse:.1f}× less ({coarse:.2f} s against {other:.2f} s); "
            f"{other / time_to(1e-3, at_default):.1f}× at the default time tolerance",
            "accuracy": f"by refine {listing[0]}",
            "met": 3 * coarse <= other < float("inf"),
        },
        {
            "work": "the same, time to 0.01%",
            "rival": f"OpenFOAM on level 4, which reaches {theirs[-1][1]:.3%}",
            "target": "less",
            "measured": f"{theirs[-1][0] / fine:.1f}× less ({fine:.2f} s against {theirs[-1][0]:.1f} s)",
            "accuracy": "0.01% or better",
            "met": fine < theirs[-1][0] < float("inf"),
        },
    ]
