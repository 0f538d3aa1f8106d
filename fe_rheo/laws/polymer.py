"""What Giesekus and PTT share: a solvent, and Hookean springs with a conformation tensor c."""

from pydantic import Field

from fe_rheo.algebra import I, Tensor, sym
from fe_rheo.laws.equations import EquationLaw, Parts, State
from fe_rheo.support.schema import NonNegative, Positive


class PolymerLaw(EquationLaw):
    """σ = G (c − I) + 2 η_s D, and λ c^∇ = −`relaxation`(c − I)."""

    G: Positive = Field(description="elastic modulus, Pa: a frequency sweep supplies it")
    eta_s: NonNegative = Field(description="solvent viscosity, Pa s: G″ at high frequency supplies it")
    relaxation_time: Positive = Field(description="relaxation time, s: a frequency sweep supplies it")

    positive = ("c",)

    def relaxation(self, strain: Tensor) -> Tensor:
        """How fast c − I decays, in units of the relaxation time."""
        raise NotImplementedError

    def rest(self) -> Parts:
        return {"c": I}

    def stress(self, q: State, L: Tensor) -> Tensor:
        return self.G * (q.c - I) + 2 * self.eta_s * sym(L)

    def evolution(self, q: State, L: Tensor) -> Parts:
        return {"c": L @ q.c + q.c @ L.T - self.relaxation(q.c - I) / self.relaxation_time}
