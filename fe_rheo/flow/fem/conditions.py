"""Turning the conditions on named boundaries into constraints and terms."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import basix
import numpy as np
from dolfinx.fem import DirichletBC

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.boundary_terms import Friction, outer
from fe_rheo.flow.fem.constraints import Constraints
from fe_rheo.flow.fem.delivery import Delivery, marked
from fe_rheo.flow.fem.facets import Facets, Selection
from fe_rheo.flow.fem.formulas import Formulas
from fe_rheo.flow.fem.openings import Opening
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.solvability import check_anchored, check_volume
from fe_rheo.flow.fem.volume_terms import Load, Term
from fe_rheo.flow.logarithm import Logarithm
from fe_rheo.laws import Law
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import together
from fe_rheo.support.schema import Array


class Piston(kinds.Velocity):
    """A wall that the mesh moves with. Unless the fluid `sticks`, it has no friction."""

    sticks: bool = True


class Patch(NamedTuple):
    """Part of the boundary, and its condition. With none, it is only measured."""

    where: Selection
    condition: kinds.Boundary | None


class Conditions:
    """The constraints, terms and inlets of a set of patches, and of DOLFINx's own Dirichlet conditions."""

    def __init__(
        self,
        facets: Facets,
        law: Law,
        patches: Mapping[str, Patch],
        dirichlet: Sequence[DirichletBC] = (),
        body_force: kinds.Vector | None = None,
    ) -> None:
        self.facets, self.space, self._law, self._dirichlet = facets, facets.space, law, dirichlet
        self.sides = {name: facets.select(patch.where) for name, patch in patches.items()}
        self.given = {name: patch.condition for name, patch in patches.items() if patch.condition is not None}
        self.has_surface = any(isinstance(condition, kinds.FreeSurface) for condition in self.given.values())
        #: The names of the boundaries that bear a load, and that fluid may cross as it likes.
        loads = (kinds.Outflow, kinds.Pressure, kinds.Traction)
        self.loaded = [name for name, condition in self.given.items() if isinstance(condition, loads)]
        #: Those of them through which a free jet leaves. Nothing beyond pulls on it.
        self.jets = self._jets()
        #: Whether the constraints change as the mesh moves.
        self.reshapes = False
        self.constraints, self.formulas = Constraints(self.space), Formulas()
        self.logarithm = Logarithm(law, roots=self.has_surface)
        self.terms: list[Term] = []
        #: All openings, whether they are terms or not, and the sides where stress-free fluid enters.
        self.openings: list[Opening] = []
        self.stress_free = np.empty(0, int)
        #: The openings whose velocity is prescribed, and those that bear a given traction.
        self.inlets: list[Opening] = []
        self.pulled: list[Opening] = []
        #: For each prescribed velocity: the flow out through it at unit rate, as the user described it.
        self.described: dict[str, float] = {}
        #: The greatest prescribed speed on this rank, at unit rate.
        self.fastest: float = 0.0
        self._updates: list[tuple[str, Callable[[], None]]] = []
        #: Whether any value uses the time.
        self.timed = False
        self._timed_velocities = False
        self._length, self.side_area, self.boundary_area = facets.scales()
        for name, condition in self.given.items():
            points = facets.points(self.sides[name], 2 * self.space.degree + 1)
            if self.formulas.follow(getattr(condition, "value", None), points):
                self.timed = True
                self._timed_velocities |= not isinstance(condition, kinds.Pressure | kinds.Traction)
            self._named(f"boundaries.{name}", partial(self._add_terms, name, condition, points))
        if dirichlet:  # wherever fluid enters, its flow is developed
            claimed = np.concatenate([np.empty(0, int), *(opening.sides for opening in self.openings)])
            self.inlets.append(self._open(np.setdiff1d(facets.exterior, claimed), "developed"))
        if body_force:
            rule = basix.make_quadrature(self.space.cell_type, 2 * self.space.degree)
            points = Points.in_cells(self.space, rule)
            self.timed |= self.formulas.follow(body_force, points)
            self._load("geometry.body_force", points, lambda: self.formulas.vector(body_force, points), False)
        self._evaluate()
        self.constrain()

    def _named[T](self, key: str, work: Callable[[], T]) -> T:
        try:
            return together(self.space.comm, work)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def of_kind(self, *types: type[kinds.Boundary]) -> Array:
        """The sides that have a condition of these types."""
        own = [self.sides[name] for name, condition in self.given.items() if isinstance(condition, types)]
        return np.concatenate([np.empty(0, int), *own])

    def _jets(self) -> list[str]:
        def touches(name: str, *types: type[kinds.Boundary]) -> bool:
            nodes = self.facets.nodes(self.sides[name])[0]
            return self.space.total(marked(self.facets, self.of_kind(*types))[nodes].sum()) > 0

        if not self.has_surface:
            return []
        walls = (kinds.Wall, kinds.Slip, kinds.Velocity, kinds.Rotation)
        return [
            name for name in self.loaded if touches(name, kinds.FreeSurface) and not touches(name, *walls)
        ]

    def _load(self, key: str, points: Points, force: Callable[[], Array], external: bool = True) -> None:
        self.terms.append(load := Load(points, np.zeros(3), external))
        self._updates.append((key, lambda: setattr(load, "force", force())))

    def _open(self, sides: Array, state: str) -> Opening:
        if state == "stress-free":
            self.stress_free = np.append(self.stress_free, sides)
        name = f"opening {len(self.openings)}"
        self.openings.append(Opening(name, sides, self.facets.points(sides), self._law, self.logarithm))
        return self.openings[-1]

    def _add_terms(self, name: str, condition: kinds.Boundary, points: Points) -> None:
        sides, key, formulas = self.sides[name], f"boundaries.{name}", self.formulas
        on_axis = self.space.axisymmetric & (np.abs(points.x[..., 0]) <= 1e-6 * self._length).all(axis=1)
        if on_axis.any() and not isinstance(condition, kinds.Axis):
            raise InputError("it lies on the axis, x = 0. Make that part a boundary with type = 'axis'")
        match condition:
            case _ if slip := slip_of(condition):
                friction = Friction(points, slip, np.zeros(3), self._law.viscosity_scale, self._length)
                self.terms.append(friction)
                self._updates.append(
                    (key, lambda: setattr(friction, "wall", formulas.velocity(condition, points)))
                )
            case kinds.Velocity() | kinds.FlowRate() if not _is_piston(condition):
                self.inlets.append(self._open(sides, condition.state))
            case kinds.Axis() if not on_axis.all():
                raise InputError("an axis must lie on x = 0, and needs coordinates = 'axisymmetric'")
            case kinds.Outflow() if name in self.jets:
                self._open(sides, "developed")
            case kinds.Outflow():
                self.terms.append(self._open(sides, "developed"))
            case kinds.Pressure(value=pressure):
                opening = self._open(sides, condition.state)
                self.terms += [opening] * (name not in self.jets)
                self._load(key, points, lambda: -formulas.scalar(pressure, points)[..., None] * points.normal)
            case kinds.Traction(value=traction):
                opening = self._open(sides, condition.state)
                if traction:
                    self.pulled.append(opening)
                    self._load(key, points, lambda: formulas.vector(traction, points))

    def _evaluate(self) -> None:
        for key, update in self._updates:
            self._named(key, update)

    def set_time(self, time: float) -> bool:
        """Give loads and velocities their values at this time. True if the velocities have changed."""
        if not self.timed or time == self.formulas.time:
            return False
        self.formulas.time = time
        self._evaluate()
        if self._timed_velocities:
            self.constrain()
        return self._timed_velocities

    def follow_mesh(self) -> bool:
        """Give loads and velocities their values where the mesh is now. True if the velocities changed."""
        self._evaluate()
        if self.reshapes:
            self.constrain()
        return self.reshapes

    def _hold(self, name: str, condition: kinds.Boundary) -> Delivery | None:
        sides, constraints = self.sides[name], self.constraints
        nodes, at = self.facets.nodes(sides)
        velocity = self.formulas.velocity(condition, at)
        self.fastest = np.abs(velocity).max(initial=self.fastest)
        match condition:
            case _ if slip_of(condition):
                constraints.seal(nodes, at.normal, at.measure, velocity)
            case Piston(sticks=False) | kinds.Symmetry():
                constraints.seal(nodes, at.normal, at.measure, velocity)
            case kinds.Wall():
                constraints.rest(nodes)
            case Piston() | kinds.Velocity(moves=True):
                constraints.give(nodes, velocity)
            case kinds.Rotation() | kinds.FlowRate():  # a flow rate's profile is found later
                constraints.give(nodes, velocity)
            case kinds.Velocity():
                constraints.give(nodes, velocity)
                delivery = Delivery(self.facets, name, sides, partial(self.formulas.velocity, condition))
                sliding = ~delivery.crossed
                constraints.seal(nodes[sliding], at.normal[sliding], at.measure[sliding], velocity[sliding])
                return delivery
            case kinds.Axis():
                constraints.hold(nodes, np.diag([1.0, 0.0, 1.0]))
            case kinds.Outflow() | kinds.Pressure():
                constraints.hold(nodes, np.eye(3) - outer(at.normal, at.normal))
        return None

    def _hold_dirichlet(self) -> None:
        """Hold what DOLFINx's conditions prescribe."""
        space = self.space
        values, fixed = np.zeros(space.velocity_dofs.shape), np.zeros(space.velocity_dofs.shape)
        for condition in self._dirichlet:
            # DOLFINx 0.11 gives a condition's space without its Python wrapper.
            own = getattr(condition.function_space, "_cpp_object", condition.function_space)
            if not space.V._cpp_object.contains(own):
                raise InputError(
                    "each Dirichlet condition must be on the velocity space, or on a component of it"
                )
            condition.set(values.reshape(-1))
            fixed.reshape(-1)[condition.dof_indices()[0]] = 1.0
        self.fastest = np.abs(values).max(initial=self.fastest)
        nodes = np.flatnonzero(fixed[: space.owned_velocities // space.components].any(axis=1))
        self.constraints.hold(nodes, fixed[nodes, :, None] * np.eye(space.components), values[nodes])

    def constrain(self) -> None:
        """Make the constraints, for the mesh and the time as they are."""
        space, facets, constraints = self.space, self.facets, self.constraints
        constraints.open()
        self.fastest = 0.0
        held = [
            self._named(f"boundaries.{name}", partial(self._hold, name, c)) for name, c in self.given.items()
        ]
        if self._dirichlet:
            self._hold_dirichlet()
        constraints.close()
        giving = self.of_kind(kinds.Velocity, kinds.Rotation, kinds.FlowRate)
        #: The sides of walls, at rest or moving.
        self.walls = self.of_kind(kinds.Wall, kinds.Slip, kinds.Rotation, kinds.Velocity)
        for delivery in filter(None, held):
            self.described[delivery.name] = delivery.match(constraints, giving)
            self.walls = np.setdiff1d(self.walls, delivery.sides[delivery.crossed])
        for name, condition in self.given.items():
            if isinstance(condition, kinds.FlowRate):
                amount = self._named(f"boundaries.{name}", partial(self.formulas.number, condition.value))
                self.described[name] = -amount

        nodes, at = facets.nodes(facets.exterior)
        leak = constraints.projectors(nodes) @ at.normal[..., : space.components, None]
        #: The sides on which the normal velocity is free. With none, the pressure needs a gauge.
        self.open_sides = facets.exterior[(np.linalg.norm(leak[..., 0], axis=-1) > 0.5).any(axis=1)]
        self.closed = space.total(len(self.open_sides)) == 0

    def take_up_velocities(self) -> None:
        """Once the prescribed velocities are complete: check them, and find where each stream points."""
        if self.closed:
            check_volume(self.facets, self.constraints, self.sides, self.fastest)
        for inlet in self.inlets:
            inlet.aim(self.constraints.unit_motion())

    def check_anchored(self) -> None:
        """Refuse conditions under which a fluid without inertia could move as a rigid body."""
        if not any(isinstance(term, Friction) for term in self.terms):
            check_anchored(self.constraints)


def _is_piston(condition: kinds.Boundary) -> bool:
    return isinstance(condition, Piston) or bool(getattr(condition, "moves", False))


def slip_of(condition: kinds.Boundary | None) -> kinds.WallSlip | None:
    """How the fluid slips on a wall, if it does."""
    return condition if isinstance(condition, kinds.Slip) else getattr(condition, "slip", None)
