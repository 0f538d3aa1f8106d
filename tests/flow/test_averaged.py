"""The state's points under a free surface, on the curved cells of a round thread."""

from mpi4py import MPI  # isort: skip

import numpy as np
import pytest
from dolfinx import fem

from fe_rheo.flow.fem.averaged import AveragedPoints
from fe_rheo.flow.fem.kernels import GRADIENT
from fe_rheo.flow.fem.space import Space
from fe_rheo.meshing.grid import grid_mesh


def thread(cells, degree=2):
    """The points, and the positions of the velocity's nodes."""
    lines = [np.linspace(0, 1, cells + 1)] * 2
    mesh = grid_mesh(MPI.COMM_SELF, lines, lambda r, z: (r * (1 + 0.3 * np.sin(5 * z)), z))
    space = Space(fem.functionspace(mesh, ("Lagrange", degree, (2,))), axisymmetric=True)
    return AveragedPoints(space), space.from_geometry(space.coordinates)[space.velocity_dofs].T


def gradients(points, *velocity):
    x = np.zeros(points.space.size)
    x[points.space.velocity_dofs] = np.column_stack(velocity)
    return points.evaluate(x)[..., GRADIENT]


@pytest.mark.parametrize("degree", [2, 3])
def test_a_uniform_stress_exerts_no_force_within_the_fluid(degree):
    points, (r, z) = thread(3, degree)
    flux, forces = np.zeros((*points.shape, 13)), np.zeros(points.space.size)
    flux[..., [0, 4, 8]] = 0.3, 1.0, 0.3
    points.integrate(flux, forces)
    forces = forces[points.space.velocity_dofs]
    within = (r < 0.95 * (1 + 0.3 * np.sin(5 * z))) & (z > 1e-9) & (z < 1 - 1e-9)
    assert np.abs(forces[within]).max() < 1e-13
    assert np.abs(forces).max() > 0.1


@pytest.mark.parametrize("degree", [2, 3])
def test_a_uniform_gradient_is_exact_after_the_mesh_has_moved(degree):
    points, _ = thread(3, degree)
    space = points.space
    space.coordinates[:, 1] += 0.2 * space.coordinates[:, 0] ** 2
    points.locate()
    r, z = space.from_geometry(space.coordinates)[space.velocity_dofs].T
    assert np.abs(gradients(points, -r, 2 * z + 3 * r) - [-1, 0, 0, 3, 2, 0, 0, 0, -1]).max() < 1e-12


def test_the_gradient_converges_at_nearly_second_order():
    """The weight r costs the cells at the axis an order, but they have little volume."""
    errors = []
    for cells in (16, 32):
        points, (r, z) = thread(cells)
        found = gradients(points, -r * np.cos(z) / 2, np.sin(z) + r**2)
        r, z = points.x[..., 0], points.x[..., 1]
        exact = np.stack([-np.cos(z) / 2, r * np.sin(z) / 2, 2 * r, np.cos(z), -np.cos(z) / 2], axis=-1)
        errors.append(np.sqrt(points.total(((found[..., [0, 1, 3, 4, 8]] - exact) ** 2).sum(axis=-1))))
    assert np.log2(errors[0] / errors[1]) > 1.8
