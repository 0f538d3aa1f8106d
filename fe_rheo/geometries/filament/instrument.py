"""The filament-stretching rheometer: its plates, and what it measures."""

import math
from typing import Protocol

import numpy as np

from fe_rheo.boundaries import Axis, FreeSurface
from fe_rheo.flow.fem.conditions import Patch, Piston
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level, Stage, StepFailed
from fe_rheo.flow.surface.shape import Resolution
from fe_rheo.geometries.homogeneous import Uniaxial
from fe_rheo.meshing.grid import grid_mesh, near
from fe_rheo.meshing.remeshing import curves
from fe_rheo.support import notices
from fe_rheo.support.errors import SolverError
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Array

# The logarithm of the ratio of two radii that should be equal, above which the user is told.
_LOPSIDED = 0.1


class Keys(Protocol):
    """What the instrument takes from the case."""

    @property
    def plates(self) -> str: ...

    surface_tension: float
    gravity: float
    refine: float
    stop_radius: float


class Stretcher(Instrument):
    """The upper plate moves at the rate times its height.

    With `split_corners`, two cells meet at each contact line. One alone stiffens as the angle opens.
    """

    smooth_column = "force"

    def __init__(self, comm: MPIComm, r: Array, z: Array, keys: Keys, split_corners: bool) -> None:
        radius, length, sticks = float(r[-1]), float(z[-1]), keys.plates == "no-slip"
        skin = FreeSurface(surface_tension=keys.surface_tension, contact="rolling")
        patches = {
            "top": Patch(near(1, length, length), Piston(value=(0.0, 1.0), sticks=sticks, moves=True)),
            "bottom": Patch(near(1, 0, length), Piston(value=(0.0, 0.0), sticks=sticks)),
            "axis": Patch(near(0, 0, radius), Axis()),
            "surface": Patch(near(0, radius, radius), skin),
        }
        mesh = grid_mesh(comm, [r, z], mirrors=[-math.inf if split_corners else math.inf, length / 2])
        super().__init__(mesh, patches, axisymmetric=True, gravity=keys.gravity)
        self.resolution = Resolution(2**keys.refine, kept=False, thinnest=0.0)
        self._radius, self._length, self._stop = radius, length, keys.stop_radius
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
        level, self._law = super().attach(equations), equations.stress.law
        self._is_mirrored = not (equations.density or (self._law.density and self.gravity.any()))
        self._pull = self.on_patch("top", np.array([0.0, 1.0]))
        self._follow(level)
        return level | {"ideal_state": self._law.rest_state(), "ideal_stress": np.zeros(())}

    def _follow(self, level: Level) -> None:
        """Find the surface, the upper plate, and the place halfway up that is nearest to the axis."""
        assert self.surfaces
        curve = self._curve = level["surface"][self.surfaces.pieces]
        self.speed = float(self.surfaces.bounds("top")[1, 1])
        heights = curve[..., 1] - self.speed / 2
        crossing = np.flatnonzero((heights[:, 0] <= 0) & (heights[:, 2] > 0))
        piece, s = crossing[curve[crossing, 1, 0].argmin()], np.array(0.5)
        for _ in range(5):
            s = np.clip(s - (curves.shapes(s) @ heights[piece]) / (curves.slopes(s) @ heights[piece]), 0, 1)
        self._middle, self._mid_radius = (piece, s), float(curves.shapes(s) @ curve[piece, :, 0])
        self.probe = self._pull / (math.pi * self._mid_radius**2)

    def upgraded(self, level: Level) -> Level:
        """Version 1 stored the surface alone. The plate's travel is that of the surface's upper end."""
        assert self.surfaces
        if len(level["surface"]) == len(self.surfaces.shape.motion.first):
            return level
        first = {"surface": self._length, "corrected_surface": self._length, "surface_velocity": 0.0}
        return level | {
            name: np.vstack([level[name], [0.0, level[name][-1, 1] - height]])
            for name, height in first.items()
        }

    def return_to(self, level: Level) -> None:
        super().return_to(level)
        self._follow(level)

    def prepare(self, stage: Stage) -> None:
        super().prepare(stage)
        self._follow(stage.new)

    def conclude(self, stage: Stage) -> None:
        """The 0D material is stretched as the mid-plane is."""
        super().conclude(stage)
        assert self.surfaces
        (piece, s), new = self._middle, stage.new
        along = curves.slopes(s) @ self._curve[piece]
        outward, upward = curves.shapes(s) @ new["surface_velocity"][self.surfaces.pieces[piece]]
        rate = -2 * (outward + along[0] / along[1] * (new["amplitude"] / 2 - upward)) / self._mid_radius
        try:
            state, stress, _ = self._law.update(
                stage.start["ideal_state"], rate * np.array(Uniaxial.gradient), stage.h
            )
        except SolverError:
            raise StepFailed("the elastic stress grows too fast") from None
        new |= {"ideal_state": state, "ideal_stress": np.array(stress @ Uniaxial.probes["stress"])}

    def _check_mirror(self, neck: float) -> bool:
        """With no weight or inertia, the least radius near one plate is the same as near the other.

        Returns whether the neck lies in one half alone.
        """
        r, z = curves.at(self._curve, np.linspace(0, len(self._curve), 8 * len(self._curve) + 1)).T
        reach = 2 * neck * 2.0 ** np.arange(max(0, math.ceil(math.log2(self.speed / (4 * neck)))))
        lower, upper = (np.where(y <= reach[:, None], r, np.inf).min(axis=1) for y in (z, self.speed - z))
        if (np.abs(np.log(lower / upper)) > _LOPSIDED).any():
            notices.warn(
                "the filament's two halves differ by over a tenth, though nothing in the case tells them "
                "apart. So its feet are not resolved, or its thread is unstable, and neck_radius depends on "
                "the mesh. Compare with a run of higher geometry.refine"
            )
        return math.log(max(r[z <= self.speed / 2].min(), r[z >= self.speed / 2].min()) / neck) > _LOPSIDED

    def ending(self, level: Level) -> str | None:
        neck = curves.bounds(self._curve)[0, 0]
        is_one_sided = self._is_mirrored and self._check_mirror(neck)
        if neck <= self._stop * self._radius:
            doubt = ", but in one half alone, so the strain at which it did depends on the mesh"
            return f"the neck has thinned to {self._stop:g} of its first radius{doubt * is_one_sided}"
        return super().ending(level)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        force = self.space.dot(self._pull, reactions)
        return {
            "stress": force / (math.pi * self._mid_radius**2),
            "force": force,
            "mid_radius": self._mid_radius,
            "volume": self.equations.volume,
            "ideal_stress": float(level["ideal_stress"]),
            "mid_strain": -2 * math.log(self._mid_radius / self._radius),
            "neck_radius": curves.bounds(self._curve)[0, 0],
            "length": self.speed,
        }
