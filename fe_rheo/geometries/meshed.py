"""The base of the geometries that are solved on a mesh."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, StrictInt

from fe_rheo.boundaries import Boundary
from fe_rheo.geometries.base import Geometry
from fe_rheo.laws import Law
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Real

if TYPE_CHECKING:
    from fe_rheo.flow.instrument import Instrument

#: A simple shear flow within a rheometer: its share of the rate and, by column, a 0D column and its weight.
type Term = tuple[float, dict[str, tuple[str, float]]]
#: Checkpoints name the edition of their first mesh. A change to a built-in mesh makes a new one.
EDITION = 3


def _rounds(value: object) -> object:
    return 3 * value if isinstance(value, bool) else value


class Meshed(Geometry):
    """Each level of `refine` halves the cell size. `gravity`, in m/s², acts down the last coordinate."""

    refine: Annotated[Real, Field(ge=-4, le=100)] = 0.0
    gravity: Real = 0.0
    #: So many times in a run, the cells with the largest error are halved. `true` is 3.
    adapt: Annotated[StrictInt, Field(ge=0, le=12), BeforeValidator(_rounds)] | None = None

    tolerance = 1e-3
    #: The default degree of the velocity in 2D. In 3D it is 2.
    degree: ClassVar[int] = 2
    #: Whether the case names the boundaries.
    takes_boundaries: ClassVar[bool] = False
    #: Whether a rate means anything.
    is_driven: ClassVar[bool] = True
    #: Whether the flow can become steady.
    can_settle: ClassVar[bool] = True

    @property
    def dimension(self) -> int:
        """The dimension of the mesh."""
        return 3 if getattr(self, "coordinates", None) == "3d" else 2

    def default_degree(self, law: Law) -> int:
        """The degree of the velocity in 2D, unless the case gives one."""
        return self.degree

    def suited_to(self, law: Law) -> Self:
        """The geometry to build for this law, where its mesh depends on that."""
        return self

    def cells(self, coarse: float) -> int:
        """How many cells go where `refine = 0` has this many."""
        return max(1, round(coarse * 2**self.refine))

    def cell_count(self) -> float:
        """About how many cells the mesh will have, found without making it."""
        raise NotImplementedError

    def build(self, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        """Make the mesh, its conditions, and the means to measure."""
        raise NotImplementedError

    def build_edition(self, edition: int, comm: MPIComm, boundaries: Mapping[str, Boundary]) -> "Instrument":
        """`build`, with the mesh of a checkpoint that names an earlier edition."""
        return self.build(comm, boundaries)

    def reduction(self) -> "list[Term]":
        """The flow as a sum of simple shear flows, where it is one."""
        return []
