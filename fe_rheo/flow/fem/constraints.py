"""Velocities that are prescribed, wholly or in some directions."""

import numpy as np

from fe_rheo.flow.fem import kernels
from fe_rheo.flow.fem.space import Exchange, Space
from fe_rheo.support.schema import Array

# Facets that meet at more than about 35° form a corner, where both their normals are held.
_CORNER = 0.1


def _resolve(directions: Array, normals: Array) -> tuple[Array, Array]:
    """From sums of held directions and of walls' normals: the free directions, and the held velocity."""
    width = directions.shape[1]
    sizes, axes = np.linalg.eigh(directions[..., :width])
    held = sizes > _CORNER * sizes[:, -1:]
    free = (axes * ~held[:, None, :]) @ axes.swapaxes(1, 2)
    inverse = np.divide(1, sizes, out=np.zeros_like(sizes), where=held)
    values = ((axes * inverse[:, None, :]) @ axes.swapaxes(1, 2) @ directions[..., width:])[..., 0]
    # On a bent wall, only the normal weighted by area keeps a uniform pressure from driving a flow.
    area = np.linalg.norm(normals[:, :-1], axis=1)
    smooth = (held.sum(axis=1) == 1) & (area > 0)
    normal, crossing = np.split(normals[smooth] / area[smooth, None], [width], axis=1)
    free[smooth] = np.eye(width) - normal[:, :, None] * normal[:, None, :]
    values[smooth] = crossing * normal
    return free, values


class Constraints:
    """Collects conditions node by node between `open` and `close`, which makes a projector and values.

    Where conditions meet, a wall at rest wins over a given velocity, and that over a held direction. But no
    given velocity crosses a wall.
    """

    def __init__(self, space: Space) -> None:
        self.space = space

    def open(self) -> None:
        """Start collecting anew."""
        count, width = self.space.velocity_dofs.shape
        self._resting, self._given = np.zeros((count, 1)), np.zeros((count, width + 1))
        self._directions, self._seals = np.zeros((2, count, width, width + 1))
        self._normals = np.zeros((count, width + 1))

    def rest(self, nodes: Array) -> None:
        """Hold these nodes still."""
        self._resting[nodes] = 1.0

    def give(self, nodes: Array, velocity: Array) -> None:
        """Give these nodes a velocity at unit rate."""
        velocity = velocity[..., : self.space.components]
        np.add.at(self._given, nodes, np.concatenate([velocity, np.ones((*nodes.shape, 1))], axis=-1))

    def _add(self, sums: Array, nodes: Array, projector: Array, velocity: Array | None) -> None:
        width = self.space.components
        projector = np.broadcast_to(projector[..., :width, :width], (*nodes.shape, width, width))
        velocity = np.zeros(width) if velocity is None else velocity[..., :width]
        np.add.at(sums, nodes, np.concatenate([projector, projector @ velocity[..., None]], axis=-1))

    def hold(self, nodes: Array, projector: Array, velocity: Array | None = None) -> None:
        """Give these nodes a velocity at unit rate, 0 by default, in the range of a projector."""
        self._add(self._directions, nodes, projector, velocity)

    def seal(self, nodes: Array, normal: Array, area: Array, velocity: Array) -> None:
        """Let nothing cross a wall of this velocity. `area` is the size of the facet at each node."""
        self._add(self._seals, nodes, normal[..., :, None] * normal[..., None, :], velocity)
        crossing = (normal * velocity).sum(axis=-1, keepdims=True)
        both = np.concatenate([normal[..., : self.space.components], crossing], axis=-1)
        np.add.at(self._normals, nodes, area[..., None] * both)

    def close(self) -> None:
        """Combine the conditions of all ranks."""
        space = self.space
        for sums in (self._resting, self._given, self._directions, self._seals, self._normals):
            Exchange(space.V.dofmap.index_map, int(np.prod(sums.shape[1:]))).collect(sums)
        resting, given, directions = (
            self._resting[:, 0] > 0,
            self._given[:, -1] > 0,
            self._directions + self._seals,
        )
        nodes = self.nodes = np.flatnonzero(resting | given | directions.any(axis=(1, 2)))
        resting, given = resting[nodes], given[nodes]
        #: For each of `nodes`: the projector on the directions that are left free.
        self.free, values = _resolve(directions[nodes], self._normals[nodes])
        self.free[resting | given] = 0.0
        sums = self._given[nodes[given]]
        along, across = _resolve(self._seals[nodes[given]], self._normals[nodes[given]])
        values[given] = np.einsum("nij,nj->ni", along, sums[:, :-1] / sums[:, -1:]) + across
        values[resting] = 0.0

        self.dofs = space.velocity_dofs[nodes]
        #: The prescribed velocities are `amplitude × driven + fixed`, node by node.
        self.driven, self.fixed = values, np.zeros_like(values)
        #: For each velocity node: its place in `nodes`, or −1.
        self.place = np.full(len(space.velocity_dofs), -1)
        self.place[nodes] = np.arange(len(nodes))
        del self._resting, self._given, self._directions, self._seals, self._normals

    def unit_motion(self) -> Array:
        """The vector of the prescribed velocities at unit amplitude."""
        return self.impose(np.zeros(self.space.size), 1.0, fixed=False)

    def project(self, vector: Array) -> Array:
        """Remove the prescribed part of a vector, in place."""
        kernels.project(self.dofs, self.free, vector)
        return vector

    def impose(self, vector: Array, amplitude: float, fixed: bool = True) -> Array:
        """Set the prescribed part of a vector, in place."""
        self.project(vector)[self.dofs] += amplitude * self.driven + fixed * self.fixed
        return vector

    def projectors(self, nodes: Array) -> Array:
        """The projector on the free directions of any velocity nodes."""
        return np.concatenate([self.free, np.eye(self.space.components)[None]])[self.place[nodes]]
