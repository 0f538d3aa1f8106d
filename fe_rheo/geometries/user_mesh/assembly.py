"""From a checked domain and its conditions to the instrument."""

from collections.abc import Callable, Mapping

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.facets import ByIndex
from fe_rheo.geometries.user_mesh.instrument import Custom
from fe_rheo.geometries.user_mesh.joins import Joined
from fe_rheo.meshing.preparation import Prepared
from fe_rheo.meshing.sharing import share_mesh
from fe_rheo.meshing.subdivision import coarse_sides
from fe_rheo.support.ranks import MPIComm, together
from fe_rheo.support.schema import Array


def custom_instrument(
    comm: MPIComm,
    prepare: Callable[[], Prepared],
    boundaries: Mapping[str, kinds.Boundary],
    axisymmetric: bool,
    gravity: float,
    body_force: kinds.Vector | None = None,
) -> Custom:
    """Prepare the mesh on rank 0, and distribute it."""
    prepared = together(comm, lambda: None if comm.rank else prepare())
    outline = comm.bcast(prepared and prepared.outline)

    def within(coarse: Array) -> ByIndex:
        return ByIndex(lambda index: np.isin(coarse_sides(index, outline.dim, outline.parts), coarse))

    patches = {
        name: Patch(within(outline.sides[name]), condition)
        for name, condition in boundaries.items()
        if not isinstance(condition, kinds.Periodic)
    }
    swirl = (body_force or ())[2:] not in ((), (0,)) or any(
        (isinstance(condition, kinds.Rotation) and axisymmetric)
        or (
            isinstance(condition, kinds.Velocity | kinds.Traction)
            and (condition.value or ())[2:] not in ((), (0,))
        )
        for condition in boundaries.values()
    )
    mesh = share_mesh(comm, prepared, outline)
    instrument = Joined(
        mesh, patches, axisymmetric=axisymmetric, swirl=swirl, gravity=gravity, body_force=body_force
    )
    periodic = {name: own for name, own in outline.sides.items() if name not in patches}
    instrument.join(periodic, outline.chambers, outline.parts**outline.dim)
    return instrument
