"""The filament-stretching rheometer: a mesh that follows its free surface."""

import math

import numpy as np

from fe_rheo.boundaries import Axis
from fe_rheo.flow.fem.conditions import FreeSurface, Patch, Piston
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level, Stage, StepFailed
from fe_rheo.flow.surface.outline import node_velocities
from fe_rheo.flow.surface.spines import node_positions
from fe_rheo.geometries.homogeneous import Uniaxial
from fe_rheo.meshing.grid import grid_mesh, near, with_middles
from fe_rheo.support.errors import SolverError
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Array

_THINNEST = 0.1
# The run stops when a cell's Jacobian, at one of its nodes, falls to this fraction of its largest.
_FLATTEST = 0.02


class Stretcher(Instrument):
    """The mesh is fitted to the `surface`, a line of nodes that all ranks know.

    That is extrapolated before a step is solved. The `corrected_surface` then moves with the velocity found.
    """

    moves = True

    def __init__(
        self, comm: MPIComm, r: Array, z: Array, sticks: bool, tension: float, gravity: float
    ) -> None:
        radius, length = float(r[-1]), float(z[-1])
        patches = {
            "top": Patch(near(1, length, length), Piston(value=(0.0, 1.0), sticks=sticks)),
            "bottom": Patch(near(1, 0, length), Piston(value=(0.0, 0.0), sticks=sticks)),
            "axis": Patch(near(0, 0, radius), Axis()),
            "surface": Patch(near(0, radius, radius), FreeSurface(tension=tension)),
        }
        mesh = grid_mesh(comm, [r, z], mirrors=[math.inf, length / 2])
        super().__init__(mesh, patches, axisymmetric=True, gravity=gravity)
        self._radius, self._length, self._spacing = radius, length, with_middles(z) / length
        self.units = {
            "force": "N",
            "mid_radius": "m",
            "volume": "m^3",
            "ideal_stress": "Pa",
            "mid_strain": "1",
            "neck_radius": "m",
            "length": "m",
        }
        self.watched = [["mid_radius"]]

    def attach(self, equations: Equations) -> Level:
        super().attach(equations)
        space, self._law = self.space, equations.stress.law
        self._outward = space.coordinates[:, 0] / self._radius
        self._row = np.searchsorted(self._spacing, space.coordinates[:, 1] / self._length - 1e-9)
        # Each node of the surface is sampled in every cell that has it.
        cells, local = np.nonzero(self._outward[space.cell_nodes[: space.cell_count]] > 1 - 1e-9)
        self._samples = Points(space, cells, space.geometry_element.points[:, None], table=local)
        self._sampled = self._row[space.cell_nodes[cells, local]]
        self._shares = (
            1 / space.total(np.bincount(self._sampled, minlength=len(self._spacing)))[self._sampled]
        )
        self._corners = Points(space, np.arange(space.cell_count), space.geometry_element.points[None])
        self._turn = self._corners.orientation
        self._pull = self.on_patch("top", np.array([0.0, 1.0]))
        level = {
            "surface": np.column_stack(
                [np.full(len(self._spacing), self._radius), self._length * self._spacing]
            ),
            "surface_velocity": np.zeros((len(self._spacing), 2)),
            "mesh_position": space.from_geometry(space.coordinates),
            "mesh_velocity": np.zeros(space.size),
            "ideal_state": self._law.rest_state(),
            "ideal_stress": np.zeros(()),
        }
        self._first = level["corrected_surface"] = level["surface"]
        self.return_to(level)
        return level

    def _at_middle(self, surface: Array, values: Array) -> float:
        return float(np.interp(surface[-1, 1] / 2, surface[:, 1], values))

    def return_to(self, level: Level) -> None:
        surface, space = level["surface"], self.space
        r, z = surface.T
        self.speed = float(z[-1])
        self.probe = self._pull / (math.pi * self._at_middle(surface, r) ** 2)
        space.coordinates[:, :2] = node_positions(surface, self._row, self._outward, space.cell_nodes)
        self._corners.locate()
        size = self._corners.measure
        shape = self._turn * self._corners.orientation * size / size.max(axis=1, keepdims=True)
        self._flattest = -space.most(np.nan_to_num(-shape, nan=1.0).max(initial=-1))

    def _predict(self, stage: Stage) -> Array:
        """Positions are extrapolated, since extrapolated velocities are stable only for shorter steps."""
        h, start = stage.finer
        carried = start["corrected_surface"] + h * stage.guess["surface_velocity"]
        if stage.level_count < 3:
            return carried
        surface = stage.guess["corrected_surface"]
        surface = surface * [1, carried[-1, 1] / surface[-1, 1]]
        stage.lead = self.space.from_geometry((surface - carried)[self._row] / h)
        return surface

    def prepare(self, stage: Stage) -> None:
        new, moving = stage.new, stage.takes_time
        new["surface"] = self._predict(stage) if moving else stage.last["surface"]
        self.return_to(new)
        if self._flattest <= 0 or new["surface"][:, 0].min() <= 0:
            raise StepFailed("the mesh folds over")
        new["mesh_position"] = self.space.from_geometry(self.space.coordinates)
        shift = new["mesh_position"] - stage.start["mesh_position"]
        new["mesh_velocity"] = shift / stage.h if moving else 0 * shift

    def conclude(self, stage: Stage) -> None:
        new, surface = stage.new, stage.new["surface"]
        fluid = np.zeros_like(surface)
        np.add.at(
            fluid,
            self._sampled,
            self._shares[:, None] * self._samples.evaluate(new["x"])[:, 0, VELOCITY][:, :2],
        )
        fluid = self.space.total(fluid)
        velocity, corrected = node_velocities(surface, fluid, self._first), stage.last["corrected_surface"]
        if stage.takes_time:
            h, start = stage.finer
            # A second pass, on the corrected surface, lets the nodes' sliding take longer steps.
            velocity = node_velocities(start["corrected_surface"] + h * velocity, fluid, self._first)
            corrected = start["corrected_surface"] + h * velocity
        new |= {"surface_velocity": velocity, "corrected_surface": corrected}

        # The 0D material, stretched as the mid-plane is.
        slope = np.gradient(surface[:, 0]) / np.maximum(np.gradient(surface[:, 1]), 1e-9 * self._length)
        widening = fluid[:, 0] + slope * (fluid[-1, 1] / 2 - fluid[:, 1])
        rate = -2 * self._at_middle(surface, widening) / self._at_middle(surface, surface[:, 0])
        try:
            state, stress, _ = self._law.update(
                stage.start["ideal_state"], rate * np.array(Uniaxial.gradient), stage.h
            )
        except SolverError:
            raise StepFailed("the elastic stress grows too fast") from None
        new |= {"ideal_state": state, "ideal_stress": np.array(stress @ Uniaxial.probes["stress"])}

    def error(self, stage: Stage) -> float:
        surface = stage.new["surface"]
        return float((np.abs(surface - stage.guess["surface"]) / [[1, np.inf]] / surface[:, :1]).max())

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        r, force = level["surface"][:, 0], self.space.dot(self._pull, reactions)
        middle = self._at_middle(level["surface"], r)
        if r.min() <= _THINNEST * self._radius:
            self.finished = "the neck has thinned to a tenth of its first radius"
        elif self._flattest < _FLATTEST:
            self.finished = (
                "the mesh has become too distorted to follow the free surface; a finer one may go further"
            )
        return {
            "stress": force / (math.pi * middle**2),
            "force": force,
            "mid_radius": middle,
            "volume": self.equations.volume,
            "ideal_stress": float(level["ideal_stress"]),
            "mid_strain": -2 * math.log(middle / self._radius),
            "neck_radius": r.min(),
            "length": self.speed,
        }
