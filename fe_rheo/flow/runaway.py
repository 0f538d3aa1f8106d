"""Telling where a law has lost its stiffness, and whether a run has failed for that.

TC and KDR resist a shear wave along a direction n with the modulus n·(s + G λ² I)·n. Where that is negative,
a disturbance of any wavelength grows. Fluid that is stretched along n there is pushed, not held back, and
the push grows with the stretch, so that the stress becomes infinite in a finite time.
"""

import numpy as np

from fe_rheo.flow.fem.kernels import GRADIENT, SYMMETRIC
from fe_rheo.flow.fem.points import shear_rates
from fe_rheo.flow.levels import Level
from fe_rheo.flow.stepper import Stepper
from fe_rheo.laws import KDR, TC
from fe_rheo.laws.points import OBSERVABLES, observe_points
from fe_rheo.support.schema import Array

# A stiffness counts as lost below minus this share of the modulus.
_CLEARLY = 0.1


def elastic_stiffness(law: TC | KDR, state: Array, gradients: Array, stress: Array) -> Array:
    """By point: the least eigenvalue of s + G λ² I."""
    seen, gradients = np.zeros((len(state), len(OBSERVABLES))), np.ascontiguousarray(gradients)
    observe_points(law.compiled()[1], law.packed, state, gradients, stress, seen)
    structure = seen[:, OBSERVABLES.index("structure"), None, None]
    if isinstance(law, TC):
        # In a step's stress, a slight turn of the long axis would pass for a negative short one.
        elastic = state[:, SYMMETRIC].reshape(-1, 3, 3)
    else:
        L = gradients.reshape(-1, 3, 3)
        doubled = L + L.mT - 2 / 3 * np.einsum("nii->n", L)[:, None, None] * np.eye(3)
        elastic = stress[:, SYMMETRIC].reshape(-1, 3, 3) - law.eta_s * structure * doubled
    return np.linalg.eigvalsh(elastic + law.G * structure**2 * np.eye(3))[:, 0]


def softness(law: KDR, state: Array, gradients: Array, stress: Array) -> Array:
    """By point: how negative the stiffness is, in units of the modulus plus the steady shear stress.

    A change of rate takes it to about 1 by itself. Far more is the work of the instability.
    """
    rate = shear_rates(gradients)
    return -elastic_stiffness(law, state, gradients, stress) / (law.G + law.sigma_y + law.k * rate**law.n)


def diagnose(stepper: Stepper, level: Level, place: Array) -> str | None:
    """If the law has lost its stiffness in the cells around the place of a failure: a sentence on that."""
    law, points = stepper.law, stepper.points
    if not isinstance(law, TC | KDR) or law.positive_parts():
        return None
    gradients = points.evaluate(level["x"]).reshape(-1, 13)[:, GRADIENT]
    distance = np.linalg.norm(points.x - place, axis=2)
    reach = 2 * np.linalg.norm(np.ptp(points.x, axis=1), axis=1, keepdims=True)
    around = (distance <= reach).ravel()
    stiffness = elastic_stiffness(law, level["state"][around], gradients[around], level["stress"][around])
    least = -stepper.space.most(-stiffness.min(initial=0.0))
    if least > -_CLEARLY * law.G:
        return None
    return (
        f"The law '{law.model}' runs away there: its elastic stiffness, s + Gλ², has turned negative "
        f"({least:.3g} Pa), as its equations allow at high rates, and then the stress grows without bound. "
        "Try material.model = 'tc-strict', which keeps it positive, or a lower rate or load. "
        "A coarse mesh can bring this on early, so a higher geometry.refine may get further"
    )
