"""Amplitude and frequency sweeps in simple shear, with none of a run's bookkeeping."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fe_rheo.geometries.homogeneous import SimpleShear
from fe_rheo.laws import Law
from fe_rheo.rheometer.cycles import sweep
from fe_rheo.rheometer.integrator import COSINE, FLOOR, PEAK, RUNNING, STRAIN, TOP
from fe_rheo.rheometer.preparation import failure, fit_scales, start
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array


def moduli(
    law: Law,
    amplitudes: ArrayLike,
    omegas: ArrayLike,
    *,
    cycles: int = 12,
    control: str = "strain",
    tolerance: float = SimpleShear.tolerance,
) -> Array:
    """G′ + i G″ over the last of `cycles` cycles from rest, for each amplitude and angular frequency.

    The amplitudes are strains, or stresses with `control="stress"`. The two arrays are broadcast.
    Once a cycle repeats the one before, within the `tolerance` of a step, it stands for the rest.
    """
    amplitudes, omegas = np.broadcast_arrays(np.asarray(amplitudes, float), np.asarray(omegas, float))
    if not (np.isfinite(amplitudes * omegas).all() and (amplitudes > 0).all() and (omegas > 0).all()):
        raise InputError("amplitudes and frequencies must be positive and finite")
    if control not in ("strain", "stress") or cycles < 1 or cycles != int(cycles):
        raise InputError("control must be 'strain' or 'stress', and cycles a whole number from 1")
    if not 0 < tolerance < 1:
        raise InputError(f"the tolerance must be between 0 and 1, not {tolerance:g}")
    geometry, loaded, omega = SimpleShear(), control == "stress", omegas.ravel()
    size, duration = amplitudes.ravel() * (1.0 if loaded else omega), 2 * math.pi * cycles / omega
    sample, rest, work = start(law, geometry, [])
    scales = np.empty((size.size, 3, rest.size))
    ceilings = fit_scales(scales, law, size, duration, loaded, tolerance)
    scales[:, PEAK] = np.minimum(np.abs(rest), np.abs(scales[:, TOP] - rest))
    # The integrals are of a rate, and so strains, or else of a stress.
    unit = 1.0 if loaded else law.viscosity_scale / (law.time_scale or duration) / omega
    scales[:, FLOOR, COSINE:] = (unit * scales[:, FLOOR, STRAIN])[:, None]
    points = np.column_stack([size, omega, 1e-3 * np.minimum(duration, law.time_scale or math.inf), ceilings])
    held = sample._replace(held=0 if loaded else -1)
    integrals, ended, row = sweep(held, work, rest, points, scales, float(tolerance), int(cycles))
    if ended != RUNNING:
        raise failure(law, geometry, ended, row)
    cosine, sine = integrals.T / math.pi
    found = size / (cosine - 1j * sine) if loaded else omega**2 / size * (sine + 1j * cosine)
    return found.reshape(amplitudes.shape)
