"""A law's formulas as the two compiled functions that the drivers call."""

import hashlib
from collections import Counter
from functools import cache
from pathlib import Path

import numba

from fe_rheo import algebra
from fe_rheo.algebra.assembly import Body
from fe_rheo.algebra.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    entry,
    every,
    less,
    listing,
    select,
    substitute,
    walk,
)
from fe_rheo.laws.equations.continuation import SOLVE, solve_state
from fe_rheo.laws.equations.implicit import OUT_OF_PLANE, Sweep, departures, derive_sweep, values_of
from fe_rheo.laws.equations.tracing import GRADIENT, Formulas
from fe_rheo.laws.points import OBSERVABLES
from fe_rheo.laws.tensors import eigenvalues
from fe_rheo.support import machine_code
from fe_rheo.support.compilation import callback

_ARGUMENTS = (
    "double* %p, double* %start, double* %L, double %h, double* %state, double* %stress, double* %tangent, "
    "i64 %columns"
)


def _least_eigenvalue(xx: float, yy: float, zz: float, xy: float, yz: float, xz: float) -> float:
    return min(eigenvalues((xx, yy, zz, xy, yz, xz)))


def _sweep_function(name: str, sweep: Sweep, declared: set[str]) -> str:
    body = Body(declared, ["h"])
    uses = Counter(node for column in sweep.tangent.values() for node in walk(column))
    # The state is overwritten, so all that is needed of it is read first.
    body.compute(node for node in uses if isinstance(node.label, tuple) and node.label[0] == "state")
    outcome = body.compute([sweep.outcome, *sweep.state, *sweep.stress])[0]
    body.store("%state", sweep.state)
    body.store("%stress", sweep.stress)
    any_column = body.begin_if(body.emit("icmp ne i64 %columns, 0"))
    body.compute(node for node, count in uses.items() if count > 1)
    for j, column in sweep.tangent.items():
        this_column = body.begin_if(body.emit(f"icmp ne i64 {body.emit(f'and i64 %columns, {1 << j}')}, 0"))
        before = body.emit(f"call i64 @llvm.ctpop.i64(i64 {body.emit(f'and i64 %columns, {(1 << j) - 1}')})")
        offset = body.emit(f"mul i64 {before}, 6")
        body.store(body.emit(f"getelementptr double, double* %tangent, i64 {offset}"), column)
        body.end_if(this_column)
    body.end_if(any_column)
    body.lines.append(f"ret double {outcome}")
    return body.define(f"internal double @{name}({_ARGUMENTS})")


def _update_function(formulas: Formulas, exact: bool, declared: set[str]) -> str:
    """Chooses the planar sweep where it will do, and iterates if one sweep is not `exact`."""
    body = Body(declared)
    across = [entry("start", part.at + i) for part in formulas.parts if part.size == 6 for i in (4, 5)]
    flat = every(apply("equal", value, ZERO) for value in [*(GRADIENT[j] for j in OUT_OF_PLANE), *across])
    others = body.emit(f"and i64 %columns, {sum(1 << j for j in OUT_OF_PLANE)}")
    planar = body.emit(f"and i1 {body.compute([flat])[0]}, {body.emit(f'icmp eq i64 {others}, 0')}")
    kind = "double (double*, double*, double*, double, double*, double*, double*, i64)*"
    sweep = body.emit(f"select i1 {planar}, {kind} @planar, {kind} @spatial")
    if exact:
        solved = body.emit(f"fcmp oeq double {body.emit(f'call double {sweep}({_ARGUMENTS})')}, 0.0")
        result = body.emit(f"zext i1 {solved} to i64")
    else:
        declared.add(f"declare i64 @fe_rheo_solve_state(i64, i64, {_ARGUMENTS})")
        address, size = body.emit(f"ptrtoint {kind} {sweep} to i64"), len(formulas.rates)
        result = body.emit(f"call i64 @fe_rheo_solve_state(i64 {address}, i64 {size}, {_ARGUMENTS})")
    body.lines.append(f"ret i64 {result}")
    return body.define(f"i64 @update({_ARGUMENTS})")


def _observe_function(formulas: Formulas, declared: set[str]) -> str:
    x, least = departures(formulas, "state"), ONE
    tensors = [part for part in formulas.parts if part.positive and part.size == 6]
    for part in tensors:
        own = apply("fe_rheo_least_eigenvalue", *values_of(part, x))
        least = own if part is tensors[0] else select(less(own, least), own, least)
    seen = {"structure": ONE, "yielded": ONE, "min_eig_c": least} | formulas.observed
    values = [seen.get(name, ZERO) for name in OBSERVABLES]
    body = Body(declared)
    body.store("%out", substitute(values, {entry("x", i): value for i, value in enumerate(x)}))
    body.lines.append("ret void")
    return body.define("void @observe(double* %p, double* %state, double* %L, double* %stress, double* %out)")


def _assembly(formulas: Formulas) -> str:
    declared = {"declare i64 @llvm.ctpop.i64(i64)"}
    planar, spatial = derive_sweep(formulas, True), derive_sweep(formulas, False)
    functions = [
        _sweep_function("planar", planar, declared),
        _sweep_function("spatial", spatial, declared),
        _update_function(formulas, planar.exact and spatial.exact, declared),
        _observe_function(formulas, declared),
    ]
    return "\n".join([*sorted(declared), *functions])


@cache
def _generator() -> str:
    """A digest of the code that writes the assembly."""
    files = [
        file for module in (algebra.__file__, __file__) for file in sorted(Path(module).parent.glob("*.py"))
    ]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


_LOADED: dict[str, tuple[int, int]] = {}


def compile_formulas(formulas: Formulas) -> tuple[int, int]:
    """The addresses of the update and of the observer. The key is the formulas, so neither can be stale."""
    nodes: list[Node] = [*formulas.stress, *formulas.rates, *formulas.observed.values()]
    layout = [(part.size, part.positive) for part in formulas.parts]
    key = listing(nodes + [part.rest for part in formulas.parts])
    key += f"{layout} {list(formulas.observed)} {formulas.parameter_count} {_generator()}"
    if key not in _LOADED:
        given = {
            "fe_rheo_solve_state": callback(solve_state, SOLVE).address,
            "fe_rheo_least_eigenvalue": callback(
                _least_eigenvalue, numba.float64(*[numba.float64] * 6)
            ).address,
        }
        update, observe = machine_code.load(key, lambda: _assembly(formulas), ["update", "observe"], given)
        _LOADED[key] = update, observe
    return _LOADED[key]
