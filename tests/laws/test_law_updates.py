"""The pointwise updates: their tangents, and that they do not depend on the observer."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fe_rheo import KDR, PRESETS, TC, Newtonian, OldroydB, Saramito, SimpleShear, StrictTC
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.stepping.steps import Drive, Segment

P = PRESETS["carbopol-like"]
YIELDING = [kind(**P) for kind in (TC, StrictTC, KDR, Saramito)]
POWER_LAW = [kind(**P | {"sigma_y": 0.0, "n": n}) for kind in (TC, KDR, Saramito) for n in (0.42, 1.2)]
LAWS = [*YIELDING, *POWER_LAW, OldroydB(G=430.0, eta_s=23.0, relaxation_time=0.3), Newtonian(viscosity=2.0)]
every_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model)


def matrix(s):
    return np.asarray(s)[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]


def gradients(rng, count):
    """Random gradients over three decades. Half are planar, for which the update has a path of its own."""
    L = rng.normal(size=(count, 3, 3)) * 10 ** rng.uniform(-2.5, 0.5, (count, 1, 1))
    L[::2, 2, :2] = L[::2, :2, 2] = 0.0
    return L


def worked(law, rng, count):
    state = law.rest_state()
    for _ in range(12):
        state = law.update(state, gradients(rng, count), 0.02).state
    return state


@every_law
@pytest.mark.parametrize("dt", [0.0, 1e-3, 0.02])
def test_tangent_matches_finite_differences(law, dt):
    rng = np.random.default_rng(1)
    state, L = worked(law, rng, 40), gradients(rng, 40)
    tangent, h = law.update(state, L, dt).tangent, 1e-5 * np.abs(L).max(axis=(1, 2))
    for i, j in np.ndindex(3, 3):
        step = np.zeros_like(L)
        step[:, i, j] = h
        slope = (law.update(state, L + step, dt).stress - law.update(state, L - step, dt).stress) / (
            2 * h[:, None]
        )
        assert (
            np.abs(tangent[:, :, i, j] - slope).max(axis=1) <= 2e-6 * np.abs(tangent).max(axis=(1, 2, 3))
        ).all()


@every_law
@pytest.mark.parametrize("dt", [0.0, 0.02])
def test_tangent_is_finite_at_rest(law, dt):
    for state in (law.rest_state(), worked(law, np.random.default_rng(2), 10)):
        assert np.isfinite(law.update(state, np.zeros((10, 3, 3)), dt).tangent).all()


@pytest.mark.parametrize("law", YIELDING, ids=lambda law: law.model)
def test_a_resting_sample_is_a_kelvin_voigt_solid(law):
    tangent = law.update(law.rest_state(), np.zeros((3, 3)), 0.01).tangent
    assert tangent[3, 0, 1] == pytest.approx(23.0 + 430.0 * 0.01, rel=1e-12)


@every_law
def test_rotating_the_flow_rotates_the_stress(law):
    rng = np.random.default_rng(3)
    Q, states = Rotation.from_rotvec(rng.normal(size=(20, 3))).as_matrix(), [law.rest_state()] * 2
    for dt in (0.0, 0.02, 0.02, 0.0, 0.02, 0.02):
        L = gradients(rng, 20)
        plain, turned = law.update(states[0], L, dt), law.update(states[1], Q @ L @ Q.mT, dt)
        states = [plain.state, turned.state]
        assert np.abs(matrix(turned.stress) - Q @ matrix(plain.stress) @ Q.mT).max() < 1e-9


def test_kdr_jump_that_turns_the_rate_converges_to_the_path_integral():
    law, first, last = KDR(**P), np.diag([2.0, -2.0, 0.0]), np.array([[0, 9.0, 0], [0, 0, 0], [0, 0, 0]])
    start = law.update(law.rest_state(), first, 0.0)
    x = (np.arange(20_000) + 0.5) / 20_000
    rate = np.hypot(4 * (1 - x), 9 * x)
    mean_g = np.mean(1 / (1 + 23 * rate / (94 + 28 * rate**0.42)))
    expected = matrix(start.stress) + 23 * mean_g * (last + last.T - 2 * first)

    def error(increments):
        response = start
        for share in np.arange(1, increments + 1) / increments:
            response = law.update(response.state, first + share * (last - first), 0.0)
        return np.abs(matrix(response.stress) - expected).max() / np.abs(expected).max()

    assert error(256) < min(1e-3, error(64) / 3.5)


def stressed(law):
    """A sample at rest with a shear stress below yield and a normal stress."""
    state = law.rest_state()
    state[[0, 3]] = 30.0, 60.0
    return state


@pytest.mark.parametrize("law", YIELDING, ids=lambda law: law.model)
def test_rigid_rotation_relaxes_nothing_to_first_order_in_one_update(law):
    axis = np.array([1.0, 2.0, 2.0]) / 3
    spin, Q = np.cross(np.eye(3), axis), Rotation.from_rotvec(axis).as_matrix()

    def error(steps):
        state = stressed(law)
        for _ in range(steps):
            state, stress, _ = law.update(state, spin, 1 / steps)
        return np.abs(matrix(stress) - Q @ matrix(stressed(law)[:6]) @ Q.T).max() / 60

    assert error(400) < 5e-3
    assert error(200) / error(400) == pytest.approx(2, rel=0.02)


class Spinning(SimpleShear):
    gradient = ((0, -1, 0), (1, 0, 0), (0, 0, 0))


@pytest.mark.parametrize("law", YIELDING, ids=lambda law: law.model)
def test_rigid_rotation_relaxes_nothing_to_fourth_order_in_the_rheometer(law):
    def error(steps):
        rheometer = Rheometer(law, Spinning(), 0.1, None, bare=True)
        saved = rheometer.snapshot()[0]
        saved["y"][:-3] = stressed(law)
        rheometer.restore(saved, {})
        rheometer.begin(Segment("rate", Drive(1.0), 2 * math.pi), new_step=True)
        stress, n1 = rheometer.advance(2 * math.pi * np.arange(1, steps + 1) / steps)[-1, 3:5]
        return math.hypot(stress - 60, n1 / 2 - 15) / 60

    assert error(200) < 1e-6
    assert math.log2(error(100) / error(200)) == pytest.approx(4, abs=0.2)
