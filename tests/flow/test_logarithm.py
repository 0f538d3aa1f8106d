"""The variables that are carried, against SciPy's matrix functions."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm, expm_frechet

import fe_rheo as fr
from fe_rheo.flow.fem.kernels import SYMMETRIC
from fe_rheo.flow.logarithm import Logarithm

LAW = fr.StrictTC(**fr.PRESETS["carbopol-like"])


@pytest.mark.parametrize("size", [1e-12, 1e-3, 2.0])
@pytest.mark.parametrize("planar", [False, True])
def test_the_state_and_its_rate_follow_from_the_logarithms(size, planar):
    """s = G λ² (exp ψ − I), with λ = exp φ."""
    carried, rates = np.random.default_rng(3).normal(size=(2, 20, 7)) * size
    carried[0, :6] = size, size, size, 0, 0, 0  # equal eigenvalues
    carried[:, 4:6] *= not planar
    units = np.array([LAW.G] * 6 + [-1.0])
    state, source = Logarithm(LAW).undone(carried * units, rates * units)
    for own, rate, s, change in zip(carried, rates, state, source, strict=True):
        psi, modulus = own[SYMMETRIC].reshape(3, 3), LAW.G * np.exp(2 * own[6])
        excess = expm(psi) - np.eye(3) if size > 1e-9 else psi
        slope = expm_frechet(psi, rate[SYMMETRIC].reshape(3, 3))[1] + 2 * rate[6] * excess
        assert s[SYMMETRIC] == approx(modulus * excess.ravel(), abs=1e-9 * np.abs(s[:6]).max())
        assert change[SYMMETRIC] == approx(modulus * slope.ravel(), abs=1e-9 * np.abs(change[:6]).max())
    back = Logarithm(LAW).of(state, source)
    assert back.values / units == approx(carried, abs=1e-6 * size)
    assert back.rates / units == approx(rates, abs=1e-6 * size)


@pytest.mark.parametrize(
    "broken", [[-500.0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 431.0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 1.5]]
)
def test_a_state_that_is_not_positive_is_found(broken):
    state = np.array([np.zeros(7), broken])
    assert Logarithm(LAW).of(state, 0 * state).failed == 1


@pytest.mark.parametrize("size", [1e-3, 2.0])
def test_with_slack_a_tensor_of_either_sign_is_carried(size):
    """C = 1.25 exp ψ − 0.25 exp(−ψ)."""
    logarithm = Logarithm(fr.TC(**fr.PRESETS["carbopol-like"]))
    logarithm.choose(positive=True, steep=True)
    carried, rates = np.random.default_rng(4).normal(size=(2, 20, 7)) * size * LAW.G
    carried[0, :6], carried[:, 6], rates[:, 6] = [-size * LAW.G] * 3 + [0] * 3, 0, 0
    state, source = logarithm.undone(carried, rates)
    for own, rate, s, change in zip(carried, rates, state, source, strict=True):
        psi, turn = (value[SYMMETRIC].reshape(3, 3) / LAW.G for value in (own, rate))
        (up, rise), (down, fall) = expm_frechet(psi, turn), expm_frechet(-psi, -turn)
        assert s[SYMMETRIC] / LAW.G == approx((1.25 * up - down / 4 - np.eye(3)).ravel(), rel=1e-7, abs=1e-9)
        assert change[SYMMETRIC] / LAW.G == approx((1.25 * rise - fall / 4).ravel(), rel=1e-7, abs=1e-9)
    assert np.hstack(logarithm.of(state, source)) == approx(np.hstack([carried, rates]), abs=1e-6 * LAW.G)
