"""From a law's formulas to one sweep of its backward-Euler update, with the consistent tangent.

The parts of the state fall into blocks, each of which needs only those before it. A sweep solves each block
that is linear in its own unknowns, and takes one of Newton's steps in every other.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fe_rheo.algebra.elimination import Elimination
from fe_rheo.algebra.graph import (
    CONDITIONS,
    ONE,
    ZERO,
    Node,
    apply,
    constant,
    derivatives,
    entry,
    every,
    hold,
    less,
    select,
    substitute,
    walk,
)
from fe_rheo.laws.equations.tracing import GRADIENT, Formulas, Part

#: The components of L that a planar flow lacks.
OUT_OF_PLANE = (2, 5, 6, 7)
_H = entry("h")


class Sweep(NamedTuple):
    """Expressions in the arguments of `Law.update_point`, where `state` holds the last iterate."""

    state: list[Node]
    stress: list[Node]
    #: By component of L, the derivatives of the stress.
    tangent: dict[int, list[Node]]
    #: The square of the relative change; NaN if the result is unsound; negative if it may be a false root.
    outcome: Node
    #: Whether one sweep is the whole answer.
    exact: bool


def unit_of(formulas: Formulas, part: Part) -> Node:
    """A part is stored as its departure from rest, times this. The units follow the parameters in `p`."""
    return entry("p", formulas.parameter_count + formulas.parts.index(part))


def departures(formulas: Formulas, array: str) -> list[Node]:
    """The departures from rest of a stored state."""
    return [entry(array, i) / unit_of(formulas, part) for part in formulas.parts for i in part.places]


def values_of(part: Part, x: Sequence[Node] | Mapping[int, Node]) -> list[Node]:
    """A part's components, given the departures."""
    return [x[i] + (part.rest if i < part.at + 3 else ZERO) for i in part.places]


def _is_positive(values: Sequence[Node], slack: Node = ZERO) -> Node:
    """By Cholesky's pivots, after adding `slack` to the diagonal."""
    if len(values) == 1:
        return less(ZERO, values[0] + slack)
    (xx, yy, zz), (xy, yz, xz) = (value + slack for value in values[:3]), values[3:]
    second, across = yy - xy * (xy / xx), yz - xz * (xy / xx)
    return every(
        less(ZERO, pivot) for pivot in (xx, second, zz - xz * (xz / xx) - across * (across / second))
    )


def _either(condition: Node, then: Node, otherwise: Node) -> Node:
    return apply("or", apply("and", condition, then), apply("and", apply("not", condition), otherwise))


def _blocks(formulas: Formulas) -> list[list[Part]]:
    """The groups of parts that depend on one another, each after those that it needs."""
    parts = formulas.parts
    used = {part: set(walk(formulas.rates[i] for i in part.places)) for part in parts}
    needs = {
        a: {b for b in parts if a is b or any(entry("x", i) in used[a] for i in b.places)} for a in parts
    }
    for _ in parts:
        needs = {a: set().union(*(needs[b] for b in needs[a])) for a in parts}
    groups = {tuple(b for b in parts if needs[b] == needs[a]): len(needs[a]) for a in parts}
    return [list(group) for group in sorted(groups, key=groups.__getitem__)]


def _square(values: Sequence[Node]) -> Node:
    return sum((value * value for value in values), ZERO)


class _Sweeper:
    def __init__(self, formulas: Formulas, planar: bool) -> None:
        self._formulas, size = formulas, len(formulas.rates)
        self._absent = {part.at + i for part in formulas.parts if planar and part.size == 6 for i in (4, 5)}
        self._columns = [j for j in range(9) if not (planar and j in OUT_OF_PLANE)]
        zeros = {GRADIENT[j]: ZERO for j in range(9) if j not in self._columns}
        zeros |= {entry("x", i): ZERO for i in self._absent}
        self._rates, self._stress = substitute(formulas.rates, zeros), substitute(formulas.stress, zeros)
        self._start, self._last = (
            [ZERO if i in self._absent else value for i, value in enumerate(departures(formulas, array))]
            for array in ("start", "state")
        )
        self._new = [ZERO] * size
        self._solved: dict[Node, Node] = {}
        self._factors: list[tuple[list[int], Elimination]] = []
        self._sound: list[Node] = []
        self._trusted: list[Node] = []
        self._change, self._exact = ZERO, True

    def _solve(self, block: list[Part]) -> None:
        places = [i for part in block for i in part.places if i not in self._absent]
        unknowns = [entry("x", i) for i in places]
        rates = substitute([self._rates[i] for i in places], self._solved)
        slopes = [slope for x in unknowns for slope in derivatives(rates, {x: ONE})]
        switches = [node for node in walk(rates) if node.op in CONDITIONS]
        linear = set(unknowns).isdisjoint(walk(slopes + switches))

        about, n = [ZERO if linear else self._last[i] for i in places], len(places)
        there = substitute(slopes + rates, dict(zip(unknowns, about, strict=True)))
        factors = Elimination(
            [[constant(i == j) - _H * there[n * j + i] for j in range(n)] for i in range(n)]
        )
        step = factors.solve(
            [self._start[i] - about[k] + _H * there[n * n + k] for k, i in enumerate(places)]
        )
        for k, i in enumerate(places):
            self._new[i] = self._solved[unknowns[k]] = hold(about[k] + step[k], i)
        self._factors.append((places, factors))

        # Lyapunov's test: no stretching outruns the step if the answer to I is positive definite.
        stable = factors.keeps_orientation
        if len(block) == 1 and block[0].size == 6:
            stable = _is_positive([*factors.solve([constant(k < 3) for k in range(n)]), ZERO, ZERO][:6])
        positive = {part: self._check_positive(part) for part in block}
        if linear:
            self._sound.append(stable)
            return
        self._exact = False
        self._sound += [factors.keeps_orientation, *self._within_poles(rates, unknowns, about)]
        for part in block:
            # A false root is seldom positive. Where the part need not be either, a short leap can reach it.
            self._trusted.append(_either(less(ZERO, part.rest), positive[part], stable))
            size = _square([self._new[i] for i in part.places] + [part.rest * 1e-7])
            size += _square([self._start[i] for i in part.places]) * 1e-6
            moved = _square([step[k] for k, i in enumerate(places) if i in part.places])
            self._change += moved / (size + 1e-290)

    def _check_positive(self, part: Part) -> Node:
        """The condition that a part is positive but for round-off, as a declared one must be if it was."""
        values = values_of(part, self._new)
        positive = _is_positive(values, sum(values[:3], part.rest) * 1e-15)
        if part.positive:
            self._sound.append(_either(_is_positive(values_of(part, self._start)), positive, ONE))
        return positive

    def _within_poles(self, rates: list[Node], unknowns: list[Node], last: list[Node]) -> list[Node]:
        """Conditions that each divisor had and has the sign that it has at rest, as a FENE spring's must."""
        nodes = walk(rates, lambda node: node.op not in ("select", "hold"))
        divisors = [node.args[0] for node in nodes if node.op == "reciprocal"]
        at_rest = substitute(divisors, dict.fromkeys(unknowns, ZERO))
        met = substitute(divisors, dict(zip(unknowns, last, strict=True))) + substitute(
            divisors, self._solved
        )
        return [apply("not", less(a * b, ZERO)) for a, b in zip(met, 2 * at_rest, strict=True) if a is not b]

    def sweep(self) -> Sweep:
        for block in _blocks(self._formulas):
            self._solve(block)
        rates, stress = substitute(self._rates, self._solved), substitute(self._stress, self._solved)
        tangent = {}
        for j in self._columns:
            seeds = {GRADIENT[j]: ONE}
            for places, factors in self._factors:
                slopes = factors.solve(
                    [_H * slope for slope in derivatives([rates[i] for i in places], seeds)]
                )
                seeds |= {self._new[i]: slope for i, slope in zip(places, slopes, strict=True)}
            tangent[j] = derivatives(stress, seeds)
        formulas = self._formulas
        state = [self._new[i] * unit_of(formulas, part) for part in formulas.parts for i in part.places]
        finite = less(apply("abs", sum(stress + state, ZERO)), constant(math.inf))
        outcome = select(every(self._trusted), self._change, -self._change - 1e-300)
        outcome = select(every([finite, *self._sound]), outcome, constant(math.nan))
        return Sweep(state, stress, tangent, outcome, self._exact)


def derive_sweep(formulas: Formulas, planar: bool) -> Sweep:
    """The sweep for any flow, or the shorter one for a flow and a state with no yz and xz components."""
    return _Sweeper(formulas, planar).sweep()
