"""The slump and the die, as their bundled cases and against published results."""

import math

import numpy as np
import pytest
from pytest import approx

import fe_rheo as fr


def run(material, geometry, step, **solver):
    case = fr.Case(material=material, geometry=geometry, steps=[step], solver=solver, output={"points": 10})
    return fr.run(case)


def demo(name, folder, changes):
    return fr.run(fr.load_case(fr.new(name, folder), {"geometry.refine": -1} | changes)).summary


@pytest.mark.parametrize(("coordinates", "swell"), [("planar", 1.190), ("axisymmetric", 1.127)])
def test_a_newtonian_jet_swells_as_published(coordinates, swell):
    die = fr.DieSwell(half_width=0.002, coordinates=coordinates)
    row = run(fr.Newtonian(viscosity=3), die, fr.Step(value=5e-4, until="steady")).summary
    assert row["swell"] == approx(swell, rel=0.005)
    assert row["flow_rate"] == approx(
        1e-6 * (0.004 if coordinates == "planar" else math.pi * 0.002**2), rel=1e-3
    )


def test_an_elastic_jet_swells_more(tmp_path):
    """With little solvent, Tanner's estimate is 0.13 + (1 + S²/2)^(1/6). Here S = N₁/2τ is 1 at the wall."""
    changes = {"material.eta_s": 6.25, "steps.0.value": 5.625, "steps.0.duration": 5}
    assert demo("die-swell", tmp_path, changes)["swell"] == approx(0.13 + 1.5 ** (1 / 6), rel=0.04)


def test_a_viscous_drop_spreads_as_huppert_says():
    fluid, drop = fr.Newtonian(viscosity=100, density=1000), fr.Slump(radius=0.05, height=0.03, refine=-1)
    series = run(fluid, drop, fr.Step(value=0, duration=1000), inertia=False).series
    volume = math.pi * 0.05**2 * 0.03
    assert series["spread"][2:] == approx(
        0.894 * (9.81 * volume**3 * series["time"][2:] / 0.3) ** 0.125, rel=0.01
    )
    assert series["volume"] == approx(volume, rel=1e-3)


def test_a_planar_column_tends_to_the_thin_layer():
    """There x³ = 9ρgA²/(8σ_y), and the floor bears the yield stress."""
    column, short = fr.Slump(radius=0.05, height=0.01, coordinates="planar", refine=-1), []
    for strength in (4.0, 1.0):
        fluid = fr.HerschelBulkley(sigma_y=strength, k=1, n=1, density=1000)
        step = fr.Step(value=0, duration=2000 / strength**2)
        series = run(fluid, column, step, inertia=False, tolerance=5e-4).series
        short.append(1 - series["spread"][-1] / np.cbrt(9 * 9810 * 5e-4**2 / (8 * strength)))
        assert series["spread"][-1] == approx(series["spread"][7], rel=3e-3)
        assert series["stress"][-1] == approx(strength, rel=0.1)
        assert series["volume"] == approx(1e-3, rel=1e-3)
    assert 0 < short[1] < 0.7 * short[0] < 0.1


def test_a_light_column_sags_elastically(tmp_path):
    """By less than a free rod, ρgH²/6G, as the floor holds its foot."""
    changes = {"geometry.gravity": 0.01, "steps.0.duration": 2, "solver.inertia": False}
    assert 0.5 < (0.1 - demo("slump", tmp_path, changes)["height"]) / (10 * 0.1**2 / (6 * 430)) < 1


def test_a_slump_has_no_rate():
    with pytest.raises(fr.InputError, match="nothing to drive"):
        run(fr.Newtonian(viscosity=1, density=1), fr.Slump(radius=1, height=1), fr.Step(value=1, duration=1))
