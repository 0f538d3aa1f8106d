"""Amplitude and frequency sweeps in simple shear, with none of a run's bookkeeping."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fe_rheo.geometries.homogeneous import SimpleShear
from fe_rheo.laws import Law
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.stepping.harmonics import complex_modulus
from fe_rheo.stepping.steps import Drive, Segment
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

_STEPS_PER_CYCLE = 48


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
    """
    amplitudes, omegas = np.broadcast_arrays(np.asarray(amplitudes, float), np.asarray(omegas, float))
    if not (np.isfinite(amplitudes * omegas).all() and (amplitudes > 0).all() and (omegas > 0).all()):
        raise InputError("amplitudes and frequencies must be positive and finite")
    if control not in ("strain", "stress") or cycles < 1 or cycles != int(cycles):
        raise InputError("control must be 'strain' or 'stress', and cycles a whole number from 1")
    geometry, out = SimpleShear(), np.empty(amplitudes.shape, complex)
    last = cycles - 1 + np.arange(1, _STEPS_PER_CYCLE + 1) / _STEPS_PER_CYCLE
    phases = 2 * math.pi * np.append(np.arange(1, 4 * cycles - 3) / 4, last)
    for index in np.ndindex(out.shape):
        amplitude, omega = float(amplitudes[index]), float(omegas[index])
        stops = phases / omega
        if control == "strain":
            segment = Segment("rate", Drive(cosine=amplitude * omega, omega=omega), stops[-1])
        else:
            segment = Segment("stress", Drive(sine=amplitude, omega=omega), stops[-1])
        rheometer = Rheometer(law, geometry, tolerance, None, bare=True)
        rheometer.begin(segment, new_step=True)
        blocks = [rheometer.row()[None]]
        while (now := blocks[-1][-1, 0]) < stops[-1]:
            blocks.append(rheometer.advance(stops[stops > now]))
        out[index] = complex_modulus(np.concatenate(blocks), omega)
    return out
