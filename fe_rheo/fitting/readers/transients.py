"""Steps in time: what drove each, and the response that it measured."""

from typing import Literal

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Array, History, Leg, Measurement
from fe_rheo.fitting.readers import agreement, drives, points, shapes
from fe_rheo.fitting.readers.kinds import UnsupportedExperiment
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.tables import FEWEST
from fe_rheo.fitting.readers.timeline import Timeline
from fe_rheo.support.errors import InputError

_RISE_TIME = 0.01


def _near_zero(measured: Array, response: Array) -> points.Mask:
    """The positive points that are lost among those of the other sign, in a reversal or in noise."""
    if (wrong := -measured[measured < 0]).size < FEWEST:
        return np.zeros(response.size, dtype=bool)
    return (response > 0) & (response < min(3 * np.median(wrong), 0.05 * np.nanmedian(np.abs(measured))))


class Transient:
    """One step. Its `legs` are known even if it has nothing to fit, so that later steps can follow it."""

    def __init__(self, table: Quantities, kind: str, line: Timeline) -> None:
        self.table, self.kind, self.line, self.time = table, kind, line, line.elapsed
        self.end = float(np.nanmax(self.time))
        if not self.end > 0:
            raise UnsupportedExperiment("all its points are at or before the start of the step")
        # These two mean nothing from rest, so they follow the step before whatever the clocks say.
        bound = kind == "recovery" or (kind == "cessation" and "prior_rate" not in table.options.given)
        self.before = line.past.legs if line.joined or (bound and table.options.steps != "separate") else ()
        self.conditions: dict[str, float] = {}
        self.unknown: tuple[str, ...] = ()
        self.rising = np.zeros(self.time.size, dtype=bool)
        if kind == "relaxation":
            self.own = self._step_strain()
        elif kind == "cessation":
            self.own = self._stop()
        else:
            self.own = self._held("rate" if kind == "start-up" else "stress")
        self.legs = (*self.before, self.own)

    def _strain(self) -> Array | None:
        strain = self.table.evidence("strain")
        return None if strain is None else self.line.strain(strain)

    def _held(self, control: Literal["rate", "stress"]) -> Leg:
        table, strain = self.table, self._strain()
        if control == "rate" and not table.measures("rate") and strain is not None:
            if rate := shapes.slope(self.time, strain):
                table.sources["rate"] = "rate = slope of strain against time"
                values = np.full(self.time.size, rate)
            else:
                values = table.get("rate")
        elif self.kind == "recovery" and not table.measures("stress"):
            values = np.zeros(self.time.size)
        else:
            values = table.get(control)
        if not np.any((self.time > 0) & np.isfinite(values)):
            raise UnsupportedExperiment(f"it has no {control} after the start of the step")
        earlier = getattr(self.line.past, control) if self.before else 0.0
        level = shapes.hold(self.time, values, 0.05, earlier)
        if control == "rate" and level and strain is not None and "rate" in table and "strain" in table:
            late = self.time > 0.5 * self.end
            if np.nanmax(np.abs(strain)) < 1e3 * np.ptp(np.nan_to_num(strain[late], nan=np.nanmean(strain))):
                ratio = (strain[late][-1] - strain[late][0]) / (level * np.ptp(self.time[late]) or np.nan)
                agreement.compare(table, "strain", "rate", "rate × time", np.full(late.sum(), ratio))
        leg = drives.followed(
            control, self.time, values, level, earlier, strain if control == "rate" else None
        )
        if leg.times.size > 2 or np.ptp(leg.values):
            table.note(
                f"the simulation follows the measured {control}" + ", with its rise" * (level is not None)
            )
        self.conditions[control] = level if level is not None else float(np.nanmax(np.abs(values)))
        return leg

    def _stop(self) -> Leg:
        table = self.table
        if self.before:
            self.conditions["prior_rate"] = self.line.past.rate
        elif rate := table.options.given.get("prior_rate"):
            rate *= -1.0 if table.has("stress") and np.nanmedian(table.get("stress")) < 0 else 1.0
            self.conditions["prior_rate"] = rate
            self.before = (Leg("steady", np.zeros(1), np.array([rate])),)
        else:
            raise UnsupportedExperiment(
                "a rest, or the cessation of a flow whose rate --given prior_rate=VALUE must state"
            )
        rates = table.evidence("rate")
        if rates is None or not np.any((self.time > 0) & np.isfinite(rates)):
            return Leg.constant("rate", 0.0, self.end)
        return drives.followed("rate", self.time, rates, 0.0, self.conditions["prior_rate"])

    def _step_strain(self) -> Leg:
        table, time = self.table, self.time
        strain = table.get("strain") if table.has("strain") else table.get("stress") * table.get("strain")
        strain = self.line.strain(strain) if table.measures("strain") else strain
        held = shapes.hold(time, strain, 0.05)
        if not held:
            raise InputError("strain is not held at one level other than zero")
        short = (time > 0) & (strain / held < 0.95)
        risen = time[time > time[short].max()] if short.any() else time[:0]
        if "rise_time" in table.options.given:
            rise = table.options.given["rise_time"]
            leg = Leg.ramp(held, rise, self.end)
        elif risen.size:
            rise = float(risen.min())
            table.note(f"the simulation follows the measured strain, which reaches its level at {rise:.3g} s")
            leg = drives.followed_strain(time, strain, held, rise)
        else:
            rise, self.unknown = float(np.min(time[time > 0] / 2, initial=_RISE_TIME)), ("rise_time",)
            table.note(
                "warning: taken as a step strain whose rise is over by the first point, and is not known; "
                "--given rise_time=VALUE states it, or --given prior_rate=VALUE that a flow ceases here"
            )
            leg = Leg.ramp(held, rise, self.end)
        self.conditions |= {"strain": held, "rise_time": rise}
        # The stress follows the rate of the moment, which a strain's points give too coarsely.
        self.rising = (time > 0) & (time <= rise)
        return leg

    def _response(self) -> tuple[str, Array]:
        """The kind, which is `recovery` wherever a lowered stress lets the sample recoil, and its values."""
        table, key = self.table, KINDS[self.kind].responses[0]
        if key not in ("strain", "recoil"):
            if self.kind == "cessation" and not table.has("stress"):
                raise UnsupportedExperiment("a rest, with no stress measured")
            return self.kind, table.get(key)
        if self.kind == "recovery" and not (self.before and table.has("strain")):
            lack = "no strain measured" if self.before else "no step before it that loads the sample"
            raise UnsupportedExperiment(f"a rest or recovery at zero stress, with {lack}")
        strain = self.line.strain(table.get("strain"))
        lowered = self.before and np.mean(strain * self.conditions["stress"] < 0) > 0.2
        return ("recovery", -strain) if self.kind == "recovery" or lowered else (self.kind, strain)

    def measurement(self, name: str, file: str) -> Measurement:
        """The points to fit."""
        table, line = self.table, self.line
        kind, response = self._response()
        direction = -1.0 if np.sum(response < 0) > np.sum(response > 0) else 1.0
        if kind == "recovery":
            direction = -1.0 if line.past.stress < 0 else 1.0
        elif direction < 0:
            table.note("measured in the negative direction; signs are reversed")
        values = {"time": self.time, KINDS[kind].responses[0]: direction * response}
        values |= {key: np.full(self.time.size, abs(self.conditions[key])) for key in KINDS[kind].conditions}
        points.leave_out(table, self.rising, "taken while the strain rises")
        faint = _near_zero(direction * response[self.time > 0], direction * response) & ~self.rising
        faint &= kind != "recovery"
        points.leave_out(table, faint, "near zero, where the sign changes and a ratio means little")
        keep = points.usable(table, kind, values, self.rising | faint)
        table.notes += line.notes
        if self.before and self.before[-1].control != "steady":
            table.note(f"carries on from '{line.past.name}'; --steps separate starts it from rest instead")
        elif not self.before:
            pause = f", {line.pause:.3g} s after the step before" if line.pause else ""
            otherwise = "; --steps joined carries on from that step instead" if line.past.legs else ""
            table.note(f"the sample is taken to start at rest and free of stress{pause}{otherwise}")
        plate = points.plate(table)
        return Measurement(
            kind,
            {key: column[keep] for key, column in values.items()},
            name,
            file,
            points.notes(table),
            table.table.lines,
            plate,
            self.unknown,
            History(self.before, self.own, direction),
        )
