"""What a law gives in each kind of experiment, from the 0D rheometer."""

from itertools import pairwise

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Array, Leg, Measurement
from fe_rheo.fitting.plates import Plates
from fe_rheo.geometries import SimpleShear
from fe_rheo.laws import Law
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.rheometer.oscillation import moduli
from fe_rheo.rheometer.steady import flow_curve
from fe_rheo.stepping.steps import Drive, Segment, Step
from fe_rheo.support.schema import Plain

#: Below this share of the measured value, a residual grows linearly and no longer as the logarithm.
_FLOOR = 1e-3
_COLUMNS = {"strain": 1, "recoil": 1, "rate": 2, "stress": 3}
_NO_TIMES = np.empty(0)

#: One law's states after some legs, so that the steps of a procedure are each simulated once.
type States = dict[tuple[float | Leg, ...], Plain]


def legs(each: Measurement) -> tuple[Leg, ...]:
    """The steps from rest to the end of a transient: those measured, or else the ideal ones."""
    before, own, direction = each.history
    end = float(own.times[-1] if own else each.axis[-1])
    if own and not each.unknown:
        return (*before, own)
    if each.kind == "relaxation":
        return (*before, Leg.ramp(direction * each.condition("strain"), each.condition("rise_time"), end))
    if each.kind == "cessation":
        steady = Leg("steady", np.zeros(1), np.array([each.condition("prior_rate")]))
        return steady, Leg.constant("rate", 0.0, end)
    if each.kind == "start-up":
        return (*before, Leg.constant("rate", each.condition("rate"), end))
    return (*before, Leg.constant("stress", each.condition("stress"), end))


def is_additive(each: Measurement) -> bool:
    """Whether the motion is imposed throughout, so that the predictions of modes add."""
    return KINDS[each.kind].axis != "time" or all(leg.control != "stress" for leg in legs(each))


def _follow(rheometer: Rheometer, leg: Leg, times: Array) -> Array:
    """Run a leg. Returns the rows at these rising times, with the strain counted from its start."""
    if leg.control == "steady":
        rheometer.settle(Step(value=float(leg.values[0]), until="steady"))
        return np.empty((0, 4))
    found, origin, first = np.empty((times.size, 4)), rheometer.row()[1], True
    for (t0, t1), (v0, v1) in zip(pairwise(leg.times.tolist()), pairwise(leg.values.tolist()), strict=True):
        if t1 == t0:
            continue
        rheometer.begin(Segment(leg.control, Drive(v0, (v1 - v0) / (t1 - t0)), t1 - t0), new_step=first)
        inside, first = slice(*np.searchsorted(times, [t0, t1], "right")), False
        stops = np.append(times[inside] - t0, t1 - t0)
        stops = stops[np.append(np.diff(stops) > 1e-9 * stops[1:], True)]
        blocks = [rheometer.row()[None]]
        while (now := blocks[-1][-1, 0]) < stops[-1]:
            blocks.append(rheometer.advance(stops[stops > now]))
        if inside.stop > inside.start:
            rows = np.concatenate(blocks)
            found[inside] = np.transpose(
                [np.interp(times[inside] - t0, rows[:, 0], rows[:, i]) for i in range(4)]
            )
    found[:, 1] -= origin
    return found


def _transient(law: Law, each: Measurement, rough: bool, states: States) -> Array:
    # Not through `run`, which would log the second-law audit of every trial material.
    rheometer = Rheometer(law, SimpleShear(), 1e-6 if rough else SimpleShear.tolerance, None, bare=True)
    path = legs(each)
    done = next((n for n in range(len(path) - 1, 0, -1) if (each.plate, *path[:n]) in states), 0)
    if done:
        rheometer.restore(states[each.plate, *path[:done]], {})
    for n, leg in enumerate(path[done:], done + 1):
        rows = _follow(rheometer, leg, each.axis if n == len(path) else _NO_TIMES)
        states[each.plate, *path[:n]] = rheometer.snapshot()[0]
    response = KINDS[each.kind].responses[0]
    return each.history.direction * (-1 if response == "recoil" else 1) * rows[:, _COLUMNS[response]]


def predict(law: Law, each: Measurement, rough: bool = False, states: States | None = None) -> Array:
    """The law's value at every measured point, in the shape of `each.responses`.

    `rough` values come from fewer cycles and longer steps, and serve to get near a minimum.
    """
    if each.plate:
        law = Plates(model="plates", law=law, position=each.plate)
    if each.kind == "flow-curve":
        return flow_curve(law, each.axis)[None]
    if "omega" in each.values:
        cycles, tolerance = (3, 1e-5) if rough else (12, 1e-6)
        modulus = moduli(law, each.values["strain"], each.values["omega"], cycles=cycles, tolerance=tolerance)
        return np.array([modulus.real, modulus.imag])
    return _transient(law, each, rough, {} if states is None else states)[None]


def residuals(predicted: Array, each: Measurement) -> Array:
    """ln(predicted/measured), continued so that a prediction of the wrong sign has a large, finite cost.

    A recoil starts from zero, so its miss counts as a share of the whole, or of 50 times its scatter.
    """
    measured = each.responses
    if each.kind == "recovery":
        scatter = np.median(np.abs(np.diff(measured[0], 2))) / 1.65 if measured.size > 2 else 0.0
        return (predicted - measured) / (max(np.abs(measured).max(), 50 * scatter) or 1.0)
    ratio = predicted / measured
    below = np.minimum(ratio - _FLOOR, 0.0)
    return np.log(np.maximum(ratio, _FLOOR)) - np.log1p(-below / _FLOOR)
