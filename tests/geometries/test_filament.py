"""The filament-stretching rheometer."""

import math

import numpy as np
import pytest

import fe_rheo
from fe_rheo import PRESETS, Case, Filament, Newtonian, OldroydB, Output, Solver, Step, Uniaxial
from fe_rheo.flow import driver
from fe_rheo.geometries.filament import instrument
from fe_rheo.verification.reference import reference

P = PRESETS["carbopol-like"]
R = 0.003


def stretch(material, rate, duration, points=5, **geometry):
    geometry = Filament(**{"radius": R, "length": R} | geometry)
    steps = [Step(value=rate, duration=duration)]
    return fe_rheo.run(Case(material=material, geometry=geometry, steps=steps, output=Output(points=points)))


@pytest.mark.parametrize("model", ["tc", "kdr", "tc-strict", "saramito"])
@pytest.mark.parametrize("rate", [1.0, -1.0])
def test_between_slip_plates_it_is_the_0d_rheometer(model, rate):
    result = stretch(P | {"model": model}, rate, 0.5, plates="slip", refine=-2)
    exact = reference(result.case.replace(geometry=Uniaxial()), result.series["time"])["stress"]
    for column in ("stress", "ideal_stress"):
        assert result.series[column] == pytest.approx(exact, abs=2e-3 * np.abs(exact).max())


def test_the_stiffness_that_tc_loses_by_its_own_equations_is_kept():
    """Between slip plates the flow is uniform, and the least eigenvalue of C falls far below 0."""
    case = Case(
        material=P | {"model": "tc", "alpha": 3},
        geometry=Uniaxial(),
        steps=[Step(value=30, duration=2 / 30)],
        output=Output(points=5),
    )
    exact, geometry = fe_rheo.run(case).series, Filament(radius=R, length=R, plates="slip", refine=-2)
    result = fe_rheo.run(case.replace(geometry=geometry, solver=Solver(tolerance=3e-6)))
    assert exact["min_eig_c"].min() < -0.8
    assert result.series["min_eig_c"] == pytest.approx(exact["min_eig_c"], abs=2e-3)
    assert result.series["stress"] == pytest.approx(exact["stress"], rel=2e-3)


def test_oldroyd_b_between_slip_plates_up_to_hencky_strain_2():
    series = stretch(OldroydB(G=1, eta_s=0.5, relaxation_time=1), 1, 2, plates="slip", refine=-1).series
    t = series["time"]
    assert series["stress"] == pytest.approx(1.5 + 2 * np.expm1(t) - np.expm1(-2 * t) / 2, rel=2e-3)
    assert series["mid_radius"] == pytest.approx(R * np.exp(-t / 2), rel=1e-4)


@pytest.mark.parametrize(
    ("material", "tension"),
    [
        (P | {"model": "tc"}, 0.02),
        (P | {"model": "kdr"}, 0.02),
        (Newtonian(viscosity=20), 0.02),
        (OldroydB(G=0.5, eta_s=0.5, relaxation_time=1), 0),
    ],
)
def test_it_keeps_its_volume_until_the_neck_is_a_tenth(material, tension):
    result = stretch(material, 1, 10, points=50, surface_tension=tension, stop_radius=0.1, refine=-1)
    assert result.summary["reason"].endswith("thinned to 0.1 of its first radius")
    assert 0.095 < result.summary["neck_radius"] / R <= 0.1
    assert result.series["volume"] == pytest.approx(math.pi * R**3, rel=1e-3)


def test_a_viscous_thread_breaks_at_papageorgious_rate():
    case = Case(
        material=Newtonian(viscosity=1),
        geometry=Filament(radius=1, length=2, surface_tension=1, refine=-0.5),
        steps=[Step(value=1, duration=1), Step(value=0, duration=20)],
        solver=Solver(tolerance=2e-4),
    )
    result = fe_rheo.run(case)
    time, neck = (result.trace[name][result.trace["neck_radius"] < 0.015] for name in ("time", "neck_radius"))
    assert "thinned to 0.01 of" in result.summary["reason"]
    assert not result.summary["warnings"]
    assert -np.polyfit(time, neck, 1)[0] == pytest.approx(0.0709, rel=0.03)
    assert result.series["volume"] == pytest.approx(2 * math.pi, rel=1e-3)


def test_a_squeezed_sample_rolls_onto_the_plates_and_keeps_its_volume():
    result = stretch(P | {"model": "tc"}, -1, 1.2, refine=-1)
    assert result.summary["status"] == "finished"
    assert result.summary["force"] < 0
    assert result.summary["neck_radius"] > 1.6 * R
    assert result.series["volume"] == pytest.approx(math.pi * R**3, rel=1e-3)


def test_kdr_is_squeezed_to_a_strain_of_2_with_no_jump():
    """Its stress is at its most fragile beside the contact lines."""
    summary = stretch(P | {"model": "kdr"}, -0.9, 2 / 0.9).summary
    assert summary["strain"] == pytest.approx(-2)
    assert summary["volume"] == pytest.approx(math.pi * R**3, rel=1e-3)
    assert not summary["warnings"]


@pytest.mark.parametrize(("refine", "is_told"), [(0, False), (-2, True)])
def test_a_force_that_jumps_at_a_remesh_is_told_of(refine, is_told):
    summary = stretch(OldroydB(G=0.5, eta_s=0.5, relaxation_time=1), -1, 0.9, refine=refine).summary
    assert summary["solver"]["remeshes"] > 0
    assert any("a new mesh changed 'force'" in text for text in summary["warnings"]) == is_told


def test_a_slow_stretch_takes_steps_far_longer_than_the_capillary_time_of_a_cell():
    """That time, ηΔx/γ, is 0.03 s. The shape is a static bridge's: δ'' + δ/R² is constant."""
    result = stretch(Newtonian(viscosity=20), 1e-4, 200, 1, surface_tension=0.07, refine=-1)
    assert result.summary["solver"]["steps"] < 400
    z = np.linspace(-0.5, 0.5, 1001)
    mode = np.cos(z) - math.cos(0.5)
    assert 1 - result.summary["mid_radius"] / R == pytest.approx(0.01 * mode.max() / mode.mean(), rel=0.02)


def test_a_sudden_strain_between_slip_plates_is_affine():
    """Oldroyd-B answers as a neo-Hookean solid, and then relaxes."""
    case = Case(
        material=OldroydB(G=2, eta_s=0.5, relaxation_time=1),
        geometry=Filament(radius=R, length=R, plates="slip", refine=-2),
        steps=[Step(control="strain", value=0.5, duration=1)],
        output=Output(points=2),
    )
    series = fe_rheo.run(case).series
    assert series["length"] == pytest.approx(R * math.exp(0.5), rel=1e-3)
    assert series["stress"] == pytest.approx(
        2 * (math.e - math.exp(-0.5)) * np.exp(-series["time"]), rel=2e-3
    )


def test_a_sudden_strain_between_no_slip_plates_keeps_the_volume():
    steps = [Step(control="strain", value=0.2, duration=0.05)]
    geometry = Filament(radius=R, length=R, refine=-1)
    summary = fe_rheo.run(Case(material=P | {"model": "tc"}, geometry=geometry, steps=steps)).summary
    assert summary["length"] == pytest.approx(R * math.exp(0.2), rel=1e-3)
    assert summary["volume"] == pytest.approx(math.pi * R**3, rel=1e-3)


def test_the_force_converges():
    """At first order, as the stress is singular at the contact lines. Later meshes are not nested."""
    forces = [
        stretch(P | {"model": "tc"}, 1, 0.5, 10, refine=refine).series["force"] for refine in (-2, -1, 0)
    ]
    first, second = np.abs(np.diff(forces, axis=0)) / forces[-1]
    assert second[1] < first[1] / 2
    assert second[1:].max() < 2e-3


def test_a_thin_film_tends_to_stefans_force():
    """F = 3πηR⁴ḣ/(2h³), with a correction of first order in h/R."""
    errors = [
        stretch(Newtonian(viscosity=1), 1, 1e-6, 1, length=h * R).series["force"][0]
        / (1.5 * math.pi * R**2 / h**2)
        - 1
        for h in (0.02, 0.005)
    ]
    assert abs(errors[1]) < 5e-3
    assert abs(errors[1]) < abs(errors[0]) / 3


def test_a_cylinder_at_rest_pulls_with_its_surface_tension():
    """The line pulls with 2πRγ, and the Laplace pressure γ/R pushes back on πR²."""
    series = stretch(Newtonian(viscosity=1), 0, 1, surface_tension=0.07, refine=-1).series
    assert series["force"] == pytest.approx(math.pi * R * 0.07, rel=1e-6)


def test_gravity_sags_a_bridge_as_young_and_laplace_say():
    """At a small Bond number r = R + δ, with δ'' + δ/R² = ρ g (z − L/2)/γ and pinned ends."""
    case = Case(
        material=Newtonian(viscosity=10, density=1000),
        geometry=Filament(radius=R, length=R, surface_tension=7.0, gravity=9.81, refine=-1),
        steps=[Step(value=0, duration=0.06)],
        solver=Solver(inertia=False),
    )
    summary = fe_rheo.run(case).summary
    z = np.linspace(-0.5, 0.5, 1001)
    sag = 1000 * 9.81 * R**3 / 7.0 * (z - np.sin(z) / (2 * math.sin(0.5)))
    assert summary["neck_radius"] - R == pytest.approx(sag.min(), rel=0.02)


def test_a_taut_thread_keeps_its_feet_and_pulls_as_a_uniform_one():
    """At Wi = 3 a uniform thread pulls as exp[(1 − 1/Wi)ε], and thins as exp(−ε/2)."""
    result = stretch(OldroydB(G=0.5, eta_s=0.15, relaxation_time=1), 3, 2.3, 1)
    trace = result.trace
    assert result.summary["solver"]["remeshes"] < 15  # blisters would take dozens
    strain, late = trace["strain"], trace["strain"] > 5
    assert np.polyfit(strain[late], np.log(trace["force"][late]), 1)[0] == pytest.approx(2 / 3, rel=0.02)
    assert trace["neck_radius"][-1] == pytest.approx(trace["mid_radius"][-1], rel=5e-3)
    assert np.polyfit(strain[late], np.log(trace["mid_radius"][late]), 1)[0] == pytest.approx(-0.5, rel=0.02)
    assert trace["length"] == pytest.approx(R * np.exp(strain), rel=1e-3)
    assert trace["volume"] == pytest.approx(math.pi * R**3, rel=1e-3)


@pytest.mark.parametrize(("gravity", "is_told"), [(0.0, True), (1e-9, False)])
def test_halves_that_differ_without_cause_are_told_of(gravity, is_told, monkeypatch):
    """The mesh has a dent near one plate."""
    grid_mesh, near = instrument.grid_mesh, instrument.near

    def profile(z):
        return 1 - 0.3 * np.sin(np.pi * (z / (3 * R)).clip(max=1)) ** 2

    def dented(*axes, **options):
        mesh = grid_mesh(*axes, **options)
        mesh.geometry.x[:, 0] *= profile(mesh.geometry.x[:, 1])
        return mesh

    def finder(*place):
        return (lambda x: abs(x[0] / R - profile(x[1])) < 0.005) if place[:2] == (0, R) else near(*place)

    monkeypatch.setattr(instrument, "grid_mesh", dented)
    monkeypatch.setattr(instrument, "near", finder)
    geometry = Filament(radius=R, length=8 * R, gravity=gravity, refine=-1, stop_radius=0.75)
    case = Case(
        material=Newtonian(viscosity=1, density=1),
        geometry=geometry,
        steps=[Step(value=1, duration=0.01)],
        solver=Solver(inertia=False),
    )
    summary = fe_rheo.run(case).summary
    assert any("two halves differ" in text for text in summary["warnings"]) == is_told
    assert ("in one half alone" in summary["reason"]) == is_told


def test_tension_does_not_ripple_a_thread_that_its_stress_keeps_smooth():
    """The stress is some sixty capillary pressures, far above the one at which a thread forms beads."""
    result = stretch(P | {"model": "kdr"}, 10, 0.65, 1, surface_tension=0.06, refine=-0.5)
    summary = result.summary
    assert summary["stress"] > 30 * 0.06 / summary["mid_radius"]
    assert summary["neck_radius"] == pytest.approx(summary["mid_radius"], rel=0.1)
    assert not summary["warnings"]


def test_a_run_that_crawls_gives_up(monkeypatch):
    """Every step after the first counts as a crawl here."""
    monkeypatch.setattr(driver, "_CRAWL", 10.0)
    monkeypatch.setattr(driver, "_STALLED", 5)
    with pytest.raises(fe_rheo.SolverError, match="shrunk to nothing"):
        stretch(Newtonian(viscosity=1), 1, 1, refine=-1)


def test_kdr_outlasts_a_jump_to_100_per_second():
    """Its state answers the rate at once, so nothing that shapes the flow may be extrapolated from it."""
    summary = stretch(P | {"model": "kdr"}, 100, 1e-3, 1, refine=-1).summary
    assert summary["length"] == pytest.approx(R * math.exp(0.1), rel=1e-4)
