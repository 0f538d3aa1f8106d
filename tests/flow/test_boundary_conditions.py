"""Each type of boundary against an exact flow."""

import math
import signal

import numpy as np
import pytest
from mesh_samples import (
    AXIS,
    NEWTONIAN,
    OUTFLOW,
    SIDES,
    SYMMETRY,
    TC,
    VISCOSITY,
    WALL,
    box,
    case,
    ring,
    samples,
    save,
    sector,
    solve,
)
from pytest import approx
from scipy.spatial.transform import Rotation

import fe_rheo as fr
from fe_rheo.verification.herschel_bulkley import DuctFlow, Fluid

PARABOLA = {"type": "velocity", "value": ["6*y*(1 - y)", 0]}
PLATES = {"bottom": WALL, "top": WALL}
OLDROYD = {"model": "oldroyd-b", "G": 3.0, "eta_s": 1.0, "relaxation_time": 0.5}


def force(row, name, axes="xy"):
    return [row[f"{name}.force_{axis}"] for axis in axes]


def test_velocity_and_outflow_with_forces_probes_and_lines(tmp_path):
    output = {
        "probes": {"inside": [0.3, 0.4], "corner": [0, 0]},
        "lines": {"across": {"start": [1, -0.5], "end": [1, 1], "points": 7}},
    }
    file, boundaries = (
        save(box((4, 2), lambda x, y: (2 * x, y)), tmp_path),
        {"left": PARABOLA, "right": OUTFLOW},
    )
    row = solve(
        file, boundaries | PLATES, step={"value": 3.0, "duration": 1.0}, output=output, out=tmp_path / "a"
    )
    gradient = 12 * VISCOSITY * 3
    assert force(row, "bottom") == approx([gradient, -2 * gradient])
    assert force(row, "left") == approx([-2 * gradient, 0], abs=1e-5)
    assert [row["left.pressure"], row["right.flow_rate"]] == approx([2 * gradient, 3])
    assert row["stress"] == approx(gradient)  # the power, 2 × gradient × 3, over the volume and the rate
    assert (row["units"]["bottom.force_x"], row["units"]["right.flow_rate"]) == ("N/m", "m^2/s")
    for file, name, y in (
        ("probes", "inside", [0.4]),
        ("probes", "corner", [0]),
        ("lines", "across", np.r_[0:1:5j]),
    ):
        at = samples(tmp_path / "a" / f"{file}.csv", name)
        assert at["y"] == approx(y)
        assert at["velocity_x"] == approx(18 * at["y"] * (1 - at["y"]), abs=1e-6)
        assert at["pressure"] == approx(gradient * (2 - at["x"]))
        assert at["stress_xy"] == approx(gradient * (0.5 - at["y"]), abs=1e-5)
        assert at["shear_rate"] == approx(np.abs(18 - 36 * at["y"]), abs=1e-5)


def test_tractions(tmp_path):
    shear = f"{12 * VISCOSITY} * (0.5 - y)"
    ends = {
        "left": {"type": "traction", "value": [12 * VISCOSITY, f"-{shear}"]},
        "right": {"type": "traction", "value": [0, shear]},
    }
    assert solve(save(box((2, 2)), tmp_path), ends | PLATES)["right.flow_rate"] == approx(1)


def test_a_free_boundary_in_planar_extension(tmp_path):
    pull = {"type": "velocity", "value": ["x", "-y"]}
    boundaries = {"left": SYMMETRY, "bottom": SYMMETRY, "right": pull, "top": {"type": "traction"}}
    assert solve(save(box((2, 2)), tmp_path), boundaries)["right.force_x"] == approx(-4 * VISCOSITY)


@pytest.mark.parametrize("dim", [2, 3])
def test_oblique_pressure_outflow_and_symmetry(tmp_path, dim):
    turn = Rotation.from_rotvec([0, 0, 0.6] if dim == 2 else [0.4, -0.7, 0.6]).as_matrix()[:dim, :dim]
    boundaries = {"left": {"type": "pressure", "value": 3 * VISCOSITY}, "right": OUTFLOW, "top": WALL}
    file = save(box((2,) * dim, lambda *x: turn @ x), tmp_path)
    row = solve(file, dict.fromkeys(SIDES[: 2 * dim], SYMMETRY) | boundaries)
    assert row["right.flow_rate"] == approx(1)
    assert force(row, "top", "xyz"[:dim]) == approx(turn[:, :2] @ [3 * VISCOSITY, 1.5 * VISCOSITY])


@pytest.mark.parametrize("order", [1, 2])
def test_a_uniform_pressure_drives_no_flow_along_an_unevenly_meshed_curve(tmp_path, order):
    file = save(box((2, 8), lambda r, turn: sector(r, (turn + turn**2) / 2), order), tmp_path)
    air = {"type": "pressure", "value": 1e5}
    row = solve(file, {"left": WALL, "right": SYMMETRY, "bottom": air, "top": air})
    assert abs(row["top.flow_rate"]) < 1e-3


def test_rotation_about_a_centre_under_rate_and_stress_control(tmp_path):
    mesh = ring(4, 24)
    mesh.points += [3, -1, 0]
    turn = {"type": "rotation", "center": [3, -1]}
    file, boundaries = save(mesh, tmp_path), {"left": turn | {"value": 0.5}, "right": turn | {"value": 0.0}}
    torque = 4 * math.pi * VISCOSITY * 0.5 * 4 / 3
    row = solve(file, boundaries)
    assert [row["left.torque"], row["right.torque"]] == approx([-torque, torque], rel=3e-4)
    held = {"control": "stress", "value": 7 * torque * 0.5 / (3 * math.pi), "duration": 1.0}
    assert solve(file, boundaries, step=held)["rate"] == approx(7, rel=3e-4)


def test_rotation_about_an_oblique_axis_is_rigid(tmp_path):
    turn = {"type": "rotation", "axis": [1, 2, 2], "center": [0.1, 0.2, 0.3], "value": 3.0}
    output = {"probes": {"a": [0.4, 0.7, 0.5]}}
    solve(save(box((2, 2, 2)), tmp_path), dict.fromkeys(SIDES, turn), output=output, out=tmp_path / "a")
    at = samples(tmp_path / "a" / "probes.csv", "a")
    assert [at[f"velocity_{axis}"][0] for axis in "xyz"] == approx(np.cross([1, 2, 2], [0.3, 0.5, 0.2]))


def test_an_axisymmetric_pipe(tmp_path):
    boundaries = {"left": AXIS, "right": WALL, "bottom": {"type": "pressure", "value": 16.0}, "top": OUTFLOW}
    row = solve(save(box((2, 2)), tmp_path), boundaries, coordinates="axisymmetric")
    assert [row["top.flow_rate"], row["right.force_y"]] == approx(
        [2 * math.pi / VISCOSITY, 16 * math.pi], rel=1e-4
    )


@pytest.mark.parametrize("plate", [{"type": "rotation"}, {"type": "velocity", "value": [0, 0, "x"]}])
def test_swirl_between_plates(tmp_path, plate):
    boundaries = {"left": AXIS, "right": {"type": "traction"}, "bottom": WALL, "top": plate}
    row = solve(save(box((3, 2)), tmp_path), boundaries, coordinates="axisymmetric")
    assert [row["bottom.torque"], -row["top.torque"]] == approx([math.pi * VISCOSITY / 2] * 2)


def test_flow_out_of_the_plane(tmp_path):
    lid = {"type": "velocity", "value": [0, 0, 1]}
    row = solve(
        save(box((2, 2)), tmp_path), {"left": SYMMETRY, "right": SYMMETRY, "bottom": WALL, "top": lid}
    )
    assert row["bottom.force_z"] == approx(VISCOSITY)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_closed_tank_bears_the_weight_and_has_a_mean_pressure_of_zero(tmp_path, dim):
    output, up = {"probes": {"low": [0.25] * dim}}, "xyz"[dim - 1]
    boundaries = dict.fromkeys(SIDES[: 2 * dim], WALL)
    file, water = save(box((2,) * dim), tmp_path), NEWTONIAN | {"density": 100.0}
    row = solve(file, boundaries, water, output=output, gravity=10.0, out=tmp_path / "a")
    assert sum(row[f"{name}.force_{up}"] for name in boundaries) == approx(-1000)
    assert samples(tmp_path / "a" / "probes.csv", "low")["pressure"] == approx([250])


def test_a_closed_channel_has_a_mean_pressure_of_zero(tmp_path):
    row = solve(save(box((2, 2)), tmp_path), {"left": PARABOLA, "right": PARABOLA} | PLATES)
    assert [row["left.pressure"], row["right.pressure"]] == approx([6 * VISCOSITY, -6 * VISCOSITY])


def test_a_film_falls_under_gravity(tmp_path):
    boundaries = {"left": WALL, "right": SYMMETRY, "bottom": OUTFLOW, "top": OUTFLOW}
    steady, oil = {"value": 0.0, "until": "steady"}, NEWTONIAN | {"density": 3.0}
    row = solve(save(box((2, 2)), tmp_path), boundaries, oil, steady, gravity=10.0)
    assert [row["bottom.flow_rate"], row["left.force_y"]] == approx([10 / VISCOSITY, -30], rel=1e-3)


def test_a_pressure_drives_a_yield_stress_fluid(tmp_path):
    """The flow is steady after 5 s, and must not drift from then on."""
    boundaries = {
        "left": {"type": "pressure", "value": 188.0},
        "right": OUTFLOW,
        "bottom": SYMMETRY,
        "top": WALL,
    }
    row = solve(save(box((2, 16)), tmp_path), boundaries, TC, {"value": 0.0, "duration": 40.0})
    assert row["right.flow_rate"] == approx(DuctFlow(Fluid(94, 28, 0.42), 1, 188).mean_velocity, rel=2e-3)


@pytest.mark.parametrize("state", ["developed", "stress-free"])
def test_the_state_that_enters(tmp_path, state):
    """In uniform shear Oldroyd-B has N1 = 2 G τ² γ̇² once developed."""
    shear = {"type": "velocity", "value": ["1 + y", 0], "state": state}
    file = save(box((8, 4), lambda x, y: (8 * x**3, y)), tmp_path)
    output = {"probes": {"inlet": [0, 0.5], "outlet": [8, 0.5]}}
    boundaries = {"left": shear, "bottom": shear, "top": shear, "right": OUTFLOW}
    solve(file, boundaries, OLDROYD, {"value": 1.0, "duration": 12.0}, output, out=tmp_path / "a")
    inlet, outlet = (samples(tmp_path / "a" / "probes.csv", name) for name in output["probes"])
    assert outlet["stress_xx"] - outlet["stress_yy"] == approx([1.5], rel=0.01)
    assert inlet["stress_xx"] + inlet["stress_yy"] == approx([1.5 * (state == "developed")], abs=0.01)


def test_inlets_probes_and_frames_are_taken_up_again_after_an_interruption(tmp_path):
    output = {"points": None, "interval": 0.25, "probes": {"a": [0.1, 0.2]}}
    whole = case(
        save(box((2, 2)), tmp_path), {"left": PARABOLA, "right": OUTFLOW} | PLATES, OLDROYD, output=output
    )

    def interrupt(fraction, _):
        if fraction > 0.4:
            signal.raise_signal(signal.SIGINT)

    fr.run(whole, tmp_path / "a")
    with pytest.raises(fr.Interrupted):
        fr.run(whole, tmp_path / "b", progress=interrupt)
    fr.run(whole, tmp_path / "b", resume=True)
    a, b = (np.genfromtxt(tmp_path / name / "probes.csv", delimiter=",")[1:] for name in "ab")
    np.testing.assert_allclose(b, a, rtol=1e-6, atol=1e-6)
    assert (tmp_path / "b" / "fields.pvd").read_text() == (tmp_path / "a" / "fields.pvd").read_text()
