"""What a die measures beyond pressure drop and flow rate."""

from fe_rheo.flow.levels import Level
from fe_rheo.geometries.inflow.instrument import Duct
from fe_rheo.support.schema import Array


class Die(Duct):
    """The swell is the jet's width where it leaves the mesh, over the die's."""

    def measure(self, level: Level, reactions: Array) -> dict[str, float]:
        assert self.surfaces
        width = self.surfaces.bounds("outlet")[1, 1 - self._inlet.axis]
        return super().measure(level, reactions) | {
            "swell": width / self._inlet.lines[-1],
            "volume": self.equations.volume * (1 if self.axisymmetric else 2),
        }
