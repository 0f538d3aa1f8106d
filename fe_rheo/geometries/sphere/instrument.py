"""The drag on the sphere, and its own motion under a held force."""

import math
from collections.abc import Mapping

import numpy as np
from dolfinx.mesh import Mesh

from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.support.schema import Array


class Settling(Instrument):
    """The frame speeds up with the sphere. That adds a hydrostatic pressure, whose buoyancy is no drag."""

    def __init__(self, mesh: Mesh, patches: Mapping[str, Patch], radius: float, density: float) -> None:
        super().__init__(mesh, patches, axisymmetric=True)
        self._area, self._density, self.units = math.pi * radius**2, density, {"drag": "N"}
        self.circles = {"sphere": radius}
        #: The stress that speeds the sphere's volume of unit density up by a rate of 1/s in a second.
        self._bulk = 4 / 3 * radius**2

    def attach(self, equations: Equations) -> Level:
        level = super().attach(equations)
        self.probe = self.on_patch("sphere", np.array([0.0, -1 / self._area]))
        self.inertia = (self._density - equations.density) * self._bulk
        return level | {"buoyancy": np.zeros(())}

    def conclude(self, stage: Stage) -> None:
        if self.equations.density:
            acceleration = (stage.new["rate"] - stage.start["rate"]) / stage.h
            stage.new["buoyancy"] = np.array(self.equations.density * self._bulk * acceleration)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        stress = self.space.dot(self.probe, reactions) - float(level["buoyancy"])
        return {"stress": stress, "drag": stress * self._area}
