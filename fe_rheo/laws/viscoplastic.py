"""What Herschel–Bulkley and Houska share: a stress along D, and a stand-in for rigidity."""

from typing import Annotated

from pydantic import Field

from fe_rheo.algebra import Number, Tensor, maximum, shear_rate, sym
from fe_rheo.laws.equations import EquationLaw
from fe_rheo.support.schema import NonNegative, Positive


class ViscoplasticLaw(EquationLaw):
    """The law is exact above the shear rate `rigid_rate`. Below it, the viscosity rises no further."""

    sigma_y: NonNegative = Field(description="yield stress, Pa: a flow curve supplies it")
    k: Positive = Field(description="consistency, Pa sⁿ: a flow curve supplies it")
    n: Annotated[Positive, Field(ge=0.01, le=5)] = Field(description="flow index: a flow curve supplies it")
    rigid_rate: Positive = Field(default=1e-6, description="the shear rate that stands for rigidity, 1/s")

    @property
    def stand_in_rate(self) -> float:
        return self.rigid_rate

    def plastic_stress(self, sigma_y: Number, k: Number, L: Tensor) -> Tensor:
        """The stress whose size is `sigma_y` + `k` γ̇ⁿ."""
        rate = maximum(shear_rate(L), self.rigid_rate)
        return 2 * (sigma_y + k * rate**self.n) / rate * sym(L)
