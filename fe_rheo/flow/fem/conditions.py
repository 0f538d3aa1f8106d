"""Turning the conditions on named boundaries into constraints and terms."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from dolfinx.fem import DirichletBC

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.boundary_terms import Friction, Opening, Tension, outer
from fe_rheo.flow.fem.constraints import Constraints
from fe_rheo.flow.fem.facets import Facets, Selection
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.volume_terms import Load, Term
from fe_rheo.laws import Law
from fe_rheo.support.errors import InputError
from fe_rheo.support.expressions import evaluate
from fe_rheo.support.ranks import together
from fe_rheo.support.schema import Array


class Piston(kinds.Velocity):
    """A wall that the mesh moves with. Unless the fluid `sticks`, it has no friction."""

    sticks: bool


class FreeSurface(kinds.Boundary):
    """A surface that bears no load but its tension, and that nothing enters through."""

    type: str = "free-surface"
    tension: float = 0.0


class Patch(NamedTuple):
    """Part of the boundary, and its condition. With none, it is only measured."""

    where: Selection
    condition: kinds.Boundary | None


class Conditions:
    """The constraints, terms and inlets of a set of patches, and of DOLFINx's own Dirichlet conditions."""

    def __init__(
        self, facets: Facets, law: Law, patches: Mapping[str, Patch], dirichlet: Sequence[DirichletBC]
    ) -> None:
        self.facets, self.space, self._law, self._dirichlet = facets, facets.space, law, dirichlet
        self.sides = {name: facets.select(patch.where) for name, patch in patches.items()}
        self.constraints = Constraints(self.space)
        self.terms: list[Term] = []
        #: All openings, whether they are terms or not, and the sides where stress-free fluid enters.
        self.openings: list[Opening] = []
        self.stress_free = np.empty(0, int)
        self._fastest = 0.0
        exterior = facets.points(facets.exterior)
        self._length, self.side_area, self.boundary_area = facets.scales()
        for name, patch in patches.items():
            if patch.condition is not None:
                try:
                    together(self.space.comm, partial(self._add, name, patch.condition))
                except InputError as error:
                    raise InputError(f"boundaries.{name}: {error}") from None
        if dirichlet:
            self._add_dirichlet()
        self.constraints.close()

        nodes, at = facets.nodes(facets.exterior)
        leak = self.constraints.projectors(nodes) @ at.normal[..., : self.space.components, None]
        #: The sides on which the normal velocity is free. With none, the pressure needs a gauge.
        self.open_sides = facets.exterior[(np.linalg.norm(leak[..., 0], axis=-1) > 0.5).any(axis=1)]
        self.closed = self.space.total(len(self.open_sides)) == 0
        if self.closed:
            self._check_volume(exterior)

    def _field(self, value: Sequence[str | float], points: Points) -> Array:
        """The vector that these expressions give at the points."""
        if len(value) < self.space.dim:
            raise InputError(
                f"the value has {len(value)} components, but the mesh has {self.space.dim} dimensions"
            )
        columns = [evaluate(expression, points.x.reshape(-1, 3)) for expression in (*value, 0.0)[:3]]
        return np.stack(columns, axis=-1).reshape(points.x.shape)

    def wall_velocity(self, condition: kinds.Boundary | None) -> Callable[[Points], Array]:
        """A boundary's own velocity at unit rate, as a function of points on it."""
        if isinstance(condition, kinds.Velocity):
            return lambda points: self._field(condition.value, points)
        if isinstance(condition, kinds.Rotation):
            return lambda points: self.rotation(condition, points.x)
        return lambda points: np.zeros_like(points.x)

    def rotation(self, condition: kinds.Rotation, x: Array) -> Array:
        """The velocity of a rotation at positions (..., 3). On an axisymmetric mesh it is about the axis."""
        if self.space.axisymmetric:
            return condition.value * x[..., :1] * np.array([0.0, 0.0, 1.0])
        axis, center = np.array(condition.axis), np.array((*condition.center, 0.0)[:3])
        if not axis.any() or (self.space.dim == 2 and axis[:2].any()):
            raise InputError("the axis must not be zero, and on a planar mesh it must lie along z")
        return np.cross(condition.value * axis / np.linalg.norm(axis), x - center)

    def _add(self, name: str, condition: kinds.Boundary) -> None:
        sides, facets, constraints = self.sides[name], self.facets, self.constraints
        nodes, at = facets.nodes(sides)
        points = facets.points(sides, 2 * self.space.degree + 1)
        slip = condition if isinstance(condition, kinds.Slip) else getattr(condition, "slip", None)
        velocity = self.wall_velocity(condition)
        self._fastest = np.abs(velocity(at)).max(initial=self._fastest)
        on_axis = self.space.axisymmetric & (np.abs(at.x[..., 0]) <= 1e-6 * self._length).all(axis=1)
        if on_axis.any() and not isinstance(condition, kinds.Axis):
            raise InputError("it lies on the axis, x = 0. Make that part a boundary with type = 'axis'")
        match condition:
            case _ if slip:
                constraints.seal(nodes, at.normal, at.measure, velocity(at))
                self.terms.append(
                    Friction(points, slip, velocity(points), self._law.viscosity_scale, self._length)
                )
            case Piston(sticks=False) | kinds.Symmetry():
                constraints.seal(nodes, at.normal, at.measure, velocity(at))
            case kinds.Wall():
                constraints.rest(nodes)
            case Piston() | kinds.Rotation():
                constraints.give(nodes, velocity(at))
            case kinds.Velocity():
                constraints.give(nodes, velocity(at))
                self._open(sides, condition.state)
            case kinds.Axis():
                if not on_axis.all():
                    raise InputError("an axis must lie on x = 0, and needs coordinates = 'axisymmetric'")
                constraints.hold(nodes, np.diag([1.0, 0.0, 1.0]))
            case kinds.Outflow() | kinds.Pressure():
                constraints.hold(nodes, np.eye(3) - outer(at.normal, at.normal))
                self.terms.append(self._open(sides, getattr(condition, "state", "developed")))
                if isinstance(condition, kinds.Pressure):
                    pressure = evaluate(condition.value, points.x.reshape(-1, 3)).reshape(*points.shape, 1)
                    self.terms.append(Load(points, -pressure * points.normal, external=True))
            case kinds.Traction():
                self._open(sides, condition.state)
                if condition.value:
                    self.terms.append(Load(points, self._field(condition.value, points), external=True))
            case FreeSurface() if condition.tension:
                self.terms.append(Tension(points, condition.tension))

    def _open(self, sides: Array, state: str) -> Opening:
        if state == "stress-free":
            self.stress_free = np.append(self.stress_free, sides)
        self.openings.append(
            Opening(f"opening {len(self.openings)}", sides, self.facets.points(sides), self._law)
        )
        return self.openings[-1]

    def _add_dirichlet(self) -> None:
        """Hold what DOLFINx's conditions prescribe. Wherever fluid enters, its flow is developed."""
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
        self._fastest = np.abs(values).max(initial=self._fastest)
        nodes = np.flatnonzero(fixed[: space.owned_velocities // space.components].any(axis=1))
        self.constraints.hold(nodes, fixed[nodes, :, None] * np.eye(space.components), values[nodes])
        claimed = np.concatenate([np.empty(0, int), *(opening.sides for opening in self.openings)])
        self._open(np.setdiff1d(self.facets.exterior, claimed), "developed")

    def check_anchored(self) -> None:
        """Refuse conditions under which a fluid without inertia could move as a rigid body."""
        space, constraints = self.space, self.constraints
        if any(isinstance(term, Friction) for term in self.terms):
            return
        x = space.from_geometry(space.coordinates)[constraints.dofs]
        x = np.pad(x, ((0, 0), (0, 3 - space.components)))
        if space.axisymmetric:
            motions = [0 * x + [0, 1, 0], x[:, :1] * [0, 0, 1]][: space.components - 1]
        else:
            x -= space.total(x.sum(axis=0)) / max(1.0, space.total(len(x)))
            motions = [0 * x + axis for axis in np.eye(3)[: space.components]]
            motions += [np.cross(axis, x) for axis in np.eye(3)[2 * (space.dim == 2) :]]
        modes = np.stack(motions, axis=-1)[:, : space.components]
        held = modes - constraints.free @ modes
        gram, whole = (space.total(np.einsum("nia,nib->ab", m, m)) for m in (held, modes))
        size = np.sqrt(np.diag(whole))
        if not size.all() or np.linalg.eigvalsh(gram / np.outer(size, size))[0] < 1e-12:
            raise InputError(
                "boundaries: nothing keeps the fluid from sliding or turning as a rigid body, so the flow "
                "has no single answer. Make a boundary a wall, or give the material a density"
            )

    def _check_volume(self, exterior: Points) -> None:
        u = exterior.evaluate(self.constraints.impose(np.zeros(self.space.size), 1.0))[..., 9:12]
        outward = (u * exterior.normal).sum(axis=-1)
        net, crossing = exterior.total(outward), exterior.total(np.abs(outward))
        if abs(net) > 0.01 * crossing + 1e-6 * self.space.most(self._fastest) * self.boundary_area:
            flows = ", ".join(
                f"'{name}' {exterior.total(outward * np.isin(self.facets.exterior, own)[:, None]) + 0:.4g}"
                for name, own in self.sides.items()
            )
            raise InputError(
                "the boundary velocities cannot conserve volume: the domain is closed, yet the net outflow "
                f"at unit rate is {net:.4g}{flows and f' (by boundary: {flows})'}. Balance them, or make one "
                "boundary an 'outflow'"
            )
