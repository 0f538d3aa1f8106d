"""Made dimensionless, results do not depend on the size of the units."""

import numpy as np
import pytest
from survival import GEL

import fe_rheo

# Length in m, stress in Pa and time in s: a gap of 50 µm or 5 m, and a modulus of 1 Pa or 1 GPa.
SCALES = [(5e-5, 1 / 430, 1e3), (5.0, 1e9 / 430, 1e-3), (5e-5, 1e9 / 430, 1.0)]


def geometries(length, stress):
    return {
        "simple-shear": {},
        "uniaxial": {},
        "parallel-plate": {"radius": 20 * length, "gap": length, "refine": -2},
        "filament": {
            "radius": length,
            "length": 2 * length,
            "surface_tension": 20 * stress * length,
            "refine": -2,
        },
        "pipe": {"radius": length, "refine": -3},
        "cylinder": {"radius": length, "half_width": 2 * length, "refine": -3},
    }


def dimensionless(kind, model, length, stress, time):
    material = GEL | {key: GEL[key] * stress for key in ("G", "sigma_y")} | {"model": model}
    material |= {"eta_s": GEL["eta_s"] * stress * time, "k": GEL["k"] * stress * time ** GEL["n"]}
    geometry = geometries(length, stress)[kind]
    if kind in ("parallel-plate", "pipe"):
        material["density"] = 0.5 * stress * time**2 / length**2
    steps = [{"value": 1 / time, "duration": 0.3 * time}, {"value": 0.0, "duration": 0.1 * time}]
    if kind not in ("filament", "cylinder"):
        steps.append({"control": "stress", "value": 120 * stress, "duration": 0.2 * time})
    case = fe_rheo.Case(
        material=material,
        geometry=geometry | {"type": kind},
        steps=steps,
        output={"points": 2},
        solver={"tolerance": 0.01} if geometry else {},
    )
    series = fe_rheo.run(case).series
    return np.array([series["strain"], series["rate"] * time, series["stress"] / stress])


@pytest.mark.parametrize("model", ["tc", "kdr"])
@pytest.mark.parametrize("kind", geometries(1, 1))
def test_scales_agree(kind, model):
    wanted = dimensionless(kind, model, 1e-3, 1.0, 1.0)
    for scales in SCALES:
        error = np.abs(dimensionless(kind, model, *scales) - wanted).max(axis=1) / np.abs(wanted).max(axis=1)
        assert error.max() < 1e-6, scales
