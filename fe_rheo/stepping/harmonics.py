"""Moduli, harmonics and Chebyshev coefficients of an oscillation."""

import cmath
import math

import numpy as np

from fe_rheo.support.compilation import kernel
from fe_rheo.support.schema import Array, Plain

HARMONICS = 9
#: A cycle has settled if the complex modulus is this close to that of the cycle before.
SETTLED = 1e-3
_GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


@kernel
def spectra(rows: Array, omega: float, cycle: int, harmonics: int) -> Array:
    """Coefficients c[n − 1] of rate and stress, as Re Σ c exp(i n ω t), over the last cycle but `cycle`.

    The rows (time, strain, rate, stress) are joined by local cubics, as they are not evenly spaced.
    """
    t = rows[:, 0]
    period = 2 * math.pi / omega
    out = np.zeros((2, harmonics), np.complex128)
    for i in range(len(t) - 1):
        if not cycle < (t[-1] - (t[i] + t[i + 1]) / 2) / period < cycle + 1:
            continue
        width = t[i + 1] - t[i]
        # A neighbour that is much closer than the interval is wide would amplify errors.
        first = i - 1 if i > 0 and t[i] - t[i - 1] > 0.02 * width else i
        last = i + 2 if i + 2 < len(t) and t[i + 2] - t[i + 1] > 0.02 * width else i + 1
        if last - first == 2 and (first == 0 or last == len(t) - 1) and len(t) > 3:
            first, last = (first, last + 1) if first == 0 else (first - 1, last)
        for position in _GAUSS:
            x = t[i] + position * width
            rate, stress = 0.0, 0.0
            for j in range(first, last + 1):
                above, below = width / period, 1.0
                for m in range(first, last + 1):
                    if m != j:
                        above, below = above * (x - t[m]), below * (t[j] - t[m])
                rate += above / below * rows[j, 2]
                stress += above / below * rows[j, 3]
            turn = complex(math.cos(omega * x), -math.sin(omega * x))
            wave = turn
            for n in range(harmonics):
                out[0, n] += rate * wave
                out[1, n] += stress * wave
                wave *= turn
    return out


def complex_modulus(rows: Array, omega: float, cycle: int = 0) -> complex:
    """G′ + i G″ of the last cycle but `cycle`."""
    rate, stress = spectra(rows, omega, cycle, 1)[:, 0].tolist()
    return 1j * omega * stress / rate if rate else 0j


def _coefficients(response: Array, held: complex) -> Array:
    """The response as |held| Σ (Re c sin nφ + Im c cos nφ), where what is held goes as sin φ."""
    phase = cmath.phase(1j * held)
    return 1j * response * np.exp(-1j * phase * np.arange(1, HARMONICS + 1)) / abs(held)


def analyse_cycles(rows: Array, omega: float, stress_held: bool) -> tuple[Plain, str | None]:
    """What the last cycle gives, and a warning if it should not be trusted."""
    cycles = (rows[-1, 0] - rows[0, 0]) * omega / (2 * math.pi) + 1e-6
    if cycles < 1:
        return {}, "the sine is shorter than one cycle, so it gives no moduli"
    order = np.arange(1, HARMONICS + 1)
    rate, stress = spectra(rows, omega, 0, HARMONICS)
    strain = rate / (1j * omega * order)
    if strain[0] == 0 or stress[0] == 0:
        return {}, "the sine has no response, so it gives no moduli"
    modulus = complex(stress[0] / strain[0])
    sign = np.where(order % 4 == 3, -1, 1)  # T_n(sin φ) = sign sin nφ, for odd n
    if stress_held:
        c = _coefficients(strain, stress[0]).conj()
        names, viscous = ("compliance", "fluidity"), sign * omega * order * c.imag
    else:
        c = _coefficients(stress, strain[0])
        names, viscous = ("elastic", "viscous"), c.imag / omega
    change = abs(complex_modulus(rows, omega, 1) / modulus - 1) if cycles >= 2 else None
    found = {
        "storage_modulus": modulus.real,
        "loss_modulus": modulus.imag,
        "strain_amplitude": float(abs(strain[0])),
        "stress_amplitude": float(abs(stress[0])),
        "settled": change is not None and change <= SETTLED,
        "harmonics": {
            "order": order.tolist(),
            "storage": c.real.tolist(),
            "loss": c.imag.tolist(),
            "intensity": (abs(c) / abs(c[0])).tolist(),
        },
        "chebyshev": {
            "order": order[::2].tolist(),
            names[0]: (sign * c.real)[::2].tolist(),
            names[1]: viscous[::2].tolist(),
        },
    }
    if found["settled"]:
        return found, None
    why = "one cycle cannot show it" if change is None else f"the last one moved the moduli by {change:.2%}"
    return found, f"the oscillation has not settled ({why}); run more cycles"
