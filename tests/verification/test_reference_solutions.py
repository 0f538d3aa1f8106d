"""The references themselves: against the paper's formulas, published values and classical limits."""

import math
from pathlib import Path

import numpy as np
import pytest

from fe_rheo import Case, ParallelPlate, Step, verification
from fe_rheo.verification import exact
from fe_rheo.verification.components import FLOWS, Material
from fe_rheo.verification.herschel_bulkley import CouetteFlow, DuctFlow, Fluid
from fe_rheo.verification.homogeneous_checks import material
from fe_rheo.verification.reference import reference

TC, UNIAXIAL, CARBOPOL = Material.of(material("tc")), FLOWS["uniaxial"], Fluid(94.0, 28.0, 0.42)


def test_the_references_import_nothing_from_the_laws_or_the_rheometer():
    for name in ("components", "exact", "herschel_bulkley", "reference", "drives", "specimen"):
        source = (Path(verification.__file__).parent / f"{name}.py").read_text()
        assert "fe_rheo.laws" not in source
        assert "fe_rheo.rheometer" not in source


@pytest.mark.parametrize("rate", [0.1, 4.0, -2.0])
def test_steady_extension_has_the_papers_viscosities(rate):
    shear = math.sqrt(3) * abs(rate)
    g, a = 1 / (1 + 23 * shear / (94 + 28 * shear**0.42)), 23 * rate / 430
    trouton = ((1 - g) * (1 - a) - 2 * a * a) / ((1 - g) * (1 - g - a) - 2 * a * a) * 3 * g * 23
    assert exact.steady_value(TC, UNIAXIAL, "stress", rate) == pytest.approx(trouton * rate)
    assert exact.steady_value(TC, UNIAXIAL, "sigma_zz", rate) == pytest.approx(
        (1 - 2 * a) / (1 - g - 2 * a) * 46 * g * rate
    )


def test_limits_of_steady_extension():
    assert exact.critical_rate(TC, UNIAXIAL) == pytest.approx(5.217, abs=5e-4)
    assert exact.steady_value(TC, UNIAXIAL, "sigma_zz", 1e-20) == pytest.approx(
        2 * 430 * 94 / (3**0.5 * 430 - 188)
    )


@pytest.mark.parametrize(
    ("model", "torque", "thrust"), [("tc", 1.33317e-3, 1.220095e-2), ("kdr", 1.33293e-3, 1.219492e-2)]
)
def test_known_plate_torque_and_thrust(model, torque, thrust):
    plate = ParallelPlate(radius=0.02, gap=0.001)
    found = reference(
        Case(material=material(model), geometry=plate, steps=[Step(value=0.1, duration=5.0)]), [5.0]
    )
    assert [found["torque"][0], found["thrust"][0]] == pytest.approx([torque, thrust], rel=1e-5)


def test_a_lightly_loaded_plate_rings_like_a_damped_spring():
    plate, t = ParallelPlate(radius=0.02, gap=0.001, tool_inertia=2e-4), np.linspace(0, 0.5, 50)
    case = Case(
        material=material("tc"), geometry=plate, steps=[Step(control="stress", value=1e-3, duration=0.5)]
    )
    mass = 2e-4 * 2 * 0.001 / (math.pi * 0.02**4)
    damping = 23 / (2 * mass)
    omega = math.sqrt(430 / mass - damping**2)
    expected = 1 - np.exp(-damping * t) * (np.cos(omega * t) + damping / omega * np.sin(omega * t))
    assert reference(case, t)["strain"] * 430 / 1e-3 == pytest.approx(expected, abs=1e-4)


def test_couette_flow():
    flow = CouetteFlow.at_speed(CARBOPOL, 1.0, 2.0, 0.3)
    assert [flow.torque, flow.yield_radius] == pytest.approx([936.497, 1.2592], rel=3e-5)
    newtonian = CouetteFlow.at_speed(Fluid(0.0, 5.0, 1.0), 1.0, 2.0, 0.3)
    assert newtonian.torque == pytest.approx(4 * math.pi * 5 * 0.3 * 4 / 3)
    assert newtonian.angular_velocity(1.5) == pytest.approx(0.3 * (4 / 1.5**2 - 1) / 3)


def test_bingham_flow_rates_are_buckinghams():
    pipe, channel = (DuctFlow(Fluid(3.0, 2.0, 1.0), 0.5, 40.0, pipe) for pipe in (True, False))
    assert pipe.flow_rate == pytest.approx(math.pi * 0.5**4 * 40 / 16 * (1 - 4 / 3 * 0.3 + 0.3**4 / 3))
    assert channel.flow_rate == pytest.approx(2 * 0.5**3 * 40 / 6 * (1 - 1.5 * 0.15 + 0.15**3 / 2))


@pytest.mark.parametrize("pipe", [False, True])
def test_duct_flow_obeys_the_law_and_has_its_mean_velocity(pipe):
    flow, y = DuctFlow.at_mean_velocity(CARBOPOL, 0.01, 0.05, pipe), np.linspace(0, 0.01, 4001)
    u = flow.velocity(y)
    rates = [CARBOPOL.rate(flow.gradient * distance / (1 + pipe)) for distance in y]
    assert -np.gradient(u, y, edge_order=2) == pytest.approx(rates, abs=1e-4)
    assert np.trapezoid(u * (2 * y / 0.01) ** pipe, y) / 0.01 == pytest.approx(0.05, rel=1e-6)
    assert u[-1] == 0
