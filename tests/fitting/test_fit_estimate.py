"""The fit, against data made by closed forms and by SciPy's integration of the TC equations."""

import dataclasses

import numpy as np
import pytest
from fit_synthetic import TRUE, measured
from scipy.optimize import curve_fit
from scipy.stats import t as student

from fe_rheo import TC, InputError, SolverError
from fe_rheo.fitting import Measurement, compare, fit, measurement, problem, report
from fe_rheo.fitting.predict import predict

# A recovery needs the step before it, so the tests of procedures have it.
KINDS = [kind for kind in measurement.KINDS if kind != "recovery"]


def statuses(result):
    return {name: parameter.status for name, parameter in result.parameters.items()}


@pytest.mark.parametrize("kind", KINDS)
def test_predictions_follow_the_equations(kind):
    data = measured(kind)
    np.testing.assert_allclose(predict(TC(**TRUE), data), data.responses, rtol=5e-4)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "flow-curve"])
def test_a_flow_curve_and_any_other_experiment_recover_the_material(kind):
    result = fit([measured("flow-curve"), measured(kind)])
    assert set(statuses(result).values()) == {"fitted"}
    assert result.values == pytest.approx(TRUE, rel=0.01)
    assert "warning" not in report(result)


def test_flow_curve_intervals_equal_scipys():
    data = measured("flow-curve", np.random.default_rng(3))
    best, covariance = curve_fit(
        lambda rate, a, b, c: np.log(np.exp(a) + np.exp(b) * rate ** np.exp(c)),
        data.axis,
        np.log(data.values["stress"]),
        np.log([90, 30, 0.5]),
    )
    reach = student.ppf(0.975, data.axis.size - 3) * np.sqrt(np.diag(covariance))
    found = [fit([data]).parameters[name].interval for name in ("sigma_y", "k", "n")]
    np.testing.assert_allclose(found, np.exp([best - reach, best + reach]).T, rtol=1e-5)


@pytest.mark.parametrize(
    ("kinds", "trials", "least", "most"),
    [(["flow-curve"], 100, 0.91, 0.985), (["flow-curve", "start-up", "cessation"], 6, 0.85, 1.0)],
)
def test_intervals_hold_the_truth_at_about_the_stated_rate(kinds, trials, least, most):
    random, hits = np.random.default_rng(0), []
    for _ in range(trials):
        parameters = fit([measured(kind, random) for kind in kinds]).parameters
        hits += [p.interval[0] <= TRUE[name] <= p.interval[1] for name, p in parameters.items() if p.interval]
    assert len(hits) == trials * (3 if len(kinds) == 1 else 6)
    assert least <= np.mean(hits) <= most


def test_a_flow_curve_gives_no_elastic_parameter():
    result = fit([measured("flow-curve")])
    assert result.values == pytest.approx({name: TRUE[name] for name in ("sigma_y", "k", "n")}, rel=1e-6)
    with pytest.raises(InputError, match=r"'G'.*amplitude sweep"):
        result.material()
    assert result.material(G=400.0, eta_s=20.0, alpha=1.0).G == 400


def test_parameters_that_imitate_each_other_are_not_determined():
    # One rate shows only the sum sigma_y + k rate^n.
    result = fit([measured("start-up", np.random.default_rng(0))])
    assert [statuses(result)[name] for name in ("sigma_y", "k", "n")] == ["undetermined"] * 3
    assert result.values["eta_s"] == pytest.approx(TRUE["eta_s"], rel=0.05)


def test_alpha_is_assumed_where_it_alone_is_missing():
    # At vanishing strain the law is a Kelvin–Voigt solid, whatever alpha is.
    omega = np.geomspace(0.1, 10, 5)
    solid = {"omega": omega, "strain": 1e-6, "storage_modulus": 430.0, "loss_modulus": 23 * omega}
    result = fit([measured("flow-curve"), Measurement("frequency-sweep", solid)])
    alpha = result.parameters["alpha"]
    assert (alpha.status, alpha.value, alpha.interval) == ("assumed", 1.0, None)
    assert result.material().eta_s == pytest.approx(23, rel=0.01)
    assert "ASSUMED, not fitted" in report(result)


def test_a_power_law_has_no_yield_stress_to_fit():
    rate = np.geomspace(0.01, 100, 20)
    data = [Measurement("flow-curve", {"rate": rate, "stress": 3 * rate**0.6})]
    assert statuses(fit(data))["sigma_y"] == "undetermined"
    result = fit(data, fixed={"sigma_y": 0})
    assert result.values == pytest.approx({"sigma_y": 0, "k": 3, "n": 0.6})
    assert statuses(result)["sigma_y"] == "fixed"


def test_wall_slip_is_pointed_out_and_can_be_cut():
    rate, stress = measured("flow-curve").values.values()
    slipping = [
        Measurement("flow-curve", {"rate": rate, "stress": stress * np.minimum(rate / 0.1, 1) ** 0.4})
    ]
    assert "systematically" in report(fit(slipping))
    assert "--range rate=0.1:" in report(fit(slipping))
    result = fit(slipping, ranges={"rate": (0.1, None)})
    assert result.values["sigma_y"] == pytest.approx(TRUE["sigma_y"])
    assert "21 of 31 points" in report(result)


def test_the_law_that_made_the_data_ranks_first():
    random = np.random.default_rng(1)
    data = [measured(kind, random) for kind in ("flow-curve", "start-up", "cessation")]
    fits = [fit(data, model) for model in ("newtonian", "kdr", "tc")]
    assert [line.split()[0] for line in compare(*fits).splitlines()[2:5]] == ["tc", "kdr", "newtonian"]
    with pytest.raises(InputError, match="same points"):
        compare(fits[0], fit(data[:1]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "kdrr"}, "Did you mean 'kdr'"),
        ({"fixed": {"sigmay": 1.0}}, "Did you mean 'sigma_y'"),
        ({"fixed": {"k": -1.0}}, "k: .*greater than 0"),
        ({"weights": {"creep": 2.0}}, "--weight 'creep' matches no .* 'flow-curve'"),
        ({"weights": {"flow-curve": 0.0}}, "must be a positive number"),
        ({"modes": 0}, "a whole number from 1"),
        ({"model": "modes"}, "--model kdr --modes 2"),
        ({"fixed": {"n": 1.0}, "start": {"n": 0.5}}, "both to --fix and to --start"),
        ({"ranges": {"time": (0, 1)}}, "do not sweep 'time'"),
        ({"ranges": {"rate": (10, 1)}}, "leaves no point"),
        ({"ranges": {"rate": (1, 3)}}, "3 measured values cannot give 3 parameters"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        fit([measured("flow-curve")], **options)


def test_measurements_are_checked():
    flow = measured("flow-curve")
    with pytest.raises(InputError, match="stress must be a list of finite, positive"):
        dataclasses.replace(flow, values={"rate": flow.axis, "stress": -flow.axis})
    with pytest.raises(InputError, match="a creep takes time, strain, stress"):
        dataclasses.replace(flow, kind="creep")


def test_solver_failures_are_reported(monkeypatch):
    calls = []

    def failing(law, *arguments):
        calls.append(law)
        if len(calls) in lost:
            raise SolverError("no continuation")
        return predict(law, *arguments)

    monkeypatch.setattr(problem, "predict", failing)
    lost = [20]
    assert "gave up on 1 trial sets" in report(fit([measured("flow-curve")]))
    lost = range(10**6)
    with pytest.raises(SolverError, match=r"starting values .*no continuation"):
        fit([measured("flow-curve")])


def test_an_unfinished_search_is_reported(monkeypatch):
    monkeypatch.setattr(problem, "_MOST_TRIALS", 2)
    assert "did not converge" in report(fit([measured("flow-curve"), measured("cessation")]))


def test_each_table_counts_by_its_weight_and_not_its_points():
    # The best constant viscosity is the weighted geometric mean.
    def newtonian(viscosity, points, name):
        rate = np.geomspace(1, 10, points)
        return Measurement("flow-curve", {"rate": rate, "stress": viscosity * rate}, name)

    data = [newtonian(1.0, 300, "long"), newtonian(16.0, 5, "short")]
    assert fit(data, "newtonian").values["viscosity"] == pytest.approx(4)
    result = fit(data, "newtonian", weights={"short": 3})
    assert result.values["viscosity"] == pytest.approx(8)
    assert "weight 3" in report(result)


def test_intervals_allow_for_the_weights():
    # Half the estimate rests on 4 points, so its error is far above that of a mean of 404.
    random, hits = np.random.default_rng(0), []
    for _ in range(200):
        rates = [np.geomspace(1, 10, points) for points in (400, 4)]
        data = [
            Measurement(
                "flow-curve", {"rate": rate, "stress": rate * np.exp(random.normal(0, 0.02, rate.size))}
            )
            for rate in rates
        ]
        low, high = fit(data, "newtonian").parameters["viscosity"].interval
        hits.append(low < 1 < high)
    assert 0.92 <= np.mean(hits) < 1


def test_an_unknown_rise_time_determines_nothing():
    # A step's stress depends on how fast the strain rose, so a wrong stand-in must not pass into the values.
    step = measured("relaxation")
    guessed = dataclasses.replace(step, values={**step.values, "rise_time": 0.001}, unknown=("rise_time",))
    result = fit([measured("flow-curve"), guessed])
    for name, parameter in result.parameters.items():
        assert parameter.status != "fitted" or parameter.interval[0] < TRUE[name] < parameter.interval[1]
    assert result.rms < 1e-3
