"""What the contraction measures beyond pressure drop and flow rate."""

from typing import Any

import numpy as np

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.levels import Level
from fe_rheo.geometries.inflow.instrument import Duct
from fe_rheo.support.schema import Array


class ContractionDuct(Duct):
    """Its stress is the pressure drop. The contraction is at 0, and the patch `wide` is the wide wall."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.units = {**self.units, "vortex_length": "m"}

    def attach(self, equations: Equations) -> Level:
        self._wall = equations.conditions.facets.points(equations.conditions.sides["wide"])
        return super().attach(equations)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        axis = self._inlet.axis
        shear = -self._wall.evaluate(level["x"])[..., 3 * axis + 1 - axis] * np.sign(level["rate"])
        samples = np.column_stack([self._wall.x[..., axis].ravel(), shear.ravel()])
        samples = np.concatenate(self.space.comm.allgather(samples))
        x, shear = samples[np.argsort(samples[:, 0])].T
        # The flow leaves the wall where, coming from upstream, the wall's shear rate first changes sign.
        length = 0.0
        for i in np.flatnonzero(shear[1:] < 0)[:1]:
            length = -np.interp(0.0, shear[[i + 1, i]], x[[i + 1, i]])
        return super().measure(level, reactions) | {"vortex_length": length}
