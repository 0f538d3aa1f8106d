"""The tables of docs/free-surfaces.md, as Markdown.

python benchmarks/free_surfaces.py [exact] [converged] [slumps] [jets] [squeezing] [stretching]

With no names it prints those six. These run only by name: `elastic:REFINE`, `fast:MODEL:RATE`, `rates:MODEL`.
"""

import math
import sys
import time
from unittest import mock

import numpy as np
from tables import head, line, print_tables

import fe_rheo as fr
from fe_rheo import Filament, Step
from fe_rheo.flow.driver import FlowDriver

P = fr.PRESETS["carbopol-like"]
PLASTIC = {key: P[key] for key in ("sigma_y", "k", "n")}
POLYMER = {"G": 0.5, "eta_s": 0.5, "relaxation_time": 1.0}
LAWS = {
    "newtonian": {"viscosity": 1.0},
    **dict.fromkeys(("tc", "tc-strict", "kdr", "saramito"), P),
    "herschel-bulkley": PLASTIC,
    "houska": PLASTIC | {"delta_sigma_y": 40.0, "delta_k": 10.0, "build_up": 0.1, "break_down": 0.5},
    "oldroyd-b": POLYMER,
    "giesekus": POLYMER | {"mobility": 0.2},
    "ptt": POLYMER | {"epsilon": 0.1},
    "modes": {"modes": [POLYMER | {"model": "oldroyd-b", "relaxation_time": time} for time in (0.1, 1.0)]},
}
R, MOST_STEPS = 0.003, 6000


def law(model, **changes):
    return {"model": model} | LAWS[model] | changes


class Run(dict):
    """Each column at every time step, and how the run ended."""

    def __init__(self, material, geometry, *steps, **solver):
        rows, self.remeshed, swap, began = [], [], FlowDriver.swap, time.process_time()

        def noted(driver, mesh):
            self.remeshed.append(len(rows))
            swap(driver, mesh)

        def record(_, row):
            rows.append(row)
            if len(rows) == MOST_STEPS:
                raise TimeoutError

        case = fr.Case(material=material, geometry=geometry, steps=steps, solver=solver, output={"points": 1})
        with mock.patch.object(FlowDriver, "swap", noted):
            try:
                self.end = fr.run(case, progress=record).summary["status"]
            except TimeoutError:
                self.end = "cut off"
            except fr.SolverError as error:
                self.end = "the law runs away" if "runs away there" in str(error) else "fails"
        self.seconds = time.process_time() - began
        super().__init__({name: np.array([row[name] for row in rows]) for name in rows[0]})

    def jump(self):
        """The largest change of the force at a remesh, from what the three steps before it lead to."""
        t, force = self["time"], np.log(np.abs(self["force"]))
        steps = [i for i in self.remeshed if 3 <= i < len(t)]
        misses = [force[i] - np.polyfit(t[i - 3 : i] - t[i], force[i - 3 : i], 2)[-1] for i in steps]
        return np.abs(misses).max(initial=0)

    def drift(self):
        return np.abs(self["volume"] / self["volume"][0] - 1).max()

    def slope(self, of, low, high):
        """Of a function of the neck's radius against time, between two radii."""
        within = (self["neck_radius"] >= low) & (self["neck_radius"] <= high)
        return np.polyfit(self["time"][within], of(self["neck_radius"][within]), 1)[0]


def compare(what, reference, found):
    line(what, f"{reference:.5g}", f"{found:.5g}", f"{found / reference - 1:+.2%}")


def exact():
    head("quantity", "reference", "measured", "error")
    bridge = (
        Filament(radius=1, length=2, surface_tension=1),
        Step(value=1, duration=1),
        Step(value=0, duration=200),
    )
    run = Run(law("newtonian"), *bridge)
    compare("Papageorgiou's rate in γ/η, 0.015 R₀ to 0.01 R₀", 0.0709, -run.slope(np.abs, 0, 0.015))
    run = Run(law("oldroyd-b", G=0.01, relaxation_time=10), *bridge)
    compare("Oldroyd-B thread's decay in 1/λ, 0.1 R₀ to 0.01 R₀", 1 / 3, -10 * run.slope(np.log, 0, 0.1))
    for coordinates, swell in (("planar", 1.190), ("axisymmetric", 1.127)):
        die = fr.DieSwell(half_width=1, coordinates=coordinates)
        run = Run(law("newtonian"), die, Step(value=1, until="steady"))
        compare(f"Newtonian swell, {coordinates}", swell, run["swell"][-1])
    run = Run(
        law("newtonian", density=1),
        fr.Slump(radius=1, height=1, gravity=1),
        Step(value=0, duration=1e4),
        inertia=False,
    )
    compare(
        "Huppert's radius in R₀, at gR₀t/ν = 10⁴", 0.894 * (math.pi**3 * 1e4 / 3) ** 0.125, run["spread"][-1]
    )


def converged():
    """The time error is tightened along with the cell size."""
    head("law", "quantity", "`refine` −1", "0", "1")
    for model in ("tc", "tc-strict", "kdr"):
        runs = [
            Run(
                law(model),
                Filament(radius=1, length=1, refine=r),
                Step(value=1, duration=1),
                tolerance=5e-5 / 2**r,
            )
            for r in (-1, 0, 1)
        ]
        for name in ("force", "mid_radius"):
            line(f"`{model}`", f"`{name}`", *(f"{run[name][-1]:.5g}" for run in runs))


def slumps():
    """Bingham columns. The last tenth of the time shows whether they are at rest."""
    head(
        "σ_y (Pa)",
        "first height (m)",
        "height/spread",
        "spread/thin-layer value",
        "growth in the last tenth",
        "volume",
    )
    for strength, height, duration in ((20, 0.05, 20), (2, 0.01, 1e3), (0.2, 0.003, 1e5)):
        fluid = fr.HerschelBulkley(sigma_y=strength, k=1, n=1, density=1000)
        run = Run(
            fluid, fr.Slump(radius=0.05, height=height), Step(value=0, duration=duration), inertia=False
        )
        spread, thin = (
            run["spread"][-1],
            (225 * 9810 * run["volume"][0] ** 2 / (128 * math.pi**2 * strength)) ** 0.2,
        )
        growth = spread / np.interp(0.9 * duration, run["time"], run["spread"]) - 1
        line(
            strength,
            height,
            f"{run['height'][-1] / spread:.3f}",
            f"{spread / thin:.3f}",
            f"{growth:.4%}",
            f"{run.drift():.3%}",
        )


def jets():
    head("law", "rate (1/s)", "planar swell", "with `refine = 0.5`")
    for model, rate in (("tc", 1), ("kdr", 1), ("oldroyd-b", 0.5)):
        step = Step(value=rate, duration=50 / rate)
        runs = [Run(law(model), fr.DieSwell(half_width=1, refine=r), step) for r in (0, 0.5)]
        line(f"`{model}`", rate, *(f"{run['swell'][-1]:.3f}" for run in runs))


def filaments(cases, strain, **keys):
    head(
        "law",
        "rate (1/s)",
        "end",
        "strain",
        "neck/R₀",
        "steps",
        "remeshes",
        "largest jump",
        "volume",
        "seconds",
    )
    for model, rate in cases:
        run = Run(law(model), Filament(radius=R, length=R, **keys), Step(value=rate, duration=strain / rate))
        reached = (
            f"{run['strain'][-1]:.2f}",
            f"{run['neck_radius'][-1] / R:.3f}",
            len(run["time"]),
            len(run.remeshed),
        )
        line(
            f"`{model}`",
            rate,
            run.end,
            *reached,
            f"{run.jump():.2%}",
            f"{run.drift():.3%}",
            f"{run.seconds:.0f}",
        )


def squeezing(*models):
    filaments([(model, -1) for model in models or LAWS], -2)


def rates(model="kdr"):
    filaments([(model, -rate) for rate in (0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.5, 2)], -2)


def stretching():
    filaments(
        [(model, rate) for model in ("tc", "kdr") for rate in (0.001, 0.1, 1)], 15, surface_tension=0.06
    )


def fast(model="kdr", rate=100):
    filaments([(model, float(rate))], 15, surface_tension=0.06)


def elastic(refine=0):
    filaments([("oldroyd-b", 3)], 15, stop_radius=0.02, refine=float(refine))


if __name__ == "__main__":
    usual = exact, converged, slumps, jets, squeezing, stretching
    print_tables(*usual, *((fast, elastic, rates) if sys.argv[1:] else ()))
