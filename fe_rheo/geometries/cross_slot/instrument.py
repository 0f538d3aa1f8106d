"""What the cross-slot measures beyond pressure drop and flow rate."""

from typing import Any

import numpy as np

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.sampling import Probes
from fe_rheo.flow.levels import Level
from fe_rheo.geometries.inflow.instrument import Duct
from fe_rheo.support.schema import Array


class CrossSlotDuct(Duct):
    """Its stress is σ_xx − σ_yy at the stagnation point."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.units = {**self.units, "stagnation_rate": "1/s"}

    def attach(self, equations: Equations) -> Level:
        self._center = Probes(equations.space, np.zeros((1, 2)))
        return super().attach(equations)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        at = self._center.points
        stress = self._center.mean(
            at.from_state(level["stress"].reshape(*self.equations.stress.points.shape, 6))
        )[0]
        L = self._center.mean(at.evaluate(level["x"]))[0]
        return super().measure(level, reactions) | {
            "stress": stress[0] - stress[1],
            "stagnation_rate": (L[0] - L[4]) / 2,
        }
