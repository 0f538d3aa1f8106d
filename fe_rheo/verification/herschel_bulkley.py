"""Exact steady flows of a Herschel–Bulkley fluid, which are those of TC and KDR."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.optimize import brentq

from fe_rheo.support.schema import Array


@dataclass(frozen=True)
class Fluid:
    """σ = σ_y + k γ̇ⁿ"""

    sigma_y: float
    k: float
    n: float

    def rate(self, stress: float) -> float:
        """The shear rate under a positive stress."""
        return (max(stress - self.sigma_y, 0.0) / self.k) ** (1 / self.n)


@dataclass(frozen=True)
class CouetteFlow:
    """Flow between a turning inner cylinder and a fixed outer one. `torque` is for unit height."""

    fluid: Fluid
    inner_radius: float
    outer_radius: float
    torque: float

    @classmethod
    def at_speed(cls, fluid: Fluid, inner_radius: float, outer_radius: float, omega: float) -> "CouetteFlow":
        """The flow in which the inner cylinder turns at `omega` rad/s."""

        def flow(stress: float) -> "CouetteFlow":
            return cls(fluid, inner_radius, outer_radius, 2 * math.pi * inner_radius**2 * stress)

        high = fluid.sigma_y + fluid.k
        while flow(high).angular_velocity(inner_radius) < omega:
            high *= 2
        return flow(brentq(lambda stress: flow(stress).angular_velocity(inner_radius) - omega, 0.0, high))

    @property
    def yield_radius(self) -> float:
        """Where the flow ends."""
        if not self.fluid.sigma_y:
            return self.outer_radius
        return min(self.outer_radius, math.sqrt(self.torque / (2 * math.pi * self.fluid.sigma_y)))

    def angular_velocity(self, radius: float) -> float:
        """v_θ/r, from γ̇ = −r dω/dr."""
        edge, moment = self.yield_radius, self.torque / (2 * math.pi)
        if radius >= edge:
            return 0.0
        return quad(lambda r: self.fluid.rate(moment / r**2) / r, radius, edge, epsabs=0, epsrel=1e-11)[0]


@dataclass(frozen=True)
class DuctFlow:
    """Flow along a pipe of radius `size`, or a channel of that half-width. `gradient` is −dp/dx."""

    fluid: Fluid
    size: float
    gradient: float
    pipe: bool = False

    @classmethod
    def at_mean_velocity(cls, fluid: Fluid, size: float, mean: float, pipe: bool = False) -> "DuctFlow":
        """The flow with this mean velocity."""
        high = (fluid.sigma_y + fluid.k) / size
        while cls(fluid, size, high, pipe).mean_velocity < mean:
            high *= 2
        gradient = brentq(lambda g: cls(fluid, size, g, pipe).mean_velocity - mean, 1e-14 * high, high)
        return cls(fluid, size, gradient, pipe)

    @property
    def wall_stress(self) -> float:
        """The shear stress at the wall."""
        return self.gradient * self.size / (2 if self.pipe else 1)

    @property
    def plug_size(self) -> float:
        """The radius or half-width of the plug."""
        return self.size * min(1.0, self.fluid.sigma_y / self.wall_stress)

    def velocity(self, distance: ArrayLike) -> Array:
        """The velocity at these distances from the axis."""
        power, layer = 1 + 1 / self.fluid.n, self.size - self.plug_size
        depth = np.maximum(np.abs(np.asarray(distance, dtype=float)) - self.plug_size, 0.0)
        return (
            (self.wall_stress / (self.size * self.fluid.k)) ** (power - 1)
            * (layer**power - depth**power)
            / power
        )

    @property
    def mean_velocity(self) -> float:
        """The flow rate over the area."""
        power, plug = 1 + 1 / self.fluid.n, self.plug_size / self.size
        layer = 1 - plug
        lost = 2 * layer * (layer / (power + 2) + plug / (power + 1)) if self.pipe else layer / (power + 1)
        return float(self.velocity(0.0)) * (1 - lost)

    @property
    def flow_rate(self) -> float:
        """In m³/s through a pipe, and in m²/s through the whole width of a channel."""
        return self.mean_velocity * (math.pi * self.size**2 if self.pipe else 2 * self.size)
