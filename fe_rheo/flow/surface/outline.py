"""The free surface of a filament: a curve of quadratic pieces in the (r, z) plane, from plate to plate."""

import numpy as np

from fe_rheo.flow.levels import StepFailed
from fe_rheo.support.schema import Array

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_VALUES = np.column_stack([_POINTS * (_POINTS - 1) / 2, 1 - _POINTS**2, _POINTS * (_POINTS + 1) / 2])
_SLOPES = np.column_stack([_POINTS - 0.5, -2 * _POINTS, _POINTS + 0.5])
# Nodes gather where the filament is thin, as this power of the radius, and get there within this strain.
_GATHERING, _LAG = 0.8, 0.1
# The spacing of N pieces grows by at most exp(_GROWTH / N) from each to the next.
_GROWTH = 12.0
# A contact line is pinned until the angle inside the fluid comes to this, and then rolls outward.
_ADVANCING = np.radians(160)


def _areas(surface: Array) -> Array:
    """For each node: the volume swept, over 2π, when it moves by a unit vector."""
    pieces = 2 * np.arange(len(surface) // 2)[:, None] + np.arange(3)
    radius, along = surface[pieces, 0] @ _VALUES.T, _SLOPES @ surface[pieces]
    tangents = np.zeros_like(surface)
    np.add.at(tangents, pieces, _VALUES.T @ ((radius * _WEIGHTS)[..., None] * along))
    return tangents[:, ::-1] * [1, -1]


def _tangents(areas: Array) -> Array:
    return areas[:, ::-1] * [-1, 1] / np.linalg.norm(areas, axis=1, keepdims=True)


def _running(values: Array) -> Array:
    return np.append(0.0, np.cumsum(values))


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _turns(points: Array) -> Array:
    """The angles through which a line turns at its inner points."""
    chords = np.diff(points @ [1, 1j])
    return np.angle(chords[1:] / chords[:-1])


def _shares(surface: Array, foot: float) -> Array:
    """A measure along the surface, from 0 to 1: a third each for the neck, the two feet and the bends."""
    lengths = np.linalg.norm(np.diff(surface, axis=0), axis=1)
    arc = _running(lengths)
    neck = (
        np.linalg.norm(np.diff(surface, axis=0) * [0.25, 1], axis=1) / _between(surface[:, 0]) ** _GATHERING
    )
    feet = np.diff(arc / (arc + foot) - (arc[-1] - arc) / (arc[-1] - arc + foot))
    # The bend at a contact line is singular, and would draw in nodes without end.
    inside = np.minimum(arc, arc[-1] - arc)[2:-1:2]
    turns = _turns(surface[::2]) * inside / (inside + 0.3 * foot)
    bends = np.repeat(np.sqrt(_between(np.pad(turns, 1) ** 2) + (np.diff(arc[::2]) / arc[-1]) ** 2), 2)
    spacing = 3 * lengths / sum(part / part.sum() for part in (neck, feet, bends))
    rise = _GROWTH * _between(arc)
    from_below = np.minimum.accumulate(spacing - rise) + rise
    from_above = np.minimum.accumulate((spacing + rise)[::-1])[::-1] - rise
    shares = _running(lengths / np.minimum(from_below, from_above))
    return shares / shares[-1]


def _upwinding(surface: Array, areas: Array, speed: Array) -> Array:
    """The third-order upwind correction for a surface that runs through its nodes at this speed.

    It moves volume between neighbours, and so keeps the total.
    """
    lengths = np.linalg.norm(np.diff(surface, axis=0), axis=1)
    curvature = 2 * _turns(surface) / (lengths[1:] + lengths[:-1])
    passed = (lengths**2 * _between(surface[:, 0]) * _between(speed))[1:-1] * np.diff(curvature) / 3
    gained = np.diff(np.pad(passed, 2))
    return gained[:, None] * areas / (areas * areas).sum(axis=1, keepdims=True)


def _evenly(surface: Array, areas: Array, velocity: Array) -> Array:
    """The velocities, or several sets of them, with the sliding that makes all pieces stretch alike."""
    chords = np.diff(surface, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    growth = (chords * np.diff(velocity, axis=-2)).sum(axis=-1) / lengths
    lack = lengths * growth.sum(axis=-1, keepdims=True) / lengths.sum() - growth
    return velocity + np.insert(np.cumsum(lack, axis=-1), 0, 0.0, axis=-1)[..., None] * _tangents(areas)


def _just_enough(margin: Array, response: Array) -> Array:
    """The x ≥ 0 for which margin + response x ≥ 0, with equality wherever x > 0, by Murty's pivoting."""
    x, held = np.zeros_like(margin), np.zeros(len(margin), bool)
    for _ in range(10 * len(margin)):
        wrong = np.where(held, x, margin + response @ x) < 1e-12 * margin.min()
        if not wrong.any():
            return x
        held[wrong.argmax()] ^= True
        x[:] = 0
        x[held] = np.linalg.solve(response[np.ix_(held, held)], -margin[held])
    raise StepFailed("the contact line cannot roll on")


def _rolling(surface: Array, velocity: Array, areas: Array, pace: float) -> Array:
    """What to add to the velocities so that the surface rolls onto the lower plate, and not through it.

    The mesh cannot resolve the contact itself. Wherever the surface is about to overhang by more than the
    advancing angle, just enough volume is passed from node to node towards the plate.
    """
    count, inside = len(surface) // 2, np.array([-np.sin(_ADVANCING), -np.cos(_ADVANCING)])

    def steepness(nodes: Array) -> Array:
        """Of the tangents at both ends of each piece, which bound the piece's own."""
        height = nodes @ inside
        height[..., 1::2] = 2 * height[..., 1::2] - (height[..., :-1:2] + height[..., 2::2]) / 2
        return np.diff(height)[..., :count]

    overhangs = np.diff(surface[: count + 1, 0]) > 0
    margin = np.where(overhangs, steepness(velocity + pace / _LAG * surface), np.inf)
    if margin.min() >= 0:
        return np.zeros_like(surface)
    swell = areas / (areas * areas).sum(axis=1, keepdims=True)
    swell[0] = 1 / areas[0, 0], 0
    gains = np.eye(count, len(surface)) - np.eye(count, len(surface), 1)
    moves = _evenly(surface, areas, gains[..., None] * swell)
    return np.tensordot(_just_enough(margin, steepness(moves).T), moves, 1)


def node_velocities(surface: Array, fluid: Array, first: Array) -> Array:
    """The fluid's velocity across the surface and, along it, what keeps the nodes well spread.

    Each node keeps the share of the surface that it had in `first`. The volume is kept exactly.
    """
    areas, foot = _areas(surface), first[0, 0]
    tangents, arc = _tangents(areas), _running(np.linalg.norm(np.diff(surface, axis=0), axis=1))
    target = np.interp(_shares(first, foot), _shares(surface, foot), arc)
    target[1::2] = (target[:-1:2] + target[2::2]) / 2
    pace = max(
        abs(fluid[-1, 1]) / surface[-1, 1],
        np.abs(fluid[:, 0] / np.minimum(surface[:, 0], surface[-1, 1])).max(),
    )
    velocity = _evenly(surface, areas, fluid) + (pace / _LAG * (target - arc))[:, None] * tangents

    sliding = np.abs(((velocity - fluid) * tangents).sum(axis=1))
    flip = np.array([1, -1])
    lower = _rolling(surface, velocity, areas, pace)
    upper = _rolling(surface[::-1] * flip, velocity[::-1] * flip, areas[::-1] * flip, pace)[::-1] * flip
    rolling = lower + upper
    return velocity + rolling + _upwinding(surface, areas, sliding + rolling[[0, -1], 0].max())
