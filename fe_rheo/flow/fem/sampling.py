"""The fields at any points."""

import numpy as np
from dolfinx import geometry

from fe_rheo.flow.fem.kernels import GRADIENT, PRESSURE, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.space import Space
from fe_rheo.flow.levels import Level
from fe_rheo.support.schema import Array

# A point may lie this far outside a cell, in the cell's own size: a curved wall is not meshed exactly.
_REACH = 0.02


def _shearing(gradient: Array, stress: Array) -> tuple[Array, Array]:
    """The square of the shear rate, and the stress's power."""
    L = gradient.reshape(*gradient.shape[:2], 3, 3)
    D = (L + L.swapaxes(2, 3)) / 2 - np.trace(L, axis1=2, axis2=3)[..., None, None] * np.eye(3) / 3
    return 2 * (D * D).sum(axis=(2, 3)), (stress[..., SYMMETRIC] * D.reshape(gradient.shape)).sum(axis=2)


def fields_at(
    points: Points, state_points: Points, level: Level, structure: Array, at_rest: float
) -> dict[str, Array]:
    """Each field by group, point and component. Those that live at the state's points are extrapolated.

    The viscosity is the stress's power over the square of the shear rate. Where that rate vanishes it is the
    cell's, and in a cell that does not deform it is `at_rest`.
    """
    z, gradient = points.evaluate(level["x"]), state_points.evaluate(level["x"])[..., GRADIENT]
    own_stress = level["stress"].reshape(*state_points.shape, 6)
    stress = points.from_state(own_stress)
    square, power = _shearing(points.from_state(gradient), stress)
    cells_square, cells_power = (
        1e-4 * values.mean(axis=1, keepdims=True)
        for values in _shearing(gradient[points.cells], own_stress[points.cells])
    )
    shearing = square + cells_square
    viscosity = np.divide(
        power + cells_power, shearing, out=np.full(points.shape, at_rest), where=shearing > 0
    )
    return {
        "velocity": z[..., VELOCITY],
        "pressure": z[..., PRESSURE, None],
        "stress": stress,
        # Extrapolation alone could leave the range that λ has.
        "structure": np.clip(points.from_state(structure[..., None]), 0, 1),
        "shear_rate": np.sqrt(square)[..., None],
        "viscosity": viscosity[..., None],
    }


def wall_traction(points: Points, state_points: Points, level: Level) -> Array:
    """By side and point: the part along the boundary of the fluid's force on each unit of it."""
    stress = points.from_state(level["stress"].reshape(*state_points.shape, 6))
    traction = np.einsum("eqij,eqj->eqi", stress[..., SYMMETRIC].reshape(*points.shape, 3, 3), points.normal)
    return (traction * points.normal).sum(axis=-1, keepdims=True) * points.normal - traction


class Probes:
    """Positions in the mesh as it is now. One that several cells share gets the mean of their values."""

    def __init__(self, space: Space, positions: Array) -> None:
        self._space = space
        x = np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))
        corners = space.coordinates[space.cell_nodes[: space.cell_count]]
        which, cells = np.empty(0, int), np.empty(0, int)
        padding = _REACH * space.most(np.ptp(corners, axis=1).max(initial=0))
        owned = np.arange(space.cell_count, dtype=np.int32)
        tree = geometry.bb_tree(space.mesh, space.dim, padding=padding, entities=owned)
        if space.cell_count:
            found = geometry.compute_collisions_points(tree, x)
            which, cells = np.repeat(np.arange(len(x)), np.diff(found.offsets)), np.array(found.array)

        reference = np.full((len(cells), 1, space.dim), 1 / (space.dim + 1))
        with np.errstate(all="ignore"):
            for _ in range(8):  # Newton's method inverts each cell's map
                at = Points(space, cells, reference, table=np.arange(len(cells)))
                step = (at.layout.metric[:, 0, :9].reshape(-1, 3, 3) @ (x[which] - at.x[:, 0])[..., None])[
                    ..., 0
                ]
                reference = np.clip(np.nan_to_num(reference + step[:, None, : space.dim]), -1, 2)
        depth = np.minimum(reference.min(axis=2), 1 - reference.sum(axis=2))[:, 0]
        depth[~(np.abs(step).max(axis=1) < 1e-6)] = -1.0
        best = np.full(len(x), -1.0)
        np.maximum.at(best, which, depth)
        best = space.most(best)
        #: Which positions lie in the mesh.
        self.inside = best > -_REACH
        chosen = self.inside[which] & (depth > best[which] - 1e-9)
        self._which = which[chosen]
        self.points = Points(space, cells[chosen], reference[chosen], table=np.arange(len(self._which)))

    def mean(self, values: Array) -> Array:
        """From values by group, point and component at `points`: a row for each position, on all ranks."""
        sums = np.zeros((len(self.inside), values.shape[2] + 1))
        np.add.at(sums, self._which, np.pad(values[:, 0], ((0, 0), (0, 1)), constant_values=1.0))
        sums = self._space.total(sums)
        return sums[:, :-1] / np.maximum(sums[:, -1:], 1)
