"""TC written as equations against the tuned TC: the cost of an update and of a cylinder step; and of modes.

Run:  python benchmarks/equation_law.py
"""

import sys
import time
from pathlib import Path

import numpy as np

import fe_rheo as fr
from fe_rheo.laws.points import update_points

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
from own_laws import WrittenTC

COUNT, REPEATS = 4000, 60
PARAMETERS = fr.PRESETS["carbopol-like"]


def nanoseconds(law, planar, columns):
    """The least CPU time of one point's update."""
    L = np.random.default_rng(0).normal(size=(COUNT, 3, 3))
    if planar:
        L[:, 2], L[:, :, 2] = 0.0, 0.0
    start = law.update(law.rest_state(), L, 0.02).state
    arguments = (law.compiled()[0], law.packed, start, L.reshape(-1, 9), 0.01, np.empty_like(start))
    arguments += (np.empty((COUNT, 6)), np.empty((COUNT, 9, 6)), columns)
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        update_points(*arguments)
        times.append(time.process_time() - began)
    return min(times) / COUNT * 1e9


def seconds_a_step(law):
    """The CPU time of a start-up past the cylinder, over its number of steps; and the drag."""
    case = fr.Case(
        material=law,
        geometry=fr.Cylinder(radius=0.005, half_width=0.01),
        steps=[fr.Step(value=0.2, duration=10.0)],
    )
    began = time.process_time()
    summary = fr.run(case).summary
    return (time.process_time() - began) / summary["solver"]["steps"], summary["drag"]


def main():
    tuned, written = fr.TC(**PARAMETERS), WrittenTC(**PARAMETERS)
    print(f"{'update, ns a point':28} {'tuned':>8} {'written':>8} {'ratio':>6}")
    for name, planar, columns in (
        ("2D", True, 0),
        ("2D with tangent", True, 0b11011),
        ("3D", False, 0),
        ("3D with tangent", False, 511),
    ):
        a, b = (nanoseconds(law, planar, columns) for law in (tuned, written))
        print(f"{name:28} {a:8.0f} {b:8.0f} {b / a:6.2f}")
    runs = np.array([[seconds_a_step(law) for law in (tuned, written)] for _ in range(4)])
    (a, b), drags = runs[:, :, 0].min(axis=0), runs[0, :, 1]
    print(f"{'cylinder step, ms':28} {1e3 * a:8.2f} {1e3 * b:8.2f} {b / a:6.2f}")
    print(f"the drags differ by {abs(drags[1] / drags[0] - 1):.1e}")
    mode = fr.Giesekus(G=100.0, eta_s=1.0, relaxation_time=1.0, mobility=0.1)
    for count in (1, 2, 4, 8, 16):
        cost = nanoseconds(fr.Modes(modes=[mode] * count), True, 0b11011)
        print(f"{count:2} Giesekus modes, 2D with tangent: {cost / count:.0f} ns a mode")


if __name__ == "__main__":
    main()
