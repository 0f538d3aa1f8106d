"""The free surface of a filament: a curve of quadratic pieces in the (r, z) plane, from plate to plate."""

import numpy as np

from fe_rheo.schema import Array

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_VALUES = np.column_stack([_POINTS * (_POINTS - 1) / 2, 1 - _POINTS**2, _POINTS * (_POINTS + 1) / 2])
_SLOPES = np.column_stack([_POINTS - 0.5, -2 * _POINTS, _POINTS + 0.5])
# Nodes gather where the filament is thin, as this power of the radius, and get there within this strain.
_GATHERING, _LAG = 0.8, 0.1


def _tangents(surface: Array) -> Array:
    """Directions in which the nodes can slide without changing the volume."""
    pieces = 2 * np.arange(len(surface) // 2)[:, None] + np.arange(3)
    radius, along = surface[pieces, 0] @ _VALUES.T, _SLOPES @ surface[pieces]
    tangents = np.zeros_like(surface)
    np.add.at(tangents, pieces, _VALUES.T @ ((radius * _WEIGHTS)[..., None] * along))
    return tangents / np.linalg.norm(tangents, axis=1, keepdims=True)


def _running(values: Array) -> Array:
    return np.append(0.0, np.cumsum(values))


def node_velocities(surface: Array, fluid: Array, spacing: Array) -> Array:
    """The fluid's velocity across the surface and, along it, what keeps the nodes well spread.

    `spacing` is each node's first place along the surface, from 0 to 1.
    """
    chords = np.diff(surface, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    growth = (chords * np.diff(fluid, axis=0)).sum(axis=1) / lengths
    even = _running(lengths * growth.sum() / lengths.sum() - growth)

    arc, weighted = _running(lengths), _running(lengths / (surface[1:, 0] + surface[:-1, 0]) ** _GATHERING)
    target = np.interp(spacing * weighted[-1], weighted, arc)
    target[1::2] = (target[:-1:2] + target[2::2]) / 2
    pace = max(abs(growth.sum()) / lengths.sum(), np.abs(fluid[:, 0] / surface[:, 0]).max())
    return fluid + (even + pace / _LAG * (target - arc))[:, None] * _tangents(surface)
