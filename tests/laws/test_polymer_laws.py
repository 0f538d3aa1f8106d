"""Giesekus and PTT against exact steady flows and SciPy, and their update on long steps."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import fe_rheo as fr

G, ETA, TIME = 40.0, 3.0, 0.5
BASE = {"G": G, "eta_s": ETA, "relaxation_time": TIME}
# Each law with its relaxation term, written for the stress τ.
LAWS = {
    "giesekus": (fr.Giesekus(**BASE, mobility=0.1), lambda t: t + 0.1 / G * t @ t),
    "giesekus-0.8": (fr.Giesekus(**BASE, mobility=0.8), lambda t: t + 0.8 / G * t @ t),
    "linear": (fr.PTT(**BASE, epsilon=0.25), lambda t: (1 + 0.25 * np.trace(t) / G) * t),
    "exponential": (
        fr.PTT(**BASE, epsilon=0.25, form="exponential"),
        lambda t: np.exp(0.25 * np.trace(t) / G) * t,
    ),
}
every_law = pytest.mark.parametrize(("law", "relaxation"), LAWS.values(), ids=LAWS)
SQUARE = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]


@every_law
@pytest.mark.parametrize(
    "geometry", [fr.SimpleShear(), fr.Uniaxial(), fr.PlanarExtension()], ids=lambda g: g.type
)
def test_start_up_agrees_with_scipy(law, relaxation, geometry):
    L, times = 10.0 * np.array(geometry.gradient, float), [0.05, 0.3, 1.0, 4.0]

    def slope(_, y):
        t = y.reshape(3, 3)
        return (L @ t + t @ L.T + G * (L + L.T) - relaxation(t) / TIME).ravel()

    tau = solve_ivp(slope, (0, 4), np.zeros(9), "DOP853", times, rtol=1e-10, atol=1e-10).y.T.reshape(-1, 3, 3)
    stress = (tau + ETA * (L + L.T))[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]
    steps, output = [fr.Step(value=10.0, duration=4.0)], fr.Output(times=times)
    series = fr.run(fr.Case(material=law, geometry=geometry, steps=steps, output=output)).series
    for column, weights in geometry.probes.items():
        assert series[column][-4:] == pytest.approx(stress @ weights, rel=1e-4, abs=1e-4)
    assert series["min_eig_c"][-4:] == pytest.approx(1 + np.linalg.eigvalsh(tau)[:, 0] / G, abs=1e-4)


def test_steady_shear_of_giesekus_is_exact():
    wi, a = np.logspace(-2, 3, 11), 0.1
    x = 16 * a * (1 - a) * wi**2
    chi = np.sqrt(2 / (np.sqrt(1 + x) + 1))
    f = (1 - chi) / (1 + (1 - 2 * a) * chi)
    expected = G * wi * (1 - f) ** 2 / (1 + (1 - 2 * a) * f) + ETA * wi / TIME
    assert fr.flow_curve(LAWS["giesekus"][0], wi / TIME) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("form", "f"), [("linear", lambda x: 1 + x), ("exponential", np.exp)])
def test_steady_shear_of_ptt_is_exact(form, f):
    strain = np.logspace(-2, 0.6, 11)
    rates = strain * f(0.5 * strain**2) / TIME
    assert fr.flow_curve(LAWS[form][0], rates) == pytest.approx(G * strain + ETA * rates, rel=1e-10)


@pytest.mark.parametrize("wi", [0.3, 2.0, 100.0])
def test_steady_extension_of_giesekus_is_exact(wi):
    along, across = (brentq(lambda e, w=w: e + 0.1 * e * e - 2 * w * (1 + e), -1, 1e5) for w in (wi, -wi / 2))
    case = fr.Case(
        material=LAWS["giesekus"][0], geometry=fr.Uniaxial(), steps=[fr.Step(value=wi / TIME, until="steady")]
    )
    assert fr.run(case).summary["stress"] == pytest.approx(
        G * (along - across) + 3 * ETA * wi / TIME, rel=1e-4
    )
    assert fr.critical_rate(case.material, case.geometry) == np.inf


@every_law
def test_a_tiny_strain_keeps_its_digits(law, relaxation):
    state = law.update(law.rest_state(), np.diag([1e-10, -1e-10, 0]), TIME)
    assert state.stress[0] == pytest.approx(1e-10 * (G * TIME + 2 * ETA), rel=1e-9, abs=0)


@every_law
def test_long_steps_in_fast_flows_solve_the_equations_and_stay_positive(law, relaxation):
    rng, state = np.random.default_rng(0), law.rest_state()
    for h in TIME * np.array([1000, 0.01, 1, 1000, 30, 1e-4]):
        L = rng.normal(size=(300, 3, 3)) * 10 ** rng.uniform(-1, 2, (300, 1, 1)) / TIME
        L[::2, 2, :2] = L[::2, :2, 2] = 0.0
        L -= np.trace(L, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
        before, state = law.parts(state)["c"][..., SQUARE], law.update(state, L, h).state
        c = law.parts(state)["c"][..., SQUARE]
        decay = np.array([relaxation(G * (each - np.eye(3))) for each in c]) / (G * TIME)
        miss = np.abs(c - before - h * (L @ c + c @ L.mT - decay)).max(axis=(1, 2))
        assert (miss < 1e-10 * np.abs(c).max(axis=(1, 2)) * (1 + h * np.abs(L).max(axis=(1, 2)))).all()
        assert np.linalg.eigvalsh(c).min() > 0


@every_law
@pytest.mark.parametrize("h", [0.0, 1e-6, 1.0, 500.0])
def test_a_start_that_is_slightly_indefinite_has_the_answer_of_its_neighbour(law, relaxation, h):
    unit, L = law.positive_parts()[0].unit, np.array([[0, 20.0, 0], [0, 0, 0], [0, 0, 0]])
    below, above = (law.update(unit * np.array([5, -1 + e, 0, 0, 0, 0]), L, h).stress for e in (-1e-4, 1e-4))
    assert below == pytest.approx(above, abs=1e-3 * np.abs(above).max())


def test_with_no_solvent_a_rate_can_be_held_but_a_stress_or_a_mesh_is_refused():
    law = fr.Giesekus(**BASE | {"eta_s": 0.0}, mobility=0.0)
    result = fr.run(fr.Case(material=law, steps=[fr.Step(value=2.0, duration=TIME)]))
    assert result.summary["stress"] == pytest.approx(2 * G * TIME * (1 - np.exp(-1)), rel=1e-5)
    with pytest.raises(fr.InputError, match=r"a held stress needs .* eta_s = 0\.2,"):
        fr.Case(material=law, steps=[fr.Step(control="stress", value=2.0, duration=1.0)])
    with pytest.raises(fr.InputError, match="the geometry 'pipe' needs"):
        fr.Case(material=law, geometry=fr.Pipe(radius=1.0), steps=[fr.Step(value=2.0, duration=1.0)])
