"""Following the free surfaces through time."""

import math

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.formulas import parts
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.levels import Level, Stage, StepFailed
from fe_rheo.flow.surface.kinematics import SAMPLES, Kinematics
from fe_rheo.flow.surface.loads import Loads
from fe_rheo.flow.surface.shape import Heritage, Resolution, Shape
from fe_rheo.flow.surface.terms import surface_step
from fe_rheo.flow.surface.watch import Watch
from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.remeshing import curves
from fe_rheo.meshing.remeshing.renewal import remeshed
from fe_rheo.meshing.remeshing.sizing import Thread
from fe_rheo.support.expressions import depends_on
from fe_rheo.support.ranks import on_root
from fe_rheo.support.schema import Array

# A thread's pieces are this many radii long, while its stress is below that many capillary pressures.
_SLENDER, _CAPILLARY = 1.4, 5.0
# It is taut once its elastic stress is so many times its viscosity over its time scale.
_TAUT = 50.0
# A surface's error is the first multiple of its mean over the volume, or the second share of the largest.
# A film that holds no fluid to speak of would otherwise set the step. A neck counts in full.
_MEAN, _LARGEST = 3.0, 1 / 8


class Surfaces:
    """The mesh is fitted to the `surface`: the controls of `Motion`, which all ranks know.

    That is extrapolated before a step is solved. The `corrected_surface` then moves with the velocity found,
    by backward differences of third order, and the step is solved once more on that.
    """

    def __init__(
        self,
        equations: Equations,
        gravity: Array,
        body_force: kinds.Vector | None,
        resolution: Resolution,
        heritage: Heritage | None,
    ) -> None:
        self._space, conditions = equations.space, equations.conditions
        self._state_points, self._law = equations.stress.points, equations.stress.law
        shape = self.shape = Shape(conditions, resolution, heritage)
        self._motion, self._watch = shape.motion, Watch(shape, resolution.thinnest)
        self._kinematics = Kinematics(shape.border, shape.motion, shape.ends, self._space.axisymmetric)
        self._loads = Loads(shape, equations, gravity, body_force)
        #: For each piece of the surfaces: its controls.
        self.pieces = self._kinematics.pieces
        self._own, self._samples = shape.points(np.flatnonzero(shape.border.is_free), SAMPLES)
        #: The positions of all nodes; and how they differ from the motion's, if another motion moved them.
        self.points, self._offset = shape.mesh.points, 0 * shape.mesh.points
        sliding = [shape.kinds[shape.border.runs[number].mark] for number in shape.motion.sliding]
        conditions.reshapes = bool(shape.motion.curved) or any(
            isinstance(kind, kinds.Rotation)
            or any(depends_on(part, "xyz") for part in parts(getattr(kind, "value", None)))
            for kind in sliding
        )

    def rest_level(self) -> Level:
        """What it keeps in a level, before anything has moved."""
        space, first = self._space, self._motion.first
        self._place(first)
        return {
            "surface": first,
            "corrected_surface": first,
            "surface_velocity": 0 * first,
            "mesh_position": space.from_geometry(space.coordinates),
            "mesh_velocity": np.zeros(space.size),
        }

    def bounds(self, name: str) -> Array:
        """The least coordinates on a boundary as it lies now, and the greatest."""
        border = self.shape.border
        return curves.bounds(self.points[border.nodes[border.marks == self.shape.names.index(name)]])

    def advancing_lines(self) -> list[Array]:
        """The positions of the contact lines that are rolling out."""
        curve = self.points[self.shape.border.nodes]
        return [np.append(curve[end.piece, end.node], 0.0) for end in self._watch.advancing(curve)]

    def stress(self) -> float:
        """About the stress that tension and weight make."""
        return self._loads.stress(self._watch.depth)

    def _place(self, controls: Array) -> None:
        self.points = self._motion.positions(controls) + self._offset
        self._space.coordinates[:, :2] = self.points[self.shape.local]
        self._loads.follow(self.points[self.shape.border.nodes])

    def return_to(self, level: Level) -> None:
        """Put the mesh where it was at a level, whose inner nodes may have been moved by another rule."""
        space = self._space
        self._place(level["surface"])
        gap = level["mesh_position"] - space.from_geometry(space.coordinates)
        if space.most(np.abs(gap).max(initial=0)) > 1e-9 * np.ptp(self.points):
            table = space.element.tabulate(0, space.geometry_element.points)[0, :, :, 0]
            nodes, sums = (
                self.shape.local[space.cell_nodes[: space.cell_count]],
                np.zeros((len(self.points), 3)),
            )
            at_nodes = table @ gap[space.velocity_dofs[space.velocity_nodes]][..., :2]
            np.add.at(sums, nodes, np.insert(at_nodes, 2, 1.0, axis=2))
            sums = space.total(sums)
            self._offset = self._offset + sums[:, :2] / sums[:, 2:]
            self._place(level["surface"])

    def _on_surface(self, values: Array) -> Array:
        """The vector that has these values at the controls."""
        control = self._motion.control[self.shape.local]
        return self._space.from_geometry(values[control] * (control >= 0)[:, None])

    def _predict(self, stage: Stage) -> Array:
        """Positions are extrapolated, since extrapolated velocities are stable only for shorter steps."""
        if stage.repeated:
            stage.lead = 0.0
            return stage.new["corrected_surface"]
        h, start = stage.finer
        carried = start["corrected_surface"] + h * stage.guess["surface_velocity"]
        if stage.level_count < 3:
            return self._motion.settled(carried)
        surface = stage.guess["corrected_surface"].copy()
        if stage.control == "rate":
            self._follow_walls(surface, carried, stage.guess["surface_velocity"])
        surface = self._motion.settled(surface)
        stage.lead = self._on_surface((surface - carried) / h)
        return surface

    def _follow_walls(self, surface: Array, carried: Array, velocity: Array) -> None:
        """Put each driven wall where its velocity has `carried` it, along with the surface that keeps pace.

        A wall may be a thousand times faster than the flow beside it. What the extrapolation of its position
        misses would then be a strong flow through it.
        """
        for wall in self._motion.walls.values():
            if speed := velocity[wall] @ velocity[wall]:
                pace = (velocity @ velocity[wall] / speed).clip(0, 1)
                pace[len(self._motion.nodes) :], pace[wall] = 0.0, 1.0
                surface += np.outer(pace, carried[wall] - surface[wall])

    def prepare(self, stage: Stage) -> None:
        """Move the mesh for a step."""
        new, moving = stage.new, stage.takes_time
        new["surface"] = self._predict(stage) if moving else stage.last["surface"]
        self._place(new["surface"])
        if flaw := self._watch.flaw(self.points):
            raise StepFailed(*flaw)
        new["mesh_position"] = self._space.from_geometry(self._space.coordinates)
        h, start = stage.finer  # as the surfaces move, or fluid would seem to pass through a fast wall
        shift = new["mesh_position"] - start["mesh_position"]
        new["mesh_velocity"] = shift / h if moving else 0 * shift

    def conclude(self, stage: Stage) -> None:
        """Move the surfaces with the velocity that was found."""
        new, h, motion = stage.new, surface_step(stage), self._motion
        fluid = np.zeros((len(self.pieces), len(SAMPLES), 2))
        fluid[self._own] = self._samples.evaluate(new["x"])[..., VELOCITY][..., :2]
        #: The fluid's velocity, by piece and each of the `SAMPLES`.
        self.fluid = self._space.total(fluid)
        walls = np.zeros_like(motion.first)
        for mark, control in motion.walls.items():
            value = parts(getattr(self.shape.kinds[mark], "value", None))[:2]
            walls[control] = [
                new["amplitude"] * self.shape.conditions.formulas.number(part) for part in value
            ]
        start = stage.finer[1]["corrected_surface"] if h else stage.last["corrected_surface"]
        guess = (new if stage.repeated else stage.guess)["surface_velocity"]
        if not h:
            guess = self._kinematics.velocities(new["surface"], self.fluid, walls, guess, start, h)
        new["surface_velocity"] = self._kinematics.velocities(
            new["surface"], self.fluid, walls, guess, start, h
        )
        new["corrected_surface"] = motion.settled(start + h * new["surface_velocity"])

    def error(self, stage: Stage) -> float:
        """How far the surfaces have strayed across themselves from their extrapolation, by their scale.

        Beside a moving wall that counts from the wall, whose own error counts against the surfaces' extent.
        """
        new, pieces = stage.new["corrected_surface"], self.pieces
        gap = new - stage.guess["corrected_surface"]
        walls = np.vstack([np.zeros(2), gap[len(self._motion.nodes) :]])
        tangents = curves.unit(curves.chords(new[pieces]))[:, None]
        across = np.abs(curves.cross(gap[pieces] - walls[:, None, None], tangents)).min(axis=0)
        extent, scales = np.ptp(new[pieces], axis=(0, 1)).max(), self._watch.scales
        errors, volumes = across.max(axis=1) / scales, scales * curves.size_of(curves.chords(new[pieces]))
        volumes *= new[pieces[:, 1], 0] if self._space.axisymmetric else 1.0
        mean = np.sqrt(np.average(errors**2, weights=volumes))
        largest = np.where(self._watch.is_neck, errors, _LARGEST * errors).max()
        return float(max(_MEAN * mean, largest, np.abs(walls).max() / extent))

    def ending(self, level: Level) -> str | None:
        """At an accepted level: why the run can go no further, if that is so."""
        self._watch.tell_of_guesses(self.points, level["surface"])
        return self._watch.ending(self.points, level["surface"])

    def _thread(self, level: Level) -> Thread:
        """What the thinnest part of a round thread asks of the cells.

        Tension makes ripples grow that are longer than its girth. If they are as short as two pieces, the
        pressure cannot hold them to their true pace.
        """
        curve = self.points[self.shape.border.nodes[self.shape.border.is_free]]
        upright = curve[curves.unit(curves.chords(curve))[:, 1] > 0.9, 1]
        if not (self._space.axisymmetric and len(upright)):
            return Thread()
        radius, height = upright[upright[:, 0].argmin()]
        distance = np.abs(self._state_points.x[..., 1].ravel() - height)
        near = distance <= radius - self._space.most(-distance.min(initial=math.inf))
        law, tension = self._law, self._loads.tension
        stress, elastic = (
            self._space.most(np.abs(values).max(initial=0))
            for values in (level["stress"][near], level["state"][near][:, law.elastic_entries])
        )
        slender = _SLENDER * max(1.0, stress * radius / (_CAPILLARY * tension)) ** 2 if tension else math.inf
        # A law that remembers its rate of strain would turn the noise in a skin's thin cells into stress.
        is_taut = elastic * law.time_scale > _TAUT * law.viscosity_scale and "rate" not in law.state_kinds
        return Thread(slender, bool(is_taut))

    def better_mesh(self, level: Level) -> Marked | None:
        """A new mesh of the fluid as it lies now, if this one is worn."""
        thread = self._thread(level)
        if max(self._watch.wear(self.points, thread).values()) <= 1:
            return None
        shape, space = self.shape, self._space
        mesh, sizing = shape.mesh._replace(points=self.points), shape.heritage.sizing
        return on_root(
            space.comm,
            lambda: remeshed(mesh, shape.mesh.points, shape.free, sizing, space.axisymmetric, thread),
        )

    def taken_from(self, old: "Surfaces", level: Level, present: Level) -> Level:
        """What it keeps in a level, from that of the surfaces on the mesh before."""
        motion, count = self._motion, len(old.shape.motion.nodes)
        piece, share = curves.nearest(present["surface"][old.pieces], motion.first[: len(motion.nodes)])

        def carried(values: Array) -> Array:
            along = np.einsum("nb,nbi->ni", curves.shapes(share), values[old.pieces[piece]])
            return np.concatenate([along, values[count:]])

        return {"surface_velocity": carried(level["surface_velocity"])} | {
            name: motion.first + carried(level[name] - present["surface"])
            for name in ("surface", "corrected_surface")
        }
