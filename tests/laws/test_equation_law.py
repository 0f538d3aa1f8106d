"""Laws written as equations: against the tuned laws and SciPy, and what is said of mistakes."""

import math
import pickle
import re
import runpy

import numpy as np
import own_laws
import pytest
from own_laws import FeneCR, WrittenSaramito, WrittenTC
from scipy.integrate import solve_ivp

import fe_rheo as fr
from fe_rheo import algebra
from fe_rheo.algebra import I, det, dev, exp, inner, inv, log, shear_rate, sqrt, sym, tr
from fe_rheo.cli import main
from fe_rheo.laws import LAWS

P = fr.PRESETS["carbopol-like"]
FENE = FeneCR(G=40.0, relaxation_time=0.5, eta_s=3.0, b=50.0)
SHEAR = np.array([[0, 1.0, 0], [0, 0, 0], [0, 0, 0]])


@pytest.fixture(autouse=True)
def known_laws():
    before = dict(LAWS)
    yield
    LAWS.clear()
    LAWS.update(before)


@pytest.mark.parametrize(
    ("tuned", "written"),
    [
        (fr.TC(**P), WrittenTC(**P)),
        (fr.Saramito(**P), WrittenSaramito(**{k: P[k] for k in P if k != "alpha"})),
    ],
    ids=["tc", "saramito"],
)
def test_updates_agree_with_the_tuned_law(tuned, written):
    rng, states = np.random.default_rng(0), [tuned.rest_state(), written.rest_state()]
    for h in (0.0, 0.02, 0.02, 1e-4, 0.0, 0.02, 0.01):
        L = rng.normal(size=(200, 3, 3)) * 10 ** rng.uniform(-9, 0.7, (200, 1, 1))
        L[::2, 2, :2] = L[::2, :2, 2] = L[:4] = 0.0
        a, b = tuned.update(states[0], L, h), written.update(states[1], L, h)
        states = [a.state, b.state]
        assert (np.abs(a.stress - b.stress).max(axis=1) <= 1e-11 * np.abs(a.stress).max(axis=1)).all()
        assert np.abs(a.tangent - b.tangent).max() < 1e-8 * np.abs(a.tangent).max()
    assert (written.viscosity_scale, written.time_scale) == pytest.approx((23.0, 23 / 430))


def test_written_tc_runs_and_is_audited_as_the_tuned_one():
    steps = [
        fr.Step(value=0.1, duration=30.0),
        fr.Step(value=0.0, duration=2.0),
        fr.Step(value=1.0, duration=1.0),
    ]
    steps.append(fr.Step(control="stress", value=60.0, duration=1.0))
    tuned, written = (fr.run(fr.Case(material=kind(**P), steps=steps)) for kind in (fr.TC, WrittenTC))
    for column in ("strain", "stress", "n1", "free_energy", "dissipation", "dissipated"):
        assert np.abs(written.series[column] - tuned.series[column]).max() < 1e-8 * tuned.series[column].max()
    assert "the dissipation is negative" in written.summary["warnings"][-1]
    assert fr.critical_rate(WrittenTC(**P), fr.Uniaxial()) == pytest.approx(5.217, abs=1e-3)


def test_written_tc_flows_past_a_cylinder_as_the_tuned_one():
    pytest.importorskip("mpi4py")
    geometry, steps = (
        fr.Cylinder(radius=0.005, half_width=0.01, refine=-2),
        [fr.Step(value=1.0, duration=0.3)],
    )
    a, b = (
        fr.run(fr.Case(material=kind(**P), geometry=geometry, steps=steps)) for kind in (fr.TC, WrittenTC)
    )
    assert b.series["drag"] == pytest.approx(a.series["drag"], rel=1e-8)


def test_fene_cr_in_extension_agrees_with_scipy():
    def spring(c):
        return (c - 1) / (1 - (c[0] + 2 * c[1]) / 50)

    solved = solve_ivp(lambda _, c: [40, -20] * c - spring(c) / 0.5, (0, 0.5), [1, 1], "Radau", rtol=1e-9)
    result = fr.run(fr.Case(material=FENE, geometry=fr.Uniaxial(), steps=[fr.Step(value=20.0, duration=0.5)]))
    assert result.summary["stress"] == pytest.approx(40 * spring(solved.y[:, -1]) @ [1, -1] + 180, rel=1e-5)


def test_a_long_step_stays_short_of_the_springs_limit_even_from_beyond_it():
    rng = np.random.default_rng(1)
    L = rng.normal(size=(300, 3, 3)) * 10 ** rng.uniform(0, 2.3, (300, 1, 1))
    stretched = FENE.update(FENE.rest_state(), L, 500.0).state
    for state in (stretched, FENE.update(1.05 * stretched, L, 0.01).state):
        c = FENE.parts(state)["c"][:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
        assert np.linalg.eigvalsh(c).min() > 0
        assert 49 < np.trace(c, axis1=1, axis2=2).max() < 50


def stateless(formula):
    class Formula(fr.EquationLaw):
        model: str = "formula"
        a: fr.NonNegative = 0.7

        def stress(self, q, L):
            return formula(self.a, L)

    return Formula()


def test_the_algebra_agrees_with_numpy_and_so_do_its_derivatives():
    def formula(a, L):
        A, x = 2 * I + a * L, inner(L, L)
        size = exp(-x) + log(det(A)) * sqrt(x) + algebra.tanh(x) + a**x + x**a + abs(tr(L @ L))
        size += algebra.maximum(x, 0.8) * algebra.minimum(x, a) + algebra.where((x > 1) & ~(x > 2), x**-2, 3)
        return size * dev(sym(inv(A) @ algebra.skew(L) ** 2))

    def expected(L):
        L = L - np.trace(L) / 3 * np.eye(3)
        A, x, W = 2 * np.eye(3) + 0.7 * L, np.sum(L * L), (L - L.T) / 2
        size = (
            np.exp(-x)
            + np.log(np.linalg.det(A)) * x**0.5
            + np.tanh(x)
            + 0.7**x
            + x**0.7
            + abs(np.trace(L @ L))
        )
        size += max(x, 0.8) * min(x, 0.7) + (x**-2 if 1 < x <= 2 else 3)
        B = np.linalg.inv(A) @ W @ W
        return size * (B + B.T - 2 / 3 * np.trace(B) * np.eye(3))[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]] / 2

    law, rng = stateless(formula), np.random.default_rng(2)
    for L, dL in 0.4 * rng.normal(size=(40, 2, 3, 3)):
        _, stress, tangent = law.update(law.rest_state(), L, 0.0)
        assert stress == pytest.approx(expected(L), rel=1e-10)
        slope = (expected(L + 1e-6 * dL) - expected(L - 1e-6 * dL)) / 2e-6
        assert np.tensordot(tangent, dL, 2) == pytest.approx(slope, abs=1e-7)


@pytest.mark.parametrize(
    ("formula", "slope"),
    [
        (lambda a, L: (1 - exp(-a * shear_rate(L))) / shear_rate(L) * 2 * sym(L), 0.7),
        (lambda a, L: a * I - a * inv(I + 2 * sym(L)), 0.7),
        (lambda a, L: (I + sym(L)) @ (I + sym(L)) / (1 - tr(I + L) / 9) - 1.5 * I, 1.5),
        (
            lambda a, L: ((1 + shear_rate(L)) ** a - 1 + log(1 + shear_rate(L))) / shear_rate(L) * 2 * sym(L),
            1.7,
        ),
    ],
)
def test_differences_of_near_values_keep_their_digits_and_take_their_limit_at_rest(formula, slope):
    law = stateless(formula)
    assert law.update([], 1e-13 * np.diag([1, -1, 0]), 0.0).stress[0] == pytest.approx(
        2e-13 * slope, rel=1e-11, abs=0
    )
    assert law.update([], 0 * SHEAR, 0.0).tangent[3, 0, 1] == pytest.approx(slope, rel=1e-11)


def test_new_parameters_trace_nothing_unless_an_if_takes_another_way():
    traced = []

    class Switch(fr.EquationLaw):
        model: str = "switch"
        eta: fr.Positive

        def stress(self, q, L):
            traced.append(1)
            return (2 if self.eta < 5 else 4) * self.eta * sym(L)

    assert [fr.flow_curve(Switch(eta=eta), 1.0) for eta in (1.0, 2.0, 3.0)] == [1, 2, 3]
    assert len(traced) == 1
    assert fr.flow_curve(Switch(eta=6.0), 1.0) == 12


def test_a_global_that_changes_is_noticed_by_the_same_law(monkeypatch):
    law = FENE.replace()
    before = fr.flow_curve(law, 1e-3)
    monkeypatch.setattr(own_laws, "sym", lambda L: 2 * sym(L))
    assert fr.flow_curve(law, 1e-3) - before == pytest.approx(3e-3)


def test_a_law_that_has_run_can_be_sent_to_another_process():
    law = fr.Modes(modes=[FENE, fr.TC(**P)])
    stress = fr.flow_curve(law, 1.0)
    copy = pickle.loads(pickle.dumps(law))
    assert "packed" not in vars(copy)
    assert fr.flow_curve(copy, 1.0) == stress


LAW = """import math
import numpy as np
import fe_rheo as fr
from fe_rheo.algebra import I, sym, tr
class Mine(fr.EquationLaw):
    model: str = "mine"
    G: fr.Positive = 1.0
    positive = ("c",)
    def rest(self):
        return {"c": I, "s": 1.0}
    def stress(self, q, L):
        return self.G * (q.c - I) + sym(L)
    def evolution(self, q, L):
        rate = L @ q.c + q.c @ L.T - (q.c - I)
        return {"c": rate, "s": 1 - q.s}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line", "said"),
    [
        ("G * (q.c - I)", "G * (q.c - 1)", 12, "a number and a tensor cannot be added"),
        ("self.G * (q.c - I) + sym(L)", "tr(q.c)", 12, "the stress should be a tensor, not a number"),
        ("+ sym(L)", "+ L", 12, "the stress is not symmetric"),
        ("q.c @ L.T", "q.c @ L", 15, "the rate of 'c' is not symmetric"),
        ("L @ q.c", "L * q.c", 14, "does not join two tensors"),
        ("- (q.c - I)", "- (q.c if q.c > 0 else I)", 14, "a tensor cannot be compared"),
        ("- (q.c - I)", "- (q.c if tr(q.c) > 3 else I)", 14, "a Python `if`"),
        ("1 - q.s", "max(q.s, 0)", 15, "Use where(condition, a, b), maximum"),
        ("1 - q.s", "math.exp(q.s)", 15, "`math` and `float` cannot take"),
        ("1 - q.s", "np.exp(q.s)", 15, "NumPy's functions cannot take"),
        ("1 - q.s", "np.trace(q.c)", 15, "NumPy's functions cannot take"),
        (', "s": 1 - q.s', "", 15, "no rate for the part 's'"),
        ("1 - q.s", "q.c", 15, "the rate of 's' is a tensor"),
        ("G * (q.c", "G * (q.C", 12, "no part 'C'. Did you mean 'c'?"),
        ("self.G *", "self.g *", 12, "no attribute 'g'"),
        ('("c",)', '("C",)', 10, "`positive` names 'C'"),
        ('"c": I,', '"c": np.eye(3),', 10, "a number is needed here"),
        ("stress(self, q, L)", "stress(self, q)", 11, "positional arguments"),
    ],
)
def test_a_mistake_is_laid_at_its_line(tmp_path, right, wrong, line, said):
    assert right in LAW
    (file := tmp_path / "law.py").write_text(LAW.replace(right, wrong))
    kind = runpy.run_path(str(file))["Mine"]
    with pytest.raises(fr.InputError, match=f"law.py, line {line}, .*{re.escape(said)}"):
        fr.run(fr.Case(material=kind(), steps=[fr.Step(value=1.0, duration=1.0)]))


@pytest.mark.parametrize("method", ["rest", "stress", "evolution"])
def test_a_missing_method_is_laid_at_its_class(tmp_path, capsys, method):
    name = f"without_{method}"
    (file := tmp_path / f"{name}.py").write_text(
        LAW.replace(f"def {method}", "def other").replace("mine", name)
    )
    assert main(["verify", "--model", name, "--plugin", str(file)]) == 2
    assert re.search(f"{name}.py, line 5, .*method '?{method}", capsys.readouterr().err)


def test_a_part_that_does_not_stay_positive_as_declared_fails_the_step():
    class Draining(fr.EquationLaw):
        model: str = "draining"
        positive = ("s",)

        def rest(self):
            return {"s": 2.0}

        def stress(self, q, L):
            return q.s * sym(L)

        def evolution(self, q, L):
            return {"s": -shear_rate(L)}

    assert math.isclose(Draining().parts(Draining().update([0.0], SHEAR, 1.5).state)["s"], 0.5)
    with pytest.raises(fr.SolverError):
        Draining().update([0.0], SHEAR, 2.5)
