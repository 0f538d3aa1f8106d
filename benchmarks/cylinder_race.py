"""TC's whole start-up past a cylinder: the product against one monolithic UFL system, on one core.

Both have 8,000 cells of degree 2, and take the time steps that the product chooses by default. Both are timed
from the mesh to the last drag, with their set-up, the jump from rest and every factorisation.
"""

import time

import numpy as np
from mpi4py import MPI

from fe_rheo import PRESETS, TC, Cylinder, Solver
from fe_rheo.boundaries import Symmetry, Velocity, Wall
from fe_rheo.flow.driver import FlowDriver
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.instrument import Instrument
from fe_rheo.meshing.grid import near
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support.timing import Stopwatch

REFINE, RATE, DURATION = 2.2, 1.0, 3.0
SPEED_UP, AGREEMENT = 50, 1e-3
LAW = TC(**PRESETS["carbopol-like"])
#: The rival's quickest settings that keep its drag: Newton's tolerance, the iterations that call for a new
#: factorisation, and PETSc's options, by which one Jacobian serves ten of Newton's iterations.
OPTIONS = {"ksp_rtol": 0.1, "snes_lag_jacobian": 10, "snes_lag_jacobian_persists": True}
RIVAL = (1e-4, 10, OPTIONS | {"snes_linesearch_type": "basic"})


def product(mesh, duration):
    """The times, the drags at them, and the seconds in each phase."""
    patches = {
        "inlet": Patch(near(0, -10, 1), Velocity(value=("1.5 * (1 - y**2 / 4)", 0), state="stress-free")),
        "wall": Patch(near(1, 2, 1), Wall()),
        "cylinder": Patch(lambda x: np.hypot(x[0], x[1]) < 1 + 1e-9, Wall()),
        "middle": Patch(near(1, 0, 1), Symmetry()),
    }
    instrument, stopwatch = Instrument(mesh, patches), Stopwatch()
    driver = FlowDriver(instrument, LAW, Solver(degree=2), stopwatch)
    driver.begin(Segment("rate", Drive(RATE), duration), new_step=True)
    times, drags, pull = [0.0], [], instrument.on_patch("cylinder", np.array([-2.0, 0.0]))
    while times[-1] < duration:
        times.append(driver.advance(np.array([duration]))[0, 0])
        drags.append(driver.space.dot(pull, driver.reactions))
    driver.close()
    return times, np.array(drags), stopwatch.totals()


def rival(mesh, times, settings=RIVAL):
    """Yields, step by step, the drag and the solver."""
    from monolithic import Monolithic

    solver = Monolithic(mesh, LAW, RATE, *settings)
    solver.step(0.0)
    for dt in np.diff(times):
        solver.step(dt)
        yield solver.drag(), solver


def measure():
    small, mesh = (
        Cylinder(radius=1, half_width=2, refine=r).build(MPI.COMM_SELF, {}).mesh for r in (0, REFINE)
    )
    list(rival(small, product(small, 0.01)[0]))  # compiles both
    times, drags, phases = product(mesh, DURATION)
    ours, theirs, found, began = [phases["total"]], 0.0, [], time.perf_counter()
    for drag, solver in rival(mesh, times):
        theirs += time.perf_counter() - began
        found.append(drag)
        factorisations = solver.factorisations
        if len(found) % 10 == 0:  # a machine's speed drifts, so the product runs again and again meanwhile
            ours.append(product(mesh, DURATION)[2]["total"])
        began = time.perf_counter()
    gap, ratio = np.abs(drags / found - 1).max(), theirs / np.mean(ours)
    return [
        {
            "work": f"TC cylinder, a start-up to a strain of {RATE * DURATION:g} in {len(drags)} steps",
            "rival": f"one UFL system, with FGMRES on {factorisations} factorisations",
            "target": f"{SPEED_UP}× faster, drag equal to {AGREEMENT:.1%}",
            "measured": f"{ratio:.0f}× ({np.mean(ours):.2f} s against {theirs:.0f} s)",
            "accuracy": f"the drags differ by {gap:.3%} at most",
            "also": ", ".join(
                f"{k} {v / phases['total']:.0%}" for k, v in phases.items() if k != "total" and v
            ),
            "met": ratio >= SPEED_UP and gap <= AGREEMENT,
        }
    ]
