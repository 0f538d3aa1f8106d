"""The tables of docs/high-rates.md, as Markdown.

python benchmarks/high_rates.py [cylinder] [cavity] [limits[:FLOW...]]
"""

import itertools
import tempfile
from pathlib import Path

import meshio
import numpy as np
from tables import head, line, print_tables

import fe_rheo
from fe_rheo import PRESETS, Case, Output, Step

ROOT = Path(__file__).resolve().parents[1]
GEL = PRESETS["carbopol-like"]
YIELDING = {key: GEL[key] for key in ("sigma_y", "k", "n")}
POLYMER = {"G": 0.41, "eta_s": 0.59, "relaxation_time": 1}
#: Each law, and the rates that it is tried at. With a relaxation time of 1 s a rate is a Weissenberg number.
RATES, WEISSENBERG = (1, 3, 10, 30, 100, 1000), (1, 2, 5, 10)
LAWS = [
    *((GEL | {"model": model}, RATES) for model in ("tc", "tc-strict", "kdr", "saramito")),
    (YIELDING | {"model": "herschel-bulkley"}, RATES),
    (fe_rheo.load_case(ROOT / "demos/houska.toml").material.as_table(), RATES),
    (POLYMER | {"model": "oldroyd-b"}, WEISSENBERG),
    (POLYMER | {"model": "giesekus", "mobility": 0.1}, WEISSENBERG),
    (POLYMER | {"model": "ptt", "epsilon": 0.25}, WEISSENBERG),
]
MOST_STEPS, NOZZLE_TIP = 1500, 0.5e-3


def cylinder():
    """Oldroyd-B's drag, as its mean and range over the last fifth of 15 relaxation times."""
    levels = (0, 0.5, 1)
    head("Wi", "reference", *(f"`refine = {level}`" for level in levels))
    for wi, reference in {0.9: 117.733, 1: 118.50, 1.4: 123.59, 2: 135.84}.items():
        law, cells = fe_rheo.OldroydB(G=0.41 / wi, eta_s=0.59, relaxation_time=wi), []
        for level in levels:
            case = Case(
                material=law,
                geometry=fe_rheo.Cylinder(radius=1, half_width=2, refine=level),
                steps=[Step(value=1, duration=15 * wi)],
                output=Output(times=np.linspace(12 * wi, 15 * wi, 31).tolist()),
            )
            try:
                drag = fe_rheo.run(case).series["drag"]
            except fe_rheo.SolverError:
                cells.append("gives up")
                continue
            swing = f" ± {np.ptp(drag) / 2:.2f}" if np.ptp(drag) > 0.02 else ""
            cells.append(f"{drag.mean():.2f}{swing} ({drag.mean() / reference - 1:+.2%})")
        line(wi, reference, *cells)


def square(path, cells, graded):
    """A unit square of squares, whose sides are marked 1, but for the top's 2."""
    x, y = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2)
    if graded:
        x, y = (1 - np.cos(np.pi * x)) / 2, np.sin(np.pi / 2 * y)
    n = np.arange(x.size).reshape(x.shape)
    squares = np.stack([n[:-1, :-1], n[:-1, 1:], n[1:, 1:], n[1:, :-1]], axis=2).reshape(-1, 4)
    sides = np.vstack([np.column_stack([side[:-1], side[1:]]) for side in (n[0], n[:, 0], n[:, -1], n[-1])])
    marks = [np.repeat([1, 1, 1, 2], cells), np.full(len(squares), 3)]
    meshio.Mesh(
        np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]),
        [("line", sides), ("quad", squares)],
        cell_data={"gmsh:physical": marks, "gmsh:geometrical": marks},
        field_data={"walls": [1, 1], "lid": [2, 1], "fluid": [3, 2]},
    ).write(path, "gmsh22", binary=False)


def cavity():
    """Oldroyd-B with β = 0.5 at Wi = 1, under a smooth lid, after 8 relaxation times."""
    head("squares", "∫u²/2", "the lid's force", "the least eigenvalue of C")
    for graded, cells in itertools.product((False, True), (20, 40, 80)):
        with tempfile.TemporaryDirectory() as folder:
            square(path := Path(folder, "square.msh"), cells, graded)
            lid = {"type": "velocity", "value": ["16*x**2*(1 - x)**2", 0]}
            case = Case(
                material=fe_rheo.OldroydB(G=0.5, eta_s=0.5, relaxation_time=1, density=1),
                geometry={"type": "mesh", "file": path},
                boundaries={"walls": {"type": "wall"}, "lid": lid},
                steps=[Step(value=1, duration=8)],
                solver={"inertia": False},
            )
            found = fe_rheo.run(case).summary
        line(
            f"{cells} × {cells}" + ", graded" * graded,
            *(f"{found[name]:.5g}" for name in ("kinetic_energy", "stress", "min_eig_c")),
        )


def flows():
    """Each flow as a case whose rate is a speed over its smallest width."""
    names = (
        "plate",
        "cone-plate",
        "couette",
        "channel",
        "pipe",
        "cylinder",
        "sphere",
        "cross-slot",
        "contraction",
    )
    found = {name: fe_rheo.load_case(ROOT / "demos" / f"{name}.toml") for name in names}
    round_one = found["contraction"].geometry.replace(coordinates="axisymmetric")
    found["round-contraction"] = found["contraction"].replace(geometry=round_one)
    found["vane"] = fe_rheo.load_case(ROOT / "demos/mesh.toml")
    nozzle = fe_rheo.load_case(ROOT / "meshes/nozzle.toml")
    feed = {"barrel": {"type": "flow-rate", "value": np.pi * NOZZLE_TIP**3}}
    return found | {"nozzle": nozzle.replace(boundaries=dict(nozzle.boundaries) | feed)}


class _TooSlow(Exception):
    pass


def passes(flow, material, rate):
    """Whether a start-up reaches a strain of 5, and three relaxation times, at default settings."""
    duration, steps = max(5 / rate, 3 * material.get("relaxation_time", 0)), itertools.count()
    case = flow.replace(
        material=material, steps=[Step(value=rate, duration=duration)], output=Output(points=1)
    )

    def count(*_):
        if next(steps) > MOST_STEPS:
            raise _TooSlow

    try:
        fe_rheo.run(case, progress=count)
    except (fe_rheo.SolverError, _TooSlow):
        return False
    return True


def highest(flow, material, rates):
    """The last rate before the first that fails. A law that cannot run away is first tried at the top."""
    if material["model"] not in ("tc", "kdr") and passes(flow, material, rates[-1]):
        return rates[-1]
    return max(itertools.takewhile(lambda rate: passes(flow, material, rate), rates), default="none")


def limits(*names):
    """The highest rate that each law reaches in each flow."""
    head("flow", *(f"`{material['model']}`" for material, _ in LAWS))
    for name, flow in flows().items():
        if name in names or not names:
            line(name, *(highest(flow, material, rates) for material, rates in LAWS))


if __name__ == "__main__":
    print_tables(cylinder, cavity, limits)
