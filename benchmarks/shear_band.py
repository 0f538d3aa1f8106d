"""Whether a fast KDR filament blows up by its law's own equations, on finer and finer meshes.

    python benchmarks/shear_band.py [band:MODEL:RATE:TOLERANCE ...]

The filament starts with a waist, and meets its plates at 30°, so that the stress is nowhere singular. The
table has the strain at which the greatest shear rate, away from the plates, first reaches each multiple of
the stretching rate. Exponential growth would take the same strain for each doubling. In a layer whose
stiffness is a constant below 0, each takes 2^(n − 1) of the one before, so the rate is soon infinite.
"""

from contextlib import suppress
from itertools import islice, product

import numpy as np
from free_surfaces import R, law
from mpi4py import MPI
from tables import head, line, print_tables

import fe_rheo as fr
from fe_rheo.flow.fem.kernels import GRADIENT
from fe_rheo.flow.fem.points import shear_rates
from fe_rheo.running.setup import make_driver
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support.timing import Stopwatch

MULTIPLES, MOST_STEPS = (5, 10, 20, 40, 80, 160), 300
# The strain that each stretching rate is run to.
STRAINS = {15: 6.5, 30: 4.5, 100: 4.5}
RUNS = {"kdr": (0, 1, 2), "tc-strict": (0, 1)}
# The first waist, and the distance from the plates within which no rate counts, in radii.
WAIST, CLEAR = 0.57, 0.15


def first_radius(z):
    return R * (1 - (1 - WAIST) * 4 * z * (R - z) / R**2)


class Waisted(fr.Filament):
    """The built-in filament, with its first mesh drawn in."""

    def build(self, comm, boundaries):
        instrument = super().build(comm, boundaries)
        x = instrument.mesh.geometry.x
        x[:, 0] *= first_radius(x[:, 1]) / R
        instrument.patches["surface"] = instrument.patches["surface"]._replace(
            where=lambda x: np.isclose(x[0], first_radius(x[1]), atol=0)
        )
        return instrument


def peaks(model, rate, refine, solver):
    """The strain after each step, and the greatest shear rate over the stretching rate."""
    geometry = Waisted(radius=R, length=R, surface_tension=0.06, refine=refine)
    duration = STRAINS[rate] / rate
    steps = [fr.Step(value=rate, duration=duration)]
    case = fr.Case(material=law(model), geometry=geometry, steps=steps, solver=solver)
    driver, peak = make_driver(case, MPI.COMM_SELF, Stopwatch()), 0.0
    driver.begin(Segment("rate", Drive(rate), duration), new_step=True)
    while driver.history.times[0] < duration and peak < MULTIPLES[-1]:
        driver.advance(np.array([duration]))
        if not driver.is_new_on_mesh:
            points, length = driver.stepper.points, driver.instrument.speed
            inner = np.abs(points.x[..., 1] - length / 2) < length / 2 - CLEAR * R
            peak = shear_rates(points.evaluate(driver.level["x"])[inner][:, GRADIENT]).max() / rate
            yield driver.level["strain"], peak


def band(model=None, rate=None, tolerance=None):
    solver = {"tolerance": float(tolerance)} if tolerance else {}
    head("law", "rate (1/s)", "`refine`", *(f"× {multiple}" for multiple in MULTIPLES))
    for name, speed in product([model] if model else RUNS, [float(rate)] if rate else STRAINS):
        for refine in RUNS[name]:
            found = []
            with suppress(fr.SolverError):
                found.extend(islice(peaks(name, speed, refine, solver), MOST_STEPS))
            strain, peak = np.array(found).T
            reached = np.interp(np.log(MULTIPLES), np.log(np.maximum.accumulate(peak)), strain, right=np.nan)
            line(f"`{name}`", f"{speed:g}", refine, *(f"{at:.2f}".replace("nan", "") for at in reached))


if __name__ == "__main__":
    print_tables(band)
