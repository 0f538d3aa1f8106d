"""An inlet delivers the flow that it describes, in the developed state."""

import math

import numpy as np
import pytest
from ducts import OLDROYD, PARABOLA, PLATES, channel, flow_rate, lasting, uneven
from mesh_samples import (
    AXIS,
    NEWTONIAN,
    OUTFLOW,
    SYMMETRY,
    TC,
    VISCOSITY,
    WALL,
    box,
    case,
    samples,
    save,
    solve,
)
from pytest import approx

import fe_rheo as fr


@pytest.mark.parametrize(("profile", "flow"), [(1, 1.0), ("sqrt(y)", 2 / 3), ("sin(pi*y)", 2 / math.pi)])
def test_a_profile_delivers_its_own_flow_rate(tmp_path, profile, flow):
    row = solve(uneven(tmp_path, (4, 4)), channel({"type": "velocity", "value": [profile, 0]}))
    assert row["right.flow_rate"] == approx(flow, rel=1e-4)
    assert any("scaled by" in text for text in row["warnings"]) == (profile != "sin(pi*y)")


def test_a_plug_enters_a_square_duct_in_full(tmp_path):
    ends = channel({"type": "velocity", "value": [1, 0, 0]}) | {"back": WALL, "front": SYMMETRY}
    assert solve(save(box((2, 3, 3)), tmp_path), ends)["right.flow_rate"] == approx(1)


def test_a_slanting_stream_does_not_leak_through_the_wall_beside_it(tmp_path):
    ends = channel({"type": "velocity", "value": [1, 0.5]}) | {"top": SYMMETRY}
    ends["bottom"] = {"type": "velocity", "value": [3, 0]}
    row = solve(uneven(tmp_path, (4, 4)), ends)
    assert [row["left.flow_rate"], row["bottom.flow_rate"], row["right.flow_rate"]] == approx([-1, 0, 1])


@pytest.mark.parametrize("inlet", [PARABOLA, flow_rate(1.0)], ids=["velocity", "flow-rate"])
@pytest.mark.parametrize(
    ("slant", "bulge", "relaxation"), [(0.5, 0.0, 0.2), (-3.0, 0.0, 1.0), (0.0, 1.0, 0.5)]
)
def test_the_developed_state_follows_the_stream(tmp_path, inlet, slant, bulge, relaxation):
    """Poiseuille flow of viscosity 1, through an inlet that is slanted or curved."""
    file = save(box((8, 8), lambda x, y: (2 * x + (1 - x) * (slant + bulge * (y - 1)) * y, y), 2), tmp_path)
    law = OLDROYD | {"G": 0.5 / relaxation, "relaxation_time": relaxation}
    output = {"probes": {"in": [0.3, 0.1]}}
    row = solve(file, channel(inlet), law, lasting(14 * relaxation), output, out=tmp_path / "out")
    found = samples(tmp_path / "out" / "probes.csv", "in")
    assert [found["stress_xx"][0], found["stress_xy"][0]] == approx([23.04 * relaxation, 4.8], rel=0.02)
    assert found["pressure"][0] == approx(12 * 1.7, rel=0.01)
    assert row["right.flow_rate"] == approx(1)


def test_a_flow_rate_enters_with_the_laws_own_profile(tmp_path):
    """Herschel and Bulkley's flow of 5e-7 m²/s between plates 1 mm apart has a wall stress of 163.768 Pa."""
    file = uneven(tmp_path, (4, 10), lambda x, y: (1e-3 * x, 1e-3 * y))
    output = {"lines": {"inlet": {"start": [0, 0], "end": [0, 5e-4], "points": 11}}}
    row = solve(file, channel(flow_rate(2.5e-7)), TC, lasting(15, 2.0), output, out=tmp_path / "out")
    line, wall, power = samples(tmp_path / "out" / "lines.csv", "inlet"), 163.768, 1 + 1 / 0.42
    excess = np.maximum(wall * (1 - line["y"] / 5e-4) - 94, 0) / 28
    exact = 5e-4 * 28 / wall / power * (excess[0] ** power - excess**power)
    assert line["velocity_x"] == approx(exact, rel=5e-3)
    assert [row["left.pressure"], row["top.wall_stress"]] == approx([2 * wall, wall], rel=3e-3)
    assert row["right.flow_rate"] == approx(5e-7)


def test_a_flow_rate_into_a_pipe_that_slips(tmp_path):
    """Q = π τ (R³/4η + b R²) at the wall stress τ."""
    ends = {
        "bottom": flow_rate(2.0),
        "top": OUTFLOW,
        "left": AXIS,
        "right": {"type": "slip", "coefficient": 0.3},
    }
    row = solve(uneven(tmp_path, (3, 3), lambda x, y: (x, y)), ends, coordinates="axisymmetric")
    wall = 2 / math.pi / (1 / (4 * VISCOSITY) + 0.3)
    assert [row["bottom.pressure"], row["right.wall_stress"]] == approx([2 * wall, wall], rel=1e-3)


def test_a_flow_rate_beside_a_moving_wall_under_stress_control(tmp_path):
    """Couette flow, whose power is η U² L/H."""
    ends = channel(flow_rate(0.5)) | {"top": {"type": "velocity", "value": [1, 0]}}
    row = solve(uneven(tmp_path, (3, 3)), ends, step={"control": "stress", "value": 3.0, "duration": 1.0})
    assert [row["rate"], row["right.flow_rate"], row["top.wall_stress"]] == approx(
        [3 / VISCOSITY, 1.5 / VISCOSITY, 3]
    )
    assert row["left.pressure"] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("sides", "conductance"), [(WALL, 0.035144), ({"type": "slip", "coefficient": 1e3}, None)]
)
def test_a_flow_rate_into_a_square_duct(tmp_path, sides, conductance):
    """Boussinesq's series gives the first. Walls that slip this freely make a plug."""
    ends = {"left": flow_rate(1.0), "right": OUTFLOW} | dict.fromkeys(
        ("bottom", "top", "back", "front"), sides
    )
    row = solve(save(box((2, 4, 4)), tmp_path), ends)
    assert row["left.pressure"] == approx(VISCOSITY / conductance if conductance else 4e-3, rel=0.015)
    assert row["right.flow_rate"] == approx(1)


def test_a_flow_rate_may_not_vary_over_its_boundary():
    with pytest.raises(fr.InputError, match="may use t, but not x, y or z"):
        case("any.msh", {"left": flow_rate("2*y")} | PLATES, NEWTONIAN)


def test_inlets_agree_on_any_number_of_ranks_and_resume(tmp_path, cli):
    law = OLDROYD | {"density": 20.0}
    whole = case(
        uneven(tmp_path, (4, 4)), channel(flow_rate("cos(3*t)")), law, lasting(0.5), {"fields": False}
    )
    fr.run(whole, tmp_path / "out")
    more = "steps=[{value = 1.0, duration = 0.5}, {value = 1.0, duration = 0.5}]"
    done = cli("run", "out/case.toml", "--resume", "--set", more, ranks=2)
    assert done.returncode == 0, done.stderr
    resumed = np.genfromtxt(tmp_path / "out" / "series.csv", delimiter=",", skip_header=1)[-1]
    series = fr.run(whole.replace(steps=[lasting(0.5)] * 2)).series
    assert resumed == approx([column[-1] for column in series.values()], rel=1e-6, abs=1e-7)
    assert series["right.flow_rate"][-1] == approx(math.cos(3))
