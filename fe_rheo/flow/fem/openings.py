"""Boundaries that fluid crosses: the state that enters, and the stress that they bear."""

import numpy as np

from fe_rheo.flow.fem.boundary_terms import outer
from fe_rheo.flow.fem.kernels import GRADIENT, SYMMETRIC, VELOCITY
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.volume_terms import Term
from fe_rheo.flow.levels import Level, Stage
from fe_rheo.flow.logarithm import Logarithm, Mapped
from fe_rheo.laws import Law
from fe_rheo.laws.points import update_points
from fe_rheo.support.schema import Array

# Below this sine of the angle at which it crosses, a flow that is not parallel is no duct's.
_GRAZING = 0.25


def depth(points: Points) -> Array:
    """By side and point: the height of the cell above the side."""
    inverse = points.layout.metric[..., :9].reshape(*points.shape, 3, 3)
    slopes = np.einsum("eqai,eqi->eqa", inverse, points.normal)
    return 2 / (np.abs(slopes).sum(axis=-1) + np.abs(slopes.sum(axis=-1)))


class Opening(Term):
    """Material points on a boundary that fluid crosses, sheared as if the flow there were fully developed.

    They feel only the velocity's slope along the boundary, and none along the stream. Their state is what
    flows in. As a term, they bear their own normal stress, so that the pressure alone is prescribed and a
    developed flow leaves undisturbed. A level holds their state and, beside it, its last rate of change.
    """

    external = True

    def __init__(self, name: str, sides: Array, points: Points, law: Law, logarithm: Logarithm) -> None:
        self.name, self.sides, self.points, self._law, self._logarithm = name, sides, points, law, logarithm
        self._face(points.normal)

    def _face(self, stream: Array) -> None:
        normal, shape = self.points.normal, self.points.shape
        downstream = outer(stream, normal) / (stream * normal).sum(axis=-1)[..., None, None]
        along = np.eye(3) - downstream
        # L along the boundary, and the stretching across it that keeps the volume.
        keep = np.einsum("ik,eqlj->eqijkl", np.eye(3), along)
        keep -= np.einsum("eqij,eqlk->eqijkl", downstream, along)
        self._keep = keep.reshape(*shape, 9, 9)
        self._normal_part = outer(normal, normal).reshape(*shape, 9) @ np.eye(6)[SYMMETRIC]

    def aim(self, velocity: Array) -> None:
        """Take the stream's direction from a vector, in place of the boundary's normal."""
        points = self.points
        stream = points.evaluate(velocity)[..., VELOCITY].copy()
        stream[..., points.space.dim :] = 0.0
        speed, crossing = np.linalg.norm(stream, axis=-1), np.abs((stream * points.normal).sum(axis=-1))
        stream /= np.where(speed > 0, speed, 1.0)[..., None]
        spread = np.linalg.eigvalsh(points.total(crossing[..., None, None] * outer(stream, stream)))
        least = 1e-3 if spread[1] <= 1e-6 * spread[2] else _GRAZING
        self._face(np.where((crossing > least * speed)[..., None], stream, points.normal))

    def rest_state(self) -> Array:
        """The state of its points at rest."""
        state = np.tile(self._law.rest_state(), (self.points.weights.size, 1))
        return np.hstack([state, 0 * state])

    def carried(self, level: Level) -> Mapped:
        """A level's state and its rate of change, as the transport carries them."""
        width = level[self.name].shape[1] // 2
        return self._logarithm.of(level[self.name][:, :width], level[self.name][:, width:])

    def predict(self, stage: Stage) -> None:
        """Find what flows in, as the transport predicts the state inside.

        With any other value, the cells behind the opening would take a step's change twice, which is unstable
        for long steps.
        """
        self._push = self.carried(stage.last).rates
        self.entering = stage.start.of(lambda level: self.carried(level).values) + stage.h * self._push

    def renew(self, h: float, velocity: Array, arriving: Array) -> None:
        """Let the fluid that leaves replace the points' own, as it would in one more cell.

        Otherwise a plug's points, which never relax, would add up the error of the shear rate for ever.
        """
        speed = (self.points.evaluate(velocity)[..., VELOCITY] * self.points.normal).sum(axis=-1)
        renewals = (h * np.maximum(speed, 0) / depth(self.points)).reshape(-1, 1)
        self.entering = (self.entering + renewals * arriving) / (1 + renewals)

    def start(self, stage: Stage, guess: Array) -> None:
        self._h, self._per_time = stage.h, 1 / stage.h if stage.takes_time else 0.0
        self._prediction = self._logarithm.predict(self.entering, self._push)
        self._start = self._prediction.start(stage.h)
        self._new = stage.new[self.name] = np.empty_like(stage.last[self.name])

    def conclude(self, stage: Stage) -> None:
        """Take in the law's new state."""
        state, source = np.hsplit(self._new, 2)
        self._logarithm.conclude(self._prediction, state, source, stage.h)

    def flux(self, x: Array, amplitude: float, linearise: bool) -> Array:
        shape, count, normal = self.points.shape, len(self._start), self.points.normal
        L = (self._keep @ self.points.evaluate(x)[..., GRADIENT, None]).reshape(count, 9)
        stress, tangent = np.zeros((count, 6)), np.zeros((count, 9, 6))
        update, p = self._law.compiled()[0], self._law.packed
        state = np.empty_like(self._start)
        failed = update_points(update, p, self._start, L, self._h, state, stress, tangent, 511 * linearise)
        self._new[:] = np.hstack([state, (state - self._start) * self._per_time])
        self.failure = self.points.x.reshape(-1, 3)[failed] if failed >= 0 else None
        if linearise:
            by_gradient = np.einsum("eqja,eqa->eqj", tangent.reshape(*shape, 9, 6), self._normal_part)
            self.slope = np.zeros((*shape, 3, 13))
            self.slope[..., GRADIENT] = -outer(normal, np.einsum("eqj,eqjk->eqk", by_gradient, self._keep))
        return self.padded(
            -normal * (stress.reshape(*shape, 6) * self._normal_part).sum(axis=-1, keepdims=True)
        )
