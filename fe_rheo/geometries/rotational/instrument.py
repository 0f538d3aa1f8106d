"""What the rotational rheometers share: a turning tool, and its torque and thrust."""

from collections.abc import Mapping

import numpy as np
from dolfinx.mesh import Mesh

from fe_rheo.boundaries import Rotation, Wall
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.facets import Selection
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level
from fe_rheo.geometries.rotational.base import Rotational
from fe_rheo.support.schema import Array


class Rotor(Instrument):
    """`depth` is the height that a planar mesh stands for. Only plates and cones have a `thrust`."""

    def __init__(
        self,
        geometry: Rotational,
        mesh: Mesh,
        rotor: Selection,
        stator: Selection,
        others: Mapping[str, Patch],
        *,
        thrust: bool,
        depth: float = 1.0,
    ) -> None:
        patches = {
            "rotor": Patch(rotor, Rotation(value=geometry.turning, slip=geometry.slip)),
            "stator": Patch(stator, Wall(slip=geometry.slip)),
        }
        axisymmetric = geometry.coordinates == "axisymmetric"
        super().__init__(
            mesh,
            patches | dict(others),
            axisymmetric=axisymmetric,
            swirl=axisymmetric,
            gravity=geometry.gravity,
        )
        self._arm, self._depth = geometry.arm, depth
        self.inertia = geometry.tool_inertia * geometry.turning / geometry.arm
        self.units = {"torque": "N m"} | ({"thrust": "N"} if thrust else {})
        self.watched = [["thrust"]] if thrust else []

    def attach(self, equations: Equations) -> Level:
        level = super().attach(equations)
        x, y = self.node_positions[:, 0], self.node_positions[:, 1]
        turn = [0 * x, 0 * x, x] if self.axisymmetric else [-y, x, 0 * x]
        self.probe = self.on_patch("rotor", np.column_stack(turn) * self._depth / self._arm)
        self._lift = self.on_patch("rotor", -np.eye(3)[self.space.dim - 1])
        return level

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        stress = self.space.dot(self.probe, reactions)
        return {
            "stress": stress,
            "torque": stress * self._arm,
            "thrust": self.space.dot(self._lift, reactions),
        }
