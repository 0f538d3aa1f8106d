"""Schäfer and Turek's benchmark 2D-1 on a user's mesh: drag, lift and pressure difference.

Runs in under a minute:  python benchmarks/schaefer_turek.py
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fe_rheo as fr
from fe_rheo.support.ranks import on_root, world

CASE = Path(__file__).parents[1] / "meshes" / "schaefer-turek.toml"
# 2 / (density × mean velocity² × diameter)
COEFFICIENT = 2 / (1.0 * 0.2**2 * 0.1)


def measure(refine: int = 1) -> list[dict]:
    """A row for each quantity. Errors and targets are relative; only the drag has a target."""
    comm = world()
    with TemporaryDirectory() as own:
        folder = Path(comm.bcast(own))
        case = fr.load_case(CASE, {"geometry.refine": refine, "output.fields": False})
        row = fr.run(case, folder, comm=comm).summary
        probes = on_root(comm, lambda: np.genfromtxt(folder / "probes.csv", delimiter=",", names=True))
    front, back = probes["pressure"][-2:].tolist()
    return [
        {
            "flow": "Schäfer–Turek 2D-1",
            "quantity": quantity,
            "reference": reference,
            "measured": measured,
            "error": abs(measured / reference - 1),
            "target": target,
        }
        for quantity, reference, measured, target in (
            ("drag coefficient", 5.579535, COEFFICIENT * row["cylinder.force_x"], 0.005),
            ("lift coefficient", 0.010619, COEFFICIENT * row["cylinder.force_y"], None),
            ("pressure difference", 0.117520, front - back, None),
        )
    ]


if __name__ == "__main__":
    for result in measure():
        if world().rank == 0:
            print("{quantity:20} {measured:.6f}, published {reference:.6f}: {error:.3%}".format(**result))
