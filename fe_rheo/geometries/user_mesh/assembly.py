"""From a checked domain and its conditions to the instrument."""

from collections.abc import Mapping

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.facets import ByIndex
from fe_rheo.geometries.user_mesh.instrument import Custom
from fe_rheo.meshing.domain import Domain
from fe_rheo.meshing.grid import distribute
from fe_rheo.meshing.subdivision import Subdivision
from fe_rheo.support.ranks import MPIComm
from fe_rheo.support.schema import Array


def custom_instrument(
    comm: MPIComm,
    domain: Domain,
    parts: int,
    boundaries: Mapping[str, kinds.Boundary],
    axisymmetric: bool,
    gravity: float,
) -> Custom:
    """Distribute a domain, with each edge cut into `parts`."""
    assigned, subdivision = domain.assign(boundaries), Subdivision(domain, parts)

    def within(coarse: Array) -> ByIndex:
        return ByIndex(lambda index: np.isin(subdivision.coarse_sides(index), coarse))

    patches = {name: Patch(within(own), boundaries[name]) for name, own in assigned.items()}
    swirl = any(
        (isinstance(condition, kinds.Rotation) and axisymmetric)
        or (
            isinstance(condition, kinds.Velocity | kinds.Traction)
            and (condition.value or ())[2:] not in ((), (0,))
        )
        for condition in boundaries.values()
    )
    mesh = distribute(comm, *subdivision.share(comm.rank, comm.size), domain.degree)
    return Custom(mesh, patches, axisymmetric=axisymmetric, swirl=swirl, gravity=gravity)
