"""The filament-stretching rheometer: a cylinder of fluid between two plates, of which the upper one moves."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from fe_rheo.boundaries import Boundary
from fe_rheo.geometries.meshed import EDITION, Meshed
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, NonNegative, Positive, Real

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument


class Filament(Meshed):
    """The rate is (dL/dt)/L, and a negative one squeezes. The stress is F/(πR_mid²).

    On no-slip plates the contact lines roll. On slip plates they slide, with the surface at right angles.
    The run stops when the neck has thinned to `stop_radius` times the first radius.
    """

    type: str = "filament"
    radius: Positive
    length: Positive
    plates: Annotated[Literal["no-slip", "slip"], AnyCase] = "no-slip"
    surface_tension: NonNegative = 0.0
    coordinates: Annotated[Literal["axisymmetric"], AnyCase] = "axisymmetric"
    stop_radius: Annotated[Real, Field(ge=1e-4, lt=1)] = 0.01

    tolerance = 5e-5
    can_settle = False

    def _counts(self) -> tuple[int, int]:
        """Cells along the radius, and along half the length."""
        slender = min(4.0, max(0.25, self.length / self.radius)) ** 0.5
        return self.cells(8 / min(1.0, slender)), self.cells(16 * slender)

    def cell_count(self) -> float:
        across, along = self._counts()
        return 4.0 * across * along

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self.build_edition(EDITION, comm, boundaries)

    def build_edition(self, edition: int, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        from fe_rheo.geometries.filament.instrument import Stretcher
        from fe_rheo.meshing.grid import graded, joined

        across, along = self._counts()
        finer = (3.5, 6.0) if edition > 1 else (1.0, 1.0)  # towards the contact lines, across and along
        r = graded(0, self.radius, across, 1 / min(100.0, max(8.0, 6 * self.radius / self.length)) / finer[0])
        half = graded(0, self.length / 2, along, 2 * finer[1])
        z = joined(half, self.length - half[::-1])
        return Stretcher(comm, r, z, self, split_corners=edition > 2)
