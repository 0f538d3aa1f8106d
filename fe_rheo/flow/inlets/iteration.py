"""Newton's method on a duct's cross-section, which every rank solves alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_rheo.flow.levels import StepFailed
from fe_rheo.laws import Law
from fe_rheo.laws.primal_dual import PrimalDual
from fe_rheo.support.errors import SolverError
from fe_rheo.support.schema import Array


class Linearised(NamedTuple):
    """A residual in Pa and its Jacobian, in the free unknowns; the new state; and the size of the stress."""

    residual: Array
    jacobian: Array | sparse.csc_array
    state: Array
    size: float


def solve_section(
    system: Callable[[Array, PrimalDual], Linearised], x: Array, free: Array, law: Law
) -> Array:
    """Change the `free` entries of x, in place, until the residual vanishes. Returns the new state.

    The system is to update the law through the `PrimalDual`, with whose tangent no step is shortened.
    """
    dual, whole = PrimalDual(), law.may_be_rigid
    try:
        now = system(x, dual)
        # A flow that has stopped has no stress of its own to count against.
        least = 1e-30 * law.viscosity_scale if whole else 1e-13 * np.abs(now.residual).max()
        for _ in range(200 if whole else 100):
            # A plug's viscosity makes a stress of the round-off in its speed.
            noise = 2e-15 * (abs(now.jacobian) @ np.abs(x[free])) if whole else 0.0
            if (np.abs(now.residual) <= max(1e-11 * now.size, least) + noise).all():
                return now.state
            if isinstance(now.jacobian, np.ndarray):
                step = np.linalg.solve(now.jacobian, -now.residual)
            else:
                step = splu(now.jacobian).solve(-now.residual)
            start, before = x.copy(), np.linalg.norm(now.residual)
            for length in 0.5 ** np.arange(10):
                x[free] = start[free] + length * step
                now = system(x, dual)
                if whole or np.linalg.norm(now.residual) < (1 - length / 4) * before:
                    break
    except (SolverError, np.linalg.LinAlgError, RuntimeError):  # the last is SuperLU's for a singular matrix
        pass
    raise StepFailed("the developed flow at the inlet does not converge")
