"""The tables of docs/benchmarks.md, as Markdown.

python benchmarks/accuracy.py [published] [converged]
"""

import itertools
import math

import numpy as np
import schaefer_turek
from tables import head, line, print_tables

import fe_rheo
from fe_rheo import PRESETS, Case, Output, Solver, Step
from fe_rheo.verification.herschel_bulkley import DuctFlow, Fluid

P = PRESETS["carbopol-like"]
LAWS = ("tc", "tc-strict", "kdr")
STEADY = [Step(value=1, until="steady")]


def oldroyd_b(wi, beta, **more):
    if wi == 0:
        return fe_rheo.Newtonian(viscosity=1)
    return fe_rheo.OldroydB(G=(1 - beta) / wi, eta_s=beta, relaxation_time=wi, **more)


def solve(material, geometry, steps=STEADY, **more):
    return fe_rheo.run(Case(material=material, geometry=geometry, steps=steps, **more))


def compare(flow, reference, *found):
    line(flow, f"{reference:.6g}", *(f"{value:.6g} ({value / reference - 1:+.3%})" for value in found))


def sphere():
    """The drag over Stokes's: Bohlin's wall correction, and Beris's values for a Bingham fluid."""
    for bingham, drag in {0: 1.26321, 0.747: 3.46, 8.047: 15.24, 197.5: 253.2}.items():
        fluid = fe_rheo.HerschelBulkley(sigma_y=bingham / 2, k=1, n=1)
        runs = [solve(fluid, fe_rheo.Sphere(radius=1, tube_radius=10, refine=r)) for r in (0, 1)]
        compare(f"sphere drag, Bn = {bingham}", drag, *(run.summary["drag"] / (6 * math.pi) for run in runs))


def published():
    """Exact and published values, at `refine` 0 and 1."""
    head("flow", "reference", "`refine = 0`", "`refine = 1`")
    for wi, drag in {0: 132.36, 0.1: 130.364, 0.3: 123.192, 0.5: 118.826, 0.7: 117.316}.items():
        runs = [
            solve(oldroyd_b(wi, 0.59), fe_rheo.Cylinder(radius=1, half_width=2, refine=r)) for r in (0, 1)
        ]
        compare(f"cylinder drag, Wi = {wi}", drag, *(run.summary["drag"] for run in runs))
    for wi, length in {0: 1.5, 0.5: 1.452, 1: 1.373, 2: 1.181}.items():
        run = solve(oldroyd_b(wi, 1 / 9), fe_rheo.Contraction(half_width=1))
        compare(f"contraction vortex, Wi = {wi}", length, run.summary["vortex_length"])
    start_up = {"steps": [Step(control="stress", value=3, duration=3)], "output": Output(times=[1, 2, 3])}
    runs = [
        solve(oldroyd_b(1, 1 / 9, density=1), fe_rheo.Channel(half_width=1, refine=r), **start_up)
        for r in (0, 1)
    ]
    for i, speed in enumerate((2.46619, 2.05795, 1.32141)):
        compare(f"Waters–King, t/τ = {i + 1}", speed, *(run.series["center_velocity"][i] for run in runs))
    for model in ("tc", "kdr"):
        for duct in (fe_rheo.Channel(half_width=1), fe_rheo.Pipe(radius=1)):
            exact = DuctFlow.at_mean_velocity(Fluid(P["sigma_y"], P["k"], P["n"]), 1, 1, duct.type == "pipe")
            runs = [solve(P | {"model": model}, duct.replace(refine=r)) for r in (0, 1)]
            compare(
                f"{duct.type} wall stress, `{model}`",
                exact.wall_stress,
                *(run.summary["stress"] for run in runs),
            )
    for sigma_y, rate in ((94, 1), (9400, 1e-3)):
        fluid = fe_rheo.HerschelBulkley(sigma_y=sigma_y, k=P["k"], n=P["n"], rigid_rate=1e-6 * rate)
        exact = DuctFlow.at_mean_velocity(Fluid(sigma_y, P["k"], P["n"]), 1, rate, True)
        runs = [
            solve(fluid, fe_rheo.Pipe(radius=1, refine=r), [Step(value=rate, duration=1)]) for r in (0, 1)
        ]
        compare(
            f"pipe wall stress, `herschel-bulkley`, plug {exact.plug_size:.2%} of the radius",
            exact.wall_stress,
            *(run.summary["stress"] for run in runs),
        )
    sphere()
    film = [Step(value=1, duration=1e-6)]
    runs = [solve(oldroyd_b(0, 1), fe_rheo.Filament(radius=1, length=0.005, refine=r), film) for r in (0, 1)]
    compare(
        "Stefan's force, h/R = 0.005", 1.5 * math.pi / 0.005**2, *(run.series["force"][0] for run in runs)
    )
    head("flow", "quantity", "reference", "measured", "error")
    for row in schaefer_turek.measure():
        line(row["flow"], row["quantity"], row["reference"], f"{row['measured']:.6g}", f"{row['error']:.3%}")


def estimate(values):
    """The finest value. Its error is the larger of its last change and half the change before."""
    before, last = np.abs(np.diff(values))[-2:]
    error = max(last, before / 2)
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{values[-1]:.{digits}f} ± {error:.{digits}f}"


def converged():
    """The three laws on three meshes."""
    cylinders = [fe_rheo.Cylinder(radius=1, half_width=2, adapt=rounds) for rounds in (1, 2, 3)]
    slots = [fe_rheo.CrossSlot(half_width=1, refine=level) for level in (-0.5, 0.5, 1.5)]
    flows = (
        (cylinders, Step(value=0.3, until="steady"), ("drag",)),
        (slots, Step(value=0.1, until="steady"), ("pressure_drop", "stress", "stagnation_rate")),
    )
    head("flow", "quantity", "law", "coarse", "medium", "fine, with its error")
    for (meshes, step, columns), model in itertools.product(flows, LAWS):
        settings = {"output": Output(times=[0]), "solver": Solver(steady_tolerance=1e-5)}
        runs = [solve(P | {"model": model}, mesh, [step], **settings).summary for mesh in meshes]
        for column in columns:
            values = [run[column] for run in runs]
            line(
                meshes[0].type,
                f"`{column}`",
                f"`{model}`",
                *(f"{v:.6g}" for v in values[:2]),
                estimate(values),
            )


if __name__ == "__main__":
    print_tables(published, converged)
