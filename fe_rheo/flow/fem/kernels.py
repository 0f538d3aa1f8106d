"""The compiled loops of the weak form.

At a point, a field is 13 numbers z: the velocity gradient L by rows, the velocity, and the pressure. Every
term of the equations is the integral of a flux, 13 numbers, times the z of the test function.

On an axisymmetric mesh the components are (r, z, θ). L then has u_r/r in its θθ place, and is taken relative
to the turning basis, which makes its θr entry ∂u_θ/∂r − u_θ/r and its rθ entry 0. That leaves D as it is, and
puts the turning of the stress components into the law's own convected derivative.
"""

from typing import NamedTuple

import numpy as np

from fe_rheo.support.compilation import Sizes, helper, kernel
from fe_rheo.support.schema import Array

#: The places in z.
GRADIENT, VELOCITY, PRESSURE = slice(0, 9), slice(9, 12), 12
#: The component of a symmetric tensor at each place of a full one.
SYMMETRIC = np.array([0, 3, 5, 3, 1, 4, 5, 4, 2])


class Layout(NamedTuple):
    """A set of points, in groups that share a cell. Arrays are padded to three dimensions."""

    #: For each group: the entries of its cell, and which table of reference points it uses.
    dofs: Array
    table: Array
    #: From `sizes`: the dimension, the velocity's components and nodes, and the pressure's nodes.
    sizes: Sizes
    #: By table, point and node: the velocity basis with its three reference derivatives; the pressure basis.
    basis: Array
    pressure_basis: Array
    #: By group and point: the inverse Jacobian by rows, then 1/r (or 0), then the weight.
    metric: Array


@kernel
def geometry(
    coordinates: Array, nodes: Array, table: Array, basis: Array, dim: int, x: Array, metric: Array
) -> None:
    """Fill in the positions, the inverse Jacobians and, for weights, the determinants."""
    J = np.empty((3, 3))
    for e in range(len(nodes)):
        for q in range(basis.shape[1]):
            phi = basis[table[e], q]
            for i in range(3):
                # Differences from the first node keep the digits of a small cell far from the origin.
                origin = coordinates[nodes[e, 0], i]
                value, d0, d1, d2 = origin, 0.0, 0.0, 0.0
                for b in range(1, nodes.shape[1]):
                    offset = coordinates[nodes[e, b], i] - origin
                    value += phi[b, 0] * offset
                    d0, d1, d2 = d0 + phi[b, 1] * offset, d1 + phi[b, 2] * offset, d2 + phi[b, 3] * offset
                x[e, q, i], J[i, 0], J[i, 1], J[i, 2] = value, d0, d1, d2
            if dim == 2:
                J[2, 2] = 1.0
            for a in range(3):
                for i in range(3):
                    j, k, b, c = (i + 1) % 3, (i + 2) % 3, (a + 1) % 3, (a + 2) % 3
                    metric[e, q, 3 * a + i] = J[j, b] * J[k, c] - J[j, c] * J[k, b]
            det = metric[e, q, 0] * J[0, 0] + metric[e, q, 1] * J[1, 0] + metric[e, q, 2] * J[2, 0]
            for i in range(9):
                metric[e, q, i] /= det
            metric[e, q, 9], metric[e, q, 10] = 0.0, det


@kernel
def evaluate(at: Layout, x: Array, z: Array) -> None:
    """Fill in z of the vector x at every point."""
    dofs, basis, psi, K = at.dofs, at.basis, at.pressure_basis, at.metric
    dim, width, nodes, pressures = len(at.sizes[0]), len(at.sizes[1]), len(at.sizes[2]), len(at.sizes[3])
    local = np.empty(dofs.shape[1])
    for e in range(len(dofs)):
        t = at.table[e]
        for i in range(nodes * width + pressures):
            local[i] = x[dofs[e, i]]
        for q in range(basis.shape[1]):
            for i in range(3):
                value, d0, d1, d2 = 0.0, 0.0, 0.0, 0.0
                for b in range(nodes if i < width else 0):
                    u = local[b * width + i]
                    value += basis[t, q, b, 0] * u
                    d0, d1, d2 = (
                        d0 + basis[t, q, b, 1] * u,
                        d1 + basis[t, q, b, 2] * u,
                        d2 + basis[t, q, b, 3] * u if dim == 3 else 0.0,
                    )
                for j in range(3):
                    z[e, q, 3 * i + j] = d0 * K[e, q, j] + d1 * K[e, q, 3 + j] + d2 * K[e, q, 6 + j]
                z[e, q, 9 + i] = value
            z[e, q, 8] += z[e, q, 9] * K[e, q, 9]
            z[e, q, 6] -= z[e, q, 11] * K[e, q, 9]
            pressure = 0.0
            for b in range(pressures):
                pressure += psi[t, q, b] * local[nodes * width + b]
            z[e, q, 12] = pressure


@kernel
def integrate(at: Layout, flux: Array, out: Array) -> None:
    """Add to `out` the integral of the flux against every test function: the transpose of `evaluate`."""
    dofs, basis, psi, K = at.dofs, at.basis, at.pressure_basis, at.metric
    dim, width, nodes, pressures = len(at.sizes[0]), len(at.sizes[1]), len(at.sizes[2]), len(at.sizes[3])
    local = np.zeros(dofs.shape[1])
    for e in range(len(dofs)):
        t = at.table[e]
        for q in range(basis.shape[1]):
            w = K[e, q, 10]
            for i in range(width):
                f0, f1, f2 = w * flux[e, q, 3 * i], w * flux[e, q, 3 * i + 1], w * flux[e, q, 3 * i + 2]
                d0 = f0 * K[e, q, 0] + f1 * K[e, q, 1] + f2 * K[e, q, 2]
                d1 = f0 * K[e, q, 3] + f1 * K[e, q, 4] + f2 * K[e, q, 5]
                d2 = f0 * K[e, q, 6] + f1 * K[e, q, 7] + f2 * K[e, q, 8]
                hoop = flux[e, q, 8] if i == 0 else -flux[e, q, 6] if i == 2 else 0.0
                value = w * (flux[e, q, 9 + i] + hoop * K[e, q, 9])
                for b in range(nodes):
                    local[b * width + i] += (
                        basis[t, q, b, 0] * value
                        + basis[t, q, b, 1] * d0
                        + basis[t, q, b, 2] * d1
                        + (basis[t, q, b, 3] * d2 if dim == 3 else -0.0)
                    )
            for b in range(pressures):
                local[nodes * width + b] += psi[t, q, b] * w * flux[e, q, 12]
        for i in range(nodes * width + pressures):
            out[dofs[e, i]] += local[i]
            local[i] = 0.0


@helper
def _basis_fields(at: Layout, e: int, q: int, out: Array) -> None:
    """Fill `out[:, entry]` with the z of each basis function at a point."""
    basis, K, t, width, nodes = at.basis, at.metric, at.table[e], len(at.sizes[1]), len(at.sizes[2])
    for i in range(13):
        for entry in range(nodes * width + len(at.sizes[3])):
            out[i, entry] = 0.0
    for b in range(nodes):
        for j in range(3):
            slope = 0.0
            for a in range(3):
                slope += basis[t, q, b, 1 + a] * K[e, q, 3 * a + j]
            for i in range(width):
                out[3 * i + j, b * width + i] = slope
        for i in range(width):
            out[9 + i, b * width + i] = basis[t, q, b, 0]
        out[8, b * width] += basis[t, q, b, 0] * K[e, q, 9]
        if width == 3:
            out[6, b * width + 2] -= basis[t, q, b, 0] * K[e, q, 9]
    for b in range(len(at.sizes[3])):
        out[12, nodes * width + b] = at.pressure_basis[t, q, b]


@kernel
def cell_matrices(at: Layout, derivative: Array, rows: Array, scale: Array, out: Array) -> None:
    """Add to `out` each group's matrix, given the derivative of these `rows` of the flux by z.

    The basis functions are multiplied by `scale`.
    """
    size = len(at.sizes[1]) * len(at.sizes[2]) + len(at.sizes[3])
    fields, change, scales = np.empty((13, size)), np.empty(size), np.empty(size)
    for e in range(len(at.dofs)):
        for b in range(size):
            scales[b] = scale[at.dofs[e, b]]
        for q in range(at.basis.shape[1]):
            _basis_fields(at, e, q, fields)
            for r in range(len(rows)):
                for b in range(size):
                    change[b] = 0.0
                for c in range(13):
                    slope = derivative[e, q, r, c] * at.metric[e, q, 10]
                    if slope != 0:
                        for b in range(size):
                            change[b] += slope * fields[c, b] * scales[b]
                for a in range(size):
                    test = fields[rows[r], a] * scales[a]
                    if test != 0:
                        for b in range(size):
                            out[e, a, b] += test * change[b]


@kernel
def project_matrices(place: Array, projectors: Array, matrices: Array) -> None:
    """Apply to both sides of each matrix the projectors of its nodes, given their places, or −1 for none."""
    width, old = projectors.shape[1], np.empty(3)
    for e in range(len(place)):
        for side in range(2):
            for node in range(place.shape[1]):
                for other in range(matrices.shape[1] if place[e, node] >= 0 else 0):
                    for i in range(width):
                        own = width * node + i
                        old[i] = matrices[e, own, other] if side else matrices[e, other, own]
                    for i in range(width):
                        own, value = width * node + i, 0.0
                        for j in range(width):
                            value += projectors[place[e, node], i, j] * old[j]
                        matrices[e, own if side else other, other if side else own] = value


@helper
def _put_flux(stress: tuple[float, ...], z: Array, flux: Array, n: int) -> None:
    xx, yy, zz, xy, yz, xz = stress
    pressure, divergence = z[n, 12], z[n, 0] + z[n, 4] + z[n, 8]
    flux[n, 0], flux[n, 4], flux[n, 8] = xx - pressure, yy - pressure, zz - pressure
    flux[n, 1], flux[n, 3], flux[n, 5], flux[n, 7], flux[n, 2], flux[n, 6] = xy, xy, yz, yz, xz, xz
    flux[n, 9], flux[n, 10], flux[n, 11], flux[n, 12] = 0.0, 0.0, 0.0, -divergence


@kernel
def stress_flux(stress: Array, z: Array, flux: Array) -> None:
    """The flux of (σ − p I):∇v − q div u."""
    for n in range(len(z)):
        s = (stress[n, 0], stress[n, 1], stress[n, 2], stress[n, 3], stress[n, 4], stress[n, 5])
        _put_flux(s, z, flux, n)


@kernel
def tangent_flux(tangent: Array, columns: Array, z: Array) -> None:
    """Replace a change z by the change that it makes in `stress_flux`."""
    for n in range(len(z)):
        xx, yy, zz, xy, yz, xz = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for k in range(len(columns)):
            d = z[n, columns[k]]
            xx, yy, zz = xx + tangent[n, k, 0] * d, yy + tangent[n, k, 1] * d, zz + tangent[n, k, 2] * d
            xy, yz, xz = xy + tangent[n, k, 3] * d, yz + tangent[n, k, 4] * d, xz + tangent[n, k, 5] * d
        _put_flux((xx, yy, zz, xy, yz, xz), z, z, n)


@kernel
def slope_flux(slope: Array, first: int, z: Array) -> None:
    """Replace a change z by the flux whose rows, from `first` on, are the slope times it."""
    change = np.empty(13)
    for e in range(z.shape[0]):
        for q in range(z.shape[1]):
            for j in range(13):
                change[j], z[e, q, j] = z[e, q, j], 0.0
            for i in range(slope.shape[2]):
                for j in range(13):
                    z[e, q, first + i] += slope[e, q, i, j] * change[j]


@kernel
def project(dofs: Array, projectors: Array, vector: Array) -> None:
    """Apply a projector to each row of entries of the vector."""
    old = np.empty(3)
    for n in range(len(dofs)):
        for i in range(dofs.shape[1]):
            old[i], vector[dofs[n, i]] = vector[dofs[n, i]], 0.0
        for i in range(dofs.shape[1]):
            for j in range(dofs.shape[1]):
                vector[dofs[n, i]] += projectors[n, i, j] * old[j]


@kernel
def squares(weights: Array, tensors: Array) -> tuple[float, float]:
    """The integrals of the square of a symmetric tensor, and of its trace."""
    whole, traces = 0.0, 0.0
    for n in range(len(weights)):
        xx, yy, zz = tensors[n, 0], tensors[n, 1], tensors[n, 2]
        shears = tensors[n, 3] ** 2 + tensors[n, 4] ** 2 + tensors[n, 5] ** 2
        whole += weights[n] * (xx * xx + yy * yy + zz * zz + 2 * shears)
        traces += weights[n] * (xx + yy + zz) ** 2
    return whole, traces
