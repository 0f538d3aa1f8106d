"""Waits for a steady state at default settings, beside the release's."""

import json
import logging
import time
from pathlib import Path

import numpy as np
import release

SPEED_UP, ROUNDS = 3, 3
FLOWS = {
    "cylinder": ({"radius": 1, "half_width": 2}, 0.3),
    "cross-slot": ({"half_width": 1}, 0.1),
    "pipe": ({"radius": 1}, 1),
    "parallel-plate": ({"radius": 0.02, "gap": 0.001}, 1),
}


def one_side():
    """The CPU time and the stress of each flow and law, after a short run that loads the compiled code."""
    import fe_rheo

    logging.getLogger("fe_rheo").setLevel(logging.ERROR)
    for name, (sizes, rate) in FLOWS.items():
        for model in ("tc", "kdr"):
            case = fe_rheo.Case(
                material=fe_rheo.PRESETS["carbopol-like"] | {"model": model},
                geometry=sizes | {"type": name},
                steps=[{"value": rate, "until": "steady"}],
            )
            fe_rheo.run(case.replace(steps=[{"value": rate, "duration": 0.01}], output={"points": 1}))
            began = time.process_time()
            stress = fe_rheo.run(case).summary["stress"]
            yield time.process_time() - began, stress


def measure():
    with release.unpacked() as old:
        if not old:
            return
        script = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import steady; steady.main()"
        rounds = [
            [json.loads(release.python(tree, "-c", script)) for tree in (release.CHECKOUT, old)]
            for _ in range(ROUNDS)
        ]
    (ours, stress), (theirs, before) = np.median(rounds, axis=0).swapaxes(1, 2)
    ratios = (theirs / ours).reshape(-1, 2)
    yield {
        "work": 'until = "steady" for TC and KDR, in four geometries',
        "rival": release.COMMIT,
        "target": f"{SPEED_UP}× faster",
        "measured": f"{theirs.sum() / ours.sum():.2f}× ({ours.sum():.1f} s against {theirs.sum():.1f} s)",
        "accuracy": f"the stresses differ by {np.abs(stress / before - 1).max():.3%} at most",
        "also": "; ".join(
            f"{name} {tc:.2f}× and {kdr:.2f}×" for name, (tc, kdr) in zip(FLOWS, ratios, strict=True)
        ),
        "met": theirs.sum() / ours.sum() >= SPEED_UP,
    }


def main():
    print(json.dumps(list(one_side())))
