"""The motion of the mesh behind its free surfaces and moving walls."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_rheo import boundaries as kinds
from fe_rheo.flow.surface.contacts import End
from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.remeshing import curves
from fe_rheo.meshing.remeshing.border import Border
from fe_rheo.meshing.remeshing.curves import right_of, unit
from fe_rheo.meshing.remeshing.extension import Bending, laplacian
from fe_rheo.support.schema import Array

# Small cells are stiffer, so that they keep their shape at a contact line.
_STIFFENING = 1.0


class Motion:
    """A linear map from the `controls` to the positions of all nodes, harmonic on the mesh as it was made.

    The controls are the positions of the surfaces' nodes, and then the displacement of each moving wall.
    Other nodes of the boundary slide along it, or stay.
    """

    def __init__(
        self, mesh: Marked, border: Border, conditions: Sequence[kinds.Boundary], ends: Sequence[End]
    ) -> None:
        self._mesh, self._border, self._curve = mesh, border, mesh.points[border.nodes]
        along = np.concatenate([border.nodes[run.pieces].ravel() for run in border.runs if run.free])
        #: The nodes of the surfaces, in their order along them; and by node of the mesh, its control or −1.
        self.nodes = along[np.sort(np.unique(along, return_index=True)[1])]
        self.control = np.full(len(mesh.points), -1)
        self.control[self.nodes] = np.arange(len(self.nodes))
        #: The marks of the moving walls, and their controls.
        moving = [mark for mark, condition in enumerate(conditions) if getattr(condition, "moves", False)]
        self.walls = {mark: len(self.nodes) + i for i, mark in enumerate(moving)}
        self.first = np.concatenate([mesh.points[self.nodes], np.zeros((len(moving), 2))])
        self._straight = [curves.is_straight(self._curve[run.pieces]) for run in border.runs]
        pushed = {int(border.run_of[end.beside]) for end in ends if end.rule.kind != "pinned"}
        pushed |= self._beside_moving_walls()
        passive = (kinds.Axis, kinds.Symmetry, kinds.Wall, kinds.Slip)
        #: The runs along which nodes slide.
        self.sliding = [
            number
            for number, run in enumerate(border.runs)
            if not run.free
            and (number in pushed or (self._straight[number] and isinstance(conditions[run.mark], passive)))
        ]
        self.curved = [number for number in self.sliding if not self._straight[number]]
        self._ends = ends
        self._bending = Bending(mesh, border.nodes[:, 1])
        self._factorise()

    def _beside_moving_walls(self) -> set[int]:
        border = self._border
        moving = np.isin(border.marks, list(self.walls))
        changes = border.marks != border.marks[border.before]
        junctions = np.flatnonzero(changes & (moving | moving[border.before]))
        return set(border.run_of[[*junctions, *border.before[junctions]]].tolist())

    def _prescribed(self, blocks: list[tuple[Array, int | Array, Array]]) -> sparse.csr_array:
        """The matrix that gives these nodes these 2 × 2 multiples of these controls' displacements."""
        shape = (2 * len(self._mesh.points), 2 * len(self.first))
        total = sparse.csr_array(shape)
        for nodes, control, block in blocks:
            rows, columns, values = np.broadcast_arrays(
                2 * nodes[:, None, None] + [[0], [1]], 2 * np.reshape(control, (-1, 1, 1)) + [0, 1], block
            )
            total += sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=shape)
        return total

    def _corner(self, piece: int) -> list[tuple[Array, int | Array, Array]]:
        """A corner stays on both of its walls. Where they are in line, it goes with one that moves."""
        border, pair = self._border, [self._border.before[piece], piece]
        starts, ends = curves.end_tangents(self._curve[pair])
        normals, marks = right_of(unit(np.array([ends[0], starts[1]]))), border.marks[pair].tolist()
        node, moving = border.nodes[piece, :1], [i for i in (0, 1) if marks[i] in self.walls]
        if abs(np.linalg.det(normals)) < 0.1 or marks[0] == marks[1]:
            return [(node, self.walls[marks[i]], np.eye(2)) for i in moving[:1]]
        inverse = np.linalg.inv(normals)
        return [(node, self.walls[marks[i]], np.outer(inverse[:, i], normals[i])) for i in moving]

    def _factorise(self) -> None:
        mesh, border = self._mesh, self._border
        blocks: list[tuple[Array, int | Array, Array]] = [(self.nodes, self.control[self.nodes], np.eye(2))]
        inner = np.setdiff1d(mesh.vertices, border.nodes)
        nodes, directions = [np.repeat(inner, 2)], [np.tile(np.eye(2), (len(inner), 1))]
        for number, run in enumerate(border.runs):
            if run.free:
                continue
            if not border.is_free[border.before[run.pieces[0]]]:
                blocks += self._corner(run.pieces[0])
            vertices, spans = border.nodes[run.pieces[1:], 0], unit(curves.chords(self._curve[run.pieces]))
            if run.mark in self.walls:
                blocks.append((vertices, self.walls[run.mark], np.eye(2)))
            if number in self.sliding:
                nodes.append(vertices)
                directions.append(unit(spans[1:] + spans[:-1]))
        rows = (2 * np.concatenate(nodes)[:, None] + [0, 1]).ravel()
        self._given = self._prescribed(blocks)
        self._free = sparse.csr_array(
            (np.concatenate(directions).ravel(), (rows, np.arange(len(rows)) // 2)),
            shape=(2 * len(mesh.points), len(rows) // 2),
        )
        matrix = self._free.T @ sparse.kron(laplacian(mesh.points, mesh.vertices, _STIFFENING), np.eye(2))
        self._factors, self._pull = splu((matrix @ self._free).tocsc()), (matrix @ self._given).tocsr()

    def travel(self, mark: int, controls: Array) -> Array:
        """How far a boundary has moved as a whole or, from the controls' velocities, how fast it moves."""
        return controls[self.walls[mark]] if mark in self.walls else np.zeros(2)

    def onto(self, number: int, x: Array, controls: Array) -> tuple[Array, Array]:
        """The nearest positions on a run's wall, which goes on beyond its ends, and the tangents there."""
        run = self._border.runs[number]
        wall = self._curve[run.pieces] + self.travel(run.mark, controls)
        if self._straight[number]:
            along = unit(wall[-1, 2] - wall[0, 0])
            return wall[0, 0] + ((x - wall[0, 0]) @ along)[:, None] * along, np.tile(along, (len(x), 1))
        places = np.add(*curves.nearest(wall, x))
        return curves.at(wall, places), unit(curves.tangent_at(wall, places))

    def settled(self, controls: Array) -> Array:
        """The controls, with the end of each surface put back on its wall in place."""
        for end in self._ends:
            control = self.control[self._border.nodes[end.piece, end.node], None]
            controls[control] = self.onto(self._border.run_of[end.beside], controls[control], controls)[0]
        return controls

    def positions(self, controls: Array) -> Array:
        """Where the nodes are."""
        border, moved = self._border, (controls - self.first).ravel()
        shift = (self._given @ moved - self._free @ self._factors.solve(self._pull @ moved)).reshape(-1, 2)
        fixed = border.nodes[~border.is_free]
        shift[fixed[:, 1]] = (shift[fixed[:, 0]] + shift[fixed[:, 2]]) / 2
        for number in self.curved:
            nodes = border.nodes[border.runs[number].pieces, :2].ravel()[1:]
            x = self._mesh.points[nodes]
            shift[nodes] = self.onto(number, x + shift[nodes], controls)[0] - x
        return self._mesh.points + self._bending.complete(shift)
