"""`fe-rheo show`."""

import os
import shutil

import numpy as np
import pytest
from matplotlib import colormaps
from mesh_samples import NEWTONIAN, SIDES, box, save, solve
from PIL import Image

import fe_rheo as fr
from fe_rheo.output.rendering.frames import Frames
from fe_rheo.output.rendering.scene import check_opengl, surfaces


@pytest.fixture
def opengl():
    try:
        check_opengl()
    except fr.OutputError as error:
        pytest.skip(str(error))


def sheared(folder, mesh, dim):
    """Simple shear, u = t y, up to t = 1."""
    shear = {"type": "velocity", "value": ["y", 0, 0]}
    moving = dict.fromkeys(SIDES[: 2 * dim], shear)
    ramp = {"shape": "ramp", "start": 0.0, "value": 1.0, "duration": 1.0}
    solve(save(mesh, folder), moving, step=ramp, output={"points": None, "interval": 0.5}, out=folder / "run")
    return folder / "run"


@pytest.fixture(scope="module")
def gap(tmp_path_factory):
    return sheared(tmp_path_factory.mktemp("gap"), box((4, 2), lambda x, y: (50 * x, y)), 2)


def shown(path):
    """Down a column through the field: the fractions of the colour range that its pixels stand for."""
    pixels = np.asarray(Image.open(path).convert("RGB"), float)
    scale = 255 * colormaps["viridis"](np.arange(256))[:, :3]
    distance = np.linalg.norm(pixels[:, pixels.shape[1] // 3, None] - scale, axis=2)
    return distance.argmin(axis=1)[distance.min(axis=1) < 6] / 255


@pytest.mark.parametrize(("time", "top"), [(None, 1.0), (0.45, 0.5)])
def test_the_colours_are_the_field_in_a_stretched_gap(opengl, gap, tmp_path, time, top):
    path = fr.show(gap, tmp_path / "a.png", field="velocity", component="x", time=time, limits=(0, 1))
    column = shown(path)
    assert len(column) > Image.open(path).width / 10  # unstretched, it would be under a fiftieth
    assert column == pytest.approx(np.linspace(top, 0, len(column)), abs=0.03)


def test_a_solid_and_an_animation_from_the_command_line(opengl, cli, tmp_path):
    done = cli("show", sheared(tmp_path, box((2, 2, 2)), 3), "--out", "a.gif", "--edges")
    assert (done.returncode, done.stdout, done.stderr) == (0, "wrote a.gif\n", "")
    assert Image.open(tmp_path / "a.gif").n_frames == 3


def test_a_mirror_turns_the_shear_stress_over(tmp_path):
    geometry = fr.Channel(half_width=1.0, refine=-2)
    case = fr.Case(material=NEWTONIAN, geometry=geometry, steps=[{"value": 1.0, "duration": 1.0}])
    fr.run(case, tmp_path)
    frames = Frames(tmp_path)
    frame = frames.read(-1)
    for component, exact in (("yx", lambda y: -6 * y), (None, lambda y: 6 * abs(y))):
        parts = surfaces(frame, frames.quantity(frame, "stress", component), frames.mirrors, True, False)
        assert len(parts) == 2
        for surface, _ in parts:
            np.testing.assert_allclose(surface["shown"], exact(surface.points[:, 1]), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field": "velocty"}, "Did you mean 'velocity'"),
        ({"component": "x"}, "no component 'x'. Known: xx, yy"),
        ({"time": 3.0}, "they run from 0 to 1 s"),
        ({"out": "a.mp4"}, "must end in .png"),
        ({"out": "a.gif", "time": 1.0}, "contradicts"),
        ({"stretch": 0.0}, "must be positive"),
        ({"limits": (1, 0)}, "the range takes 2 numbers"),
    ],
)
def test_bad_options(gap, options, message):
    with pytest.raises(fr.InputError, match=message):
        fr.show(gap, **options)


def test_folders_without_fields(gap, tmp_path):
    shutil.copytree(gap, tmp_path / "cut", ignore=shutil.ignore_patterns("*.vtu"))
    for folder, message in (
        (tmp_path / "none", "does not exist"),
        (gap / "fields", "Only a run on a mesh"),
        (gap.parent, "Did you mean .*run"),
        (tmp_path / "cut", "cannot read the frame"),
    ):
        with pytest.raises(fr.InputError, match=message):
            fr.show(folder)


def test_no_opengl(cli, gap):
    without = {"VTK_DEFAULT_OPENGL_WINDOW": "vtkXOpenGLRenderWindow", "DISPLAY": ""}
    done = cli("show", gap, env=os.environ | without)
    assert done.returncode == 2
    assert "needs OpenGL" in done.stderr and "libegl1" in done.stderr
