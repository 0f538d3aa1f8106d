"""Refusing conditions that have no answer, or more than one."""

from collections.abc import Mapping

import numpy as np

from fe_rheo.flow.fem.constraints import Constraints
from fe_rheo.flow.fem.facets import Facets
from fe_rheo.flow.fem.kernels import VELOCITY
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


def check_anchored(constraints: Constraints) -> None:
    """Refuse constraints that leave a rigid motion free."""
    space = constraints.space
    x = space.from_geometry(space.coordinates)[constraints.dofs]
    x = np.pad(x, ((0, 0), (0, 3 - space.components)))
    if space.axisymmetric:
        motions = [0 * x + [0, 1, 0], x[:, :1] * [0, 0, 1]][: space.components - 1]
    else:
        x -= space.total(x.sum(axis=0)) / max(1.0, space.total(len(x)))
        motions = [0 * x + axis for axis in np.eye(3)[: space.components]]
        motions += [np.cross(axis, x) for axis in np.eye(3)[2 * (space.dim == 2) :]]
    modes = np.stack(motions, axis=-1)[:, : space.components]
    held = modes - constraints.free @ modes
    gram, whole = (space.total(np.einsum("nia,nib->ab", m, m)) for m in (held, modes))
    size = np.sqrt(np.diag(whole))
    if not size.all() or np.linalg.eigvalsh(gram / np.outer(size, size))[0] < 1e-12:
        raise InputError(
            "boundaries: nothing keeps the fluid from sliding or turning as a rigid body, so the flow "
            "has no single answer. Make a boundary a wall, or give the material a density"
        )


def check_volume(
    facets: Facets, constraints: Constraints, sides: Mapping[str, Array], fastest: float
) -> None:
    """Refuse velocities that would fill or empty a closed domain."""
    exterior = facets.points(facets.exterior)
    outward = (exterior.evaluate(constraints.unit_motion())[..., VELOCITY] * exterior.normal).sum(axis=-1)
    net, crossing = exterior.total(outward), exterior.total(np.abs(outward))
    if abs(net) > 0.01 * crossing + 1e-6 * facets.space.most(fastest) * exterior.total(1.0):
        flows = ", ".join(
            f"'{name}' {exterior.total(outward * np.isin(facets.exterior, own)[:, None]) + 0:.4g}"
            for name, own in sides.items()
        )
        raise InputError(
            "the boundary velocities cannot conserve volume: the domain is closed, yet the net outflow "
            f"at unit rate is {net:.4g}{flows and f' (by boundary: {flows})'}. Balance them, or make one "
            "boundary an 'outflow'"
        )
