"""What is measured of a slump."""

from collections.abc import Mapping

from dolfinx.mesh import Mesh

from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.equations import Equations
from fe_rheo.flow.fem.sampling import wall_traction
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import Level
from fe_rheo.support.schema import Array


class Floor(Instrument):
    """The stress is the mean shear stress on the wetted floor, positive as the fluid pushes outwards."""

    def __init__(self, mesh: Mesh, patches: Mapping[str, Patch], axisymmetric: bool, gravity: float) -> None:
        super().__init__(mesh, patches, axisymmetric=axisymmetric, gravity=gravity)
        self.units = {"spread": "m", "height": "m", "volume": "m^3" if axisymmetric else "m^2"}
        self.watched = [["spread"], ["height"]]

    def attach(self, equations: Equations) -> Level:
        self._floor = equations.conditions.facets.points(equations.conditions.sides["floor"])
        return super().attach(equations)

    def follow_mesh(self) -> None:
        self._floor.locate()

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        assert self.surfaces
        traction = wall_traction(self._floor, self.equations.stress.points, level)
        return {
            "stress": self._floor.total(traction[..., 0]) / self._floor.total(1.0),
            "spread": self.surfaces.bounds("surface")[1, 0],
            "height": self.surfaces.bounds("middle")[1, 1],
            "volume": self.equations.volume * (1 if self.axisymmetric else 2),
        }
