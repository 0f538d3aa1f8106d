"""Whether a run that gives up at a high rate does so by its law's own equations.

    python benchmarks/runaway.py

The first point to lose its stiffness is traced back, and the law is run in 0D on the gradients that it met.
"""

import logging
import os
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from mpi4py import MPI

import fe_rheo
from fe_rheo.flow.fem.kernels import GRADIENT, VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.whole_mesh import whole_mesh
from fe_rheo.flow.runaway import elastic_stiffness
from fe_rheo.meshing.locating import Locator
from fe_rheo.running.setup import make_driver
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support.timing import Stopwatch

DEMOS = Path(__file__).resolve().parents[1] / "demos"
FLOWS = (
    ("cylinder", {}, 10),
    ("cylinder", {}, 30),
    ("cross-slot", {}, 10),
    ("contraction", {"coordinates": "axisymmetric"}, 30),
)
SUBSTEPS = 8


def run_to_failure(case, rate, duration):
    """The driver, every accepted time and level, and whether it gave up."""
    driver = make_driver(case, MPI.COMM_SELF, Stopwatch())
    driver.begin(Segment("rate", Drive(rate), duration), new_step=True)
    times, levels = [0.0], [driver.level]
    try:
        while times[-1] < duration:
            times.append(driver.advance(np.array([duration]))[0, 0])
            levels.append(driver.level)
    except fe_rheo.SolverError:
        return driver, times, levels, True
    return driver, times, levels, False


def path(driver, times, levels, place):
    """Times, and the velocity gradients that the fluid which ends at this place met then."""
    space, locator = driver.space, Locator(whole_mesh(driver.stepper.conditions))
    local = np.argsort(space.cell_index)

    def field(x, i, share):
        cell = locator.cells(x[None])
        at = Points(space, local[cell], locator.weights(cell, x[None])[None, :, 1:].clip(0, 1))
        return share * at.evaluate(levels[i]["x"])[0, 0] + (1 - share) * at.evaluate(levels[i - 1]["x"])[0, 0]

    x, found = place[:2], []
    for i in range(len(times) - 1, 0, -1):
        dt = (times[i] - times[i - 1]) / SUBSTEPS
        for k in range(SUBSTEPS, 0, -1):
            z = field(x - dt / 2 * field(x, i, k / SUBSTEPS)[VELOCITY][:2], i, (k - 0.5) / SUBSTEPS)
            x = x - dt * z[VELOCITY][:2]
            found.append((dt, z[GRADIENT].reshape(3, 3)))
    return found[::-1]


def in_0d(law, history):
    """The least elastic stiffness at the end of a history of time steps and velocity gradients."""
    state = law.rest_state()
    for share in np.linspace(0, 1, 50)[1:]:
        state, stress, _ = law.update(state, share * history[0][1], 0.0)
    for dt, gradient in history:
        state, stress, _ = law.update(state, gradient, dt)
    return elastic_stiffness(law, state[None], gradient.reshape(1, 9), stress[None])[0]


def study(name, geometry, rate, model, refine):
    """When the run gave up; and the stiffness, on the mesh and in 0D, of the first point to lose it."""
    demo = fe_rheo.load_case(DEMOS / f"{name}.toml")
    case = demo.replace(
        material=demo.material.as_table() | {"model": model},
        geometry=demo.geometry.replace(refine=refine, **geometry),
    )
    driver, times, levels, failed = run_to_failure(case, rate, (10 if rate == 10 else 5) / rate)
    law, points = case.material, driver.stepper.points

    def stiffness(level):
        gradients = points.evaluate(level["x"]).reshape(-1, 13)[:, GRADIENT]
        return elastic_stiffness(law, level["state"], gradients, level["stress"])

    lowest = np.array([stiffness(level).min() for level in levels[1:]])
    count = 2 + int(np.argmax(lowest <= max(-0.1 * law.G, lowest.min())))
    positions, least = points.x.reshape(-1, 3), stiffness(levels[count - 1])
    history = path(driver, times[:count], levels[:count], positions[least.argmin()])
    driver.close()
    return times[-1] if failed else None, least.min(), in_0d(law, history)


if __name__ == "__main__":
    logging.getLogger("fe_rheo").setLevel(logging.ERROR)
    print("| flow | law | `refine` | gives up at | on the mesh | in 0D |\n" + "|---" * 6 + "|")
    for name, geometry, rate in FLOWS:
        for model in ("tc", "kdr"):
            for refine in (0, 1) if (name, rate) == ("cylinder", 30) else (0,):
                end, meshed, alone = study(name, geometry, rate, model, refine)
                when = f"{end:.3g} s" if end else "runs on"
                flow = " ".join([*geometry.values(), name])
                print(
                    f"| {flow}, {rate}/s | `{model}` | {refine} | {when} | {meshed:.0f} | {alone:.0f} |",
                    flush=True,
                )
