"""Time in a condition's value, and body forces."""

import math

import pytest
from ducts import OLDROYD, PLATES, channel, lasting, pressure, uneven
from mesh_samples import NEWTONIAN, OUTFLOW, VISCOSITY, case, ring, save, solve
from pytest import approx

import fe_rheo as fr

ENDS = {"left": OUTFLOW, "right": OUTFLOW}


def lid(speed):
    return ENDS | PLATES | {"top": {"type": "velocity", "value": [speed, 0]}}


def test_the_time_is_the_whole_runs_and_the_rate_still_multiplies(tmp_path):
    inlet = {"type": "velocity", "value": ["6*y*(1 - y)*t**2", 0]}
    two_steps = case(uneven(tmp_path, (2, 2)), channel(inlet), output={"points": 2})
    series = fr.run(two_steps.replace(steps=[lasting(1), lasting(1, 3.0)])).series
    assert series["right.flow_rate"] == approx(series["rate"] * series["time"] ** 2)
    assert series["stress"][-1] == approx(12 * VISCOSITY * 3 * 16)


def test_a_rotation_that_follows_the_time(tmp_path):
    walls = {"left": {"type": "rotation", "value": "1 + t"}, "right": {"type": "wall"}}
    row = solve(save(ring(2, 12), tmp_path), walls)
    assert row["left.torque"] == approx(-2 * 4 * math.pi * VISCOSITY * 4 / 3, rel=5e-3)


@pytest.mark.parametrize("scale", [1.0, 1e-6])
def test_a_short_pulse_late_in_a_step_is_not_stepped_over(tmp_path, scale):
    """The stress that is left of a Gaussian pulse of shear rate, long after it."""
    law, pulse = OLDROYD | {"relaxation_time": 2.0}, f"{scale}*exp(-((t - 7)/0.02)**2)"
    row = solve(uneven(tmp_path, (2, 2)), lid(pulse), law, lasting(10))
    left = scale * 2.5 * 0.02 * math.sqrt(math.pi) * math.exp(-1.5)
    assert row["top.wall_stress"] == approx(left, rel=0.02)


def test_a_load_that_is_switched_on(tmp_path):
    row = solve(uneven(tmp_path, (2, 2)), channel(pressure("24*max(0, sign(t - 0.3))")), step=lasting(1, 0.0))
    assert row["right.flow_rate"] == approx(1 / VISCOSITY)


def test_a_value_that_stops_being_finite_is_named_with_its_time(tmp_path):
    with pytest.raises(fr.InputError, match=r"boundaries.left: .* no finite value at .* when t = 0\.5"):
        solve(uneven(tmp_path, (2, 2)), channel(pressure("sqrt(0.5 - t)")))


@pytest.mark.parametrize(("force", "flow"), [([12, 0], 1.0), (["24*y*t", 0], 1.0), ([0, 0, 12], 0.0)])
def test_a_body_force_needs_no_density(tmp_path, force, flow):
    ends = {"left": {"type": "symmetry"}, "right": {"type": "symmetry"}} if not flow else ENDS
    row = solve(uneven(tmp_path, (4, 6)), ends | PLATES, NEWTONIAN, body_force=force)
    on_walls = [row[f"top.force_{axis}"] + row[f"bottom.force_{axis}"] for axis in "xz"[: len(force) - 1]]
    assert on_walls[-1] == approx(24, rel=2e-3)
    assert row.get("right.flow_rate", 0) == approx(flow / VISCOSITY, rel=1e-3)
