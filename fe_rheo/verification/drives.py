"""What a step prescribes, worked out anew from its keys."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from fe_rheo.stepping.steps import Step


class Piece(NamedTuple):
    """A column held to a smooth signal, which gives its value and slope; or a sudden `strain`."""

    held: str
    signal: Callable[[float], tuple[float, float]]
    duration: float
    strain: float = 0.0


def line(held: str, start: float, end: float, duration: float) -> Piece:
    """A linear signal."""
    slope = (end - start) / duration
    return Piece(held, lambda t: (start + slope * t, slope), duration)


def _polyline(control: str, knots: list[list[float]], length: float) -> Iterator[Piece]:
    for (t0, v0), (t1, v1) in pairwise(knots):
        if t0 >= length:
            return
        if t1 > t0 and control == "strain":
            rate = (v1 - v0) / (t1 - t0)
            yield line("rate", rate, rate, t1 - t0)._replace(duration=min(t1, length) - t0)
        elif t1 > t0:
            yield line(control, v0, v1, t1 - t0)._replace(duration=min(t1, length) - t0)
        elif control == "strain" and v1 != v0:
            yield Piece("rate", lambda _: (0.0, 0.0), 0.0, v1 - v0)


def pieces(step: Step, before: float) -> Iterator[Piece]:
    """The pieces of a step, given the value that its column had just before it."""
    control, length, omega, mu = step.control, step.length, step.omega, step.mu
    if step.until or length is None:
        raise ValueError("a reference solution needs steps of a fixed duration")
    value = before if step.value is None else step.value
    if omega and control == "strain":
        peak = value * omega
        yield Piece(
            "rate", lambda t: (peak * math.cos(omega * t), -peak * omega * math.sin(omega * t)), length
        )
    elif omega:
        yield Piece(
            control, lambda t: (value * math.sin(omega * t), value * omega * math.cos(omega * t)), length
        )
    elif mu:
        yield Piece(control, lambda t: (value * math.exp(-mu * t), -mu * value * math.exp(-mu * t)), length)
    elif step.shape == "table":
        yield from _polyline(control, [[0.0, 0.0], *step.history.tolist()], length)
    elif control == "strain":
        risen = length if step.shape == "ramp" else step.rise_time or 0.0
        yield from _polyline(control, [[0.0, 0.0], [risen, value], [length, value]], length)
    elif step.shape == "ramp":
        yield line(control, before if step.start is None else step.start, value, length)
    else:
        yield line(control, value, value, length)
