"""A case: material, geometry, procedure and settings."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fe_rheo.boundaries import AnyBoundary
from fe_rheo.case import limits
from fe_rheo.geometries import GEOMETRIES, Geometry, SimpleShear
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.laws import LAWS, Law
from fe_rheo.stepping.settings import Output, Solver, Sweep
from fe_rheo.stepping.steps import Initial, Step, why_no_answer
from fe_rheo.support.schema import Section, one_of

# With this error in a step, a user's free surface keeps its volume to 0.1%.
_SURFACE_TOLERANCE = 2e-4


class Case(Section):
    """Everything that `run` needs. Each part may be given as an object, or as the table of a case file."""

    version: Literal[1] = 1
    material: Annotated[Law, one_of(LAWS, "model", extensible=True)]
    geometry: Annotated[Geometry, one_of(GEOMETRIES, "type", extensible=True)] = Field(
        default_factory=SimpleShear
    )
    boundaries: dict[str, AnyBoundary] = Field(default_factory=dict)
    initial: Initial = Field(default_factory=Initial)
    steps: Annotated[tuple[Step, ...], Field(min_length=1, max_length=limits.MAX_STEPS)]
    output: Output = Field(default_factory=Output)
    solver: Solver = Field(default_factory=Solver)
    sweep: tuple[Sweep, ...] = ()

    @field_validator("sweep", "steps", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        return [value] if isinstance(value, dict | Section) else value

    @property
    def duration(self) -> float:
        """The longest that the run can last; infinite if a step has no limit but a steady state."""
        return math.fsum(step.length or math.inf for step in self.steps)

    @property
    def tolerance(self) -> float:
        """The error allowed in one time step."""
        has_surface = any(condition.type == "free-surface" for condition in self.boundaries.values())
        return self.solver.tolerance or (_SURFACE_TOLERANCE if has_surface else self.geometry.tolerance)

    @property
    def has_inertia(self) -> bool:
        """Whether the fluid's inertia counts."""
        return isinstance(self.geometry, Meshed) and self.solver.inertia and self.material.density > 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_steps()
        self._check_geometry()
        self._check_viscosity()
        if not self.sweep:
            if self.output.times and self.output.times[-1] > self.duration * (1 + 1e-12):
                raise ValueError(
                    f"output.times: {self.output.times[-1]:.12g} s is after the last step ends, at "
                    f"{self.duration:.12g} s"
                )
            limits.check_rows(self.steps, self.output, self.solver, self.material.time_scale or 1.0)
        limits.check_sweep(self.sweep)
        return self

    def _check_steps(self) -> None:
        geometry = self.geometry
        named = {f"steps.{i}": step for i, step in enumerate(self.steps)}
        for key, step in ({"initial": self.initial.step} | named).items():
            if step is None:
                continue
            if step.control not in geometry.controls:
                raise ValueError(
                    f"{key}: the geometry '{geometry.type}' cannot hold '{step.control}', only "
                    f"{', '.join(geometry.controls)}"
                )
            if key == "initial" and isinstance(geometry, Meshed) and not geometry.can_settle:
                raise ValueError(f"initial: the geometry '{geometry.type}' has no steady flow to start from")
            if (
                isinstance(geometry, Meshed)
                and not geometry.is_driven
                and (step.value or step.shape != "constant")
            ):
                raise ValueError(
                    f"{key}: the geometry '{geometry.type}' has nothing to drive, so a step has value = 0"
                )
            if reason := why_no_answer(step, self.material, self.has_inertia):
                raise ValueError(f"{key}: {reason}")

    def _check_viscosity(self) -> None:
        if self.material.has_viscosity:
            return
        loaded = any(
            step and step.control not in ("rate", "strain") for step in (self.initial.step, *self.steps)
        )
        if loaded or isinstance(self.geometry, Meshed):
            need = "a held stress" if loaded else f"the geometry '{self.geometry.type}'"
            raise ValueError(
                f"material: {need} needs a stress that answers a change of rate at once, and this "
                f"'{self.material.model}' has none. Give it a solvent's viscosity, such as eta_s = "
                f"{self.material.viscosity_scale / 10:.2g}, a hundredth of the polymer's"
            )

    def _check_geometry(self) -> None:
        geometry = self.geometry
        if self.boundaries and not (isinstance(geometry, Meshed) and geometry.takes_boundaries):
            raise ValueError(f"boundaries: '{geometry.type}' has its own; this table is for type = 'mesh'")
        if not isinstance(geometry, Meshed):
            if self.output.probes or self.output.lines:
                raise ValueError(f"output: '{geometry.type}' is a single point, and has no probes or lines")
        elif geometry.adapt and any(given.type == "periodic" for given in self.boundaries.values()):
            raise ValueError("geometry.adapt cannot refine a mesh with periodic boundaries. Use refine")
        elif geometry.gravity and not self.material.density:
            raise ValueError("geometry.gravity needs a material.density to act on")
