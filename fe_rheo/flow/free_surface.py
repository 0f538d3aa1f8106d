"""The free surface of a filament: a curve of quadratic pieces in the (r, z) plane, from plate to plate."""

import numpy as np

from fe_rheo.schema import Array

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_VALUES = np.column_stack([_POINTS * (_POINTS - 1) / 2, 1 - _POINTS**2, _POINTS * (_POINTS + 1) / 2])
_SLOPES = np.column_stack([_POINTS - 0.5, -2 * _POINTS, _POINTS + 0.5])
# Nodes gather where the filament is thin, as this power of the radius, and get there within this strain.
_GATHERING, _LAG = 0.8, 0.1
# A contact line is pinned until the angle inside the fluid comes to this, and then rolls outward.
_ADVANCING = np.radians(150)
_APPROACH, _CONTACT_NODES = 0.02, 8


def _areas(surface: Array) -> Array:
    """For each node: the volume swept, over 2π, when it moves by a unit vector."""
    pieces = 2 * np.arange(len(surface) // 2)[:, None] + np.arange(3)
    radius, along = surface[pieces, 0] @ _VALUES.T, _SLOPES @ surface[pieces]
    tangents = np.zeros_like(surface)
    np.add.at(tangents, pieces, _VALUES.T @ ((radius * _WEIGHTS)[..., None] * along))
    return tangents[:, ::-1] * [1, -1]


def _running(values: Array) -> Array:
    return np.append(0.0, np.cumsum(values))


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _shares(surface: Array, foot: float) -> Array:
    """A measure along the surface, from 0 to 1. Half of it gathers in the neck, and half in the two feet."""
    arc = _running(np.linalg.norm(np.diff(surface, axis=0), axis=1))
    upright = np.linalg.norm(np.diff(surface, axis=0) * [0.25, 1], axis=1)
    neck = _running(upright / _between(surface[:, 0]) ** _GATHERING)
    feet = arc / (arc + foot) - (arc[-1] - arc) / (arc[-1] - arc + foot)
    return (neck / neck[-1] + (feet - feet[0]) / (feet[-1] - feet[0])) / 2


def _upwinding(surface: Array, areas: Array, speed: Array) -> Array:
    """The third-order upwind correction for a surface that runs through its nodes at this speed.

    It moves volume between neighbours, and so keeps the total.
    """
    chords = np.diff(surface, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    curvature = 2 * np.diff(np.arctan2(chords[:, 1], chords[:, 0])) / (lengths[1:] + lengths[:-1])
    passed = (lengths**2 * _between(surface[:, 0]) * _between(speed))[1:-1] * np.diff(curvature) / 3
    gained = np.diff(np.pad(passed, 2))
    return gained[:, None] * areas / (areas * areas).sum(axis=1, keepdims=True)


def _rolling(surface: Array, velocity: Array, areas: Array, pace: float) -> Array:
    """What to add to the velocities so that the surface rolls onto the lower plate, and not through it.

    The mesh cannot resolve the contact itself. The first pieces are drawn towards one smooth arc, whose foot
    advances at the speed that keeps the angle, and whose volume is kept.
    """
    count = min(_CONTACT_NODES, len(surface) // 2)
    out, zone = np.zeros_like(surface), surface[: count + 1]
    inside = np.array([-np.sin(_ADVANCING), -np.cos(_ADVANCING)])
    ahead = (velocity + pace / _APPROACH * surface)[: count + 1] @ inside
    if count < 2 or ahead[2] >= ahead[0]:
        return out
    arc = _running(np.linalg.norm(np.diff(zone, axis=0), axis=1))
    s = arc[:, None] / arc[-1]
    normals = areas[: count + 1] / np.linalg.norm(areas[: count + 1], axis=1, keepdims=True)

    def keeping_volume(move: Array) -> Array:
        swell = s * (1 - s) * normals
        return move - (move * areas[: count + 1]).sum() / (swell * areas[: count + 1]).sum() * swell

    roll = keeping_volume((1 - s) * np.array([1.0, 0.0]))
    speed = (ahead[0] - ahead[2]) / ((roll[2] - roll[0]) @ inside)
    rough = ((zone[0] + s * (zone[-1] - zone[0]) - zone) * normals).sum(axis=1, keepdims=True) * normals
    out[: count + 1] = speed * (roll + keeping_volume(rough) / arc[1])
    return out


def node_velocities(surface: Array, fluid: Array, first: Array) -> Array:
    """The fluid's velocity across the surface and, along it, what keeps the nodes well spread.

    Each node keeps the share of the surface that it had in `first`. The volume is kept exactly.
    """
    areas, chords = _areas(surface), np.diff(surface, axis=0)
    tangents = areas[:, ::-1] * [-1, 1] / np.linalg.norm(areas, axis=1, keepdims=True)
    lengths = np.linalg.norm(chords, axis=1)

    def evenly(velocity: Array) -> Array:
        """Add the sliding that makes all pieces stretch alike."""
        growth = (chords * np.diff(velocity, axis=0)).sum(axis=1) / lengths
        return velocity + _running(lengths * growth.sum() / lengths.sum() - growth)[:, None] * tangents

    arc, foot = _running(lengths), first[0, 0]
    target = np.interp(_shares(first, foot), _shares(surface, foot), arc)
    target[1::2] = (target[:-1:2] + target[2::2]) / 2
    pace = max(abs(fluid[-1, 1]) / surface[-1, 1], np.abs(fluid[:, 0] / surface[:, 0]).max())
    velocity = evenly(fluid) + (pace / _LAG * (target - arc))[:, None] * tangents

    sliding = np.abs(((velocity - fluid) * tangents).sum(axis=1))
    flip = np.array([1, -1])
    lower = _rolling(surface, velocity, areas, pace)
    upper = _rolling(surface[::-1] * flip, velocity[::-1] * flip, areas[::-1] * flip, pace)[::-1] * flip
    rolling = evenly(lower + upper)
    return velocity + rolling + _upwinding(surface, areas, sliding + rolling[[0, -1], 0].max())


def axis_heights(surface: Array) -> Array:
    """Where the straight line from each node meets the axis, tilted so as not to graze the surface."""
    r, z = surface.T
    length, lower = z[-1], np.arange(len(z) - 1) < len(z) // 2
    # Under a bulge they come down to the surface.
    bulging = np.maximum(np.diff(r) * np.where(lower, 1, -1), 0)
    heights = _running(np.hypot(np.diff(z), 0.5 * bulging))
    heights *= length / heights[-1]
    # In a foot they come up to it, from near the middle of the plate.
    reach, width = min(length / 4, r[0]), (r - r.min()) / (r.max() - r.min() + 0.1 * min(length, r[0]))
    from_plates = z * np.exp(-z / reach) - (length - z) * np.exp((z - length) / reach)
    hollow = 1 - (r.max() - max(r[0], r[-1])) / (r.max() - r.min() + 1e-9 * r[0])
    return heights - 0.9 * hollow * width * (from_plates - np.interp(z, z[[0, -1]], from_plates[[0, -1]]))
