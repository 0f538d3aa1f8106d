"""A user's own mesh and boundaries: the force on each, and the flow through it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from dolfinx.mesh import Mesh

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.formulas import parts, turning
from fe_rheo.flow.fem.kernels import PRESSURE, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.volume_terms import Load
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.support.errors import InputError
from fe_rheo.support.expressions import depends_on
from fe_rheo.support.schema import Array

_BOUNDS = ("x_min", "y_min", "x_max", "y_max")
_LOADS = (".force_x", ".force_y", ".force_z", ".torque")


class Custom(Instrument):
    """Forces and torques are those of the fluid on a boundary. A flow rate is positive outwards."""

    def __init__(self, mesh: Mesh, patches: Mapping[str, Patch], **options: Any) -> None:
        super().__init__(mesh, patches, **options)
        dim = mesh.topology.dim
        per = "/m" if dim == 2 and not self.axisymmetric else ""
        swirl = self.axisymmetric and self._components == 3
        axes = [1] if self.axisymmetric else range(self._components)
        units: dict[str, str] = {}
        for name, (_, condition) in patches.items():
            if isinstance(condition, kinds.Axis):
                continue
            if isinstance(condition, kinds.FreeSurface):
                units |= {f"{name}.{bound}": "m" for bound in _BOUNDS}
                continue
            units |= {f"{name}.force_{'xyz'[i]}": f"N{per}" for i in axes}
            if swirl or isinstance(condition, kinds.Rotation):
                units[f"{name}.torque"] = f"N m{per}"
            if isinstance(
                condition, kinds.Velocity | kinds.FlowRate | kinds.Pressure | kinds.Outflow | kinds.Traction
            ):
                units |= {f"{name}.flow_rate": f"m^{2 if per else 3}/s", f"{name}.pressure": "Pa"}
        self.units = units | ({"volume": f"m^{2 if per else 3}"} if self.moves else {})
        loaded = any(isinstance(c, kinds.Pressure | kinds.Traction) and c.value for _, c in patches.values())
        if loaded or self.gravity.any() or self.body_force:
            # Where loads set the flow rate, longer steps let the stress in a plug, and so that rate, drift.
            self.courant = 1.0
        self.watched = [
            [key for key in units if key.rpartition(".")[2].startswith(kind)]
            for kind in ("force", "flow", _BOUNDS)
        ]
        self.watched = [group for group in self.watched if group] + [["volume"]] * self.moves

    def attach(self, equations: Equations) -> Level:
        level, space = super().attach(equations), equations.space
        facets = self.conditions.facets
        if not equations.density:
            self.conditions.check_anchored()
        moving = (kinds.Velocity, kinds.Rotation, kinds.FlowRate)
        values = [parts(c.value) for c in self.conditions.given.values() if isinstance(c, moving)]
        timed = any(depends_on(part, "t") for value in values for part in value)
        self._is_driven = timed or space.dot(self.probe, self.probe) > 0
        self._boundary = facets.points(facets.exterior, 2 * space.degree + 1)
        self._members = {
            name: np.isin(facets.exterior, sides)[:, None] for name, sides in self.conditions.sides.items()
        }
        walls = np.isin(facets.exterior, self.conditions.walls)[:, None]
        self._walls = {
            f"{name}.wall_stress": member
            for name, member in self._members.items()
            if space.total((member & walls).sum()) and not space.total((member & ~walls).sum())
        }
        self.last_units = dict.fromkeys(self._walls, "Pa")
        self._tests = {key: self._test(key) for key in self.units if key.endswith(_LOADS)}
        return level

    def _test(self, key: str) -> tuple[Array, Array, Array]:
        """For a force or torque: the owned entries and values of its test velocity.

        And that velocity on the neighbouring boundaries, whose share of the reactions is taken out again.
        """
        name, _, quantity = key.rpartition(".")
        motion = self._turn(name) if quantity == "torque" else np.eye(3)["xyz".index(quantity[-1])]
        test = self.on_patch(name, motion)
        entries = np.flatnonzero(test[: self.space.owned])
        return entries, test[entries], self._boundary.evaluate(test)[..., VELOCITY] * self._beyond(name)

    def _beyond(self, name: str) -> Array:
        """A free surface has no share of the reactions."""
        free = np.isin(self.conditions.facets.exterior, self.conditions.of_kind(kinds.FreeSurface))
        return ~(self._members[name] | free[:, None])[..., None]

    def follow_mesh(self) -> None:
        self._boundary.locate()
        self.node_positions = self.space.from_geometry(self.space.coordinates)[self.space.velocity_dofs]
        self._tests |= {key: self._test(key) for key in self._tests if key.endswith(".torque")}
        self.follow_velocities()

    def _turn(self, name: str) -> Array:
        x = np.pad(self.node_positions, ((0, 0), (0, 3 - self.space.components)))
        condition = self.patches[name].condition
        turn = condition if isinstance(condition, kinds.Rotation) else kinds.Rotation()
        return turning(turn, x, self.space.dim, self.axisymmetric)

    def follow_velocities(self) -> None:
        """A wall that slips does work with its whole velocity, not only with the part that is prescribed."""
        super().follow_velocities()
        space, conditions = self.space, self.conditions
        velocity, count = np.zeros(space.size), np.zeros(space.size)
        for name, (_, condition) in self.patches.items():
            if getattr(condition, "slip", None):
                nodes, at = conditions.facets.nodes(conditions.sides[name])
                own = conditions.formulas.velocity(condition, at)[..., : space.components]
                np.add.at(velocity, space.velocity_dofs[nodes], own)
                np.add.at(count, space.velocity_dofs[nodes], 1.0)
        velocity = space.exchange.collect(velocity) / np.maximum(space.exchange.collect(count), 1)
        self.probe += conditions.constraints.project(velocity) / self.equations.volume

    def expected_stress(self, nominal: float, control: str) -> float:
        """The rate is a mere factor here, so the shear rate that it stands for comes from the conditions."""
        if control != "rate":
            return nominal
        conditions, space = self.conditions, self.space
        extent = max(
            space.most(space.coordinates.max(axis=0, initial=-1e300))
            + space.most(-space.coordinates.min(axis=0, initial=1e300))
        )
        gap = self.equations.volume / conditions.boundary_area if conditions.boundary_area else extent

        def swing(value: kinds.Vector | str | float | None) -> float:
            low, high = conditions.formulas.bounds(value)
            return max(high - low, 0.0)

        speed, load = (
            space.most(np.abs(conditions.constraints.driven).max(initial=0)),
            swing(self.body_force) * gap,
        )
        for condition in conditions.given.values():
            change = swing(getattr(condition, "value", None))
            match condition:
                case kinds.Pressure() | kinds.Traction():
                    load = max(load, change * gap / extent)
                case kinds.Velocity() | kinds.Rotation() | kinds.FlowRate():
                    per_value = {"rotation": gap, "flow-rate": extent / self.equations.volume}
                    speed = max(speed, change * per_value.get(condition.type, 1.0))
        return max(nominal * min(1.0, speed / extent), load) or self._steady_load(gap, extent)

    def _steady_load(self, gap: float, extent: float) -> float:
        """About the stress that the loads of the moment sustain."""
        loads = [term for term in self.equations.terms if isinstance(term, Load)]
        weight = max((np.abs(term.force).max(initial=0) for term in loads if not term.external), default=0.0)
        pushes = [(term.force * term.points.normal).sum(axis=-1).ravel() for term in loads if term.external]
        # Only a difference of pressure drives a flow. The boundaries that have no load are at 0.
        push = np.concatenate([*pushes, np.zeros(int(len(pushes) < len(self.conditions.loaded)))])
        weight, high, low = self.space.most([weight, push.max(initial=-np.inf), (-push).max(initial=-np.inf)])
        return gap * max(weight, (high + low) / extent)

    def prepare(self, stage: Stage) -> None:
        if stage.control != "rate" and not self._is_driven:
            raise InputError(
                "control = 'stress' finds the rate, but no boundary has a velocity for it to multiply. To "
                "drive the flow by pressures or gravity alone, use control = 'rate'"
            )
        super().prepare(stage)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        boundary, row = self._boundary, super().measure(level, reactions)
        z = boundary.evaluate(level["x"])
        stress = boundary.from_state(level["stress"].reshape(*self.equations.stress.points.shape, 6))
        traction = (stress[..., SYMMETRIC].reshape(*boundary.shape, 3, 3) @ boundary.normal[..., None])[
            ..., 0
        ]
        traction -= z[..., PRESSURE, None] * boundary.normal
        for key, (entries, test, beyond) in self._tests.items():
            row[key] = boundary.total((traction * beyond).sum(axis=-1)) - self.space.total(
                test @ reactions[entries]
            )
        normal_part = (traction * boundary.normal).sum(axis=-1, keepdims=True) * boundary.normal
        shear = np.linalg.norm(traction - normal_part, axis=-1)
        for key, member in self._walls.items():
            force, area = boundary.total(member[..., None] * np.dstack([shear, np.ones(boundary.shape)]))
            row[key] = force / area
        for name, member in self._members.items():
            if f"{name}.flow_rate" in self.units:
                row[f"{name}.flow_rate"] = boundary.total(
                    member * (z[..., VELOCITY] * boundary.normal).sum(axis=-1)
                )
                area = boundary.total(member * np.ones(boundary.shape))
                row[f"{name}.pressure"] = boundary.total(member * z[..., PRESSURE]) / (area or 1.0)
            if self.surfaces and isinstance(self.patches[name].condition, kinds.FreeSurface):
                row |= zip(
                    (f"{name}.{bound}" for bound in _BOUNDS), self.surfaces.bounds(name).flat, strict=True
                )
        row["volume"] = self.equations.volume
        return row
