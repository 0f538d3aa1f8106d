"""Handing out a mesh that rank 0 has prepared, so that no other rank holds more than its share."""

from collections.abc import Callable

import basix.ufl
import numpy as np
import ufl
from mpi4py import MPI

# isort: split
from dolfinx import common, cpp, fem, mesh  # after mpi4py, through which it finds the MPI library

from fe_rheo.meshing.grid import distribute
from fe_rheo.meshing.preparation import Outline, Prepared
from fe_rheo.meshing.subdivision import Subdivision
from fe_rheo.support.schema import Array

type _Share = tuple[Array, Array]
_TAG = 32_002


def _hand_out(comm: MPI.Comm, share_of: Callable[[int], _Share]) -> _Share:
    """Rank 0 makes and sends one share at a time."""
    if comm.rank:
        return comm.recv(source=0, tag=_TAG)
    for rank in range(1, comm.size):
        comm.send(share_of(rank), rank, _TAG)
    return share_of(0)


def _periodic_mesh(comm: MPI.Comm, prepared: Prepared | None, outline: Outline) -> mesh.Mesh:
    """The topology has the images joined. In the geometry each cell has nodes of its own, where they lie."""
    dim = outline.dim
    if prepared:
        whole = prepared.mesh
        used, joined = np.unique(prepared.joined[whole.vertices], return_inverse=True)
        joined = joined.reshape(-1, dim + 1)
        x = np.empty((len(used), dim))
        x[joined] = whole.points[whole.vertices]
    first = _hand_out(
        comm, lambda rank: (np.array_split(joined, comm.size)[rank], np.array_split(x, comm.size)[rank])
    )
    topology = distribute(comm, *first, 1).topology
    wanted = comm.gather(np.array(topology.original_cell_index)) or []
    nodes, numbers = _hand_out(
        comm, lambda rank: (whole.points[whole.cells[wanted[rank]]], joined[wanted[rank]])
    )
    count, per_cell = nodes.shape[:2]
    shape = "triangle" if dim == 2 else "tetrahedron"
    element = basix.ufl.element("Lagrange", shape, outline.degree, shape=(dim,))
    geometry = mesh.create_geometry(
        common.IndexMap(comm, count * per_cell),
        np.arange(count * per_cell, dtype=np.int32).reshape(count, per_cell),
        fem.coordinate_element(element.basix_element),
        nodes.reshape(-1, dim),
        # The points on a facet are ordered by these numbers, which must agree across the join.
        np.pad(numbers, ((0, 0), (0, per_cell - dim - 1))).ravel(),
    )
    return mesh.Mesh(
        cpp.mesh.Mesh_float64(comm, topology._cpp_object, geometry._cpp_object), ufl.Mesh(element)
    )


def share_mesh(comm: MPI.Comm, prepared: Prepared | None, outline: Outline) -> mesh.Mesh:
    """The DOLFINx mesh of what rank 0 has `prepared`."""
    if outline.periodic:
        return _periodic_mesh(comm, prepared, outline)
    if prepared:
        subdivision = Subdivision(prepared.mesh, outline.parts)
    return distribute(comm, *_hand_out(comm, lambda rank: subdivision.share(rank, comm.size)), outline.degree)
