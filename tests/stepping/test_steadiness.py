"""Telling a flow that settles from one that never will."""

import numpy as np
import pytest

from fe_rheo.stepping.steadiness import Steadiness


def verdict(signal):
    judge, now = Steadiness(1.0), 0.0
    while now < 2000:
        times = np.linspace(now, judge.end, 2 + int(20 * (judge.end - now)))[1:]
        now = times[-1]
        if judge.reached(np.column_stack([times, signal(times)]), [[1]], 1e-4, None):
            return "steady"
        if judge.fluctuates:
            return "swings"
    return "undecided"


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (lambda t: 1 + np.exp(-t / 100) * np.sin(3 * t), "steady"),
        (lambda t: 1 + 0.01 * np.tanh(t / 50) * np.sin(3 * t), "swings"),
        (lambda t: 1 + 0.01 * (np.sin(3 * t) + np.sin(np.sqrt(2) * t)), "swings"),
        (lambda t: np.sqrt(t), "undecided"),
    ],
)
def test_verdict(signal, expected):
    assert verdict(signal) == expected
