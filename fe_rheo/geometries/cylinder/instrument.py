"""What the channel with a cylinder measures beyond pressure drop and flow rate."""

from typing import Any

import numpy as np

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.levels import Level
from fe_rheo.geometries.inflow.instrument import Duct
from fe_rheo.support.schema import Array


class CylinderDuct(Duct):
    """Its stress is the drag over the cylinder's frontal area."""

    def __init__(self, radius: float, *args: Any) -> None:
        super().__init__(*args)
        self._radius, self.units = radius, {"drag": "N/m", **self.units}
        self.circles = {"cylinder": radius}

    def attach(self, equations: Equations) -> Level:
        level = super().attach(equations)
        self.probe = self.on_patch("cylinder", np.array([-1 / self._radius, 0.0]))
        return level

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        stress = self.space.dot(self.probe, reactions)
        return super().measure(level, reactions) | {"stress": stress, "drag": 2 * self._radius * stress}
