"""What a channel or pipe measures beyond pressure drop and flow rate."""

from typing import Any

import numpy as np

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.kernels import PRESSURE
from fe_rheo.flow.fem.sampling import Probes
from fe_rheo.flow.levels import Level
from fe_rheo.geometries.inflow.instrument import Duct
from fe_rheo.support.schema import Array


class StraightDuct(Duct):
    """A channel or pipe. Its stress is the wall stress that the pressure gradient would hold in balance."""

    finds_rate = True

    def __init__(self, length: float, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._length = length
        self.units = {**self.units, "center_velocity": "m/s"}

    def attach(self, equations: Equations) -> Level:
        level, points, axis = super().attach(equations), equations.stress.points, self._inlet.axis
        self._middle = Probes(self.space, self._length / 2 * np.eye(2)[[axis]])
        # The least-squares slope over the whole duct.
        along = points.x[..., axis] - self._length / 2
        self._slope = along / points.total(along**2)
        return level

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        points = self.equations.stress.points
        # In a rigid plug only the whole axial stress is determined, and not the pressure's share of it.
        axial = level["stress"][:, self._inlet.axis].reshape(points.shape)
        gradient = points.total(self._slope * (axial - points.evaluate(level["x"])[..., PRESSURE]))
        return super().measure(level, reactions) | {
            "stress": gradient * self._inlet.lines[-1] / (2 if self.axisymmetric else 1),
            "pressure_drop": gradient * self._length,
            "center_velocity": self._middle.mean(self._middle.points.evaluate(level["x"]))[
                0, 9 + self._inlet.axis
            ],
        }
