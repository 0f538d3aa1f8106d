"""Writes and runs stock OpenFOAM's case of creeping flow past a cylinder in a channel.

    python benchmarks/openfoam_case.py FOLDER LEVEL oldroyd-b|herschel-bulkley

The radius, the mean velocity and the viscosity scale are 1, and the half-width is 2. The upper half is
meshed. It is written for Debian's `openfoam` (v1912), whose function objects do not load, so the drag is
integrated here from the written fields.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

#: OpenFOAM divides stresses by the density, which is the Reynolds number here.
DENSITY = 0.01
#: The channel's ends, as in the product's own mesh.
INLET, OUTLET = -10, 16


class Fluid(NamedTuple):
    """A fluid, and the settings with which OpenFOAM was quickest for it."""

    solver: str
    #: The step in pseudo-time, and the relaxation factors of the velocity and the pressure.
    step: float
    relax_u: float
    relax_p: float
    #: The outermost cell of the ring round the cylinder, over the innermost.
    grading: float
    #: The number of steps between looks at the drag.
    every: int = 10
    eta_s: float = 0.0
    G: float = 0.0
    relaxation_time: float = 0.0
    sigma_y: float = 0.0
    k: float = 0.0
    n: float = 1.0
    #: The viscosity that stands in for a rigid plug.
    cap: float = 0.0

    def wall_viscosity(self, rate):
        return self.eta_s or np.minimum(self.cap, self.sigma_y / rate + self.k * rate ** (self.n - 1))


FLUIDS = {
    "oldroyd-b": Fluid("pimpleFoam", 0.05, 0.98, 0.5, 100, eta_s=0.59, G=0.82, relaxation_time=0.5),
    "herschel-bulkley": Fluid("simpleFoam", 1, 0.995, 1, 20, sigma_y=2, k=1, n=0.5, cap=50),
}


class Outcome(NamedTuple):
    drag: float
    #: The solver's own processor time; and the wall time with the mesher's.
    solver_seconds: float
    whole_seconds: float
    cells: int


def is_installed():
    return all(shutil.which(program) for program in ("blockMesh", "simpleFoam", "pimpleFoam"))


def text(value):
    """A value in the syntax of OpenFOAM's dictionaries."""
    if isinstance(value, dict):
        ends = {key: "" if isinstance(item, dict) else ";" for key, item in value.items()}
        return "{\n" + "".join(f"{key} {text(item)}{ends[key]}\n" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "(" + " ".join(map(text, value)) + ")"
    return str(value)


def write(path, entries, kind="dictionary"):
    header = {"FoamFile": {"version": 2.0, "format": "ascii", "class": kind, "object": path.name}}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text(header | entries)[2:-1])


def blocks(level, grading):
    """A ring of three blocks between the cylinder and a square, and one block for each end of the channel."""
    eighth = round(5 * 2**level)

    def circle(eighths, z):
        return np.cos(np.pi / 4 * eighths), np.sin(np.pi / 4 * eighths), z

    square = [(2, 0), (2, 2), (-2, 2), (-2, 0), (OUTLET, 0), (OUTLET, 2), (INLET, 2), (INLET, 0)]
    plane = [circle(eighths, 0)[:2] for eighths in (0, 1, 3, 4)] + square
    top = len(plane)

    def block(corners, cells, grades):
        return "hex", [*corners, *(i + top for i in corners)], (*cells, 1), "simpleGrading", (*grades, 1)

    def patch(kind, *edges):
        return {"type": kind, "faces": [(a, b, b + top, a + top) for a, b in edges]}

    ring = [block((i, i + 4, i + 5, i + 1), (2 * eighth, eighth << i % 2), (grading, 1)) for i in range(3)]
    ends = [
        block((4, 8, 9, 5), (2 * eighth, eighth), (12, 1)),
        block((7, 6, 10, 11), (eighth, eighth), (1, 12)),
    ]
    arcs = [("arc", i + z * top, i + 1 + z * top, circle(0.5 + 1.5 * i, z)) for i in range(3) for z in (0, 1)]
    patches = {
        "cylinder": patch("wall", (0, 1), (1, 2), (2, 3)),
        "wall": patch("wall", (10, 6), (6, 5), (5, 9)),
        "inlet": patch("patch", (11, 10)),
        "outlet": patch("patch", (8, 9)),
        "middle": patch("symmetryPlane", (11, 7), (7, 3), (0, 4), (4, 8)),
    }
    return {
        "vertices": [(x, y, z) for z in (0, 1) for x, y in plane],
        "blocks": [word for one in ring + ends for word in one],
        "edges": [word for arc in arcs for word in arc],
        "boundary": [word for pair in patches.items() for word in pair],
        "defaultPatch": {"name": "sides", "type": "empty"},
    }


def settings(fluid):
    """The dictionaries of the solver and the material, by path."""
    marches = fluid.solver == "pimpleFoam"
    loose = {"tolerance": 1e-12, "relTol": 0.1}
    coupling = {"consistent": "yes", "nNonOrthogonalCorrectors": 1}
    coefficients = {"nu0": fluid.cap / DENSITY, "tau0": fluid.sigma_y / DENSITY, "k": fluid.k / DENSITY}
    viscous = {"transportModel": "HerschelBulkley", "HerschelBulkleyCoeffs": coefficients | {"n": fluid.n}}
    elastic = {"laminarModel": "Stokes"}
    if fluid.G:
        viscous = {"transportModel": "Newtonian", "nu": fluid.eta_s / DENSITY}
        polymer = {"nuM": fluid.G * fluid.relaxation_time / DENSITY, "lambda": fluid.relaxation_time}
        elastic = {"laminarModel": "Maxwell", "MaxwellCoeffs": polymer}
    return {
        "constant/transportProperties": viscous,
        "constant/turbulenceProperties": {"simulationType": "laminar", "laminar": elastic},
        "system/fvSchemes": {
            "ddtSchemes": {"default": "Euler" if marches else "steadyState"},
            "gradSchemes": {"default": "Gauss linear"},
            "divSchemes": {"default": "Gauss linear", "div(phi,sigma)": "Gauss linearUpwind grad(sigma)"},
            "laplacianSchemes": {"default": "Gauss linear corrected"},
            "interpolationSchemes": {"default": "linear"},
            "snGradSchemes": {"default": "corrected"},
        },
        "system/fvSolution": {
            "solvers": {
                '"p.*"': {"solver": "GAMG", "smoother": "DICGaussSeidel", **loose},
                '"(U|sigma).*"': {"solver": "PBiCGStab", "preconditioner": "DILU", **loose},
            },
            "SIMPLE": coupling,
            "PIMPLE": coupling | {"nOuterCorrectors": 1, "nCorrectors": 1, "turbOnFinalIterOnly": "no"},
            "relaxationFactors": {"fields": {'"p.*"': fluid.relax_p}, "equations": {'"U.*"': fluid.relax_u}},
        },
    }


def control(fluid, form):
    times = {"startFrom": "startTime", "startTime": 0, "stopAt": "endTime", "endTime": 20_000 * fluid.step}
    output = {"writeControl": "timeStep", "writeInterval": fluid.every, "purgeWrite": 50, "writeFormat": form}
    return times | output | {"deltaT": fluid.step, "writePrecision": 14, "runTimeModifiable": "no"}


class Mesh:
    """What the inlet's values and the drag need of blockMesh's output."""

    def __init__(self, folder):
        def numbers(name, kind):
            listed = (folder / name).read_text().partition("\n(\n")[2].rpartition(")")[0]
            return np.array(listed.replace("4(", " ").translate({40: " ", 41: " "}).split(), kind)

        def faces(patch):
            entry = (folder / "boundary").read_text().partition(f" {patch}\n")[2]
            count, first = (int(re.search(rf"{key} +(\d+)", entry)[1]) for key in ("nFaces", "startFace"))
            return np.arange(first, first + count)

        corners = numbers("points", float).reshape(-1, 3)[numbers("faces", int).reshape(-1, 4), :2]
        owners, sides, wall = numbers("owner", int), faces("sides"), faces("cylinder")
        self.cells, self.wall_cells = int(owners.max()) + 1, owners[wall]
        self.inlet = np.sort(corners[faces("inlet"), :, 1], axis=1)[:, [0, -1]]
        # A cell's centroid is that of its face in the plane.
        a, b = corners[sides], np.roll(corners[sides], 1, axis=1)
        areas = (a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])[..., None]
        centres = np.empty((self.cells, 2))
        centres[owners[sides]] = (areas * (a + b)).sum(axis=1) / areas.sum(axis=1) / 3
        middle = corners[wall].mean(axis=1)
        self.normal = middle / np.linalg.norm(middle, axis=1, keepdims=True)
        self.length = 2 * np.linalg.norm(corners[wall, 0] - middle, axis=1)
        self.gap = np.sum((centres[self.wall_cells] - middle) * self.normal, axis=1)

    def drag(self, fluid, folder):
        """On the whole cylinder. OpenFOAM's `sigma` is the polymer's stress with the opposite sign."""

        def beside_wall(name, width):
            values = (folder / name).read_bytes().partition(b"internalField")[2].partition(b"(")[2]
            return np.frombuffer(values, count=self.cells * width).reshape(-1, width)[self.wall_cells]

        slope = beside_wall("U", 3)[:, :2] / self.gap[:, None]
        traction = fluid.wall_viscosity(np.linalg.norm(slope, axis=1)) * slope[:, 0]
        traction -= DENSITY * beside_wall("p", 1)[:, 0] * self.normal[:, 0]
        if fluid.G:
            traction -= DENSITY * np.sum(beside_wall("sigma", 6)[:, :2] * self.normal, axis=1)
        return 2 * float(traction @ self.length)


def write_fields(folder, fluid, mesh):
    """At rest, fed by the means over each face of a parabola, and its elastic stress."""
    low, high = mesh.inlet.T
    speed, rate = 1.5 - (high**3 - low**3) / (8 * (high - low)), -3 / 8 * (low + high)
    shear = fluid.G * fluid.relaxation_time * rate / DENSITY
    stress = np.outer(-shear, np.eye(6)[1]) - np.outer(2 * fluid.relaxation_time * rate * shear, np.eye(6)[0])
    free = {"type": "zeroGradient"}

    def given(kind, rows):
        return {"type": "fixedValue", "value": f"nonuniform List<{kind}> {len(rows)} {text(rows)}"}

    fields = {
        "U": (
            "Vector",
            "1 -1",
            (0,) * 3,
            given("vector", np.outer(speed, (1, 0, 0))),
            free,
            {"type": "noSlip"},
        ),
        "p": ("Scalar", "2 -2", 0, free, {"type": "fixedValue", "value": "uniform 0"}, free),
        "sigma": ("SymmTensor", "2 -2", (0,) * 6, given("symmTensor", stress), free, free),
    }
    for name, (kind, units, zero, inlet, outlet, wall) in fields.items():
        patches = {"inlet": inlet, "outlet": outlet, "wall": wall, "cylinder": wall}
        patches |= {"middle": {"type": "symmetryPlane"}, "sides": {"type": "empty"}}
        entries = {"dimensions": f"[0 {units} 0 0 0 0]", "internalField": f"uniform {text(zero)}"}
        write(folder / "0" / name, entries | {"boundaryField": patches}, f"vol{kind}Field")


def run(folder, level, fluid, tolerance=1e-4, most_seconds=300):
    """Mesh and solve in a new folder, until the drag has changed by `tolerance` in the last fifth of the run.

    That is the product's own test of a steady state. The drag is NaN if it is never passed.
    """
    folder, began = Path(folder).resolve(), time.perf_counter()
    variables = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | os.environ | {"PWD": str(folder)}
    launch = {"cwd": folder, "env": variables, "text": True, "stderr": subprocess.STDOUT}
    for path, entries in (settings(fluid) | {"system/blockMeshDict": blocks(level, fluid.grading)}).items():
        write(folder / path, entries)
    write(folder / "system/controlDict", control(fluid, "ascii"))
    subprocess.run(["blockMesh"], stdout=subprocess.PIPE, check=True, **launch)
    mesh = Mesh(folder / "constant/polyMesh")
    write_fields(folder, fluid, mesh)
    write(folder / "system/controlDict", control(fluid, "binary"))
    drags, seconds, steady = [], 0.0, False
    with subprocess.Popen([fluid.solver], stdout=subprocess.PIPE, **launch) as solver:
        for line in solver.stdout:
            if line.startswith("Time = "):
                written = folder / line.split()[-1]
            elif line.startswith("ExecutionTime") and written.exists():
                drags.append(mesh.drag(fluid, written))
                seconds, window = float(line.split()[2]), drags[-max(3, len(drags) // 5 + 1) :]
                steady = len(drags) > 3 and np.ptp(window) < tolerance * abs(drags[-1])
                if steady or seconds > most_seconds or not abs(drags[-1]) < 1e9:
                    break
        solver.kill()
    return Outcome(drags[-1] if steady else np.nan, seconds, time.perf_counter() - began, mesh.cells)


if __name__ == "__main__":
    print(run(sys.argv[1], float(sys.argv[2]), FLUIDS[sys.argv[3]]))
