"""TC past a cylinder on about 8,000 cells: the product against one monolithic UFL system, on one core."""

import time
from collections import Counter

import numpy as np
from mpi4py import MPI

from fe_rheo import PRESETS, TC, Cylinder, Solver
from fe_rheo.boundaries import Symmetry, Velocity, Wall
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import History
from fe_rheo.flow.stepper import Stepper
from fe_rheo.meshing.grid import near
from fe_rheo.support.timing import Stopwatch

REFINE, RATE, DT, STEPS = 2.32, 1.0, 0.02, 12
SPEED_UP, AGREEMENT, MATERIAL_SHARE = 60, 1e-3, 0.1


def product(mesh, law, steps):
    """The product's own step, at a fixed Δt. Returns the drag, and the seconds in each phase."""
    cylinder = lambda x: np.hypot(x[0], x[1]) < 1 + 1e-9  # noqa: E731
    patches = {
        "inlet": Patch(near(0, -10, 1), Velocity(value=("1.5 * (1 - y**2 / 4)", 0), state="stress-free")),
        "wall": Patch(near(1, 2, 1), Wall()),
        "cylinder": Patch(cylinder, Wall()),
        "middle": Patch(near(1, 0, 1), Symmetry()),
    }
    instrument, stopwatch = Instrument(mesh, patches), Stopwatch()
    stepper = Stepper(instrument, law, Solver(degree=2), stopwatch)
    history = History(stepper.rest_level())
    jump = history.stage(1.0, "rate", RATE)
    jump.h, jump.takes_time = 0.0, False
    stepper.solve(jump, law.eta_s * RATE)
    history, before = History(history.levels[0] | jump.new), stopwatch.totals()
    for step in range(1, steps + 1):
        stage = history.stage(step * DT, "rate", RATE)
        sizes = stepper.sizes(history.levels[0])
        reactions = stepper.solve(stage, sizes[0])
        stepper.error(stage, sizes)
        history.accept(step * DT, stage.new)
    seconds = {phase: total - before.get(phase, 0.0) for phase, total in stopwatch.totals().items()}
    return (
        stepper.space.dot(instrument.on_patch("cylinder", np.array([-2.0, 0.0])), reactions),
        seconds,
        stepper,
    )


def measure():
    from monolithic import Monolithic

    law = TC(**PRESETS["carbopol-like"])
    mesh = Cylinder(radius=1, half_width=2, refine=REFINE).build(MPI.COMM_SELF, {}).mesh
    product(mesh, law, 1)  # compiles
    # The rival's Newton tolerance is looser than the product's, in its favour.
    rival = Monolithic(mesh, law, RATE, 1e-6)
    rival.step(0.0)
    theirs, iterations, seconds = 0.0, 0, Counter()
    for _ in range(STEPS):
        began = time.perf_counter()
        rival.step(DT)
        theirs += (time.perf_counter() - began) / STEPS
        iterations += rival.problem.solver.getIterationNumber()
        # A machine's speed drifts, so the product's whole run is timed beside each of the rival's steps.
        drag, phases, stepper = product(mesh, law, STEPS)
        stepper.linear.close()
        seconds.update(phases)
    ours = seconds["total"] / STEPS**2
    gap, share = abs(drag / rival.drag() - 1), seconds["material"] / seconds["total"]
    phases = ", ".join(f"{k} {v / seconds['total']:.0%}" for k, v in seconds.items() if k != "total" and v)
    return [
        {
            "work": f"TC past a cylinder, {stepper.space.cell_count} cells, {STEPS} steps of {DT} s",
            "rival": f"one UFL system, {iterations / STEPS:.1f} Newton iterations a step, MUMPS",
            "target": f"{SPEED_UP}× faster, drag equal to {AGREEMENT:.1%}",
            "measured": f"{theirs / ours:.0f}× ({ours:.3f} s against {theirs:.2f} s a step)",
            "accuracy": f"drag differs by {gap:.4%}",
            "met": theirs / ours >= SPEED_UP and gap <= AGREEMENT,
        },
        {
            "work": "the material update in those steps",
            "rival": "the whole step",
            "target": f"under {MATERIAL_SHARE:.0%}",
            "measured": f"{share:.1%}",
            "accuracy": phases,
            "met": share < MATERIAL_SHARE,
        },
    ]
