"""The sphere in a tube, against exact and published drags and Basset's settling from rest."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import erfcx

import fe_rheo as fr

NEWTONIAN = fr.Newtonian(viscosity=1)


def run(material, tube_radius=10, control="rate", value=1.0, refine=-1, **keys):
    geometry = fr.Sphere(radius=1, tube_radius=tube_radius, refine=refine, **keys)
    steps = [fr.Step(control=control, value=value, duration=2)]
    return fr.run(fr.Case(material=material, geometry=geometry, steps=steps, output=fr.Output(points=4)))


def correction(*arguments, **keys):
    return run(*arguments, **keys).summary["drag"] / (6 * math.pi)


def test_the_newtonian_drag_converges_to_bohlins_wall_correction():
    k = 0.1
    exact = 1 / (1 - 2.10444 * k + 2.08877 * k**3 - 0.94813 * k**5 - 1.372 * k**6)
    coarse, fine = (abs(correction(NEWTONIAN, refine=refine) / exact - 1) for refine in (-1, 0))
    assert fine < min(1e-5, coarse / 8)


def test_a_close_fit_has_bungay_and_brenners_drag():
    gap = 1 - 1 / 1.01
    exact = 3 * math.pi * math.sqrt(2) / 8 * gap**-2.5 * (1 - 73 / 60 * gap)
    assert correction(NEWTONIAN, 1.01, refine=0) == approx(exact, rel=1e-3)


@pytest.mark.parametrize(("bingham", "drag"), [(0.747, 3.46), (8.047, 15.24), (197.5, 253.2)])
def test_a_bingham_fluid_has_the_drag_of_beris(bingham, drag):
    assert correction(fr.HerschelBulkley(sigma_y=bingham / 2, k=1, n=1)) == approx(drag, rel=5e-3)


def test_a_sphere_sinks_only_above_the_critical_load():
    law = fr.HerschelBulkley(sigma_y=1, k=1, n=1, rigid_rate=1e-8)
    held, sinking = (run(law, 10, "stress", 2 / number).summary for number in (0.146, 0.135))
    assert 0 < held["rate"] < 1e-6 < 1e-4 < sinking["rate"]
    assert sinking["drag"] == approx(2 * math.pi / 0.135)


@pytest.mark.parametrize("density", [0.0, 4.0])
def test_settling_from_rest_is_bassets(density):
    series = run(NEWTONIAN.replace(density=1), 100, "stress", 6e-4, density=density).series
    a, b = np.roots([(2 * density + 1) / 9, -1, 1]).astype(complex)
    root = np.sqrt(series["time"][1:])
    exact = 1 + (b * erfcx(a * root) - a * erfcx(b * root)) / (a - b)
    assert series["rate"][1:] == approx(1e-4 * exact.real, rel=5e-3)
    slope = a * b * (b * erfcx(b * root) - a * erfcx(a * root)) / (b - a)
    assert series["stress"][1:] == approx(6e-4 - 4 / 3 * density * 1e-4 * slope.real, rel=5e-3)


def test_a_tube_that_is_too_narrow_is_refused():
    with pytest.raises(fr.InputError, match="tube_radius must be"):
        fr.Sphere(radius=1, tube_radius=1)
