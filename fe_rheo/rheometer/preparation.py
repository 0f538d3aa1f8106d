"""What the integrator is told of a law, a flow and a drive, and what its failures mean."""

import math

import numpy as np

from fe_rheo.geometries.homogeneous import Homogeneous
from fe_rheo.laws import Law
from fe_rheo.laws.points import OBSERVABLES
from fe_rheo.rheometer.integrator import FLOOR, NO_JUMP, STRAIN, STUCK, TOP, Sample
from fe_rheo.rheometer.steady import critical_rate
from fe_rheo.support.errors import InputError, SolverError
from fe_rheo.support.schema import Array

# Growth is unbounded once the stress is this many times the modulus, or what the drive accounts for.
_CEILING = 1e20


def start(law: Law, geometry: Homogeneous, observed: list[str]) -> tuple[Sample, Array, Array]:
    """A sample whose rate is held, its y at rest, and room to work in."""
    flow = np.array(geometry.gradient, dtype=float).ravel()
    columns = sum(1 << j for j in range(9) if flow[j])
    probes = np.array(list(geometry.probes.values()), dtype=float)
    seen = np.array([OBSERVABLES.index(name) for name in observed], dtype=np.int64)
    y = np.append(law.rest_state(), np.zeros(3))
    return (
        Sample(*law.compiled(), law.packed, flow, columns, probes, seen, -1),
        y,
        np.zeros((12, max(54, len(y)))),
    )


def fit_scales(
    scales: Array, law: Law, size: Array | float, duration: Array | float, loaded: bool, tolerance: float
) -> Array:
    """Set the floors and tops of `scales` for drives of this size, and return the ceilings on growth.

    Errors count relative to each entry's own size, down to floors that keep a start from zero possible.
    The floors also keep the error allowed above round-off.
    """
    modulus = law.viscosity_scale / (law.time_scale or duration)
    stress = size if loaded else size * np.minimum(law.viscosity_scale, modulus * duration)
    share = max(1e-7, 1e-14 / tolerance)
    floor = share * np.minimum(stress, modulus)
    floor = np.where(floor > 0, floor, 1e-30 * modulus)
    numbers = [i for i, kind in enumerate(law.state_kinds) if kind == "number"]
    floors, tops = scales[..., FLOOR, :], scales[..., TOP, :]
    floors[:], tops[:] = math.inf, math.inf
    floors[..., law.elastic_entries.ravel()] = floor[..., None]
    floors[..., [*numbers, STRAIN]] = (floor / modulus)[..., None]
    tops[..., numbers] = 1 + share
    return _CEILING * np.maximum(np.maximum(stress, modulus), 1.0)


def failure(law: Law, geometry: Homogeneous, ended: int, row: Array) -> InputError | SolverError:
    """Why the integrator ended as it did, after this row."""
    rate, stress = row[2:4]
    if ended == NO_JUMP:
        return InputError(
            "a jump in stress has no answer for this material: with sigma_y = 0 and n > 1 it has no "
            "viscosity at rest, so the rate would be infinite. Start it with a step in rate"
        )
    if ended == STUCK:
        return SolverError(
            f"the time step shrank to nothing at a rate of {rate:.3g}/s and a stress of {stress:.3g} "
            "Pa: the solution has no continuation. Try a lower load, or hold the rate, not the stress."
        )
    message = f"the stress grows without bound (it has reached {stress:.3g} Pa)"
    critical = critical_rate(law, geometry, rate)
    if abs(rate) >= critical:
        message += f", as the rate of {rate:g}/s is beyond the critical extension rate of {critical:.4g}/s"
    return SolverError(f"{message}. Try a lower rate or a shorter step.")
