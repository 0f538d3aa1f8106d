"""Material points that share one drive, integrated by SciPy's LSODA: one point, or the rings of a plate."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import brentq

from fe_rheo.support.schema import Array
from fe_rheo.verification import exact
from fe_rheo.verification.components import Flow, Material, slopes
from fe_rheo.verification.drives import Piece, line


def _rising_root(miss: Callable[[float], float], width: float) -> float:
    """The root of an increasing function, looked for from ± `width` outwards."""
    while miss(-width) > 0 or miss(width) < 0:
        width *= 4
    return brentq(miss, -width, width, xtol=1e-16 * width)


class Specimen:
    """Each point flows at its share of the rate, and has a weight in what is measured.

    `y` is the strain, the rate, and then the points. With `inertia`, in Pa s², what a held stress exceeds
    the material's by accelerates the tool.
    """

    def __init__(
        self,
        material: Material,
        flow: Flow,
        shares: Sequence[float] = (1.0,),
        weights: Sequence[float] = (1.0,),
        inertia: float = 0.0,
        tolerance: float = 1e-11,
    ) -> None:
        self.m, self.flow, self.inertia, self.tolerance = material, flow, inertia, tolerance
        self.shares, self.weights = list(shares), list(weights)
        self.width = 1 + len(flow.viscous)
        self.y = np.array([0.0, 0.0, *len(shares) * [material.fluidity(0.0), *len(flow.viscous) * [0.0]]])

    @property
    def points(self) -> Array:
        """A view of `y` with a row for each point."""
        return self.y[2:].reshape(-1, self.width)

    def measure(self, column: str, y: Array, weights: Sequence[float] | None = None) -> Any:
        """A column of one `y`, or of a row of them for each time."""
        if column in ("strain", "rate"):
            return y[..., int(column == "rate")]
        points = y[..., 2:].reshape(*y.shape[:-1], -1, self.width)
        return points[..., 1:] @ self.flow.columns[column] @ (weights or self.weights)

    def _jumped(self, rate: float) -> Array:
        y = self.y.copy()
        for share, point in zip(self.shares, y[2:].reshape(-1, self.width), strict=True):
            change = exact.jump_stress(self.m, self.flow, point[0], share * y[1], share * rate)
            point[1:] += change * np.array(self.flow.viscous)
        y[1] = rate
        return y

    def _jump(self, held: str, value: float) -> None:
        if held == "rate":
            self.y = self._jumped(value)
        elif not self.inertia and (gap := abs(value - self.measure(held, self.y))):
            width = abs(self.y[1]) + gap / self.m.eta_s
            self.y = self._jumped(
                _rising_root(lambda rate: self.measure(held, self._jumped(rate)) - value, width)
            )

    def _strain(self, strain: float) -> None:
        self._jump("rate", 0.0)
        for share, point in zip(self.shares, self.points, strict=True):
            modulus = self.m.G * (1 - point[0]) ** 2
            point[1:] = exact.suddenly_strained(self.flow, modulus, list(point[1:]), share * strain)
        self.y[0] += strain

    def _derivative(self, y: Array, t: float, piece: Piece) -> list[float]:
        m, flow, width, state = self.m, self.flow, self.width, y.tolist()
        value, slope = piece.signal(t)
        rate = value if piece.held == "rate" else state[1]
        found = [
            slopes(m, flow, state[2 + i * width : 2 + (i + 1) * width], share * rate)
            for i, share in enumerate(self.shares)
        ]
        if piece.held == "rate":
            acceleration = slope
        elif self.inertia:
            acceleration = (value - self.measure(piece.held, y)) / self.inertia
        else:
            drift = viscosity = 0.0
            for share, weight, (change, eta) in zip(self.shares, self.weights, found, strict=True):
                drift += weight * flow.measure(piece.held, change[1:])
                viscosity += weight * share * eta
            acceleration = (slope - drift) / (viscosity * flow.measure(piece.held, flow.viscous))
        out = [rate, acceleration]
        for share, (change, eta) in zip(self.shares, found, strict=True):
            out.append(change[0])
            out += [c + v * eta * share * acceleration for c, v in zip(change[1:], flow.viscous, strict=True)]
        return out

    def follow(self, piece: Piece, times: Array) -> Array:
        """Run through a piece, and return `y` at these times within it."""
        if piece.strain:
            self._strain(piece.strain)
            return np.empty((0, len(self.y)))
        self._jump(piece.held, piece.signal(0.0)[0])
        grid, places = np.unique(np.concatenate([[0.0], times, [piece.duration]]), return_inverse=True)
        rows, report = odeint(
            self._derivative,
            self.y,
            grid,
            (piece,),
            rtol=self.tolerance,
            atol=1e-3 * self.tolerance,
            mxstep=100_000,
            full_output=True,
        )
        if report["message"] != "Integration successful." or not np.isfinite(rows).all():
            raise ArithmeticError(f"the reference solution failed: {report['message']}")
        if piece.held == "rate":
            rows[:, 1] = [piece.signal(t)[0] for t in grid]
        self.y = rows[-1].copy()
        return rows[places[1:-1]]

    def _steady(self, rate: float) -> Array:
        points = [exact.steady_point(self.m, self.flow, share * rate) for share in self.shares]
        return np.concatenate([[0.0, rate], *points])

    def settle(self, held: str, value: float) -> None:
        """Go to the steady flow in which a column has this value. Below yield, creep to rest."""
        sign, scale = math.copysign(1.0, value), self.m.G / self.m.eta_s

        def miss(log_rate: float) -> float:
            return self.measure(held, self._steady(sign * math.exp(log_rate))) / value - 1

        slowest = math.log(1e-20 * scale)
        if held == "rate":
            self.y = self._steady(value)
        elif miss(slowest) < 0:
            fastest = min(1e3 * scale, (1 - 1e-9) * exact.critical_rate(self.m, self.flow, sign))
            self.y = self._steady(sign * math.exp(brentq(miss, slowest, math.log(fastest), xtol=1e-14)))
        else:
            self.follow(line(held, value, value, 1e6 / scale), np.empty(0))
            self.y[0] = 0.0
