"""Transients as instruments run them: with a rise, and one step after another. The data are SciPy's."""

import numpy as np
import pytest
from fit_synthetic import TRUE, measured, procedure, rows

from fe_rheo import TC
from fe_rheo.fitting import assess, fit, read

LOG = np.geomspace(0.002, 0.2, 20)
EVEN = np.arange(1, 21) / 100


def trios(steps, name, titles, units, *keys):
    return "".join(
        f"[step]\n{name} - {number}\n{titles}\n{units}\n" + rows(*(step[key] for key in keys))
        for number, step in enumerate(steps, 1)
    )


def plain(steps, titles, *keys):
    return titles + "\n" + "".join(rows(*(step[key] for key in keys)) for step in steps)


def kinexus(steps):
    titles = "Action Name\tTime (sequence)(s)\tTime (action)(s)\tShear stress(Pa)\tShear rate(s-¹)\n"
    columns = ([step[key] for key in ("clock", "time", "stress", "rate")] for step in steps)
    return titles + "".join(rows(*each, start="Single shear rate\t") for each in columns)


def creep(times, second=0.0):
    return procedure(("stress", 120.0, times), ("stress", second, times))


def three_intervals(times):
    return procedure(("rate", 0.5, times), ("rate", 50.0, times), ("rate", 0.5, times))


def rising(level):
    return lambda t: level * -np.expm1(-t / 0.01)


STEP_STRAIN = ("Step time\tStress\tStrain (step)", "s\tPa\t1", "time", "stress", "step_strain")
STRAIN = ("Step time\tStress\tStrain", "s\tPa\t1", "time", "stress", "strain")
RATE = ("Step time\tStress\tShear rate", "s\tPa\t1/s", "time", "stress", "rate")
RECOIL, STEPS = ["creep", "recovery"], ["start-up"] * 3
FILES = {
    "recovery, step strain": (lambda: trios(creep(LOG), "Creep", *STEP_STRAIN), RECOIL),
    "recovery, running strain": (lambda: trios(creep(LOG), "Creep", *STRAIN), RECOIL),
    "recovery, one table": (
        lambda: plain(creep(EVEN), "t (s)\tstress (Pa)\tstrain (1)", "clock", "stress", "strain"),
        RECOIL,
    ),
    "lowered stress": (lambda: trios(creep(LOG, 30.0), "Creep", *STRAIN), RECOIL),
    "raised stress": (lambda: trios(creep(LOG, 150.0), "Creep", *STRAIN), ["creep"] * 2),
    "three steps": (lambda: trios(three_intervals(LOG), "Peak hold", *RATE), STEPS),
    "three actions": (lambda: kinexus(three_intervals(LOG)), STEPS),
    "three intervals, one table": (
        lambda: plain(three_intervals(EVEN), "t (s)\trate (1/s)\tstress (Pa)", "clock", "rate", "stress"),
        STEPS,
    ),
    "reversal": (
        lambda: trios(procedure(("rate", 5.0, LOG), ("rate", -5.0, 3 * LOG)), "Peak hold", *RATE),
        STEPS[:2],
    ),
    "stop": (
        lambda: trios(procedure(("rate", 5.0, LOG), ("rate", 0.0, LOG)), "Step", *RATE),
        ["start-up", "cessation"],
    ),
    "stop at a held strain": (
        lambda: trios(procedure(("rate", 5.0, LOG), ("rate", 0.0, LOG)), "Step", *STRAIN),
        ["start-up", "cessation"],
    ),
    "rising rate": (lambda: trios(procedure(("rate", rising(5), LOG)), "Step", *RATE), ["start-up"]),
    "rising stress": (lambda: trios(procedure(("stress", rising(120), 5 * LOG)), "Step", *STRAIN), ["creep"]),
    "rising strain": (
        lambda: trios(
            procedure(("rate", lambda t: 30 * np.exp(-t / 0.01), np.geomspace(5e-4, 1, 80))), "Step", *STRAIN
        ),
        ["relaxation"],
    ),
}


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "steps.txt").write_text(text)
        return read(tmp_path / "steps.txt", **options)

    return load


@pytest.mark.parametrize("name", FILES)
def test_the_true_law_follows_every_step(load, name):
    text, kinds = FILES[name]
    data = load(text())
    assert [each.kind for each in data] == kinds
    assert max(curve.rms for curve in assess(TC(**TRUE), data).curves) < (0.02 if "rising" in name else 2e-4)


@pytest.mark.parametrize("name", ["recovery, one table", "three steps"])
def test_a_procedure_recovers_the_material(load, name):
    result = fit([measured("flow-curve"), *load(FILES[name][0]())])
    assert result.values == pytest.approx(TRUE, rel=2e-3)


def test_steps_can_be_told_to_start_from_rest(load):
    apart = [*procedure(("rate", 0.5, LOG)), *procedure(("rate", 50.0, LOG))]
    text = trios(apart, "Peak hold", *RATE)
    assert "--steps separate" in load(text).describe()
    assert assess(TC(**TRUE), load(text)).rms > 0.05
    assert assess(TC(**TRUE), load(text, steps="separate")).rms < 1e-4
    # A pause on the running clock says the same.
    apart[1]["clock"] = apart[1]["clock"] + 600
    assert assess(TC(**TRUE), load(kinexus(apart), samples=["all"])).rms < 1e-4


def test_a_step_that_is_not_fitted_is_still_followed(load):
    text = trios(three_intervals(LOG), "Peak hold", *RATE).replace("Peak hold - 1", "Pre-shear - 1")
    assert len(load(text).measurements) == 2
    last = load(text, samples=["Peak hold - 3"])
    assert assess(TC(**TRUE), last).rms < 2e-4
    assert len(last.skipped) == 2
