"""Pressure openings keep a developed flow, with inertia, with backflow and with a plug."""

import numpy as np
from ducts import channel, flow_rate, lasting, pressure, uneven
from mesh_samples import OUTFLOW, TC, WALL, case, solve
from pytest import approx

import fe_rheo as fr

WATERY = {"model": "newtonian", "viscosity": 0.002, "density": 1.0}


def test_a_fast_stream_between_two_pressures_starts_up_as_the_series_says(tmp_path):
    """At a Reynolds number of 500, the inlet would feed a disturbance that ends the run."""
    ends = channel(pressure(0.048))
    series = fr.run(case(uneven(tmp_path, (12, 8)), ends, WATERY, lasting(600), {"points": 10})).series
    odd = np.arange(1, 2000, 2)[:, None] * np.pi
    exact = 1 - (96 / odd**4 * np.exp(-0.002 * odd**2 * series["time"])).sum(axis=0)
    assert series["right.flow_rate"] == approx(exact, abs=3e-3)
    assert series["kinetic_energy"][-1] == approx(1.2, rel=1e-3)  # 2 × ½ ∫ (6 y (1 − y))² dy


def test_an_oscillating_pressure_gives_womersleys_flow_which_enters_at_both_ends(tmp_path):
    viscosity, omega, fluid = 0.05, 1.0, WATERY | {"viscosity": 0.05}
    ends, output = channel(pressure("6*sin(t)")), {"points": None, "times": [20.0, 21.0, 22.0, 23.0]}
    womersley = case(uneven(tmp_path, (6, 8)), ends, fluid, lasting(23, 0.0), output)
    result = fr.run(womersley.replace(solver={"tolerance": 1e-4}))
    series = result.series
    k = np.sqrt(1j * omega / viscosity) / 2
    exact = (3 / (1j * omega) * (1 - np.tanh(k) / k) * np.exp(1j * omega * series["time"])).imag
    assert series["right.flow_rate"] == approx(exact, abs=0.006)
    assert result.summary["warnings"] == []


def test_a_jet_with_backflow_beside_it_leaves_quietly(tmp_path):
    jet = {"type": "velocity", "value": ["max(0, 16*(y - 0.5)*(1 - y))", 0]}
    output = {"points": 4, "lines": {"end": {"start": [1, 0], "end": [1, 1], "points": 9}}}
    file = uneven(tmp_path, (8, 10), lambda x, y: (x, y))
    result = fr.run(case(file, channel(jet), WATERY, lasting(20), output), tmp_path / "out")
    speeds = np.genfromtxt(tmp_path / "out" / "lines.csv", delimiter=",", names=True)["velocity_x"][-9:]
    assert speeds.min() < -0.02
    assert np.abs(speeds).max() < 1.1
    assert result.summary["right.flow_rate"] == approx(1 / 3, rel=1e-3)


def test_a_plug_keeps_its_flow_rate_for_a_thousand_relaxation_times(tmp_path):
    """Herschel and Bulkley's flow between plates 1 mm apart, at a wall stress of 163.8 Pa."""
    file, kdr = uneven(tmp_path, (6, 10), lambda x, y: (2e-3 * x, 1e-3 * y)), TC | {"model": "kdr"}
    series = fr.run(case(file, channel(pressure(655.072)), kdr, lasting(55), {"points": 5})).series
    assert series["right.flow_rate"][1:] == approx(5e-7, rel=5e-3)


def test_a_stream_divides_evenly_between_two_outlets(tmp_path):
    """Fluid is blown in at the top, and leaves at both ends."""
    file = uneven(tmp_path, (8, 4))
    ends = {"left": OUTFLOW, "right": OUTFLOW, "bottom": WALL, "top": flow_rate(0.5)}
    row = solve(file, ends, WATERY | {"viscosity": 0.1}, lasting(5))
    assert row["left.flow_rate"] + row["right.flow_rate"] == approx(0.5)
    assert row["left.flow_rate"] == approx(0.25, rel=0.02)
