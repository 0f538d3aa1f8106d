"""What is measured and checked where a user's mesh is joined to itself."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.levels import Level
from fe_rheo.geometries.user_mesh.instrument import Custom
from fe_rheo.meshing.marked import Marked
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


def _outflow(points: Points, level: Level) -> Array:
    return (points.evaluate(level["x"])[..., VELOCITY] * points.normal).sum(axis=-1)


class Joined(Custom):
    """Adds the flow through each periodic boundary, and sees that sealed chambers keep their volume."""

    def join(self, periodic: Mapping[str, Array], chambers: Sequence[Array], children: int) -> None:
        """Take the periodic sides, and the cells round each chamber, each of which has so many `children`."""
        self._periodic, self._chambers, self._children = periodic, chambers, children
        unit = "m^2/s" if self.mesh.topology.dim == 2 and not self.axisymmetric else "m^3/s"
        flows = [f"{name}.flow_rate" for name in periodic]
        self.units = {**self.units, **dict.fromkeys(flows, unit)}
        self.watched = [*self.watched, flows] if flows else self.watched

    def on_mesh(self, mesh: Marked) -> Self:
        if self._periodic:
            raise InputError("a mesh with periodic boundaries cannot be replaced during a run")
        other = super().on_mesh(mesh)
        other._chambers = []  # they were checked on the first mesh, whose cells they name
        return other

    def attach(self, equations: Equations) -> Level:
        level = super().attach(equations)
        facets, degree = self.conditions.facets, 2 * self.space.degree + 1
        index = facets.index(np.arange(len(facets.opposite)))
        self._sections = {
            name: facets.points(np.flatnonzero(np.isin(index, own)), degree)
            for name, own in self._periodic.items()
        }
        parents = self.space.cell_index[facets.exterior // facets.per_cell] // self._children
        self._shells = [facets.points(facets.exterior[np.isin(parents, c)], degree) for c in self._chambers]
        return level

    def _check_volume(self, shell: Points, level: Level) -> None:
        speed = self.space.most(np.abs(level["x"][self.space.velocity_dofs]).max(initial=0))
        outflow = _outflow(shell, level)
        net, area = shell.total(outflow), shell.total(1.0)
        if abs(net) > 0.01 * shell.total(np.abs(outflow)) + 1e-3 * speed * area:
            middle = ", ".join(f"{x:.4g}" for x in shell.total(shell.x)[: self.space.dim] / area)
            raise InputError(
                f"the boundary velocities cannot conserve volume: walls seal off the fluid around "
                f"({middle}), yet its net outflow is {net:.4g}. Leave a gap in them, or give that part an "
                "'outflow'"
            )

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        for shell in self._shells:
            self._check_volume(shell, level)
        flows = {f"{name}.flow_rate": at.total(_outflow(at, level)) for name, at in self._sections.items()}
        return super().measure(level, reactions) | flows
