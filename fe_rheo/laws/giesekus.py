"""Giesekus's law: σ = τ + 2 η_s D, τ + λ τ^∇ + (a/G) τ² = 2 G λ D, with τ = G (c − I)."""

from typing import Annotated

from pydantic import Field

from fe_rheo.algebra import Tensor
from fe_rheo.laws.polymer import PolymerLaw
from fe_rheo.support.schema import NonNegative


class Giesekus(PolymerLaw):
    """A polymer whose drag is anisotropic. With `mobility` 0 it is Oldroyd-B."""

    model: str = "giesekus"
    mobility: Annotated[NonNegative, Field(le=1)] = Field(
        description="anisotropy of the drag, from 0 to 1: the thinning of a flow curve supplies it"
    )

    def relaxation(self, strain: Tensor) -> Tensor:
        return strain + self.mobility * strain @ strain
