"""One material under the paper's two laws, and the two flows that it is put through."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fe_rheo.case.definition import Case
from fe_rheo.laws import KDR, TC
from fe_rheo.output.result import Result
from fe_rheo.running.runner import run
from fe_rheo.support.ranks import Serial
from fe_rheo.support.schema import Plain


class Flow(NamedTuple):
    """A geometry, its two stresses with their axis labels, and the loads of its creep tests."""

    geometry: str
    #: The first is the one that the paper holds in creep.
    stresses: dict[str, str]
    loads: tuple[float, ...]


SHEAR = Flow("simple-shear", {"stress": "shear stress (Pa)", "n1": "N₁ (Pa)"}, (110.0, 100.0, 80.0, 60.0))
EXTENSION = Flow(
    "uniaxial", {"sigma_zz": "σ_zz (Pa)", "stress": "σ_zz − σ_xx (Pa)"}, (180.0, 160.0, 140.0, 120.0)
)


class Laboratory:
    """`laws` holds the material as "KDR" and as "TC"."""

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self.laws = {"KDR": KDR.parse(dict(parameters)), "TC": TC.parse(dict(parameters))}

    def run(self, law: str, flow: Flow, step: Plain, **tables: Any) -> Result:
        """Run one step. `tables` are further tables of the case."""
        case = {"material": self.laws[law], "geometry": {"type": flow.geometry}, "steps": [step], **tables}
        return run(Case.parse(case), comm=Serial())
