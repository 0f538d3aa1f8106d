"""What a geometry gives the solver: a mesh, conditions, and the means to measure."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import partial
from typing import Self

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh

from fe_rheo.boundaries import FreeSurface, Vector
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.facets import ByIndex
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.flow.surface.shape import Resolution
from fe_rheo.flow.surface.tracking import Surfaces
from fe_rheo.meshing.grid import distribute
from fe_rheo.meshing.marked import Marked
from fe_rheo.support.schema import Array


class Instrument:
    """By itself it reports as `stress` the power of the prescribed velocities, per volume and unit rate."""

    #: The units of the further columns that `measure` gives, and the groups of them that show a steady state.
    units: Mapping[str, str] = {}
    #: Columns that come last of all, as the first release did not have them.
    last_units: Mapping[str, str] = {}
    watched: Sequence[list[str]] = ()
    #: A column that a new mesh should leave as it was.
    smooth_column: str | None = None
    #: Conditions made in plain DOLFINx.
    dirichlet: Sequence[fem.DirichletBC] = ()
    #: The positions of re-entrant corners.
    corners: Sequence[Array] = ()
    #: The radii of the patches that are circles about the origin, on which a finer mesh's nodes belong.
    circles: Mapping[str, float] = {}
    #: The stress that it takes to speed the tool up by a rate of 1/s in a second.
    inertia = 0.0
    #: Whether `prepare` moves the mesh, and whether it finds the rate under stress control itself.
    moves, finds_rate = False, False
    #: The prescribed velocities are multiplied by the rate times this.
    speed = 1.0
    #: How many times the flow may renew a typical cell's contents in one step.
    courant = 4.0
    #: Why the sample can go no further, once that is so.
    finished: str | None = None
    #: What follows the free surfaces, if a patch is one; and how fine the meshes are that it makes.
    surfaces: Surfaces | None = None
    resolution = Resolution()

    def __init__(
        self,
        mesh: Mesh,
        patches: Mapping[str, Patch],
        *,
        axisymmetric: bool = False,
        swirl: bool = False,
        gravity: float = 0.0,
        body_force: Vector | None = None,
    ) -> None:
        self.mesh, self.patches, self.axisymmetric = mesh, patches, axisymmetric
        self.body_force = body_force
        self._has_surface = any(isinstance(patch.condition, FreeSurface) for patch in patches.values())
        self.moves = self.moves or self._has_surface
        self._components = 3 if swirl else mesh.topology.dim
        self.gravity = -gravity * np.eye(3)[mesh.topology.dim - 1]

    def velocity_space(self, degree: int) -> fem.FunctionSpace:
        """The DOLFINx space of the velocity."""
        return fem.functionspace(self.mesh, ("Lagrange", degree, (self._components,)))

    def attach(self, equations: Equations) -> Level:
        """Meet the equations. Returns the first values of whatever evolves in the instrument itself."""
        self.equations, self.space, self.conditions = equations, equations.space, equations.conditions
        self.node_positions = self.space.from_geometry(self.space.coordinates)[self.space.velocity_dofs]
        self.follow_velocities()
        if not self._has_surface:
            return {}
        heritage = self.surfaces.shape.heritage if self.surfaces else None
        self.surfaces = Surfaces(equations, self.gravity, self.body_force, self.resolution, heritage)
        return self.surfaces.rest_level()

    def singular_points(self) -> list[Array]:
        """Once attached: the re-entrant corners, and the contact lines that are rolling out."""
        return [*self.corners, *(self.surfaces.advancing_lines() if self.surfaces else ())]

    def better_mesh(self, level: Level) -> Marked | None:
        """Before a step from this level: a mesh to take the place of this one, the same on all ranks."""
        return self.surfaces.better_mesh(level) if self.surfaces else None

    def on_mesh(self, mesh: Marked) -> Self:
        """A copy on another mesh, still to be attached. Its marks are those of `whole_mesh`."""
        comm, other = self.mesh.comm, copy(self)
        cells, points = (np.array_split(rows, comm.size)[comm.rank] for rows in (mesh.cells, mesh.points))
        other.mesh = distribute(comm, cells, np.ascontiguousarray(points), mesh.degree)
        given = [name for name, patch in self.patches.items() if patch.condition is not None]
        marked = {name: np.flatnonzero(mesh.marks == mark) for mark, name in enumerate(given)}
        other.patches = {
            name: patch._replace(where=ByIndex(partial(np.isin, test_elements=marked[name])))
            if name in marked
            else patch
            for name, patch in self.patches.items()
        }
        return other

    def follow_velocities(self) -> None:
        """Take up the prescribed velocities; again whenever time has changed them."""
        #: `probe · reactions` is the column `stress`.
        self.probe = self.equations.constraints.unit_motion() / self.equations.volume

    def follow_mesh(self) -> None:
        """Catch up with a mesh that has moved."""

    def on_patch(self, name: str, velocity: Array) -> Array:
        """The vector that has a velocity, uniform or by node, on a patch and is 0 elsewhere.

        Its product with the reactions is the patch's force, or torque, on the fluid.
        """
        return self.on_sides(self.conditions.sides[name], velocity)

    def on_sides(self, sides: Array, velocity: Array) -> Array:
        """`on_patch`, for any sides."""
        space = self.space
        marks = np.zeros(space.size)
        marks[space.velocity_dofs[self.conditions.facets.nodes(sides)[0]]] = 1.0
        vector = np.zeros(space.size)
        vector[space.velocity_dofs] = np.asarray(velocity)[..., : space.components]
        return vector * (space.exchange.collect(marks) > 0)

    def expected_stress(self, nominal: float, control: str) -> float:
        """The size of the stress to come, given that of simple shear under the segment's drive."""
        return nominal

    def prepare(self, stage: Stage) -> None:
        """Before a step is solved: move the mesh, or set inlet velocities."""
        if self.surfaces:
            self.surfaces.prepare(stage)

    def conclude(self, stage: Stage) -> None:
        """After a step is solved: add to `stage.new` what follows from the solution."""
        if self.surfaces:
            self.surfaces.conclude(stage)

    def error(self, stage: Stage) -> float:
        """The relative distance of what evolves in the instrument from its extrapolation."""
        return self.surfaces.error(stage) if self.surfaces else 0.0

    def return_to(self, level: Level) -> None:
        """Undo `prepare`, or take up a saved level."""
        if self.surfaces:
            self.surfaces.return_to(level)

    def upgraded(self, level: Level) -> Level:
        """A stored level, in today's form."""
        return level

    def ending(self, level: Level) -> str | None:
        """Why the sample can go no further than this accepted level, if that is so."""
        return self.finished or (self.surfaces.ending(level) if self.surfaces else None)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        """The columns of an accepted level."""
        return {"stress": self.space.dot(self.probe, reactions)}
