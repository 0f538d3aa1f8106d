"""Where a step stands in time: when it began, and whether it carries on from the one before."""

from dataclasses import dataclass

import numpy as np

from fe_rheo.fitting.measurement import Array, Leg
from fe_rheo.fitting.readers.quantities import Quantities

# A pause between steps counts as none up to this many seconds, or this share of the step that follows.
_PAUSE, _PAUSE_SHARE = 2.0, 0.02


def _last(values: Array | None) -> float:
    known = values[np.isfinite(values)] if values is not None else np.empty(0)
    return float(known[-1]) if len(known) else 0.0


@dataclass(frozen=True)
class Past:
    """What the table before leaves: its last values, and the steps that led there if they can be followed."""

    name: str = ""
    group: str | None = None
    legs: tuple[Leg, ...] = ()
    clock: float = 0.0
    strain: float = 0.0
    rate: float = 0.0
    stress: float = 0.0

    @classmethod
    def after(cls, table: Quantities, name: str, legs: tuple[Leg, ...]) -> "Past":
        time, strain, rate = (table.evidence(key) for key in ("time", "strain", "rate"))
        if rate is None and time is not None and strain is not None and time[-1] > time[-2]:
            rate = np.diff(strain[-2:]) / np.diff(time[-2:])
        strain = None if table.oscillates else strain
        ends = (table.peek("time", least_rank=1), strain, rate, table.evidence("stress"))
        return cls(name, table.table.group, legs, *map(_last, ends))


class Timeline:
    """`elapsed` is each row's time since the step began. `notes` are for a step that is a transient."""

    def __init__(self, table: Quantities, past: Past) -> None:
        self.table, self.past = table, past
        self.notes: list[str] = []
        #: The time since the step before ended, if the file tells.
        self.pause: float | None = None
        if "time" in table:
            self.elapsed = self._elapsed(table.get("time"))
        else:
            self.elapsed = np.abs(table.get("strain") / table.get("rate"))
            table.sources["time"] = "time = strain/rate"
        if table.options.steps:
            follows = table.options.steps == "joined"
        elif self.pause is None:
            follows = table.table.stepwise and table.table.group == past.group
        else:
            follows = self.pause <= max(_PAUSE, _PAUSE_SHARE * np.nanmax(self.elapsed))
        #: Whether the sample starts as the step before left it.
        self.joined = bool(follows and past.legs)

    def _elapsed(self, time: Array) -> Array:
        table, end = self.table, self.past.clock
        first, last = float(np.nanmin(time)), float(np.nanmax(time))
        if (start := table.table.start) is not None:
            self.pause = 0.0
            self.notes.append(f"the table marks no steps; this one is taken to start at {start:g} s")
            return time - start
        running = table.peek("time", least_rank=1)
        if running is not None and not np.array_equal(running, time, equal_nan=True):
            # Both clocks are rounded, the running one perhaps to four digits.
            pause = float(np.nanmedian(running - time)) - end
            if end and pause > -max(_PAUSE, 1e-3 * end):
                self.pause = max(0.0, pause - 1e-3 * end)
        elif (
            running is not None
            and 0 < end <= first
            and not ("start_time" in table.options.given and not self.past.legs)
        ):
            self.pause = 0.0
            self.notes.append(f"time is counted from the end of the table before, {end:g} s")
            if first - end > 0.5 * (last - end):
                self.notes.append(f"warning: the first point is {first - end:g} s after that")
            return time - end
        if "start_time" in table.options.given and self.pause is None:
            return time - table.options.given["start_time"]
        if first > 0.2 * last and first > 1.5 * np.nanmax(np.diff(np.sort(time))):
            self.notes.append(
                f"warning: the first point is at {first:g} s, and the step is taken to start at 0 s; "
                "--given start_time=VALUE says otherwise"
            )
        return time

    def strain(self, values: Array) -> Array:
        """The strain since the step began, from a column that may count on from earlier steps."""
        known = np.isfinite(values + self.elapsed)
        time, strain, before = self.elapsed[known], values[known], self.past.strain
        if not before or time.size < 2 or self.table.rank("strain") == 0:
            return values
        if time[0] == 0:
            return values - strain[0]
        back = strain[0] - (strain[1] - strain[0]) * min(time[0] / max(time[1] - time[0], 1e-300), 4)
        counts_on = self.table.table.start is not None or abs(back - before) < abs(back)
        apart = (
            self.pause is None and not self.table.table.stepwise and abs(back - before) > 0.2 * abs(before)
        )
        return values - before if counts_on and not apart else values
