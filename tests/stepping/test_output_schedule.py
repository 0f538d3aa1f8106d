"""When rows are written."""

import math

import numpy as np
import pytest

from fe_rheo import PRESETS, TC, Case, Output, Step, run
from fe_rheo.running.setup import make_driver
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.support.ranks import Serial
from fe_rheo.support.timing import Stopwatch

LAW = TC(**PRESETS["carbopol-like"])
TWO = [Step(value=1.0, duration=0.3), Step(value=-2.0, duration=0.7)]


def series(steps=TWO, **output):
    return run(Case(material=LAW, steps=steps, output=Output(**output))).series


def test_times_are_exactly_those_asked_for():
    times = [0.0, 1e-9, 0.1, 0.3, 0.95]
    assert series(times=times)["time"].tolist() == times
    assert series(times=[1.0])["time"].tolist() == [1.0]


def test_interval_runs_on_through_the_steps_and_adds_the_end():
    assert series(interval=0.22)["time"] == pytest.approx([0, 0.22, 0.44, 0.66, 0.88, 1.0])


def test_more_rows_than_one_batch():
    rows = series(interval=1e-4)
    assert rows["time"] == pytest.approx(np.arange(10_001) * 1e-4)
    assert rows["strain"] == pytest.approx(np.minimum(rows["time"], 0.9 - 2 * rows["time"]), abs=1e-11)


def test_points_are_for_each_step():
    assert series(points=2)["time"] == pytest.approx([0, 0.15, 0.3, 0.65, 1.0])
    assert len(series()["time"]) == 401


def test_log_spacing_restarts_with_each_step():
    decades = np.append(0.0, 10.0 ** np.arange(-5, 0))
    assert series(points=6, spacing="log")["time"] == pytest.approx(
        [*0.3 * decades, *(0.3 + 0.7 * decades), 1.0]
    )


def test_a_row_at_a_jump_has_the_value_after_it():
    rows = series(times=[0.0, 0.3 - 1e-9, 0.3])
    assert rows["rate"].tolist() == [1, 1, -2]
    assert rows["stress"][0] == pytest.approx(23.0)
    assert rows["stress"][2] - rows["stress"][1] == pytest.approx(-3 * 23 * rows["structure"][2], rel=1e-7)


def test_round_off_in_the_durations_does_not_move_a_row_before_its_jump():
    rows = series([Step(value=float(i), duration=0.1) for i in range(30)], interval=0.1)
    assert rows["rate"].tolist() == [*range(30), 29]


def test_a_wait_loses_no_row_and_the_next_step_starts_where_it_ends():
    steps = [Step(value=1.0, until="steady"), Step(value=0.0, duration=0.5)]
    result = run(Case(material=LAW, steps=steps, output=Output(interval=0.01)))
    rows, waited = result.series, result.summary["steps"][0]["time"]
    assert rows["time"][:-1] == pytest.approx(0.01 * np.arange(len(rows["time"]) - 1))
    assert rows["time"][-1] == pytest.approx(waited + 0.5)
    assert (rows["rate"] == (rows["time"] < waited)).all()


def test_a_wait_has_logarithmic_rows_and_ends_on_the_steady_state():
    rows = series([Step(value=1.0, until="steady")])
    assert np.diff(np.log10(rows["time"][1:-1])) == pytest.approx(0.2)
    assert rows["stress"][-1] == pytest.approx(94 + 28, rel=1e-4)


def test_rows_follow_a_table_through_its_jumps(tmp_path):
    (tmp_path / "t.csv").write_text("time,rate\n5,0\n6,2\n6,-1\n7,-1\n")
    rows = series([Step(shape="table", file=tmp_path / "t.csv")], interval=0.5)
    assert rows["rate"] == pytest.approx([0, 1, -1, -1, -1])
    assert rows["strain"] == pytest.approx([0, 0.25, 1, 0.5, 0], abs=1e-12)


def test_a_sine_has_rows_in_every_cycle():
    rows = series([Step(control="strain", shape="sine", value=0.2, omega=3.0, cycles=2.5)])
    assert rows["time"] == pytest.approx(np.linspace(0, 5 * math.pi / 3, 161))
    assert rows["strain"] == pytest.approx(0.2 * np.sin(3 * rows["time"]), abs=1e-7)


def test_a_procedure_can_be_taken_up_after_any_block():
    steps = [
        Step(value=1.0, until="steady"),
        Step(control="strain", value=0.1, duration=0.2),
        Step(control="stress", shape="sine", value=100.0, omega=5.0, cycles=3),
    ]
    case = Case(material=LAW, initial={"steady_stress": 50.0}, steps=steps, output=Output(interval=0.05))

    def fresh():
        return Procedure(
            make_driver(case, Serial(), Stopwatch()), case.initial, case.steps, case.output, 1e-4
        )

    whole, rows, saves = fresh(), [], []
    for block in whole:
        rows.append(block.outputs)
        saves.append((whole.snapshot(), whole.driver.snapshot()))
    for done, (position, state) in enumerate(saves, 1):
        resumed = fresh()
        resumed.restore(position)
        resumed.driver.restore(*state)
        again = np.concatenate([*rows[:done], *(block.outputs for block in resumed)])
        assert np.array_equal(again, np.concatenate(rows))
        assert resumed.at.results == whole.at.results
