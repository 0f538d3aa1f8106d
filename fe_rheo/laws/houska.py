"""Houska's thixotropic law: σ = σ_y + Δσ_y s + (k + Δk s) γ̇ⁿ, ds/dt = a (1 − s) − b s γ̇."""

from pydantic import Field

from fe_rheo.algebra import Number, Tensor, shear_rate
from fe_rheo.algebra.scalars import Condition
from fe_rheo.laws.equations import Parts, State
from fe_rheo.laws.viscoplastic import ViscoplasticLaw
from fe_rheo.support.schema import NonNegative, Positive


class Houska(ViscoplasticLaw):
    """Herschel–Bulkley with a structure s, which is 1 at rest and which flow breaks down."""

    model: str = "houska"
    delta_sigma_y: NonNegative = Field(description="the structure's yield stress, Pa: a start-up supplies it")
    delta_k: NonNegative = Field(description="the structure's consistency, Pa sⁿ: a start-up supplies it")
    build_up: Positive = Field(description="rate of recovery, 1/s: a step down in rate supplies it")
    break_down: NonNegative = Field(description="breakage by unit strain: a step up in rate supplies it")

    positive = ("s",)

    def rest(self) -> Parts:
        return {"s": 1.0}

    def stress(self, q: State, L: Tensor) -> Tensor:
        return self.plastic_stress(self.sigma_y + self.delta_sigma_y * q.s, self.k + self.delta_k * q.s, L)

    def evolution(self, q: State, L: Tensor) -> Parts:
        return {"s": self.build_up * (1 - q.s) - self.break_down * q.s * shear_rate(L)}

    def observe(self, q: State, L: Tensor) -> dict[str, Number | Condition]:
        fluid = self.sigma_y + self.delta_sigma_y == 0
        return {"structure": q.s, "yielded": (shear_rate(L) > self.rigid_rate) | fluid}
