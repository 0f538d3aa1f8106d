"""A tangent with which Newton's method converges from afar for a law that is nearly rigid below yield.

Such a stress is P N and a viscous rest, where N is the direction of D. Its tangent has no stiffness along N,
so a step overshoots wherever the flow should stop. The primal-dual method of Chan, Golub and Mulet treats the
direction as an unknown W of its own, with |W| ≤ 1. Here W is read off the stress that the last linearisation
expected. The residual is untouched, and the tangent becomes the true one as the iteration converges.
"""

import math

import numpy as np

from fe_rheo.laws.base import Law, Response
from fe_rheo.laws.tensors import add, deviatoric, inner, load, scale, store, symmetric
from fe_rheo.support.compilation import kernel, pointer
from fe_rheo.support.schema import Array

_SYMMETRIC = (0, 3, 5, 3, 1, 4, 5, 4, 2)


@kernel
def _stiffen(
    gradient: Array, stress: Array, tangent: Array, columns: Array, expected: Array, viscosity: Array
) -> None:
    for n in range(len(stress)):
        D, slopes = symmetric(deviatoric(pointer(gradient, n))), pointer(tangent, n)
        size = math.sqrt(inner(D, D))
        N = scale(1 / size if size > 0 else 0.0, D)
        # The tangent is about 2η I − c N⊗N. Its trace and its value along N give η and c.
        trace, unit_trace, share, along = 0.0, 0.0, 0.0, 0.0
        for k in range(len(columns)):
            j = columns[k]
            trace += slopes[6 * k + _SYMMETRIC[j]]
            unit_trace += 2 / 3 if j % 4 == 0 else 0.5
            share += N[_SYMMETRIC[j]] ** 2
            along += inner(N, load(slopes, 6 * k)) * gradient[n, j]
        along = along / size if size > 0 else trace / unit_trace
        c = (trace - along * unit_trace) / (unit_trace - share)
        viscosity[n] = (along + c) / 2
        if c > 1e-6 * abs(along):
            W = add(N, 1 / (c * size), add(load(pointer(expected, n), 0), -1.0, load(pointer(stress, n), 0)))
            lag = add(N, -1 / max(1.0, math.sqrt(inner(W, W))), W)
            for k in range(len(columns)):
                store(slopes, 6 * k, add(load(slopes, 6 * k), c * N[_SYMMETRIC[columns[k]]], lag))


class PrimalDual:
    """Follows one solve at a set of points. `expected` is a first estimate of their stresses."""

    def __init__(self, expected: Array | None = None) -> None:
        self._expected = expected
        self._last: tuple[Array, Array, Array] | None = None

    def adjust(self, gradient: Array, stress: Array, tangent: Array, columns: Array) -> Array:
        """Change, in place, a tangent by point, column of L and component. Returns the secant viscosities."""
        expected = stress if self._expected is None else self._expected
        if self._last:
            before, old_stress, old_tangent = self._last
            expected = old_stress + np.einsum("nk,nka->na", gradient[:, columns] - before, old_tangent)
        viscosity = np.empty(len(stress))
        _stiffen(gradient, stress, tangent, columns, np.ascontiguousarray(expected), viscosity)
        self._last = gradient[:, columns], stress.copy(), tangent.copy()
        return viscosity

    def update(self, law: Law, state: Array, gradient: Array, h: float) -> Response:
        """`law.update` for a row of points, with the tangent adjusted if the law needs that."""
        response = law.update(state, gradient, h)
        if law.may_be_rigid:
            tangent = np.ascontiguousarray(response.tangent.reshape(-1, 6, 9).swapaxes(1, 2))
            self.adjust(np.ascontiguousarray(gradient).reshape(-1, 9), response.stress, tangent, np.arange(9))
            response = response._replace(tangent=tangent.swapaxes(1, 2).reshape(-1, 6, 3, 3))
        return response
