"""The 0D driver: one material point in a homogeneous flow."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fe_rheo.geometries.homogeneous import Homogeneous
from fe_rheo.laws import Law
from fe_rheo.laws.points import OBSERVABLES
from fe_rheo.rheometer import integrator
from fe_rheo.rheometer.integrator import (
    ACCEPTED,
    DISSIPATED,
    PEAK,
    RATE,
    REJECTED,
    STEP,
    STRAIN,
    TIME,
    TOP,
    WORK,
)
from fe_rheo.rheometer.preparation import failure, fit_scales, start
from fe_rheo.rheometer.steady import check_answerable, rate_at, steady_state
from fe_rheo.stepping.driver import AUDIT_UNITS, BASE_UNITS, Driver
from fe_rheo.stepping.steps import Segment, Step
from fe_rheo.support.schema import Array, Plain

_ROWS = 4096


class Rheometer(Driver):
    """Leaving columns out is quicker.

    With `bare`, a row has only time, strain, rate and the stresses. Without `balance` it has no `work` and
    `dissipated`, which need the audit at every stage of a step.
    """

    rows_per_step, rows_per_cycle, steps_per_cycle = 200, 64, 96
    resolution = 1e-12

    def __init__(
        self,
        law: Law,
        geometry: Homogeneous,
        tolerance: float,
        max_step: float | None,
        bare: bool = False,
        balance: bool = True,
    ) -> None:
        self.law, self.geometry = law, geometry
        self._limits = (tolerance, max_step or math.inf, 0.0, math.inf)
        self._audit = law.audited and balance and not bare
        self._mode = integrator.AUDIT if self._audit else integrator.PLAIN
        self.units = BASE_UNITS | dict.fromkeys(geometry.probes, "Pa")
        if "structure" in law.observed and not bare:
            self.units["structure"] = "1"
        if law.audited and not bare:
            self.units |= AUDIT_UNITS
        if self._audit:
            self.units |= {"work": "J/m^3", "dissipated": "J/m^3"}
        if law.has_conformation and not bare:
            self.units["min_eig_c"] = "1"
        self.watched = [["rate"], list(geometry.probes)]

        observed = [name for name in self.units if name in OBSERVABLES]
        self._sample, self._y, self._work = start(law, geometry, observed)
        self._clock, self._scales = np.zeros(5), np.zeros((3, len(self._y)))
        self._row = np.zeros((1, len(self.units)))
        self._drive: tuple[float, ...] = ()
        self._instant, self._ended = False, integrator.RUNNING
        self._before = [0.0, 0.0, 0.0]  # work, dissipated and stored energy as the segment began
        self._jump(0.0)

    def _jump(self, value: float) -> None:
        if not integrator.jump(self._sample, self._work, self._y, self._clock, value, self._row, self._mode):
            raise failure(self.law, self.geometry, integrator.NO_JUMP, self._row[0])

    def rejoin(self, segment: Segment) -> None:
        held = -1 if segment.control == "rate" else list(self.geometry.probes).index(segment.control)
        self._sample = self._sample._replace(held=held)
        self._drive, self._instant = tuple(map(float, segment.drive)), segment.instant
        size, tolerance = segment.drive.size(segment.duration), self._limits[0]
        ceiling = fit_scales(self._scales, self.law, size, segment.duration, held >= 0, tolerance)
        self._limits = (*self._limits[:3], float(ceiling))

    def begin(self, segment: Segment, new_step: bool) -> None:
        if self._instant and self._audit:
            # The viscous loss of a sudden strain is infinite. Only the energy that it stores is counted.
            self._y[WORK] = self._before[0] + self._row[0, -5] - self._before[2]
            self._y[DISSIPATED] = self._before[1]
        self._before = [self._y[WORK], self._y[DISSIPATED], self._row[0, -5] if self._audit else 0.0]
        self.rejoin(segment)
        self._clock[TIME] = 0.0
        if new_step:
            self._scales[PEAK] = np.minimum(np.abs(self._y), np.abs(self._scales[TOP] - self._y))
        if new_step or segment.instant or self._clock[STEP] < 1e-9 * segment.duration:
            self._clock[STEP] = 1e-3 * min(segment.duration, self.time_scale)
        self._jump(segment.drive(0.0))

    def advance(self, stops: Array) -> Array:
        rows = np.empty((_ROWS, len(self.units)))
        count = 0
        if self._ended == integrator.RUNNING:
            state = (self._sample, self._work, self._y, self._clock)
            count, self._ended = integrator.advance(
                *state, self._drive, self._scales, self._limits, stops, rows, self._mode
            )
        if count == 0:
            raise failure(self.law, self.geometry, self._ended, self._row[0])
        self._row[0] = rows[count - 1]
        return rows[:count]

    def row(self) -> Array:
        return self._row[0].copy()

    def check(self, steps: Sequence[Step]) -> None:
        check_answerable(self.law, self.geometry, steps)

    def settle(self, step: Step) -> bool:
        assert step.value is not None
        rate = step.value
        if step.control != "rate":
            rate = rate_at(self.law, self.geometry, step.control, step.value)
        if rate == 0:  # below yield: the state is the one that creep comes to rest in
            return False
        self._y[:STRAIN] = steady_state(self.law, self.geometry, rate)[0]
        self._jump(rate)
        return True

    def reset_origin(self) -> None:
        self._y[STRAIN:] = 0.0
        self._sample = self._sample._replace(held=-1)
        self._jump(self._clock[RATE])

    def counts(self) -> dict[str, int]:
        return {"steps": int(self._clock[ACCEPTED]), "rejected_steps": int(self._clock[REJECTED])}

    def snapshot(self) -> tuple[Plain, dict[str, Array]]:
        arrays = {"y": self._y, "clock": self._clock, "peaks": self._scales[PEAK], "row": self._row[0]}
        before = [float(value) for value in self._before]
        return {key: value.tolist() for key, value in arrays.items()} | {"before": before}, {}

    def restore(self, shared: Plain, cells: Mapping[str, Array]) -> None:
        self._y[:], self._clock[:], self._scales[PEAK] = shared["y"], shared["clock"], shared["peaks"]
        self._row[0], self._before = shared["row"], shared["before"]
