"""The variables that are carried, against SciPy's matrix functions."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import eigh, expm, expm_frechet, solve_sylvester, sqrtm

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


TC = fr.TC(**fr.PRESETS["carbopol-like"])
FLOOR = 0.03


def split(law):
    roots = Logarithm(law, roots=True)
    roots.choose(positive=True, steep=True)
    return roots


def states_of_either_sign(size, count=20):
    state, source = np.random.default_rng(8).normal(size=(2, count, 7)) * ([size * TC.G] * 6 + [0.1])
    state[0] = [-TC.G] * 3 + [0] * 4  # equal eigenvalues, all 0
    return state, source


@pytest.mark.parametrize("size", [0.01, 0.4, 3.0])
def test_a_tensor_of_either_sign_is_carried_as_a_root_and_a_shortfall(size):
    """N = floor ln(I + exp(I − C/floor)), and the root is that of C + N. Rates are checked by differences."""
    roots, (state, source) = split(TC), states_of_either_sign(size)
    carried, rates = roots.of(state, source)
    for own, s in zip(carried, state, strict=True):
        structure = 1 - s[6]
        C = s[SYMMETRIC].reshape(3, 3) / (TC.G * structure**2) + np.eye(3)
        values, axes = eigh(C)
        N = axes * FLOOR * np.logaddexp(0, 1 - values / FLOOR) @ axes.T
        root = sqrtm(C + N)
        assert own[7 + SYMMETRIC] == approx(TC.G * structure**2 * N.ravel(), abs=1e-8)
        assert own[SYMMETRIC] == approx(TC.G * structure * (root - np.linalg.inv(root)).ravel(), abs=1e-6)
    before, after = (roots.of(state + step * source, source).values for step in (-1e-6, 1e-6))
    assert rates == approx((after - before) / 2e-6, rel=1e-4, abs=1e-3)
    assert np.hstack(roots.undone(carried, rates)) == approx(np.hstack([state, source]), abs=1e-7)


def test_no_error_in_a_root_makes_a_tensor_more_negative_than_its_shortfall():
    roots, state = split(TC), np.tile([1e7, -1.5 * TC.G, 0, 0, 0, 0, 0], (200, 1))
    carried, rates = roots.of(state, 0 * state)
    carried[:, :6] += np.random.default_rng(9).normal(size=(200, 6)) * 0.2 * carried[0, 0]
    least = np.linalg.eigvalsh(roots.undone(carried, rates).values[:, SYMMETRIC].reshape(-1, 3, 3))[:, 0]
    assert 1 + least.min() / TC.G > -0.5 - FLOOR


def test_a_correction_deepens_a_shortfall_by_at_most_the_floor_and_a_small_one_is_kept():
    roots, losses = split(TC), np.array([1e-4, 1e-3, 1.0, 1e6])
    expected = np.tile([1e5, -1.5 * TC.G, 0, 0, 0, 0, 0], (4, 1))
    prediction = roots.predict(*roots.of(expected, 0 * expected))
    state = expected - np.outer(TC.G * losses, np.eye(7)[1])
    carried = roots.conclude(prediction, state, 0 * state, 1.0)
    lost = (expected - state)[:, 1] / TC.G
    assert lost[:2] == approx(losses[:2], rel=1e-3)
    assert ((lost[2:] > FLOOR / 2) & (lost[2:] < FLOOR)).all()
    assert carried.values == approx(roots.of(state, 0 * state).values)


def test_each_mode_has_its_own_shortfall():
    modes = fr.Modes(modes=[TC, POLYMER, TC])
    (first, source), last = states_of_either_sign(1.0), states_of_either_sign(2.0)[0]
    state = np.hstack([first, np.zeros((20, 6)), last])
    carried, rates = split(modes).of(state, 0 * state)
    alone = [split(TC).of(own, source).values[:, 7:] for own in (first, last)]
    assert carried[:, 20:] == approx(np.hstack(alone))
    assert split(modes).undone(carried, rates).values == approx(state, abs=1e-7)
