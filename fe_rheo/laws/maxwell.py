"""The implicit upper-convected step that every elastic law takes: a s − h (L s + s Lᵀ) = r.

It is the Lyapunov equation A s + s Aᵀ = r with A = (a/2) I − h L, solved in closed form.
"""

from fe_rheo.laws.tensors import Tensor, add, convect, sandwich, scale
from fe_rheo.support.compilation import helper

#: Whether L is planar, two tensors and three numbers, which only `solve` reads.
type Factors = tuple[bool, Tensor, Tensor, float, float, float]


@helper
def factorise(a: float, h: float, L: Tensor) -> tuple[Factors, bool]:
    """Prepare `solve`. The flag is False where stretching outruns a step this long."""
    f = -2 * h / a
    m = (1 + f * L[0], f * L[1], f * L[2], f * L[3], 1 + f * L[4], f * L[5], f * L[6], f * L[7], 1 + f * L[8])
    if L[2] == 0 and L[5] == 0 and L[6] == 0 and L[7] == 0:
        trace, det = m[0] + m[4], m[0] * m[4] - m[1] * m[3]
        stable = a > 0 and trace > 0 and det > 0 and m[8] > 0
        return (True, m, m, det, 1 / (a * m[8]), 1 / (a * trace * det)), stable
    adjugate = (
        m[4] * m[8] - m[5] * m[7],
        m[2] * m[7] - m[1] * m[8],
        m[1] * m[5] - m[2] * m[4],
        m[5] * m[6] - m[3] * m[8],
        m[0] * m[8] - m[2] * m[6],
        m[2] * m[3] - m[0] * m[5],
        m[3] * m[7] - m[4] * m[6],
        m[1] * m[6] - m[0] * m[7],
        m[0] * m[4] - m[1] * m[3],
    )
    i1 = m[0] + m[4] + m[8]
    i2 = adjugate[0] + adjugate[4] + adjugate[8]
    i3 = m[0] * adjugate[0] + m[1] * adjugate[3] + m[2] * adjugate[6]
    complement = (i1 - m[0], -m[1], -m[2], -m[3], i1 - m[4], -m[5], -m[6], -m[7], i1 - m[8])
    # Routh–Hurwitz: every eigenvalue of A has a positive real part.
    stable = a > 0 and i3 > 0 and i1 * i2 > i3
    return (False, adjugate, complement, i2, i1 / i3, 1 / (a * (i1 * i2 - i3))), stable


@helper
def _solve_planar(m: Tensor, det: float, zz: float, norm: float, r: Tensor) -> Tensor:
    """`solve` where z is a principal direction of L: a third of the work."""
    xx, xy = m[4] * r[0] - m[1] * r[3], m[4] * r[3] - m[1] * r[1]
    yx, yy = m[0] * r[3] - m[3] * r[0], m[0] * r[1] - m[3] * r[3]
    yz, xz = 0.0, 0.0
    if r[4] != 0 or r[5] != 0:
        factor = 2 * zz * m[8] / ((m[0] + m[8]) * (m[4] + m[8]) - m[1] * m[3])
        yz, xz = factor * ((m[0] + m[8]) * r[4] - m[3] * r[5]), factor * ((m[4] + m[8]) * r[5] - m[1] * r[4])
    return (
        norm * (det * r[0] + xx * m[4] - xy * m[1]),
        norm * (det * r[1] + yy * m[0] - yx * m[3]),
        zz * r[2],
        norm * (det * r[3] + xy * m[0] - xx * m[3]),
        yz,
        xz,
    )


@helper
def solve(factors: Factors, r: Tensor) -> Tensor:
    """The tensor s for the right-hand side r."""
    if factors[0]:
        return _solve_planar(factors[1], factors[3], factors[4], factors[5], r)
    _, adjugate, complement, i2, ratio, norm = factors
    s = add(sandwich(complement, r), i2, r)
    s = add(s, -1.0, convect(adjugate, r))
    return scale(norm, add(s, ratio, sandwich(adjugate, r)))
