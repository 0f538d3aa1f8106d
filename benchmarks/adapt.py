"""TC past a cylinder: the time to 0.01% in drag by `geometry.adapt`, and by uniform refinement.

Both start from the default mesh and run to the same time, by which the flow is steady. Each gets the least
setting from which all higher ones are within 0.01% of the drag that uniform meshes extrapolate to.
"""

import time

import numpy as np

import fe_rheo

ACCURACY, SPEED_UP, ROUNDS = 1e-4, 5, 3
SETTINGS = {"refine": (1, 1.25, 1.5, 2), "adapt": (1, 2, 3)}


def solve(key, value):
    """The CPU time and the drag."""
    case = fe_rheo.Case(
        material=fe_rheo.TC(**fe_rheo.PRESETS["carbopol-like"]),
        geometry=fe_rheo.Cylinder(radius=1, half_width=2, **{key: value}),
        steps=[fe_rheo.Step(value=0.3, duration=30)],
        output=fe_rheo.Output(points=1),
    )
    began = time.process_time()
    drag = fe_rheo.run(case).summary["drag"]
    return time.process_time() - began, drag


def measure():
    drags = {key: {value: solve(key, value)[1] for value in values} for key, values in SETTINGS.items()}
    exact = (4 * drags["refine"][2] - drags["refine"][1]) / 3  # the yield surfaces leave second order
    errors = {key: np.abs(np.array(list(found.values())) / exact - 1) for key, found in drags.items()}
    least = {
        key: next((i for i in range(len(error)) if error[i:].max() <= ACCURACY), -1)
        for key, error in errors.items()
    }
    chosen = [(key, SETTINGS[key][i]) for key, i in least.items()]
    uniform, adapted = np.median([[solve(*setting)[0] for setting in chosen] for _ in range(ROUNDS)], axis=0)
    left = [errors[key][i] for key, i in least.items()]
    yield {
        "work": f"TC's steady drag on a cylinder to {ACCURACY:.2%}, by adapt = {chosen[1][1]}",
        "rival": f"refine = {chosen[0][1]}",
        "target": f"{SPEED_UP}× faster",
        "measured": f"{uniform / adapted:.1f}× ({adapted:.2f} s against {uniform:.2f} s)",
        "accuracy": f"{left[1]:.4%} (uniform {left[0]:.4%}), against {exact:.2f}",
        "met": uniform / adapted >= SPEED_UP and left[1] <= ACCURACY,
    }
