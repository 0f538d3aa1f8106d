"""Find modes one at a time. As their stresses add, many random ones can be screened by a linear fit."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.stats import qmc

from fe_rheo.fitting.form import Form, Values, bare
from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.predict import is_additive
from fe_rheo.fitting.problem import Problem, Solution
from fe_rheo.fitting.search import best_of
from fe_rheo.support.errors import InputError, SolverError

# A mode's stress is in proportion to these.
_STRENGTH = ("G", "eta_s", "sigma_y", "k", "viscosity", "delta_sigma_y", "delta_k")
# The range of ln(value/start) over which random modes are drawn.
_DRAWN = {"G": (-3, 0.5), "eta_s": (-3, 3), "sigma_y": (-3, 2), "k": (-3, 2), "n": (-1, 1), "alpha": (-2, 2)}
_DRAWN |= {"relaxation_time": (-7, 7), "mobility": (-2, 2), "epsilon": (-2, 7)}
_CANDIDATES, _GLANCE, _TRIALS = 128, 7, 40


class _Shape(NamedTuple):
    """One mode's parameters, and its prediction as a weighted share of each measured value."""

    values: Values
    column: Array


class _Screen:
    """Ranks sets of modes by the measurements in which their stresses add."""

    def __init__(self, problem: Problem, start: Values, free: Sequence[str]) -> None:
        self.problem, self.start, self.free = problem, start, free
        kept = [i for i, each in enumerate(problem.measurements) if is_additive(each)]
        self.measurements = [problem.measurements[i] for i in kept]
        tables = np.split(problem.scales, np.cumsum(problem.sizes)[:-1])
        self.target = np.concatenate([np.empty(0), *(tables[i] for i in kept)])
        self._drawn: dict[type, list[_Shape]] = {}

    def own(self, mode: int, values: Values) -> Values:
        """A mode's free parameters, by their names in its law."""
        prefix = self.problem.form.prefix(mode)
        return {bare(name): values[name] for name in self.free if name.startswith(prefix)}

    def placed(self, mode: int, own: Values, strength: float = 1.0) -> Values:
        """The reverse of `own`, with the stress scaled."""
        prefix, variables = self.problem.form.prefix(mode), self.problem.variables
        scaled = {
            prefix + name: float(value) * (strength if name in _STRENGTH else 1)
            for name, value in own.items()
        }
        return {name: variables[name].clipped(value) for name, value in scaled.items() if name in self.free}

    def shape(self, mode: int, own: Values) -> _Shape | None:
        form = self.problem.form
        alone = Problem(Form((form.laws[mode],)), self.measurements, [], {}, rough=True)
        table = form.tables(self.start | self.placed(mode, own))[mode]
        if "eta_s" in self.start and form.prefix(mode) + "eta_s" not in self.start and "eta_s" in table:
            table["eta_s"] *= 1e-3  # The solvent is screened apart from the modes.
        try:
            predicted = alone.predictions(table)
        except (SolverError, InputError):
            return None
        shares = [(p / each.responses).ravel() for p, each in zip(predicted, self.measurements, strict=True)]
        column = self.target * np.concatenate([np.empty(0), *shares])
        return _Shape(own, column) if np.isfinite(column).all() else None

    def drawn(self, mode: int) -> list[_Shape]:
        """Random modes of this one's law."""
        law, prefix = self.problem.form.laws[mode], self.problem.form.prefix(mode)
        if law not in self._drawn:
            names = list(self.own(mode, self.start))
            low, high = np.reshape([_DRAWN.get(name, (-3, 3)) for name in names], (-1, 2)).T
            count = _CANDIDATES if self.measurements and names else 8
            shapes = []
            for point in qmc.Sobol(max(len(names), 1), seed=0).random(count)[:, : len(names)]:
                values = self.start
                for name, by in zip(names, low + (high - low) * point, strict=True):
                    values = self.problem.moved(values, prefix + name, by)
                shapes.append(self.shape(mode, self.own(mode, values)))
            self._drawn[law] = [shape for shape in shapes if shape]
        return self._drawn[law]

    def _solvent(self) -> list[Array]:
        """The prediction of a unit viscosity, if the modes share a solvent."""
        if "eta_s" not in self.free or not self.measurements:
            return []
        newtonian = Problem(Form.named("newtonian"), self.measurements, [], {}, rough=True)
        pairs = zip(newtonian.predictions({"viscosity": 1.0}), self.measurements, strict=True)
        return [self.target * np.concatenate([(p / each.responses).ravel() for p, each in pairs])]

    def ranked(self, others: list[_Shape], mode: int) -> list[tuple[list[_Shape], Array]]:
        """The sets that random modes make when put among `others`, best first, with their strengths."""
        solvent, scored = self._solvent(), []
        for shape in self.drawn(mode):
            shapes = [*others[:mode], shape, *others[mode:]]
            if self.measurements:
                matrix = np.transpose([*(each.column for each in shapes), *solvent])
                sizes = np.linalg.norm(matrix, axis=0) + 1e-300
                strengths = nnls(matrix / sizes, self.target, maxiter=1000)[0] / sizes
                miss = np.sum((self.target * np.log(np.maximum(matrix @ strengths / self.target, 1e-2))) ** 2)
            else:
                strengths, miss = np.array([*[0.8] * len(others), 0.2]), 0.0
            scored.append((float(miss), shapes, strengths))
        return [row[1:] for row in sorted(scored, key=lambda row: row[0])]

    def values(self, shapes: list[_Shape], strengths: Array, base: Values) -> Values:
        for mode, shape in enumerate(shapes):
            # A mode that the linear fit has no use for starts faint, but not too faint to move.
            faint = 0.02 / max(np.max(np.abs(shape.column / self.target), initial=0.0), 1e-6)
            base = base | self.placed(mode, shape.values, max(strengths[mode], min(faint, 0.02)))
        if len(strengths) > len(shapes) and strengths[-1] > 0:
            base = base | {"eta_s": self.problem.variables["eta_s"].clipped(float(strengths[-1]))}
        return base

    def starts(self, count: int, values: Values) -> Iterator[Values]:
        """Starts for so many modes: the earlier ones with one more, and a set of random ones alone."""
        earlier = [shape for mode in range(count - 1) if (shape := self.shape(mode, self.own(mode, values)))]
        if len(earlier) == count - 1:
            for shapes, strengths in self.ranked(earlier, count - 1)[: 2 if self.measurements else 6]:
                yield self.values(shapes, strengths, values)
        chosen: list[_Shape] = []
        for turn in range(3 * count if self.measurements else 0):
            mode = turn % count
            if not (ranked := self.ranked([*chosen[:mode], *chosen[mode + 1 :]], mode)):
                return
            chosen, strengths = ranked[0]
        if chosen:
            yield self.values(chosen, strengths, self.start)


def add_modes(
    problem: Problem, first: Solution, start: Values, free: Sequence[str], stated: Collection[str]
) -> list[Solution]:
    """Build on the solution for the first mode alone. Returns the solution for each number of modes."""
    found, screen = [first], _Screen(problem, start, free)
    values = start | {
        name if name in start else f"modes.0.{name}": value for name, value in first.values.items()
    }
    for count in range(2, len(problem.form.laws) + 1):
        stage = replace(problem, form=Form(problem.form.laws[:count]))
        active = [name for name in free if "." not in name or int(name.split(".")[1]) < count]
        starts = [*screen.starts(count, values), values | {name: start[name] for name in stated}]
        starts = starts if stated or len(starts) == 1 else starts[:-1]
        best = stage.solve(best_of(stage, starts, active, _GLANCE).values, active, _TRIALS)
        if best.cost > found[-1].cost:  # A faint further mode can do no worse.
            faint = values | screen.placed(count - 1, screen.own(count - 1, start), 1e-3)
            if math.isfinite(stage.cost(faint)):
                best = min(best, stage.solve(faint, active, _GLANCE), key=lambda solution: solution.cost)
        found.append(best)
        values = best.values
    return found
