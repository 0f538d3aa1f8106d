"""What runs on one, two and three ranks write: the same numbers, and frames that hold the exact fields."""

import json
import shutil
import subprocess
from pathlib import Path

import mesh_rank_cases
import numpy as np
import pytest
import pyvista as pv
from mesh_rank_cases import GRADIENT, TIMES
from mesh_samples import VISCOSITY

PARAVIEW = """
import json, sys
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy
for name in sys.argv[1:]:
    reader = simple.PVDReader(FileName=name)
    frames = []
    for time in reader.TimestepValues:
        reader.UpdatePipeline(time)
        grid = servermanager.Fetch(reader)
        stress = vtk_to_numpy(grid.GetPointData().GetArray("stress"))
        frames.append([time, vtk_to_numpy(grid.GetPoints().GetData()).tolist(), stress.tolist()])
    info = reader.PointData["stress"]
    print("FRAMES", json.dumps([[info.GetComponentName(i) for i in range(6)], frames]))
"""
COMPONENTS = ["XX", "YY", "ZZ", "XY", "YZ", "XZ"]


@pytest.fixture(scope="module")
def finished():
    return {}


@pytest.fixture
def runs(finished, python, tmp_path_factory):
    """The folder of the runs on this many ranks."""

    def folder(ranks):
        if ranks not in finished:
            out = tmp_path_factory.mktemp("ranks")
            if ranks == 1:
                mesh_rank_cases.main(out)
            else:
                done = python(Path(mesh_rank_cases.__file__), out, ranks=ranks)
                assert done.returncode == 0, done.stderr
            finished[ranks] = out
        return finished[ranks]

    return folder


def exact(name, x, time):
    """Velocity and stress."""
    L = np.zeros((len(x), 3, 3))
    if name == "solid":
        L[:], u = GRADIENT, x @ np.transpose(GRADIENT)
    else:
        L[:, 0, 1], u = 1 - 2 * x[:, 1], np.outer(x[:, 1] * (1 - x[:, 1]), [1, 0, 0])
    stress = VISCOSITY * (L + L.swapaxes(1, 2))
    return time * u, time * np.column_stack(
        [stress[:, "XYZ".index(a), "XYZ".index(b)] for a, b in COMPONENTS]
    )


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree(runs, ranks):
    tables = sorted(runs(1).glob("*/*.csv"))
    assert len(tables) == 6
    for path in tables:
        one, many = (
            np.nan_to_num(np.genfromtxt(runs(n) / path.relative_to(runs(1)), delimiter=",")[1:])
            for n in (1, ranks)
        )
        size = np.abs(one).max(axis=0)
        assert (np.abs(many - one) <= 1e-6 * np.maximum(size, 0.01 * size.max())).all(), path


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("name", ["flat", "solid"])
def test_pyvista_reads_the_exact_fields(runs, name, ranks):
    reader = pv.get_reader(runs(ranks) / name / "fields.pvd")
    assert [time for time in reader.time_values if time] == TIMES
    for time in TIMES:
        reader.set_active_time_value(time)
        grid = reader.read()[0]
        velocity, stress = exact(name, np.array(grid.points), time)
        np.testing.assert_allclose(grid["velocity"], velocity, atol=1e-6)
        np.testing.assert_allclose(grid["stress"], stress, atol=1e-5)
        pressure = 2 * VISCOSITY * time * (1 - grid.points[:, 0]) * (name == "flat")
        np.testing.assert_allclose(grid["pressure"], pressure, atol=1e-5)
        sizes = grid.compute_cell_sizes()["Volume" if name == "solid" else "Area"]
        assert sizes.min() > 0
        assert sizes.sum() == pytest.approx(1)
        assert {"structure", "shear_rate"} < set(grid.point_data) and "yielded" in grid.cell_data


@pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView's pvpython is not installed")
def test_paraview_reads_all_times_and_components(runs, tmp_path):
    (tmp_path / "read.py").write_text(PARAVIEW)
    files = [runs(ranks) / name / "fields.pvd" for ranks in (1, 2) for name in ("flat", "solid")]
    done = subprocess.run(["pvpython", tmp_path / "read.py", *files], capture_output=True, text=True)
    found = [json.loads(line[6:]) for line in done.stdout.splitlines() if line.startswith("FRAMES")]
    assert len(found) == len(files), done.stderr
    for file, (names, frames) in zip(files, found, strict=True):
        assert names == COMPONENTS
        assert [time for time, _, _ in frames if time] == TIMES
        for time, x, stress in frames:
            np.testing.assert_allclose(stress, exact(file.parent.name, np.array(x), time)[1], atol=1e-5)
