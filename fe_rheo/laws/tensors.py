"""Compiled 3×3 tensor algebra on tuples.

A symmetric tensor is (xx, yy, zz, xy, yz, xz), ParaView's order. A full one is nine numbers by rows.
"""

import math
from typing import Any

from fe_rheo.support.compilation import helper

type Tensor = tuple[float, ...]
#: The address of doubles, which a kernel indexes like an array.
type Pointer = Any


@helper
def load(p: Pointer, at: int) -> Tensor:
    """Read a symmetric tensor."""
    return p[at], p[at + 1], p[at + 2], p[at + 3], p[at + 4], p[at + 5]


@helper
def store(p: Pointer, at: int, s: Tensor) -> None:
    """Write a symmetric tensor."""
    p[at], p[at + 1], p[at + 2], p[at + 3], p[at + 4], p[at + 5] = s


@helper
def deviatoric(p: Pointer) -> Tensor:
    """The trace-free part of a full tensor."""
    mean = (p[0] + p[4] + p[8]) / 3
    return p[0] - mean, p[1], p[2], p[3], p[4] - mean, p[5], p[6], p[7], p[8] - mean


@helper
def variation(j: int) -> Tensor:
    """The change of the deviatoric velocity gradient when component j of the gradient grows by one."""
    return deviatoric(
        (
            1.0 * (j == 0),
            1.0 * (j == 1),
            1.0 * (j == 2),
            1.0 * (j == 3),
            1.0 * (j == 4),
            1.0 * (j == 5),
            1.0 * (j == 6),
            1.0 * (j == 7),
            1.0 * (j == 8),
        )
    )


@helper
def symmetric(a: Tensor) -> Tensor:
    """The symmetric part of a full tensor."""
    return a[0], a[4], a[8], (a[1] + a[3]) / 2, (a[5] + a[7]) / 2, (a[2] + a[6]) / 2


@helper
def scale(a: float, s: Tensor) -> Tensor:
    """a s"""
    return a * s[0], a * s[1], a * s[2], a * s[3], a * s[4], a * s[5]


@helper
def add(s: Tensor, a: float, t: Tensor) -> Tensor:
    """s + a t"""
    return (
        s[0] + a * t[0],
        s[1] + a * t[1],
        s[2] + a * t[2],
        s[3] + a * t[3],
        s[4] + a * t[4],
        s[5] + a * t[5],
    )


@helper
def inner(s: Tensor, t: Tensor) -> float:
    """s : t"""
    return s[0] * t[0] + s[1] * t[1] + s[2] * t[2] + 2 * (s[3] * t[3] + s[4] * t[4] + s[5] * t[5])


@helper
def rate_and_direction(d: Tensor) -> tuple[float, Tensor]:
    """The shear rate sqrt(2 D:D), and D divided by it, which is zero at rest."""
    rate = math.sqrt(2 * inner(d, d))
    return rate, scale(1 / rate if rate > 0 else 0.0, d)


@helper
def _times(a: Tensor, s: Tensor) -> Tensor:
    """The full tensor a s."""
    return (
        a[0] * s[0] + a[1] * s[3] + a[2] * s[5],
        a[0] * s[3] + a[1] * s[1] + a[2] * s[4],
        a[0] * s[5] + a[1] * s[4] + a[2] * s[2],
        a[3] * s[0] + a[4] * s[3] + a[5] * s[5],
        a[3] * s[3] + a[4] * s[1] + a[5] * s[4],
        a[3] * s[5] + a[4] * s[4] + a[5] * s[2],
        a[6] * s[0] + a[7] * s[3] + a[8] * s[5],
        a[6] * s[3] + a[7] * s[1] + a[8] * s[4],
        a[6] * s[5] + a[7] * s[4] + a[8] * s[2],
    )


@helper
def convect(a: Tensor, s: Tensor) -> Tensor:
    """a s + s aᵀ"""
    return scale(2.0, symmetric(_times(a, s)))


@helper
def sandwich(a: Tensor, s: Tensor) -> Tensor:
    """a s aᵀ"""
    m = _times(a, s)
    return (
        m[0] * a[0] + m[1] * a[1] + m[2] * a[2],
        m[3] * a[3] + m[4] * a[4] + m[5] * a[5],
        m[6] * a[6] + m[7] * a[7] + m[8] * a[8],
        m[0] * a[3] + m[1] * a[4] + m[2] * a[5],
        m[3] * a[6] + m[4] * a[7] + m[5] * a[8],
        m[0] * a[6] + m[1] * a[7] + m[2] * a[8],
    )


@helper
def eigenvalues(s: Tensor) -> tuple[float, float, float]:
    """By Jacobi rotations, which keep a small eigenvalue accurate beside a huge one."""
    xx, yy, zz, xy, yz, xz = s
    for _ in range(30):
        if xy * xy + yz * yz + xz * xz <= 1e-26 * (xx * xx + yy * yy + zz * zz):
            break
        if xy != 0:
            half = (yy - xx) / 2
            t = xy / (half + math.copysign(math.sqrt(half * half + xy * xy), half))
            c = 1 / math.sqrt(1 + t * t)
            xx, yy, yz, xz = xx - t * xy, yy + t * xy, c * (yz + t * xz), c * (xz - t * yz)
        xx, yy, zz, xy, yz, xz = yy, zz, xx, yz, xz, 0.0
    return xx, yy, zz
