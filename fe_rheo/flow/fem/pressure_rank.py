"""Whether the velocities that are free determine the pressure, on a mesh that cannot be cut to see to it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.fem.points import Points, state_rule, tabulate
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import on_root
from fe_rheo.support.schema import Array

# A pressure is open if the free velocities feel less than this share of what all velocities would.
_FELT = 1e-8


def _suspects(conditions: Conditions) -> tuple[Array, bool]:
    """Which pressures lie in no cell with a free interior vertex, and whether there is such a cell."""
    space, facets = conditions.space, conditions.facets
    marks = np.zeros(space.size)
    marks[space.velocity_dofs[facets.nodes(facets.exterior)[0]]] = 1.0
    held = space.exchange.collect(marks)[space.velocity_dofs[:, 0]] > 0
    in_plane = conditions.constraints.free[:, : space.dim, : space.dim]
    held[conditions.constraints.nodes] |= np.trace(in_plane, axis1=1, axis2=2) < space.dim - 0.5
    deep = ~held[space.velocity_nodes[:, : space.dim + 1]].all(axis=1)
    marks = np.zeros(space.size)
    marks[space.cell_dofs[deep]] = 1.0
    return space.exchange.collect(marks) == 0, space.total(deep.sum()) > 0


def _divergence(conditions: Conditions, cells: Array) -> Array:
    """By cell, velocity node, component and pressure node: the integral of the pressure times div v."""
    space = conditions.space
    reference, weights = state_rule(space)
    points = Points(space, cells, reference[None], weights)
    basis, metric = tabulate(space.element, reference[None])[0], points.layout.metric
    slopes = basis[..., 1:] @ metric[..., :9].reshape(*points.shape, 3, 3)
    if space.axisymmetric:
        slopes[..., 0] += basis[..., 0] * metric[..., 9:10]
    weighted = points.weights[..., None] * points.layout.pressure_basis[0]
    return np.einsum("eqbi,eqa->ebia", slopes[..., : space.components], weighted)


def _open_pressure(rows: Array, columns: Array, free: Array, whole: Array, fix_one: bool) -> int | None:
    """An entry where a pressure that nothing feels is largest, by inverse iteration."""
    if not len(columns):
        return None
    names, column = np.unique(columns, return_inverse=True)
    sizes = np.sqrt(np.bincount(column, whole**2))
    matrix = sparse.csc_array((free / sizes[column], (np.unique(rows, return_inverse=True)[1], column)))
    matrix = matrix[:, int(fix_one) :]
    factors = splu((matrix.T @ matrix + 1e-14 * sparse.eye_array(matrix.shape[1])).tocsc())
    pressure = np.random.default_rng(0).normal(size=matrix.shape[1])
    for _ in range(4):
        pressure = factors.solve(pressure)
        pressure /= np.linalg.norm(pressure)
    return names[fix_one + np.abs(pressure).argmax()] if np.linalg.norm(matrix @ pressure) < _FELT else None


def open_pressure(conditions: Conditions) -> Array | None:
    """A place where the equations leave the pressure open, if there is one. Its mean level does not count."""
    space = conditions.space
    suspect, anchored = _suspects(conditions)
    velocities, pressures = np.split(space.cell_dofs, [space.element.dim * space.components], axis=1)
    cells = np.flatnonzero(suspect[pressures].any(axis=1))
    if not space.total(len(cells)):
        return None
    whole = _divergence(conditions, cells)
    free = conditions.constraints.projectors(space.velocity_nodes[cells]) @ whole
    rows, columns = np.broadcast_arrays(velocities[cells, :, None], pressures[cells, None])
    kept = suspect[columns]
    numbers = [space.global_dofs[entries[kept]] for entries in (rows, columns)]
    pieces = space.comm.gather([*numbers, *(block.reshape(kept.shape)[kept] for block in (free, whole))])

    def search() -> int | None:
        rows, columns, free, whole = map(np.concatenate, zip(*pieces, strict=True))
        return _open_pressure(rows, columns, free, whole, conditions.closed and not anchored)

    if (entry := on_root(space.comm, search)) is None:
        return None
    around = np.flatnonzero((space.global_dofs[pressures] == entry).any(axis=1))
    x = space.coordinates[space.cell_nodes[around]].reshape(-1, 3)
    return space.total(x.sum(axis=0))[: space.dim] / space.total(len(x))


def check_pressure(conditions: Conditions, advice: str) -> None:
    """Refuse a mesh on which the pressure has no single answer."""
    if (where := open_pressure(conditions)) is not None:
        raise InputError(
            f"the mesh leaves the pressure undetermined near ({', '.join(f'{x:.4g}' for x in where)}): the "
            f"cells there have no vertex within the fluid, and too few velocities that are free. {advice}"
        )
