"""The inside of a filament's mesh: rows of nodes on straight lines from the axis to the free surface."""

import numpy as np

from fe_rheo.support.schema import Array


def _axis_heights(surface: Array) -> Array:
    """Where the line from each node meets the axis, tilted so as not to graze the surface."""
    r, z = surface.T
    length, lower = z[-1], np.arange(len(z) - 1) < len(z) // 2
    # Under a bulge they come down to the surface.
    bulging = np.diff(r) * np.where(lower, 1, -1)
    heights = np.append(0, np.where(bulging > 0, np.hypot(np.diff(z), 0.5 * bulging), np.diff(z)).cumsum())
    heights *= length / heights[-1]
    # In a foot they come up to it, from near the middle of the plate.
    reach, width = min(length / 4, r[0]), (r - r.min()) / (r.max() - r.min() + 0.1 * min(length, r[0]))
    tilt = 1 - (1 - 0.9 * width) * (r.min() / r) ** 1.2
    from_plates = z * np.exp(-z / reach) - (length - z) * np.exp((z - length) / reach)
    hollow = 1 - (r.max() - max(r[0], r[-1])) / (r.max() - r.min() + 1e-9 * r[0])
    return heights - hollow * tilt * (from_plates - np.interp(z, z[[0, -1]], from_plates[[0, -1]]))


def node_positions(surface: Array, row: Array, outward: Array, cells: Array) -> Array:
    """(r, z) of the nodes of quadratic triangles, given each one's row and its fraction of the way out."""
    outward = outward[:, None]
    x = outward * surface[row] + (1 - outward) * _axis_heights(surface)[row, None] * [0, 1]
    # An edge is straight, but for its share of the surface's curve.
    vertices, middles = np.hsplit(cells, 2)
    x[middles] = (x[np.roll(vertices, 1, axis=1)] + x[np.roll(vertices, 2, axis=1)]) / 2
    curve = np.zeros_like(surface)
    curve[1::2] = -np.diff(surface, 2, axis=0)[::2] / 2
    return x + outward * curve[row]
