"""Larger meshes and more ranks. Run as a script, it is one such run: `scaling.py cylinder|plate REFINE`."""

import json
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

# The cylinder has about 100,000 unknowns, and the 3D plate 100,000, 200,000 and 1,000,000.
PLANAR, SMALL, MEDIUM, LARGE = ("cylinder", 2.28), ("plate", 1.32), ("plate", 1.58), ("plate", 2.44)
SPEED_UP, MEMORY, ROUNDS = 1.8, 4.0, 3


def one_run(name, refine):
    """Time a start-up, with its meshing and jump: to a strain of 1 in 2D, and for four steps in 3D."""
    from mpi4py import MPI

    import fe_rheo

    def solve(refine):
        geometry = fe_rheo.Cylinder(radius=1, half_width=2, refine=refine)
        duration, solver = 1.0, fe_rheo.Solver()
        if name == "plate":
            geometry = fe_rheo.ParallelPlate(radius=0.02, gap=0.001, coordinates="3d", refine=refine)
            duration, solver = 0.008, fe_rheo.Solver(linear="iterative", tolerance=0.1, max_step=0.002)
        case = fe_rheo.Case(
            material=fe_rheo.TC(**fe_rheo.PRESETS["carbopol-like"]),
            geometry=geometry,
            steps=[fe_rheo.Step(value=1, duration=duration)],
            output=fe_rheo.Output(points=1),
            solver=solver,
        )
        began = time.perf_counter()
        summary = fe_rheo.run(case).summary
        return {
            "seconds": time.perf_counter() - began,
            "stress": summary["stress"],
            "timing": summary["timing"],
            **summary["solver"],
        }

    solve(-1)  # loads the compiled code
    found = solve(refine)
    found["iterations"] = found["krylov_iterations"] / found["linear_solves"]
    found["memory"] = MPI.COMM_WORLD.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))


def launch(mesh, ranks):
    mpirun = shutil.which("mpirun", path=str(Path(sys.executable).parent)) or "mpirun"
    command = [mpirun, "-n", str(ranks), sys.executable, __file__, *map(str, mesh)]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def two_ranks(mesh):
    """The runs take turns, and each counts by its median, since a machine's speed drifts."""
    rounds = [[launch(mesh, ranks) for ranks in (1, 2)] for _ in range(ROUNDS)]
    one, two = (
        sorted(runs, key=lambda run: run["seconds"])[ROUNDS // 2] for runs in zip(*rounds, strict=True)
    )
    speed_up = one["seconds"] / two["seconds"]
    return {
        "work": f"{mesh[0]}, {one['unknowns']:,} unknowns, {one['steps']} steps, two ranks",
        "rival": "itself on one rank",
        "target": f"{SPEED_UP}×",
        "measured": f"{speed_up:.2f}× ({two['seconds']:.1f} s against {one['seconds']:.1f} s)",
        "accuracy": f"the stresses differ by {abs(two['stress'] / one['stress'] - 1):.0e}",
        "met": speed_up >= SPEED_UP,
    }


def measure():
    yield from map(two_ranks, (PLANAR, MEDIUM))
    small, large = launch(SMALL, 2), launch(LARGE, 2)
    growth, more = large["seconds"] / small["seconds"], large["iterations"] / small["iterations"]
    yield {
        "work": f"plate, from {small['unknowns']:,} to {large['unknowns']:,} unknowns, two ranks",
        "rival": "itself",
        "target": f"time at most 13×, Krylov iterations at most 1.3×, {MEMORY:g} GB",
        "measured": f"{growth:.1f}× ({small['seconds']:.1f} to {large['seconds']:.0f} s), {more:.2f}× "
        f"({small['iterations']:.1f} to {large['iterations']:.1f} a solve), {sum(large['memory']):.2f} GB",
        "accuracy": f"the stresses differ by {abs(large['stress'] / small['stress'] - 1):.0e}",
        "met": growth <= 13 and more <= 1.3 and sum(large["memory"]) <= MEMORY,
    }
    many = {2: small, 4: launch(SMALL, 4)}
    yield {
        "work": f"plate, {small['unknowns']:,} unknowns, on 2 and 4 ranks",
        "rival": "itself",
        "target": "iterations at most 1.3×, and less memory a rank",
        "measured": "; ".join(
            f"{ranks}: {run['iterations']:.1f} a solve, {max(run['memory']):.2f} GB"
            for ranks, run in many.items()
        ),
        "accuracy": f"the stresses differ by {abs(many[4]['stress'] / small['stress'] - 1):.0e}",
        "met": many[4]["iterations"] <= 1.3 * small["iterations"]
        and max(many[4]["memory"]) < max(small["memory"]),
    }


if __name__ == "__main__":
    one_run(sys.argv[1], float(sys.argv[2]))
