"""The user's own mesh, with the case's `[boundaries]`."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import StrictInt

from fe_rheo.boundaries import Boundary, Vector
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.laws import Law
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import AnyCase, File, Positive

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument
    from fe_rheo.meshing.domain import Domain
    from fe_rheo.meshing.preparation import Prepared

# The most cells that a file may have to count as coarse.
_COARSE = 3000


class Mesh(Meshed):
    """The rate multiplies the boundaries' velocities. `scale` turns the file's lengths into metres."""

    type: str = "mesh"
    file: File
    region: str | StrictInt | None = None
    #: A second file with the tagged boundary, as is usual with XDMF.
    boundary_file: File | None = None
    coordinates: Annotated[Literal["planar", "axisymmetric", "3d"], AnyCase] | None = None
    scale: Positive = 1.0
    #: In N/m³, whatever the density.
    body_force: Vector | None = None

    takes_boundaries = True

    @cached_property
    def domain(self) -> "Domain":
        """The chosen region of the file, checked."""
        from fe_rheo.meshing.domain import load_domain

        return load_domain(self.file, self.boundary_file, self.region, self.coordinates, self.scale)

    @property
    def dimension(self) -> int:
        return self.domain.dim

    def default_degree(self, law: Law) -> int:
        """A coarse mesh has few cells across the thin layers in which a yield-stress fluid shears."""
        return 3 if getattr(law, "sigma_y", 0) and len(self.domain.cells) <= _COARSE else 2

    def cell_count(self) -> float:
        return len(self.domain.cells) * float(self.cells(1)) ** self.dimension

    def prepare(self, boundaries: Mapping[str, Boundary], mend: bool = True) -> "Prepared":
        """The mesh that is solved on. Of a run's ranks, only the first reads the file and does this."""
        from fe_rheo.meshing.preparation import prepare

        return prepare(self.domain, boundaries, self.cells(1), self.coordinates == "axisymmetric", mend)

    def build_edition(self, edition: int, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        return self.build(comm, boundaries, mend=edition > 1)

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary], mend: bool = True) -> "Instrument":
        from fe_rheo.geometries.user_mesh.assembly import custom_instrument

        axisymmetric = self.coordinates == "axisymmetric"
        return custom_instrument(
            comm,
            lambda: self.prepare(boundaries, mend),
            boundaries,
            axisymmetric,
            self.gravity,
            self.body_force,
        )
