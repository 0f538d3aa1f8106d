"""Power-law slip, u = c τ^m, against exact flows."""

import math
from itertools import product

import pytest
from mesh_samples import AXIS, NEWTONIAN, OUTFLOW, SYMMETRY, TC, VISCOSITY, WALL, box, ring, save, solve
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import fe_rheo as fr
from fe_rheo.verification.herschel_bulkley import CouetteFlow, DuctFlow, Fluid

EXPONENTS = [0.5, 1.0, 2.0]
HERSCHEL_BULKLEY = Fluid(94.0, 28.0, 0.42)


def slip(exponent, speed, stress):
    """The law that slips at this speed under this stress."""
    return {"coefficient": speed / stress**exponent, "exponent": exponent}


def steady(material, geometry, **step):
    case = fr.Case(material=material, geometry=geometry, steps=[step | {"until": "steady"}])
    return fr.run(case).summary


@pytest.mark.parametrize(("exponent", "speed"), [(0.2, 0.3), *product([*EXPONENTS, 5.0], [1e-9, 0.3, 100.0])])
def test_a_channel_under_pressure(tmp_path, exponent, speed):
    law = slip(exponent, speed, 12.0)
    walls = {"bottom": {"type": "slip"} | law, "top": WALL | {"slip": law}}
    row = solve(
        save(box((2, 2)), tmp_path), walls | {"left": {"type": "pressure", "value": 24.0}, "right": OUTFLOW}
    )
    assert [row["right.flow_rate"], row["top.force_x"]] == approx([1 + speed, 12], rel=1e-5)


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_a_moving_wall_in_3d(tmp_path, exponent):
    lid = {"type": "velocity", "value": [1, 0, 0], "slip": slip(exponent, 0.25, 0.75 * VISCOSITY)}
    boundaries = {
        "left": OUTFLOW,
        "right": OUTFLOW,
        "bottom": WALL,
        "top": lid,
        "back": SYMMETRY,
        "front": SYMMETRY,
    }
    row = solve(save(box((2, 2, 2)), tmp_path), boundaries)
    assert [row["bottom.force_x"], -row["top.force_x"], row["stress"]] == approx([0.75 * VISCOSITY] * 3)


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_a_slipping_bob_under_stress_control(tmp_path, exponent):
    wall = 4.0
    boundaries = {"left": {"type": "rotation", "slip": slip(exponent, 0.5, wall)}, "right": WALL}
    held = {"control": "stress", "value": 2 * math.pi * wall / (3 * math.pi), "duration": 1.0}
    row = solve(save(ring(4, 24), tmp_path), boundaries, step=held)
    assert row["rate"] == approx(0.5 + 3 * wall / (8 * VISCOSITY), rel=1e-3)


@pytest.mark.parametrize("exponent", [0.2, 2.0, 5.0])
def test_slip_that_changes_direction_along_a_wall(tmp_path, exponent):
    """Under a driven lid the walls have stagnation points. The forces on a closed box must cancel."""
    boundaries = dict.fromkeys(["left", "right", "bottom"], {"type": "slip"} | slip(exponent, 0.01, 1.0))
    boundaries["top"] = {"type": "velocity", "value": ["16*x^2*(1 - x)^2", 0]}
    row = solve(save(box((12, 12)), tmp_path), boundaries)
    others = sum(row[f"{name}.force_x"] for name in ("left", "right", "bottom"))
    assert others == approx(-row["top.force_x"], rel=0.02)


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_a_plug_slides_along_a_pipe(tmp_path, exponent):
    boundaries = {
        "left": AXIS,
        "right": {"type": "slip"} | slip(exponent, 0.1, 40.0),
        "bottom": {"type": "pressure", "value": 80.0},
        "top": OUTFLOW,
    }
    step = {"value": 0.0, "duration": 5.0}
    row = solve(
        save(box((4, 2)), tmp_path), boundaries, TC | {"model": "kdr"}, step, coordinates="axisymmetric"
    )
    assert row["top.flow_rate"] == approx(0.1 * math.pi, rel=2e-3)


@pytest.mark.parametrize(("exponent", "model"), [(0.5, "tc"), (1.0, "kdr"), (2.0, "tc")])
def test_couette(exponent, model):
    flow = CouetteFlow(HERSCHEL_BULKLEY, 1.0, 1.1, 2 * math.pi * 130.0)
    omega = flow.angular_velocity(1.0) + 0.05 + 0.05 / 1.1 ** (2 * exponent) / 1.1
    geometry = fr.Couette(
        inner_radius=1, outer_radius=1.1, height=1, refine=-2, slip=slip(exponent, 0.05, 130.0)
    )
    assert steady(TC | {"model": model}, geometry, value=omega / 0.1)["stress"] == approx(130.0, rel=1e-3)


def gap_stress(speed, gap, law):
    """The stress in a Newtonian film whose two walls both slip."""
    slipping = lambda s: 2 * law["coefficient"] * s ** law["exponent"]  # noqa: E731
    return brentq(lambda s: slipping(s) + gap * s / VISCOSITY - speed, 0, VISCOSITY * speed / gap, xtol=1e-14)


@pytest.mark.parametrize("exponent", EXPONENTS)
@pytest.mark.parametrize("tool", ["plate", "cone"])
def test_thin_gaps(tool, exponent):
    angle, law = 0.01, slip(exponent, 0.002, 1.0)
    if tool == "plate":
        geometry, gap = fr.ParallelPlate(radius=1, gap=angle, slip=law), lambda r: angle
    else:
        geometry, gap = (
            fr.ConePlate(radius=1, angle_degrees=math.degrees(angle), slip=law),
            lambda r: angle * r,
        )
    torque = quad(lambda r: 2 * math.pi * r**2 * gap_stress(angle * r, gap(r), law), 0, 1)[0]
    assert steady(NEWTONIAN, geometry, value=1.0)["torque"] == approx(torque, rel=1e-3)


@pytest.mark.parametrize("exponent", [0.5, 2.0])
def test_a_paste_between_slipping_plates_stops_and_reverses(exponent):
    """Below its yield stress the sample only slides, so that the wall's law alone sets the torque."""
    geometry = fr.ParallelPlate(radius=1, gap=0.01, refine=-1.5, slip=slip(exponent, 0.005, 20.0))
    steps = [{"value": value, "duration": 1.5} for value in (1.0, 0.0, -1.0)]
    case = fr.Case(material=TC | {"model": "kdr"}, geometry=geometry, steps=steps, solver={"tolerance": 1e-3})
    assert fr.run(case).summary["torque"] == approx(-2 * math.pi * 20 / (3 + 1 / exponent), rel=5e-3)


@pytest.mark.parametrize(
    ("exponent", "pipe", "control"),
    [(0.5, True, "rate"), (1.0, False, "stress"), (2.0, False, "rate"), (3.0, True, "stress")],
)
def test_channel_and_pipe(exponent, pipe, control):
    options = {"refine": -1, "slip": slip(exponent, 0.4, 150.0)}
    geometry = fr.Pipe(radius=1, **options) if pipe else fr.Channel(half_width=1, **options)
    exact = {
        "stress": 150.0,
        "rate": DuctFlow(HERSCHEL_BULKLEY, 1, 150.0 * (1 + pipe), pipe).mean_velocity + 0.4,
    }
    row = steady(TC, geometry, control=control, value=exact[control])
    assert {key: row[key] for key in exact} == approx(exact, rel=2e-3)
