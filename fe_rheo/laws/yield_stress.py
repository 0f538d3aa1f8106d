"""What the yield stress laws share: their parameters and the Herschel–Bulkley target g."""

from typing import Annotated

import numpy as np
from pydantic import Field

from fe_rheo.laws.base import Law
from fe_rheo.laws.tensors import Pointer, Tensor, inner
from fe_rheo.support.compilation import helper
from fe_rheo.support.schema import Array, NonNegative, Positive


class YieldStressLaw(Law):
    """Parameters in SI. The kernels read `p = (G, eta_s, sigma_y, k, n, ...)`."""

    G: Positive = Field(description="elastic modulus, Pa: an amplitude sweep or a start-up test supplies it")
    eta_s: Positive = Field(
        description="structural viscosity, Pa s: G″ at small amplitude, in an amplitude or frequency sweep, "
        "supplies it"
    )
    sigma_y: NonNegative = Field(description="yield stress, Pa: a flow curve supplies it")
    k: Positive = Field(description="consistency, Pa sⁿ: a flow curve supplies it")
    n: Annotated[Positive, Field(ge=0.01, le=5)] = Field(description="flow index: a flow curve supplies it")

    observed = ("structure", "yielded")

    def pack(self) -> Array:
        return np.array([self.G, self.eta_s, self.sigma_y, self.k, self.n])

    @property
    def viscosity_scale(self) -> float:
        return self.eta_s

    @property
    def time_scale(self) -> float:
        return self.eta_s / self.G

    def settling_time(self, rate: float) -> float:
        loading = 4 * (self.sigma_y + self.k * rate**self.n) / (self.G * rate) if rate else 0.0
        return max(self.time_scale, loading)


@helper
def deficit(p: Pointer, rate: float) -> tuple[float, float]:
    """1 − g and its derivative by the shear rate. 1 − g keeps its digits at low rates, where g does not."""
    eta_s, sigma_y, k, n = p[1], p[2], p[3], p[4]
    if rate > 0:
        viscous = k * rate**n
        share = eta_s / (sigma_y + viscous + eta_s * rate)
        return share * rate, share * (sigma_y + (1 - n) * viscous) * share / eta_s
    if sigma_y > 0 or n < 1:
        return 0.0, 0.0
    return (eta_s / (k + eta_s) if n == 1 else 1.0), 0.0


@helper
def is_yielded(p: Pointer, stress: Tensor, rate: float, direction: Tensor) -> float:
    """1 where the stress resolved on the flow, σ:D/γ̇, exceeds σ_y and the rate is above round-off."""
    eta_s, sigma_y = p[1], p[2]
    return 1.0 * (sigma_y == 0 or (inner(stress, direction) > sigma_y and eta_s * rate > 1e-7 * sigma_y))
