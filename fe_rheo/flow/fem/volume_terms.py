"""The terms of the momentum balance in the volume."""

import basix
import numpy as np

from fe_rheo.flow.fem import kernels
from fe_rheo.flow.fem.kernels import GRADIENT, PRESSURE, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.points import Points, Rows
from fe_rheo.flow.fem.space import Space
from fe_rheo.flow.levels import Stage
from fe_rheo.laws import Law
from fe_rheo.laws.points import OBSERVABLES, observe_points, update_points
from fe_rheo.laws.primal_dual import PrimalDual
from fe_rheo.support.schema import Array
from fe_rheo.support.timing import Stopwatch

# The law fills a tangent of single precision for this many points at a time.
_AT_ONCE = 1024


class Term:
    """The integral of a flux over `points`. `slope[group, point]` is the derivative of its `rows` by z."""

    points: Points
    rows: Rows = VELOCITY
    slope: Array | None = None
    #: Whether this is a force from outside, which is no part of the force that the fluid exerts.
    external = False
    #: The position of a point at which the law failed in the last `flux`.
    failure: Array | None = None

    def start(self, stage: Stage, guess: Array) -> None:
        """Prepare for a step, whose solution is near the vector `guess`."""

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        """The flux for the vector x. With `linearise`, also update the slope."""
        raise NotImplementedError

    def change(self, dx: Array, d_amplitude: float) -> Array | None:
        """The first-order change of the flux."""
        if self.slope is None:
            return None
        assert isinstance(self.rows, slice)
        z = self.points.evaluate(dx)
        kernels.slope_flux(self.slope, self.rows.start, z)
        return z

    def derivative(self, groups: slice) -> Array | None:
        """The slope of some groups."""
        return None if self.slope is None else self.slope[groups]

    def padded(self, values: Array) -> Array:
        """The flux whose `rows` are these."""
        flux = np.zeros((*self.points.shape, 13))
        flux[..., self.rows] = values
        return flux


class Stress(Term):
    """Stress, pressure and incompressibility. The law's state lives at this term's points."""

    def __init__(self, points: Points, law: Law, stopwatch: Stopwatch) -> None:
        self.points, self.law, self._stopwatch, space = points, law, stopwatch, points.space
        columns = {3 * i + j for i in range(space.components) for j in range(space.dim)}
        #: The components of L that can be other than 0.
        self.columns = np.array(sorted(columns | ({8} if space.axisymmetric else set())))
        self.rows = np.array([*self.columns, PRESSURE])
        count = self.points.weights.size
        #: The field at the points, as last evaluated.
        self.z = np.zeros((count, 13))
        self._work = np.zeros((count, 13))
        is_lean = space.is_large and not law.may_be_rigid  # the tangent only steers Newton's method
        self._tangent = np.zeros((count, len(self.columns), 6), np.float32 if is_lean else float)
        self._update, self._observe = law.compiled()
        #: For a law that may be rigid: the secant viscosity at each point, at the last linearisation.
        self.secant = np.ones(count) if law.may_be_rigid else None

    def start(self, stage: Stage, guess: Array) -> None:
        self._h, self._start, self._spin = stage.h, np.ascontiguousarray(stage.start["state"]), stage.spin
        self.state = stage.new["state"] = np.empty_like(self._start)
        self.stress = stage.new["stress"] = np.empty((len(self.z), 6))
        if self.secant is not None:
            self._dual = PrimalDual(stage.last["stress"])

    def _by_cell(self, values: Array) -> Array:
        return values.reshape(*self.points.shape, values.shape[-1])

    def _update_all(self, bits: int) -> int:
        """Returns the first point that fails, or −1."""
        is_lean = self._tangent.dtype == np.float32
        tangent = np.zeros((_AT_ONCE, *self._tangent.shape[1:])) if is_lean else self._tangent
        for first in range(0, len(self.z), max(1, len(tangent))):
            own = slice(first, first + len(tangent))
            given = self.law.packed, self._start[own], self.z[own], self._h
            failed = update_points(self._update, *given, self.state[own], self.stress[own], tangent, bits)
            if failed >= 0:
                return first + failed
            if is_lean and bits:
                self._tangent[own] = tangent[: len(self.z) - first]
        return -1

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        self.points.evaluate(x, self._by_cell(self.z))
        if self._spin:
            self.z[self._spin[0], GRADIENT] -= self._spin[1]
        bits = sum(1 << j for j in self.columns.tolist()) if linearise else 0
        with self._stopwatch("material"):
            failed = self._update_all(bits)
        self.failure = self.points.x.reshape(-1, 3)[failed] if failed >= 0 else None
        if linearise and self.secant is not None and failed < 0:
            self.secant = self._dual.adjust(self.z, self.stress, self._tangent, self.columns)
        kernels.stress_flux(self.stress, self.z, self._work)
        return self._by_cell(self._work)

    def change(self, dx: Array, d_amplitude: float) -> Array:
        z = self.points.evaluate(dx, self._by_cell(self._work))
        kernels.tangent_flux(self._tangent, self.columns, self._work)
        return z

    def derivative(self, groups: slice) -> Array:
        tangent = self._tangent.reshape(*self.points.shape, len(self.columns), 6)[groups]
        slope = np.zeros((*tangent.shape[:2], len(self.columns) + 1, 13))
        slope[:, :, :-1, self.columns] = tangent[..., SYMMETRIC[self.columns]].swapaxes(2, 3)
        slope[:, :, :-1, PRESSURE] = -1.0 * (self.columns % 4 == 0)
        slope[:, :, -1, [0, 4, 8]] = -1.0
        return slope

    def means(self) -> tuple[float, float]:
        """Volume means at the last linearisation: the shear viscosity, and the size of the stress."""
        w, pressure = self.points.weights.ravel(), self.z[:, PRESSURE]
        square = np.einsum("na,na->n", self.stress, self.stress) + pressure**2
        volume, viscosity, size = self.points.space.total(
            np.array([w.sum(), w @ self._tangent[:, 1, 3], w @ square])
        )
        return viscosity / volume, np.sqrt(size / volume)

    def viscosities(self) -> Array:
        """By cell, at the last linearisation: the mean viscosity in shear and extension in the xy plane."""
        t, yy = self._tangent, np.searchsorted(self.columns, 4)
        extension = (t[:, 0, 0] - t[:, 0, 1] + t[:, yy, 1] - t[:, yy, 0]) / 4
        return (t[:, 1, 3] + extension).reshape(self.points.shape).mean(axis=1) / 2

    def observe(self, x: Array, state: Array, stress: Array) -> dict[str, Array]:
        """The law's observables, by cell and point."""
        self.points.evaluate(x, self._by_cell(self.z))
        out = np.zeros((len(self.z), len(OBSERVABLES)))
        observe_points(self._observe, self.law.packed, state, self.z, stress, out)
        return dict(zip(OBSERVABLES, np.moveaxis(self._by_cell(out), -1, 0), strict=True))


class Load(Term):
    """A given force on each unit of volume, or of area."""

    def __init__(self, points: Points, force: Array, external: bool) -> None:
        self.points, self.force, self.external = points, force, external

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        return self.padded(-self.force)


class Inertia(Term):
    """ρ Du/Dt."""

    def __init__(self, space: Space, density: float) -> None:
        self.points = Points.in_cells(space, basix.make_quadrature(space.cell_type, 2 * space.degree + 1))
        self._density = density

    def start(self, stage: Stage, guess: Array) -> None:
        self._h, self._old = stage.h, self.points.evaluate(stage.start["x"])[..., VELOCITY].copy()
        moving = stage.new.get("mesh_velocity")
        self._frame = 0.0 if moving is None else self.points.evaluate(moving)[..., VELOCITY]

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        z = self.points.evaluate(x)
        L, u = z[..., GRADIENT].reshape(*z.shape[:2], 3, 3), z[..., VELOCITY]
        carry = u - self._frame
        # The turning basis, which L is relative to: its θr entry lacks u_θ/r, and its θθ entry is no slope.
        over_r = self.points.layout.metric[..., 9]
        swirl = u[..., 2] * over_r
        acceleration = (u - self._old) / self._h + np.einsum("eqij,eqj->eqi", L, carry)
        acceleration[..., 0] -= swirl * u[..., 2]
        acceleration[..., 2] += swirl * carry[..., 0]
        if linearise:
            slope = np.zeros((*z.shape[:2], 3, 13))
            for i in range(3):
                slope[:, :, i, 3 * i : 3 * i + 3] = carry
            slope[..., VELOCITY] = L + np.eye(3) / self._h
            slope[..., 0, 11] -= 2 * swirl
            slope[..., 2, 9] += swirl
            slope[..., 2, 11] += carry[..., 0] * over_r
            self.slope = self._density * slope
        return self.padded(self._density * acceleration)
