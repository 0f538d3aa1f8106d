"""Moduli, harmonics and Chebyshev coefficients."""

import math

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from fe_rheo import PRESETS, TC, Case, InputError, OldroydB, Step, moduli, run
from fe_rheo.verification.homogeneous_checks import MODELS, material
from fe_rheo.verification.reference import reference

LAW = TC(**PRESETS["carbopol-like"])
PHASES = 2 * math.pi * np.arange(2048) / 2048
ORDERS = np.arange(1, 10)[:, None]


def sine(law, control, value, omega=2.0, cycles=10):
    return Case(
        material=law, steps=[Step(control=control, shape="sine", value=value, omega=omega, cycles=cycles)]
    )


def last_cycle(case):
    return reference(case, (18 * math.pi + PHASES) / 2)


def fourier(values):
    return 2 * np.mean(values * np.sin(ORDERS * PHASES), axis=1), 2 * np.mean(
        values * np.cos(ORDERS * PHASES), axis=1
    )


@pytest.mark.parametrize("control", ["strain", "rate", "stress"])
def test_linear_moduli_of_oldroyd_b(control):
    law, expected = OldroydB(G=5.0, eta_s=2.0, relaxation_time=0.5), 5 * 1j / (1 + 1j) + 4j
    summary = run(sine(law, control, 0.3)).summary
    assert complex(summary["storage_modulus"], summary["loss_modulus"]) == pytest.approx(expected, rel=1e-5)
    assert max(summary["harmonics"]["intensity"][1:]) < 1e-5
    assert summary["settled"]
    assert not summary["warnings"]


@pytest.mark.parametrize("model", MODELS)
def test_harmonics_and_chebyshev_coefficients_under_strain(model):
    case = sine(material(model), "strain", 1.5)
    summary, stress = run(case).summary, last_cycle(case)["stress"]
    storage, loss = fourier(stress / 1.5)
    allowed = 1e-4 * math.hypot(storage[0], loss[0])
    assert summary["harmonics"]["storage"] == pytest.approx(storage, abs=allowed)
    assert summary["harmonics"]["loss"] == pytest.approx(loss, abs=allowed)
    assert moduli(case.material, 1.5, 2.0, cycles=10) == pytest.approx(storage[0] + 1j * loss[0], abs=allowed)
    # The parts of the stress that are odd in strain and in rate, fitted by Chebyshev polynomials.
    elastic = chebyshev.chebfit(np.sin(PHASES), stress / 1.5, 9)[1::2]
    viscous = chebyshev.chebfit(np.cos(PHASES), stress / 3.0, 9)[1::2]
    assert summary["chebyshev"]["elastic"] == pytest.approx(elastic, abs=allowed)
    assert summary["chebyshev"]["viscous"] == pytest.approx(viscous, abs=allowed)


@pytest.mark.parametrize("model", MODELS)
def test_compliances_and_fluidities_under_stress(model):
    case = sine(material(model), "stress", 130.0)
    summary, rows = run(case).summary, last_cycle(case)
    in_phase, ahead = fourier(rows["strain"] / 130)
    modulus = 1 / (in_phase[0] + 1j * ahead[0])
    assert complex(summary["storage_modulus"], summary["loss_modulus"]) == pytest.approx(modulus, rel=1e-4)
    assert moduli(case.material, 130.0, 2.0, cycles=10, control="stress") == pytest.approx(modulus, rel=1e-4)
    for name, column in (("compliance", "strain"), ("fluidity", "rate")):
        expected = chebyshev.chebfit(np.sin(PHASES), rows[column] / 130, 9)[1::2]
        assert summary["chebyshev"][name] == pytest.approx(expected, abs=1e-4 * expected[0])


def test_the_lissajous_curve_is_the_last_cycle_and_encloses_the_loss():
    result = run(sine(LAW, "strain", 1.5))
    cycle = result.cycle
    assert cycle["time"][[0, -1]] == pytest.approx([9 * math.pi, 10 * math.pi])
    area = np.trapezoid(cycle["stress"], cycle["strain"])
    assert area == pytest.approx(math.pi * 1.5**2 * result.summary["loss_modulus"], rel=1e-3)


@pytest.mark.parametrize(
    ("cycles", "words"), [(0.5, "shorter than one"), (1, "not settled"), (3, "not settled")]
)
def test_a_cycle_that_has_not_settled_is_reported(cycles, words):
    summary = run(sine(LAW.replace(alpha=0.01), "strain", 3.0, 10.0, cycles)).summary
    assert not summary.get("settled")
    assert any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    "bad", [{"amplitudes": 0.0}, {"omegas": math.nan}, {"cycles": 0}, {"control": "rate"}]
)
def test_moduli_refuses_bad_input(bad):
    with pytest.raises(InputError):
        moduli(LAW, **{"amplitudes": 1.0, "omegas": 1.0} | bad)
