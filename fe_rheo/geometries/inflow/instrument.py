"""What the geometries with an inlet and an outlet share. Each meshes one half or one quarter of its flow."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from dolfinx.mesh import Mesh

from fe_rheo.boundaries import Outflow, Velocity, Wall, WallSlip
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.facets import Selection
from fe_rheo.flow.fem.kernels import PRESSURE, VELOCITY
from fe_rheo.flow.inlets.straight import DevelopedFlow
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.support.schema import Array


class Inlet(NamedTuple):
    """An inlet that reaches from the middle of its channel to the wall."""

    where: Selection
    #: The coordinate along which the fluid enters, and its mean velocity in that direction at unit rate.
    axis: int
    mean: float
    #: The grid lines across it.
    lines: Array


class Duct(Instrument):
    """Reports `pressure_drop` from inlet to outlet, and the `flow_rate` of a whole outlet."""

    def __init__(
        self,
        mesh: Mesh,
        inlet: Inlet,
        outlet: Selection,
        walls: Selection,
        others: Mapping[str, Patch],
        *,
        axisymmetric: bool = False,
        slip: WallSlip | None = None,
    ) -> None:
        self._inlet, self._slip = inlet, slip
        peak = (2.0 if axisymmetric else 1.5) * inlet.mean
        parabola: list[str | float] = [0.0, 0.0]
        parabola[inlet.axis] = f"{peak!r} * (1 - ({'yx'[inlet.axis]} / {float(inlet.lines[-1])!r})**2)"
        patches = {
            "inlet": Patch(inlet.where, Velocity(value=tuple(parabola))),
            "outlet": Patch(outlet, Outflow()),
            "walls": Patch(walls, Wall(slip=slip)),
        }
        super().__init__(mesh, patches | dict(others), axisymmetric=axisymmetric)
        self.units = {"pressure_drop": "Pa", "flow_rate": "m^3/s" if axisymmetric else "m^2/s"}
        self.watched = [["pressure_drop"]]

    def attach(self, equations: Equations) -> Level:
        level, inlet = super().attach(equations), self._inlet
        facets, sides = self.conditions.facets, self.conditions.sides
        self._ends = [facets.points(sides[name], 2 * self.space.degree + 1) for name in ("inlet", "outlet")]
        self.follow_mesh()
        self._developed = DevelopedFlow(
            equations.stress.law,
            equations.density,
            inlet.lines,
            self.space.degree,
            self.axisymmetric,
            self._slip,
        )
        nodes = np.flatnonzero(self.on_patch("inlet", np.ones(3))[self.space.velocity_dofs[:, 0]])
        self._places = equations.constraints.place[nodes]
        self._profile = self._developed.sampler(self.node_positions[nodes, 1 - inlet.axis])
        return level | self._developed.rest_level()

    def follow_mesh(self) -> None:
        self._ends[1].locate()
        self._areas = [end.total(1.0) for end in self._ends]

    def prepare(self, stage: Stage) -> None:
        super().prepare(stage)
        inlet, constraints = self._inlet, self.equations.constraints
        per_rate = inlet.mean / inlet.lines[-1]
        mean = self._developed.solve(stage, per_rate * stage.value if stage.control == "rate" else None)
        rate = stage.value if stage.control == "rate" else mean / per_rate
        stage.new["rate"] = np.array(rate)
        parabola = rate * constraints.driven[self._places, inlet.axis]
        constraints.fixed[self._places, inlet.axis] = self._profile @ stage.new["inlet"] - parabola

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        (inlet, outlet), areas = self._ends, self._areas
        before, after = inlet.evaluate(level["x"]), outlet.evaluate(level["x"])
        drop = inlet.total(before[..., PRESSURE]) / areas[0] - outlet.total(after[..., PRESSURE]) / areas[1]
        flow = outlet.total((after[..., VELOCITY] * outlet.normal).sum(axis=-1))
        return {"stress": drop, "pressure_drop": drop, "flow_rate": flow * (1 if self.axisymmetric else 2)}
