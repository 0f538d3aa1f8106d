"""An inlet of any shape that takes a flow rate."""

import numpy as np

from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.inlets.parallel import ParallelFlow
from fe_rheo.flow.inlets.section import Section
from fe_rheo.flow.levels import Stage
from fe_rheo.laws import Law
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


class FlowRateInlet:
    """Prescribes the law's parallel flow. An inlet in several pieces has one pressure gradient in all.

    The constraints' driven part is a Newtonian profile of the right flow rate, and their fixed part the
    law's departure from it, which carries none. So the flow rate is exact at whatever rate is found.
    """

    def __init__(self, conditions: Conditions, name: str, law: Law, density: float) -> None:
        self._conditions, self._name = conditions, name
        section = self._section = Section(conditions, conditions.sides[name])
        if section.held.all():
            raise InputError(f"boundaries.{name}: all its nodes lie on walls, so nothing can enter")
        self.flow = ParallelFlow(name, section, np.where(section.held, -1, 0), law, density)
        self.follow()

    def _prescribe(self, part: Array, speeds: Array) -> None:
        section, places = self._section, self._conditions.constraints.place
        part[places[section.local]] = (speeds[:, None] * section.inward)[section.numbers, : part.shape[1]]

    def follow(self) -> None:
        """Fill in constraints that have just been made."""
        section, entering = self._section, -self._conditions.described[self._name]
        self._walls = section.wall_speeds()
        rim = section.held * self._walls
        self._unit = self.flow.newtonian(rim, np.array([entering - section.flows @ rim]))
        self._prescribe(self._conditions.constraints.driven, self._unit)

    def prepare(self, stage: Stage, rate: float) -> None:
        """Find the profile for this step."""
        speeds = self.flow.solve(stage, rate * self._unit, rate * self._walls)
        self._prescribe(self._conditions.constraints.fixed, speeds - rate * self._unit)
