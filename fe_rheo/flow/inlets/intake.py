"""The momentum that enters where a pressure or a traction is given, and no velocity.

Left to itself, a fast stream that enters there feeds its own disturbances. Upwinding cures that, but needs
the velocity upstream. Taking it as 0 gives the directional do-nothing condition, which spoils a developed
flow. Here it is that of a long duct with the opening's own flow rate, so a developed flow feels nothing.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.volume_terms import Term
from fe_rheo.flow.inlets.parallel import ParallelFlow
from fe_rheo.flow.inlets.section import Section
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.laws import Law
from fe_rheo.support.schema import Array


def _ducts(section: Section) -> Array:
    """For each node: the piece of the opening that it lies in, or −1 if its speed is prescribed."""
    constraints = section.conditions.constraints
    inward = section.inward[section.numbers, : section.conditions.space.components, None]
    free = section.shared(np.linalg.norm(constraints.projectors(section.local) @ inward, axis=(1, 2))) > 0.01
    links = sparse.csr_array(abs(section.mass) > 0)[free][:, free]
    ducts = np.full(section.size, -1)
    ducts[free] = connected_components(links, directed=False)[1]
    return ducts


class Intake(Term):
    """ρ |u·n| (u − the velocity upstream), wherever fluid enters."""

    external = True

    def __init__(self, conditions: Conditions, name: str, sides: Array, law: Law, density: float) -> None:
        section = self._section = Section(conditions, sides)
        self.points, self._density = section.points, density
        self.flow = ParallelFlow(name, section, _ducts(section), law, density)
        self._inward = section.basis @ section.inward[section.own]
        self.follow()

    def follow(self) -> None:
        """Take up constraints that have just been made."""
        self._walls = self._section.wall_speeds()

    def level(self, x: Array) -> Level:
        """What it keeps in a level, if the duct upstream is to start from the velocity in this vector."""
        return self.flow.level(self._section.speeds(x))

    def _at_points(self, speeds: Array) -> Array:
        return np.einsum("eqb,eb->eq", self._section.basis, speeds[self._section.own])

    def prepare(self, stage: Stage, guess: Array, amplitude: float) -> None:
        """Find the flow upstream for a step whose solution is near the vector `guess`."""
        self._guess, points = guess, self.points
        upstream = self.flow.solve(stage, self._section.speeds(guess), amplitude * self._walls)
        self._upstream = np.maximum(self._at_points(upstream), 0)
        entering = np.maximum(-(points.evaluate(guess)[..., VELOCITY] * points.normal).sum(axis=-1), 0)
        self._is_needed = points.space.most(entering.max(initial=0)) > 0
        self._weight = self._density * entering[..., None] * (np.arange(3) < points.space.dim)
        self.slope = np.zeros((*points.shape, 3, 13))
        self.slope[..., VELOCITY] = self._weight[..., None] * np.eye(3)

    def _following(self, dx: Array) -> Array:
        """How the speed upstream follows a change of the flow rate. The assembled matrix leaves this out."""
        flow = self.flow
        return (self._upstream > 0) * self._at_points(flow.flows @ self._section.speeds(dx) @ flow.parabolas)

    def _pull(self, x: Array, upstream: Array) -> Array:
        slip = self.points.evaluate(x)[..., VELOCITY] - upstream[..., None] * self._inward
        return self.padded(self._weight * slip)

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        if self.slope is None or not self._is_needed:
            return self.padded(np.zeros(3))
        return self._pull(x, self._upstream + self._following(x - self._guess))

    def change(self, dx: Array, d_amplitude: float) -> Array | None:
        return self._pull(dx, self._following(dx)) if self.slope is not None and self._is_needed else None


def intakes(conditions: Conditions, law: Law, density: float) -> list[Intake]:
    """One for each boundary at which inertia meets a free normal velocity."""
    groups = {name: conditions.sides[name] for name in conditions.loaded}
    if not conditions.given:  # DOLFINx's conditions leave the rest of the boundary free
        groups = {"free boundary": conditions.open_sides}
    total = conditions.space.total
    return [
        Intake(conditions, *group, law, density)
        for group in groups.items()
        if density and total(len(group[1]))
    ]
