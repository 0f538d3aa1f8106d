"""The Herschel–Bulkley law: σ = σ_y + k γ̇ⁿ above yield, and rigid below."""

from fe_rheo.algebra import Tensor, shear_rate
from fe_rheo.algebra.scalars import Condition
from fe_rheo.laws.equations import State
from fe_rheo.laws.viscoplastic import ViscoplasticLaw


class HerschelBulkley(ViscoplasticLaw):
    """With `n` = 1 it is Bingham's law, and with `sigma_y` = 0 the power law."""

    model: str = "herschel-bulkley"

    def stress(self, q: State, L: Tensor) -> Tensor:
        return self.plastic_stress(self.sigma_y, self.k, L)

    def observe(self, q: State, L: Tensor) -> dict[str, Condition]:
        return {"yielded": (shear_rate(L) > self.rigid_rate) | (self.sigma_y == 0)}
