"""What each duct measures beyond pressure drop and flow rate."""

from typing import Any

import numpy as np

from fe_rheo.flow.duct import Duct
from fe_rheo.flow.equations import Equations
from fe_rheo.flow.kernels import PRESSURE
from fe_rheo.flow.levels import Level
from fe_rheo.flow.sampling import Probes
from fe_rheo.schema import Array


class StraightDuct(Duct):
    """A channel or pipe. Its stress is the wall stress that the pressure gradient would hold in balance."""

    finds_rate = True

    def __init__(self, length: float, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._length = length
        self.units = {**self.units, "center_velocity": "m/s"}

    def attach(self, equations: Equations) -> Level:
        level, points, axis = super().attach(equations), equations.stress.points, self._inlet.axis
        self._middle = Probes(self.space, self._length / 2 * np.eye(2)[[axis]])
        # The least-squares slope of the pressure over the whole duct.
        along = points.x[..., axis] - self._length / 2
        self._slope = along / points.total(along**2)
        return level

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        points = self.equations.stress.points
        gradient = -points.total(self._slope * points.evaluate(level["x"])[..., PRESSURE])
        return super().measure(level, reactions) | {
            "stress": gradient * self._inlet.lines[-1] / (2 if self.axisymmetric else 1),
            "pressure_drop": gradient * self._length,
            "center_velocity": self._middle.mean(self._middle.points.evaluate(level["x"]))[
                0, 9 + self._inlet.axis
            ],
        }


class CylinderDuct(Duct):
    """Its stress is the drag over the cylinder's frontal area."""

    def __init__(self, radius: float, *args: Any) -> None:
        super().__init__(*args)
        self._radius, self.units = radius, {"drag": "N/m", **self.units}

    def attach(self, equations: Equations) -> Level:
        level = super().attach(equations)
        self.probe = self.on_patch("cylinder", np.array([-1 / self._radius, 0.0]))
        return level

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        stress = self.space.dot(self.probe, reactions)
        return super().measure(level, reactions) | {"stress": stress, "drag": 2 * self._radius * stress}


class CrossSlotDuct(Duct):
    """Its stress is σ_xx − σ_yy at the stagnation point."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.units = {**self.units, "stagnation_rate": "1/s"}

    def attach(self, equations: Equations) -> Level:
        self._center = Probes(equations.space, np.zeros((1, 2)))
        return super().attach(equations)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        at = self._center.points
        stress = self._center.mean(
            at.from_state(level["stress"].reshape(*self.equations.stress.points.shape, 6))
        )[0]
        L = self._center.mean(at.evaluate(level["x"]))[0]
        return super().measure(level, reactions) | {
            "stress": stress[0] - stress[1],
            "stagnation_rate": (L[0] - L[4]) / 2,
        }


class ContractionDuct(Duct):
    """Its stress is the pressure drop. The contraction is at 0, and the patch `wide` is the wide wall."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.units = {**self.units, "vortex_length": "m"}

    def attach(self, equations: Equations) -> Level:
        self._wall = equations.conditions.facets.points(equations.conditions.sides["wide"])
        return super().attach(equations)

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        axis = self._inlet.axis
        shear = -self._wall.evaluate(level["x"])[..., 3 * axis + 1 - axis] * np.sign(level["rate"])
        samples = np.column_stack([self._wall.x[..., axis].ravel(), shear.ravel()])
        samples = np.concatenate(self.space.comm.allgather(samples))
        x, shear = samples[np.argsort(samples[:, 0])].T
        # The flow leaves the wall where, coming from upstream, the wall's shear rate first changes sign.
        length = 0.0
        for i in np.flatnonzero(shear[1:] < 0)[:1]:
            length = -np.interp(0.0, shear[[i + 1, i]], x[[i + 1, i]])
        return super().measure(level, reactions) | {"vortex_length": length}
