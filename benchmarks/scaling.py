"""The 3D plate on larger meshes and more ranks. Run as a script, it is one such run."""

import json
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

# About 100,000, 200,000 and 1,000,000 unknowns.
SMALL, MEDIUM, LARGE = 1.32, 1.58, 2.44
STEPS, ROUNDS = 4, 3


def one_run(refine):
    """Time the first steps of a start-up, after the jump. They include a renewal of the preconditioner."""
    from mpi4py import MPI

    import fe_rheo
    from fe_rheo.flow.levels import History
    from fe_rheo.running.setup import make_driver
    from fe_rheo.stepping.steps import Drive, Segment
    from fe_rheo.support.timing import Stopwatch

    def steps(refine):
        case = fe_rheo.Case(
            material=fe_rheo.TC(**fe_rheo.PRESETS["carbopol-like"]),
            geometry=fe_rheo.ParallelPlate(radius=0.02, gap=0.001, coordinates="3d", refine=refine),
            steps=[fe_rheo.Step(value=1, duration=1)],
            solver=fe_rheo.Solver(linear="iterative"),
        )
        stopwatch = Stopwatch()
        driver = make_driver(case, MPI.COMM_WORLD, stopwatch)
        driver.begin(Segment("rate", Drive(1.0), 1.0), new_step=True)
        stepper, history = driver.stepper, History(driver.level)
        stepper.counts.clear()
        stepper.linear.expire()
        before, began = stopwatch.totals(), time.perf_counter()
        for step in range(1, STEPS + 1):  # the same Δt on every mesh
            stage = history.stage(0.01 * step, "rate", 1.0)
            reactions = stepper.solve(stage, 100.0)
            history.accept(0.01 * step, stage.new)
        found = {
            "seconds": (time.perf_counter() - began) / STEPS,
            "phases": {phase: round(t - before.get(phase, 0), 2) for phase, t in stopwatch.totals().items()},
            "iterations": stepper.counts["krylov_iterations"] / STEPS,
            "unknowns": stepper.space.unknowns,
            "torque": driver.instrument.measure(history.levels[0], reactions)["torque"],
        }
        driver.close()
        return found

    steps(-1)  # compiles
    found = steps(refine)
    found["memory"] = MPI.COMM_WORLD.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))


def launch(refine, ranks):
    mpirun = shutil.which("mpirun", path=str(Path(sys.executable).parent)) or "mpirun"
    command = [mpirun, "-n", str(ranks), sys.executable, __file__, str(refine)]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def measure():
    # The runs take turns, and each counts by its median, since a machine's speed drifts.
    settings = ((MEDIUM, 1), (MEDIUM, 2), (SMALL, 2), (LARGE, 2))
    rounds = [[launch(*setting) for setting in settings] for _ in range(ROUNDS)]
    one, two, small, large = (
        sorted(runs, key=lambda run: run["seconds"])[ROUNDS // 2] for runs in zip(*rounds, strict=True)
    )
    many = {2: small} | {ranks: launch(SMALL, ranks) for ranks in (4, 8)}
    speed_up, growth = one["seconds"] / two["seconds"], large["seconds"] / small["seconds"]
    more, memory = large["iterations"] / small["iterations"], sum(large["memory"])
    spread = max(abs(run["torque"] / small["torque"] - 1) for run in many.values())
    return [
        {
            "work": f"3D plate, {one['unknowns']:,} unknowns, two ranks",
            "rival": "itself on one rank",
            "target": "1.7×",
            "measured": f"{speed_up:.2f}× ({two['seconds']:.2f} s against {one['seconds']:.2f} s a step)",
            "accuracy": f"torques differ by {abs(two['torque'] / one['torque'] - 1):.0e}",
            "met": speed_up >= 1.7,
        },
        {
            "work": f"3D plate, from {small['unknowns']:,} to {large['unknowns']:,} unknowns, two ranks",
            "rival": "itself",
            "target": "time a step at most 13×, Krylov iterations at most 1.3×, under 8 GB",
            "measured": f"{growth:.1f}× ({small['seconds']:.2f} to {large['seconds']:.1f} s), {more:.2f}× "
            f"({small['iterations']:.1f} to {large['iterations']:.1f} a step), {memory:.1f} GB",
            "accuracy": f"torques differ by {abs(large['torque'] / small['torque'] - 1):.0e}",
            "met": growth <= 13 and more <= 1.3 and memory < 8,
        },
        {
            "work": f"3D plate, {small['unknowns']:,} unknowns, on 2, 4 and 8 ranks",
            "rival": "itself",
            "target": "iterations at most 1.3×, and less memory a rank",
            "measured": "; ".join(
                f"{ranks}: {run['iterations']:.1f} a step, {max(run['memory']):.2f} GB"
                for ranks, run in many.items()
            ),
            "accuracy": f"torques differ by {spread:.0e}",
            "met": many[8]["iterations"] <= 1.3 * small["iterations"]
            and max(many[8]["memory"]) < max(small["memory"]),
        },
    ]


if __name__ == "__main__":
    one_run(float(sys.argv[1]))
