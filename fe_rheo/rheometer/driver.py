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
    FLOOR,
    PEAK,
    RATE,
    REJECTED,
    STEP,
    STRAIN,
    TIME,
    TOP,
    WORK,
)
from fe_rheo.rheometer.steady import check_answerable, critical_rate, rate_at, steady_state
from fe_rheo.stepping.driver import AUDIT_UNITS, BASE_UNITS, Driver
from fe_rheo.stepping.steps import Segment, Step
from fe_rheo.support.errors import InputError, SolverError
from fe_rheo.support.schema import Array, Plain

_ROWS = 4096
# Growth is unbounded once the stress is this many times the modulus, or what the drive accounts for.
_CEILING = 1e20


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
        self._limits = (tolerance, max_step or math.inf, math.inf)
        self._audit = law.audited and balance and not bare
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

        flow = np.array(geometry.gradient, dtype=float).ravel()
        columns = sum(1 << j for j in range(9) if flow[j])
        probes = np.array(list(geometry.probes.values()), dtype=float)
        seen = np.array(
            [OBSERVABLES.index(name) for name in self.units if name in OBSERVABLES], dtype=np.int64
        )
        self._sample = integrator.Sample(*law.compiled(), law.packed, flow, columns, probes, seen, -1)
        self._y = np.append(law.rest_state(), np.zeros(3))
        self._work = np.zeros((12, max(54, len(self._y))))
        self._clock, self._scales = np.zeros(5), np.zeros((3, len(self._y)))
        self._row = np.zeros((1, len(self.units)))
        self._drive: tuple[float, ...] = ()
        self._instant, self._ended = False, integrator.RUNNING
        self._before = [0.0, 0.0, 0.0]  # work, dissipated and stored energy as the segment began
        self._jump(0.0)

    def _jump(self, value: float) -> None:
        if not integrator.jump(self._sample, self._work, self._y, self._clock, value, self._row, self._audit):
            raise InputError(
                "a jump in stress has no answer for this material: with sigma_y = 0 and n > 1 it has no "
                "viscosity at rest, so the rate would be infinite. Start it with a step in rate"
            )

    def rejoin(self, segment: Segment) -> None:
        held = -1 if segment.control == "rate" else list(self.geometry.probes).index(segment.control)
        self._sample = self._sample._replace(held=held)
        self._drive, self._instant = tuple(map(float, segment.drive)), segment.instant
        viscosity, time_scale = self.law.viscosity_scale, self.law.time_scale or segment.duration
        modulus = viscosity / time_scale
        size = segment.drive.size(segment.duration)
        stress = size if held >= 0 else size * min(viscosity, modulus * segment.duration)
        self._limits = (*self._limits[:2], _CEILING * max(stress, modulus, 1.0))
        # Errors count relative to each entry's own size, down to floors that keep a start from zero possible.
        # The floors also keep the error allowed above round-off.
        share = max(1e-7, 1e-14 / self._limits[0])
        floor = share * min(stress, modulus) or 1e-30 * modulus
        floors = {"stress": floor, "number": floor / modulus, "rate": math.inf}
        self._scales[TOP] = math.inf
        self._scales[TOP, :STRAIN][np.array(self.law.state_kinds) == "number"] = 1 + share
        self._scales[FLOOR] = [
            *(floors[kind] for kind in self.law.state_kinds),
            floor / modulus,
            math.inf,
            math.inf,
        ]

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
                *state, self._drive, self._scales, self._limits, stops, rows, self._audit
            )
        if count == 0:
            raise SolverError(self._reason())
        self._row[0] = rows[count - 1]
        return rows[:count]

    def _reason(self) -> str:
        rate, stress = self._row[0, 2:4]
        if self._ended == integrator.STUCK:
            return (
                f"the time step shrank to nothing at a rate of {rate:.3g}/s and a stress of {stress:.3g} "
                "Pa: the solution has no continuation. Try a lower load, or hold the rate, not the stress."
            )
        message = f"the stress grows without bound (it has reached {stress:.3g} Pa)"
        critical = critical_rate(self.law, self.geometry, rate)
        if abs(rate) >= critical:
            message += (
                f", as the rate of {rate:g}/s is beyond the critical extension rate of {critical:.4g}/s"
            )
        return f"{message}. Try a lower rate or a shorter step."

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
