"""Phan-Thien and Tanner's law: σ = τ + 2 η_s D, f τ + λ τ^∇ = 2 G λ D, with τ = G (c − I)."""

from typing import Annotated, Literal

from pydantic import Field

from fe_rheo.algebra import Tensor, exp, tr
from fe_rheo.laws.polymer import PolymerLaw
from fe_rheo.support.schema import AnyCase, NonNegative


class PTT(PolymerLaw):
    """f is 1 + ε tr τ/G in the `linear` form, and exp(ε tr τ/G) in the `exponential` one."""

    model: str = "ptt"
    epsilon: NonNegative = Field(description="extensibility: the thinning of a flow curve supplies it")
    form: Annotated[Literal["linear", "exponential"], AnyCase] = "linear"

    def relaxation(self, strain: Tensor) -> Tensor:
        stretch = self.epsilon * tr(strain)
        return (1 + stretch if self.form == "linear" else exp(stretch)) * strain
