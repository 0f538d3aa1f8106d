"""Ducts of uneven cells, and the conditions and laws that the tests of inlets and outlets share."""

import numpy as np
from mesh_samples import OUTFLOW, WALL, box, save

PLATES = {"bottom": WALL, "top": WALL}
PARABOLA = {"type": "velocity", "value": ["6*y*(1 - y)", 0]}
OLDROYD = {"model": "oldroyd-b", "G": 2.5, "eta_s": 0.5, "relaxation_time": 0.2}


def uneven(folder, counts, mapping=lambda x, y: (2 * x, y), seed=0):
    """The file of a mapped square whose nodes are shaken, so that no grid line follows the flow."""
    rng = np.random.default_rng(seed)

    def shaken(*at):
        moved = (
            s + (s > 0) * (s < 1) * rng.uniform(-0.22, 0.22, len(s)) / n
            for s, n in zip(at, counts, strict=True)
        )
        return mapping(*moved)

    return save(box(counts, shaken), folder)


def channel(inlet):
    """From left to right between plates."""
    return {"left": inlet, "right": OUTFLOW} | PLATES


def pressure(value):
    return {"type": "pressure", "value": value}


def flow_rate(value):
    return {"type": "flow-rate", "value": value}


def lasting(duration, value=1.0):
    return {"value": value, "duration": duration}
