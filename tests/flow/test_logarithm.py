"""The variables that are carried, against SciPy's matrix functions."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm, expm_frechet, solve_sylvester, sqrtm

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


POLYMER = fr.OldroydB(G=2.0, eta_s=1.0, relaxation_time=1.0)


def conformation(state):
    return state[SYMMETRIC].reshape(3, 3) / POLYMER.G + np.eye(3)


@pytest.mark.parametrize("size", [1e-3, 1.0, 30.0])
def test_under_a_free_surface_roots_are_carried(size):
    """The carried tensor is √C − 1/√C, and the rate of √C solves a Sylvester equation."""
    roots = Logarithm(POLYMER, roots=True)
    carried, rates = np.random.default_rng(5).normal(size=(2, 20, 6)) * size * POLYMER.G
    carried[0] = [size] * 3 + [0] * 3
    state, source = roots.undone(carried, rates)
    for own, rate, s, change in zip(carried, rates, state, source, strict=True):
        root = sqrtm(conformation(s))
        inverse, rise = np.linalg.inv(root), solve_sylvester(root, root, change[SYMMETRIC].reshape(3, 3))
        assert own[SYMMETRIC] == approx(POLYMER.G * (root - inverse).ravel(), abs=1e-6 * size)
        assert rate[SYMMETRIC] == approx((rise + inverse @ rise @ inverse).ravel(), abs=1e-5 * size)
    assert np.hstack(roots.of(state, source)) == approx(np.hstack([carried, rates]), abs=1e-5 * size)


def test_a_loss_leaves_a_root_positive_and_a_small_one_is_kept_to_second_order():
    roots, shares = Logarithm(POLYMER, roots=True), np.array([1e-3, 2e-3, 0.9, 1e3])
    state = POLYMER.G * np.tile([1e5, 0.02 - 1, 0, 0, 0, 0], (4, 1))
    carried, step = roots.of(state, np.outer(-POLYMER.G * 0.02 * shares, np.eye(6)[1]), finite=True)
    left = np.array([conformation(s)[1, 1] for s in roots.undone(carried + step, step).values]) / 0.02
    errors = left - (1 - shares)
    assert errors[1] / errors[0] == approx(4, rel=0.01)
    assert errors[0] < 3e-6
    assert left.min() > 0.5


@pytest.mark.parametrize("size", [1e-3, 1.0, 30.0])
def test_a_root_that_is_softened_is_multiplied_by_the_structure(size):
    """The carried tensor is G λ (√C − 1/√C), with s = G λ² (C − I). Its rate is checked by differences."""
    roots = Logarithm(LAW, roots=True)
    carried, rates = np.random.default_rng(7).normal(size=(2, 20, 7)) * ([size * LAW.G] * 6 + [0.5])
    state, source = roots.undone(carried, rates)
    for own, s in zip(carried, state, strict=True):
        structure = 1 - s[6]
        root = sqrtm(s[SYMMETRIC].reshape(3, 3) / (LAW.G * structure**2) + np.eye(3))
        expected = LAW.G * structure * (root - np.linalg.inv(root))
        assert own[SYMMETRIC] == approx(expected.ravel(), abs=1e-4 * size)
    before, after = (roots.undone(carried + step * rates, rates).values for step in (-1e-6, 1e-6))
    assert source == approx((after - before) / 2e-6, rel=1e-4, abs=1e-4 * size)
    assert np.hstack(roots.of(state, source)) == approx(np.hstack([carried, rates]), abs=1e-4 * size)


def test_a_correction_to_the_root_of_tc_is_bounded_and_a_small_one_is_kept_to_third_order():
    law = fr.TC(**fr.PRESETS["carbopol-like"])
    roots, changes = Logarithm(law, roots=True), np.array([0.01, 0.02, 1e6, -1e6])
    roots.choose(positive=True, steep=True)
    state = np.tile([1e5, 0, 0, 0, 0, 0, 0.5], (4, 1))
    carried, step = roots.of(state, np.outer(law.G / 4 * changes, np.eye(7)[1]), finite=True)
    errors = roots.undone(carried + step, step).values[:, 1] / (law.G / 4) - changes
    assert errors[1] / errors[0] == approx(8, rel=0.03)
    assert step[2:, 1] == approx(law.G / 2 * np.array([1, -1]), rel=1e-3)
