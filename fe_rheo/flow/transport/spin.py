"""Letting the law work in a frame that turns with a highly stretched tensor.

An implicit step follows a turn by a straight line, and that wrecks the short axis of a long, thin tensor. The
law is indifferent to the frame, so it may be given L − W, and the turn W q − q W be left to the predictor.
Any antisymmetric W is consistent. This one is the spin of the long axis, and 0 at a moderate stretch.
"""

import numpy as np

from fe_rheo.flow.fem.kernels import SYMMETRIC
from fe_rheo.flow.logarithm import Logarithm, Mapped
from fe_rheo.laws import Law
from fe_rheo.support.schema import Array

# The frame starts to turn at this trace of the conformation tensor, and follows it in full at twice that.
_STRETCHED = 10.0
_PACKED = [0, 4, 8, 1, 5, 2]


def _full(values: Array, at: int) -> Array:
    return values[:, at + SYMMETRIC].reshape(-1, 3, 3)


class Spin:
    """The frames of the `points` at which the state is stretched: their spins are `W`, by rows."""

    def __init__(self, law: Law, logarithm: Logarithm, predicted: Mapped) -> None:
        state, kinds = predicted.values, np.array(law.state_kinds)
        self._tensors = np.flatnonzero(kinds != "number")[::6]
        parts = [part for part in logarithm.parts if part.size == 6]
        units = [
            part.unit * (1 - state[:, part.softened_by]) ** 2 if part.softened_by >= 0 else part.unit
            for part in parts
        ]
        traces = [
            (state[:, part.at] + state[:, part.at + 1] + state[:, part.at + 2]) / unit + 3 * part.shift
            for part, unit in zip(parts, units, strict=True)
        ]
        square = sum((trace**2 for trace in traces), np.zeros(len(state)))
        self.points = own = np.flatnonzero(square > _STRETCHED**2)
        turn = np.zeros((len(own), 3, 3))
        for part, unit in zip(parts, units, strict=True) if len(own) else ():
            product = _full(predicted.rates[own], part.at) @ _full(state[own], part.at)
            turn += (product - product.mT) / np.broadcast_to(unit, len(state))[own, None, None] ** 2
        share = np.minimum(np.sqrt(square[own]) / _STRETCHED - 1, 1.0)
        self.W = (turn * (share / square[own])[:, None, None]).reshape(-1, 9)

    def add_turn(self, state: Array, factor: float, out: Array) -> None:
        """Add `factor` (W q − q W) to each tensor of `out`."""
        for at in self._tensors if len(self.points) else ():
            product = self.W.reshape(-1, 3, 3) @ _full(state[self.points], at)
            out[self.points, at : at + 6] += factor * (product + product.mT).reshape(-1, 9)[:, _PACKED]
