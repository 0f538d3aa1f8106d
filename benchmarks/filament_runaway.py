"""Whether a filament that runs away, or jumps at a remesh, has lost its stiffness by its law's own equations.

    python benchmarks/filament_runaway.py [MODEL:RATE ...]

As in `runaway.py`, a point is traced back and the law is run in 0D on the gradients that it met. It is the
first in the lower half whose stiffness falls below minus each of the `LOSSES` times the modulus.
"""

import logging
import sys

import basix
import numpy as np
from free_surfaces import R, law
from mpi4py import MPI
from runaway import SUBSTEPS, in_0d

import fe_rheo as fr
from fe_rheo.flow.fem.kernels import GRADIENT
from fe_rheo.flow.runaway import elastic_stiffness
from fe_rheo.meshing.locating import Locator
from fe_rheo.running.setup import make_driver
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support.timing import Stopwatch

ELEMENT = basix.create_element(basix.ElementFamily.P, basix.CellType.triangle, 2)
LOSSES = (0.1, 3.0)


class Frame:
    """The mesh and the velocity at one time."""

    def __init__(self, driver):
        space, surfaces = driver.space, driver.instrument.surfaces
        self.time, self.mesh = driver.history.times[0], surfaces.shape.mesh._replace(points=surfaces.points)
        self.velocity = np.zeros_like(surfaces.points)
        nodes = surfaces.shape.local[space.cell_nodes]
        self.velocity[nodes] = driver.level["x"][space.velocity_dofs[space.velocity_nodes]]

    def at(self, x):
        """The velocity at a position, and its gradient."""
        locator = Locator(self.mesh)
        cell = locator.cells(x[None])
        table = ELEMENT.tabulate(1, locator.weights(cell, x[None])[:, 1:])[:, 0, :, 0]
        place, u = (table @ field[self.mesh.cells[cell[0]]] for field in (self.mesh.points, self.velocity))
        gradient = np.diag([0, 0, u[0, 0] / x[0]])
        gradient[:2, :2] = np.linalg.solve(place[1:], u[1:]).T
        return u[0], gradient


def path(frames, x):
    """Time steps, and the velocity gradients that the fluid which ends at x met then."""
    found = []
    for now, before in zip(frames[:0:-1], frames[-2::-1], strict=True):
        dt, (u, last) = now.time - before.time, now.at(x)
        x = x - dt * (u + before.at(x - dt * u)[0]) / 2
        first = before.at(x)[1]
        found += [(dt / SUBSTEPS, last + (first - last) * (k + 0.5) / SUBSTEPS) for k in range(SUBSTEPS)]
    return found[::-1]


def study(model, rate):
    """At each of the `LOSSES`: the strain, the place, and the stiffness on the mesh and in 0D."""
    geometry = fr.Filament(radius=R, length=R, surface_tension=0.06 * (rate > 0))
    duration = (10 if rate > 0 else 2) / abs(rate)
    case = fr.Case(material=law(model), geometry=geometry, steps=[fr.Step(value=rate, duration=duration)])
    driver = make_driver(case, MPI.COMM_SELF, Stopwatch())
    driver.begin(Segment("rate", Drive(rate), duration), new_step=True)
    frames, least = [Frame(driver)], np.zeros(1)
    for loss in LOSSES:
        while least.min() > -loss * case.material.G:
            try:
                driver.advance(np.array([duration]))
            except fr.SolverError:
                return
            frames.append(Frame(driver))
            level, points = driver.level, driver.stepper.points
            gradients, x = points.evaluate(level["x"]).reshape(-1, 13)[:, GRADIENT], points.x.reshape(-1, 3)
            least = elastic_stiffness(case.material, level["state"], gradients, level["stress"])
            least *= x[:, 1] < driver.instrument.speed / 2
        place = x[least.argmin(), :2]
        yield float(level["strain"]), place / R, least.min(), in_0d(case.material, path(frames, place))


if __name__ == "__main__":
    logging.getLogger("fe_rheo").setLevel(logging.ERROR)
    print("| law | rate (1/s) | strain | r/R₀ | z/R₀ | on the mesh | in 0D |\n" + "|---" * 7 + "|")
    for word in sys.argv[1:] or ("kdr:30", "kdr:-2"):
        model, rate = word.split(":")
        for strain, (r, z), meshed, alone in study(model, float(rate)):
            print(
                f"| `{model}` | {rate} | {strain:.2f} | {r:.3f} | {z:.3f} | {meshed:.0f} | {alone:.0f} |",
                flush=True,
            )
