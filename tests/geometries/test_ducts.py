"""Channel, pipe, cylinder, contraction and cross-slot, against exact and published results."""

import csv

import numpy as np
import pytest

import fe_rheo
from fe_rheo import (
    PRESETS,
    Case,
    Channel,
    Contraction,
    CrossSlot,
    Cylinder,
    Newtonian,
    OldroydB,
    Output,
    Pipe,
    Step,
)
from fe_rheo.verification.herschel_bulkley import DuctFlow, Fluid

P = PRESETS["carbopol-like"]


def oldroyd_b(wi, beta, **more):
    return (
        OldroydB(G=(1 - beta) / wi, eta_s=beta, relaxation_time=wi, **more) if wi else Newtonian(viscosity=1)
    )


def steady(material, geometry):
    summary = fe_rheo.run(
        Case(material=material, geometry=geometry, steps=[Step(value=1, until="steady")])
    ).summary
    assert summary["steps"][0]["steady"]
    return summary


@pytest.mark.parametrize("model", ["tc", "kdr"])
@pytest.mark.parametrize("pipe", [False, True], ids=["channel", "pipe"])
def test_steady_flow_is_herschel_bulkleys(model, pipe, tmp_path):
    line = {"start": (0, 2), "end": (1, 2)} if pipe else {"start": (2, 0), "end": (2, 1)}
    case = Case(
        material=P | {"model": model},
        geometry=Pipe(radius=1) if pipe else Channel(half_width=1),
        steps=[Step(value=1, duration=100)],
        output=Output(times=[100], lines={"across": line}, fields=False),
    )
    summary = fe_rheo.run(case, tmp_path).summary
    exact = DuctFlow.at_mean_velocity(Fluid(P["sigma_y"], P["k"], P["n"]), 1, 1, pipe)
    assert summary["pressure_drop"] == pytest.approx(4 * exact.gradient, rel=2e-3)
    assert summary["flow_rate"] == pytest.approx(exact.flow_rate, rel=1e-9)
    assert summary["yielded_fraction"] == pytest.approx(1 - exact.plug_size ** (1 + pipe), abs=0.04)

    with (tmp_path / "lines.csv").open() as file:
        rows = list(csv.DictReader(file))
    along, across = "yx" if pipe else "xy"
    y, u, first, second = (
        np.array([float(row[name]) for row in rows])
        for name in (across, f"velocity_{along}", f"stress_{along * 2}", f"stress_{across * 2}")
    )
    assert u == pytest.approx(exact.velocity(y), abs=2e-3 * u.max())
    flowing = y > exact.plug_size + 0.1
    assert (first - second)[flowing] == pytest.approx(
        2 * (exact.wall_stress * y[flowing]) ** 2 / P["G"], rel=2e-3
    )


def test_waters_king_start_up():
    """A wall stress of 3 gives a final mean velocity of 1. The values are Waters and King's."""
    case = Case(
        material=oldroyd_b(1, 1 / 9, density=1),
        geometry=Channel(half_width=1, refine=-1),
        steps=[Step(control="stress", value=3, duration=3)],
        output=Output(times=[1, 2, 3]),
    )
    assert fe_rheo.run(case).series["center_velocity"] == pytest.approx([2.46619, 2.05795, 1.32141], rel=5e-3)


@pytest.mark.parametrize(
    ("wi", "drag"), [(0, 132.36), (0.1, 130.364), (0.3, 123.192), (0.5, 118.826), (0.7, 117.316)]
)
def test_cylinder_drag_of_claus_and_phillips(wi, drag):
    assert steady(oldroyd_b(wi, 0.59), Cylinder(radius=1, half_width=2))["drag"] == pytest.approx(
        drag, rel=5e-3
    )


@pytest.mark.parametrize(("wi", "length"), [(0, 1.5), (0.5, 1.452), (1, 1.373), (2, 1.181)])
def test_contraction_vortex_of_alves_and_others(wi, length):
    assert steady(oldroyd_b(wi, 1 / 9), Contraction(half_width=1))["vortex_length"] == pytest.approx(
        length, rel=0.02
    )


@pytest.mark.parametrize(("coordinates", "gradient", "flow"), [("planar", 3, 2), ("axisymmetric", 8, np.pi)])
def test_a_longer_contraction_adds_poiseuilles_pressure(coordinates, gradient, flow):
    short, long = (
        steady(
            Newtonian(viscosity=1),
            Contraction(half_width=1, ratio=2.5, coordinates=coordinates, downstream_length=n),
        )
        for n in (10, 20)
    )
    assert long["pressure_drop"] - short["pressure_drop"] == pytest.approx(10 * gradient, rel=1e-3)
    assert long["flow_rate"] == pytest.approx(flow, rel=1e-9)


def test_the_cross_slots_center_is_in_steady_planar_extension():
    """There Oldroyd-B has σ_xx − σ_yy = 4 ε̇ (η_s + η_p/(1 − 4 τ² ε̇²))."""
    summary = steady(oldroyd_b(0.05, 0.5), CrossSlot(half_width=1))
    rate = summary["stagnation_rate"]
    assert summary["stress"] == pytest.approx(4 * rate * (0.5 + 0.5 / (1 - (0.1 * rate) ** 2)), rel=2e-3)
    assert summary["flow_rate"] == pytest.approx(2, rel=1e-9)
