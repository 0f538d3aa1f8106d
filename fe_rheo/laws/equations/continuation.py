"""Newton's method for a state whose equations are not linear, kept on the branch that time would follow."""

import math

import numba

from fe_rheo.laws.equations.tracing import MAX_STATE
from fe_rheo.laws.points import UPDATE
from fe_rheo.laws.tensors import Pointer
from fe_rheo.support.compilation import caller, helper, scratch

#: `solve_state` takes the address of a law's sweep, the size of its state, and the arguments of an update.
SOLVE = numba.int64(numba.int64, numba.int64, *UPDATE.args)
_call_sweep = caller(numba.float64(*UPDATE.args))
# Squares of relative changes: the last one, which leaves round-off; the one before; a short leap.
_CONVERGED, _NEARLY, _NEAR = 1e-16, 1e-8, 0.1

type _Arguments = tuple[Pointer, Pointer, Pointer, float, Pointer, Pointer, Pointer, int]


@helper
def _newton(sweep: int, arguments: _Arguments) -> bool:
    p, start, gradient, h, state, stress, tangent, columns = arguments
    before, setbacks, trusted, close = math.inf, 0, True, True
    for _ in range(60):
        wanted = columns if before < _NEARLY else 0
        outcome = _call_sweep(sweep, (p, start, gradient, h, state, stress, tangent, wanted))
        change, trusted = abs(outcome), trusted and outcome >= 0
        # A root that is in doubt must be close to the guess: a short step, and then ever shorter ones.
        close = close and change < max(min(_NEAR, before / 100), _CONVERGED)
        if change <= _CONVERGED and wanted == columns:
            return trusted or close
        setbacks += change >= before
        if math.isnan(change) or setbacks > 8 or not (trusted or close):
            break
        before = change
    return False


def solve_state(
    sweep: int,
    size: int,
    p: Pointer,
    start: Pointer,
    gradient: Pointer,
    h: float,
    state: Pointer,
    stress: Pointer,
    tangent: Pointer,
    columns: int,
) -> bool:
    """Try the whole step. Failing that, solve for a growing share of it, each from the last answer.

    The second way shrinks the start toward rest too, for a start at which the equations have no value.
    """
    known, begin = scratch(MAX_STATE), scratch(MAX_STATE)
    for way in range(2):
        for i in range(size):
            known[i] = 0.0 if way else start[i]
        done, share, leap = 0.0, 1.0, 4.0
        for _ in range(300):
            for i in range(size):
                state[i], begin[i] = known[i], share * start[i] if way else start[i]
            wanted = columns if share == 1 else 0
            if _newton(sweep, (p, begin, gradient, share * h, state, stress, tangent, wanted)):
                if share == 1:
                    return True
                for i in range(size):
                    known[i] = state[i]
                done, leap = share, min(leap * leap, 1e8) if done else 4.0
                share = min(1.0, done * leap)
            elif done:
                leap = math.sqrt(share / done)
                share = done * leap
                if leap < 1.0001:
                    break
            else:
                share, leap = share / leap, min(2 * leap, 1e4)
                if share < 1e-70 or h == 0:
                    break
    return False
