"""The state's points on a mesh that follows a free surface.

The state's own rule is not exact in a cell that is curved, or weighted by its radius. A uniform stress then
exerts a force within the fluid, and the stress of a taut thread is so large that this force ripples it.
"""

import math

import basix
import numpy as np

from fe_rheo.flow.fem.points import Points, state_basis, state_rule
from fe_rheo.flow.fem.space import Space


class AveragedPoints(Points):
    """Each point sees the velocity's mean over its cell, weighted by the point's own basis function.

    So the polynomial through the points' stresses is integrated exactly, and a uniform gradient stays exact.
    """

    def __init__(self, space: Space) -> None:
        self._fine = Points.in_cells(space, basix.make_quadrature(space.cell_type, 3 * space.degree - 2))
        self._tests = state_basis(space, self._fine.reference)[0, :, :, 0].T
        self._cells = np.arange(space.cell_count, dtype=np.int32)
        reference, weights = state_rule(space)
        super().__init__(space, np.arange(space.cell_count), reference[None], weights)

    def locate(self) -> None:
        """Give each cell its own table of basis functions, in which the kernels find those means."""
        super().locate()
        fine, (cells, count), metric = self._fine, self.shape, self.layout.metric
        fine.locate()
        by_area, by_volume = (self._tests * weights[:, None] for weights in (fine.measure, fine.weights))
        self.measure, self.weights = by_area.sum(axis=2), by_volume.sum(axis=2)
        metric[..., 10] = self.weights
        if self.space.axisymmetric:
            metric[..., 9] = 2 * math.pi * self.measure / self.weights

        shapes, nodes = fine.layout.basis[0], self.space.element.dim
        slopes = shapes[..., 1:] @ fine.layout.metric[..., :9].reshape(*fine.shape, 3, 3)
        means = by_volume @ slopes.reshape(*fine.shape, 3 * nodes) / self.weights[..., None]
        basis = np.empty((cells, count, nodes, 4))
        basis[..., 0] = by_area @ shapes[..., 0] / self.measure[..., None]
        jacobians = np.linalg.inv(metric[..., :9].reshape(cells, count, 3, 3))
        basis[..., 1:] = means.reshape(cells, count, nodes, 3) @ jacobians
        pressures = self.layout.pressure_basis
        if len(pressures) != cells:
            pressures = np.repeat(pressures, cells, axis=0)
        self.layout = self.layout._replace(table=self._cells, basis=basis, pressure_basis=pressures)
