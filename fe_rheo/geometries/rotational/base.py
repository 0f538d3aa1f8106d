"""The base of the rotational rheometers."""

from fe_rheo.boundaries import WallSlip
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.support.schema import NonNegative


class Rotational(Meshed):
    """`tool_inertia`, in kg m², counts under stress control. `slip` applies to both walls."""

    coordinates: str
    tool_inertia: NonNegative = 0.0
    slip: WallSlip | None = None

    tolerance = 2e-5
    degree = 3

    @property
    def turning(self) -> float:
        """The tool's angular velocity at unit rate."""
        raise NotImplementedError

    @property
    def arm(self) -> float:
        """The torque at unit stress."""
        raise NotImplementedError
