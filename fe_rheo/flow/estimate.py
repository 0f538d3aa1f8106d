"""An estimate of each cell's share in the error of the column `stress`.

That error is about the integral of the stress's error times the error in the velocity gradient of a dual
flow: the one that a motion of the measuring boundary would drive. Each error is taken as the distance of the
field from its continuous average, after Zienkiewicz and Zhu (1987). Where no boundary measures, as between
two pressures, the flow is its own dual, and the estimate is that of its power.
"""

import numpy as np

from fe_rheo.flow.fem.kernels import GRADIENT, SYMMETRIC
from fe_rheo.flow.fem.points import Points, tabulate
from fe_rheo.flow.levels import Level
from fe_rheo.flow.stepper import Stepper
from fe_rheo.support.schema import Array


def _roughness(points: Points, values: Array) -> Array:
    """By cell: the norm of a field at the state's points, less its continuous average."""
    space, values = points.space, values.reshape(*points.shape, values.shape[1])
    to_points = tabulate(space.Q.element.basix_element, points.reference)[0, :, :, 0]
    at_nodes, dofs = np.linalg.inv(to_points) @ values, space.cell_dofs[:, -len(to_points) :]

    def gathered(by_node: Array) -> Array:
        sums = np.bincount(dofs.ravel(), by_node.ravel(), space.size).astype(float)
        return space.exchange.collect(sums)[dofs]

    averages = np.stack([gathered(part) for part in np.moveaxis(at_nodes, 2, 0)], axis=2)
    gaps = values - to_points @ (averages / gathered(np.ones(dofs.shape))[..., None])
    return np.sqrt(np.einsum("eq,eqi,eqi->e", points.weights, gaps, gaps))


def _dual_flow(stepper: Stepper, level: Level) -> Array:
    equations, probe = stepper.equations, stepper.instrument.probe
    if not stepper.space.dot(probe, probe):
        return level["x"]
    correction = stepper.linear.solve(-equations.change(probe)[0], 1e-9)
    return level["x"] if correction is None else probe + correction


def cell_errors(stepper: Stepper, level: Level) -> Array:
    """For the level that has just been solved: the estimate by owned cell, as a share of the whole value."""
    points = stepper.points
    L = points.evaluate(_dual_flow(stepper, level))[..., GRADIENT].reshape(-1, 3, 3)
    rate, stress = (L + L.mT).reshape(-1, 9) / 2, level["stress"][:, SYMMETRIC]
    whole = points.total(
        (np.linalg.norm(rate, axis=1) * np.linalg.norm(stress, axis=1)).reshape(points.shape)
    )
    errors = _roughness(points, rate) * _roughness(points, stress)
    return errors / whole if whole else 0 * errors
