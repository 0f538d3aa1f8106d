"""The mesh as one `Marked`, on every rank."""

import numpy as np

from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.meshing.marked import Marked


def whole_mesh(conditions: Conditions) -> Marked:
    """The cells as they are now, in the order of their index. Marks count through `conditions.given`."""
    space, per_cell = conditions.space, conditions.facets.per_cell
    nodes, marks = space.cell_nodes[: space.cell_count], np.full((space.cell_count, per_cell), -1, np.int32)
    for mark, name in enumerate(conditions.given):
        marks.flat[conditions.sides[name]] = mark
    own = (space.cell_index, space.mesh.geometry.input_global_indices[nodes], space.coordinates[nodes], marks)
    index, numbers, x, marks = (np.concatenate(part) for part in zip(*space.comm.allgather(own), strict=True))
    order = np.argsort(index)
    # Across a period one number stands for several places.
    rows = np.column_stack([numbers[order].ravel(), x[order].reshape(-1, 3)[:, : space.dim]])
    known, cells = np.unique(rows, axis=0, return_inverse=True)
    return Marked(known[:, 1:].copy(), cells.reshape(numbers.shape), marks[order])
