"""The velocity of a free surface's nodes: the fluid's across it, and along it what keeps them well spread."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from fe_rheo.flow.levels import StepFailed
from fe_rheo.flow.surface.contacts import ADVANCING, RECEDING, End
from fe_rheo.flow.surface.motion import Motion
from fe_rheo.meshing.remeshing import curves
from fe_rheo.meshing.remeshing.border import Border
from fe_rheo.meshing.remeshing.curves import chords, dot, right_of, size_of, unit
from fe_rheo.support.schema import Array

#: The shares along each piece at which the fluid's velocity is wanted: its ends, and Gauss's points.
SAMPLES = np.array([0.0, 1.0, *curves.POINTS])
_SHAPES, _SLOPES = curves.shapes(curves.POINTS), curves.slopes(curves.POINTS)
# The test functions lean upstream by this share of a piece.
_UPWIND = 0.15
# A contact angle nears its limit no faster than this many times the shear rate of the last piece.
_PACE = 10.0
# Rolling keeps to the nodes that need it, unless that moves them so many times more than another way.
_EXCESS = 10.0
# A nose that is too small for its pieces cannot curl under itself. So a contact line also rolls once its
# angle exceeds that of the second piece by the first of these, if it is above the second.
_CURL, _UPRIGHT = np.radians(60), np.radians(100)

# From a piece's nodes to the two legs of its Bézier polygon, which bound its tangents.
_LEGS = np.array([[-1.5, 2, -0.5], [0.5, -2, 1.5]])

#: Equations: their numbers, and for each its controls, the vectors that multiply their velocities, and its
#: right-hand side.
type Rows = tuple[Array, Array, Array, Array]


class _Pass(NamedTuple):
    """Volume that goes to a control from the next. A contact line that `is_held` just moves instead."""

    near: int
    far: int
    is_held: bool
    #: 1 as the line advances, and −1 as it recedes; and whether the leg between the two has a limit.
    way: float
    has_leg: bool


def _matrix(sets: Sequence[Rows], shape: tuple[int, int]) -> tuple[sparse.csc_array, Array]:
    rows = np.concatenate([np.repeat(own, 2 * at.shape[1]) for own, at, _, _ in sets])
    columns = np.concatenate([(2 * at[..., None] + [0, 1]).ravel() for _, at, _, _ in sets])
    numbers, entries, right = (np.concatenate([rows[i].ravel() for rows in sets]) for i in (0, 2, 3))
    return sparse.csc_array((entries, (rows, columns)), shape=shape), np.bincount(numbers, right, shape[0])


def _just_enough(margin: Array, response: Array) -> Array | None:
    """The x ≥ 0 for which margin + response x ≥ 0, with equality wherever x > 0, by Murty's pivoting."""
    x, held = np.zeros_like(margin), np.zeros(len(margin), bool)
    for _ in range(10 * len(margin)):
        wrong = np.where(held, x < 0, margin + response @ x < 1e-12 * margin.min())
        if not wrong.any():
            return x
        held[wrong.argmax()] ^= True
        x[:] = 0
        x[held] = np.linalg.solve(response[np.ix_(held, held)], -margin[held])
    return None


def _shortest(margin: Array, response: Array) -> Array:
    """The shortest x for which margin + response x ≥ 0, by way of non-negative least squares."""
    sizes = np.linalg.norm(response, axis=1)
    lack = -margin / sizes
    system, target = np.vstack([response.T / sizes, lack / lack.max()]), np.eye(response.shape[1] + 1)[-1]
    miss = system @ scipy.optimize.nnls(system, target)[0] - target
    if not miss[-1] < -1e-12:
        raise StepFailed("the contact line cannot roll on")
    return -lack.max() * miss[:-1] / miss[-1]


class Kinematics:
    """Two equations for each control, implicit in the surface's position.

    The one across the surface is a Petrov–Galerkin form of (w − u)·n = 0, whose sum keeps the volume. Along
    it, pieces stretch at rates in proportion to their first lengths, so that short ones stay short. Corners
    go with the fluid.
    """

    def __init__(self, border: Border, motion: Motion, ends: Sequence[End], axisymmetric: bool) -> None:
        self._border, self._motion, self._ends, self._axisymmetric = border, motion, ends, axisymmetric
        free = np.flatnonzero(border.is_free)
        #: For each piece of the surfaces: its controls. And for each piece of the border: its place here.
        self.pieces, self._place = motion.control[border.nodes[free]], np.cumsum(border.is_free) - 1
        self._first_lengths = size_of(chords(motion.first[self.pieces]))
        first = np.isin(free, [run.pieces[0] for run in border.runs])
        self._before = self._place[border.before[free]]
        self._smooth = np.flatnonzero(~first)
        self._corners = np.flatnonzero(first & border.is_free[border.before[free]])
        self._next_to = {end: self._pieces_from(end) for end in ends}

    def _pieces_from(self, end: End) -> Array:
        """The controls of the nearer half of the pieces of an end's surface, in order from there."""
        chain = self._border.surface_from(end.piece, end.node)
        return self.pieces[self._place[chain[: (len(chain) + 1) // 2]], :: 1 - end.node]

    def _across(self, x: Array, fluid: Array, guess: Array, lag: Array, h: float) -> tuple[Array, Array]:
        """By piece and test function: the factors of its nodes' velocities, and the right-hand side.

        The surface will lie at x + lag + h w, which tilts it under the fluid that runs along it.
        """
        along, u = _SLOPES @ x, fluid[:, 2:]
        weights = curves.WEIGHTS * ((_SHAPES @ x)[..., 0] if self._axisymmetric else np.ones(u.shape[:2]))
        slip = _SHAPES @ guess - u
        passing = -dot(slip, unit(along)).mean(axis=1)
        lean = _UPWIND * passing / (np.hypot(passing, size_of(fluid[:, 1] - fluid[:, 0])) + 1e-300)
        tests = weights[..., None] * (_SHAPES + lean[:, None, None] * _SLOPES)
        normal, tilting = right_of(along), -right_of(slip)
        factors = _SHAPES[..., None] * normal[:, :, None] + h * _SLOPES[..., None] * tilting[:, :, None]
        right = dot(u, normal) - dot(tilting, _SLOPES @ lag)
        return np.einsum("eqa,eqbi->eabi", tests, factors), np.einsum("eqa,eq->ea", tests, right)

    def _along(self, x: Array, fluid: Array) -> list[tuple[Array, Array, Array, Array]]:
        """Sets of equations: the controls that own them, and each one's controls, factors and right side."""
        pieces, tangents = self.pieces, unit(chords(x))
        smooth, corners, before = self._smooth, self._corners, self._before
        stiffness = 1 / (size_of(chords(x)) * self._first_lengths)
        pull = (stiffness[:, None] * tangents)[:, None] * np.array([[-1.0], [1.0]])
        balance = np.concatenate([pull[smooth], -pull[before[smooth]]], axis=1)
        balance /= (stiffness[smooth] + stiffness[before[smooth]])[:, None, None]
        neighbours = np.hstack([pieces[smooth, ::2], pieces[before[smooth], ::2]])
        heading = unit(tangents[corners] + tangents[before[corners]])
        return [
            (pieces[:, 1], pieces, tangents[:, None] * np.array([[-0.5], [1], [-0.5]]), np.zeros(len(x))),
            (pieces[smooth, 0], neighbours, balance, np.zeros(len(smooth))),
            (pieces[corners, 0], pieces[corners, :1], heading[:, None], dot(heading, fluid[corners, 0])),
        ]

    def _limits(
        self, end: End, dry: Array, inward: Array, x: Array, start: Array, slip: Array, h: float
    ) -> tuple[Array, Array, Array, float]:
        """What keeps the angles near an end within their limits, leg by leg, and which way it must then roll.

        Each leg has controls, the factors of their velocities, and the most that the sum may be.
        """
        own = np.repeat(self._next_to[end], 2, axis=0)
        weights = np.tile(_LEGS, (len(own) // 2, 1))
        overhanging = np.append(np.einsum("nb,nbi,i->n", weights, x[own], dry) > 0, False).argmin()
        if overhanging:
            second = np.diff(x[own[min(2, len(own) - 1), ::2]], axis=0)[0]
            limit = np.clip(np.arctan2(abs(second @ inward), -second @ dry) + _CURL, _UPRIGHT, ADVANCING)
            beyond = np.sin(limit) * dry + np.cos(limit) * inward
        else:
            beyond = -np.sin(RECEDING) * dry - np.cos(RECEDING) * inward
        own, factors = own[: overhanging or 1], weights[: overhanging or 1, :, None] * beyond
        pace = _PACE * slip[own[:, 1]] / size_of(x[own[:, 2]] - x[own[:, 0]])
        return (
            own,
            factors,
            -pace / (1 + h * pace) * (factors * start[own]).sum(axis=(1, 2)),
            1.0 if overhanging else -1.0,
        )

    def velocities(self, x: Array, fluid: Array, walls: Array, guess: Array, start: Array, h: float) -> Array:
        """The velocities w with which the controls get to `start + h w`, which is near x.

        `fluid` is by piece and sample. `walls` has the velocities of the moving walls' controls. Equation
        2i is control i's across the surface, and the next is its other one.
        """
        pieces, motion, count = self.pieces, self._motion, len(self._motion.nodes)
        sets = [(2 * own + 1, at, by, right) for own, at, by, right in self._along(x[pieces], fluid)]
        owners, limits, legs = pieces.copy(), [], 0
        passes: list[_Pass] = []
        for end in self._ends:
            piece, moving = self._place[end.piece], motion.travel(self._border.marks[end.beside], walls)
            own, is_held = pieces[piece, end.node, None], end.rule.kind in ("pinned", "rolling")
            tangent = motion.onto(self._border.run_of[end.beside], x[own], x)[1][0]
            dry, inward = tangent * (1 - end.node), -right_of(tangent)
            sets.append((2 * own + 1, own[None], inward[None, None], np.array([inward @ moving])))
            if is_held:  # it hands its share of the volume's balance to the node next to it
                sets.append((2 * own, own[None], dry[None, None], np.array([dry @ moving])))
                owners[piece, end.node] = pieces[piece, 1]
            if end.rule.kind in ("sliding", "rolling"):
                slip = np.zeros(count)
                slip[pieces[:, 1]] = size_of(fluid - moving).max(axis=1)
                at, factors, most, way = self._limits(end, dry, inward, x, start, slip, h)
                limits.append((legs + np.arange(len(at)), at, factors, most))
                legs += len(at)
                line = np.append(own, self._next_to[end][:, 1:])
                passes += [
                    _Pass(near, far, is_held and not j, way, j < len(at))
                    for j, (near, far) in enumerate(pairwise(line[: len(at) + 3]))
                ]

        factors, right = self._across(x[pieces], fluid, guess[pieces], (start - x)[pieces], h)
        scale = np.bincount(owners.ravel(), np.abs(factors).sum(axis=(2, 3)).ravel(), count)
        factors, right = factors / scale[owners][..., None, None], right / scale[owners]
        sets.append((2 * owners.ravel(), np.repeat(pieces, 3, axis=0), factors.reshape(-1, 3, 2), right))
        matrix, right = _matrix(sets, (2 * count, 2 * count))
        try:
            solver = splu(matrix)
            w = solver.solve(right)
            if limits:
                w += self._rolling(solver, w, _matrix(limits, (legs, 2 * count)), passes, scale)
        except (RuntimeError, np.linalg.LinAlgError):
            raise StepFailed("the free surface folds over") from None
        return np.concatenate([w.reshape(count, 2), walls[count:]])

    @staticmethod
    def _rolling(
        solver: SuperLU,
        w: Array,
        limits: tuple[sparse.csc_array, Array],
        passes: list[_Pass],
        scale: Array,
    ) -> Array | float:
        """What to add to the velocities so that the surface rolls onto a wall, and not through it.

        The mesh cannot resolve the contact itself. Wherever an angle is about to pass its limit, just enough
        volume is passed from node to node towards the wall, or away from it.
        """
        margin = limits[1] - limits[0] @ w
        if margin.min() >= 0:
            return 0.0
        sources = np.zeros((len(w), len(passes)))
        for j, (near, far, is_held, *_) in enumerate(passes):
            sources[[2 * near, 2 * far], j] = 1.0, 0.0 if is_held else -scale[near] / scale[far]
        moves = solver.solve(sources)
        moves *= [one.way for one in passes] / np.abs(moves).max(axis=0)
        response, own = -(limits[0] @ moves), [one.has_leg for one in passes]
        local, least = _just_enough(margin, response[:, own]), _shortest(margin, response)
        # Beside a kink, the legs' own passes can be all but powerless.
        if local is None or np.linalg.norm(local) > _EXCESS * np.linalg.norm(least):
            return moves @ least
        return moves[:, own] @ local
