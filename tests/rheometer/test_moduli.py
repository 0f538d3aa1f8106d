"""Sweeps in oscillation, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import beta

from fe_rheo import TC, HerschelBulkley, InputError, OldroydB, moduli


def maxwell(time, omega, cycles):
    """The last cycle of a unit Maxwell mode from rest, with what is left of its start."""
    x, period = omega * time, 2 * math.pi / omega
    left = math.exp(-(cycles - 1) * period / time) * -math.expm1(-period / time)
    return 1j * x / (1 + 1j * x) - 1j * x**2 * left / (math.pi * (1 + x**2) * (1 + 1j * x))


@pytest.mark.parametrize("time", [0.01, 1.0, 30.0, 1000.0])
@pytest.mark.parametrize("cycles", [1, 3, 40])
def test_a_start_that_has_not_died_away_is_not_taken_for_a_repeat(time, cycles):
    omegas = np.array([0.5, 2.0])
    found = moduli(OldroydB(G=1.0, eta_s=0.1, relaxation_time=time), [[1e-3], [5.0]], omegas, cycles=cycles)
    expected = [maxwell(time, omega, cycles) + 0.1j * omega for omega in omegas]
    assert found == pytest.approx(np.array([expected] * 2), rel=1e-6)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_a_stress_that_jumps_at_reversal_is_integrated_to_the_tolerance(tolerance):
    strain = np.array([0.1, 10.0])
    loss = (4 * 50 + 2 * 10 * (2 * strain) ** 0.4 * beta(1.2, 0.5)) / (math.pi * strain)
    found = moduli(HerschelBulkley(sigma_y=50.0, k=10.0, n=0.4), strain, 2.0, tolerance=tolerance)
    assert found == pytest.approx(1j * loss, rel=20 * tolerance)


def test_a_point_does_not_depend_on_the_others():
    law = TC(G=300.0, eta_s=15.0, sigma_y=50.0, k=10.0, n=0.5, alpha=1.0)
    assert moduli(law, [30.0, 0.01], 1.0)[1] == moduli(law, 0.01, 1.0)
    assert moduli(law, [], 1.0).shape == (0,)


@pytest.mark.parametrize("tolerance", [0.0, -1e-3, math.nan])
def test_a_tolerance_is_positive(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        moduli(OldroydB(G=1.0, eta_s=0.1, relaxation_time=1.0), 1.0, 1.0, tolerance=tolerance)
