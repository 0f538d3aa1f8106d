"""Steps in time: what is held, and its value."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import model_validator

from fe_rheo.laws import Law
from fe_rheo.stepping.step_table import read_history
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import AnyCase, Array, File, NonNegative, Positive, Real, Section


class Drive(NamedTuple):
    """A smooth signal: level + slope t + decaying exp(−mu t) + sine sin(omega t) + cosine cos(omega t)."""

    level: float = 0.0
    slope: float = 0.0
    decaying: float = 0.0
    mu: float = 0.0
    sine: float = 0.0
    cosine: float = 0.0
    omega: float = 0.0

    def __call__(self, t: float) -> float:
        return drive_value(self, t)

    def integral(self, t: float) -> float:
        """The integral from 0 to t."""
        total = (self.level + self.slope * t / 2) * t
        if self.mu:
            total -= self.decaying * math.expm1(-self.mu * t) / self.mu
        if self.omega:
            angle = self.omega * t
            total += (2 * self.sine * math.sin(angle / 2) ** 2 + self.cosine * math.sin(angle)) / self.omega
        return total

    def size(self, duration: float) -> float:
        """A bound on the signal's size."""
        ends = max(abs(self.level), abs(self.level + self.slope * duration))
        return ends + abs(self.decaying) + abs(self.sine) + abs(self.cosine)


def drive_value(drive: tuple[float, ...], t: float) -> float:
    """The value of a `Drive`, in a form that Numba compiles too."""
    level, slope, decaying, mu, sine, cosine, omega = drive
    value = level + slope * t
    if decaying:
        value += decaying * math.exp(-mu * t)
    if sine:
        value += sine * math.sin(omega * t)
    if cosine:
        value += cosine * math.cos(omega * t)
    return value


class Segment(NamedTuple):
    """A stretch of time over which one column, `rate`, `stress` or `sigma_zz`, follows a smooth drive."""

    control: str
    drive: Drive
    duration: float
    #: Whether this is a sudden strain: so short that nothing relaxes, and taking no time on the clock.
    instant: bool = False


# The shapes that each key belongs to.
_SHAPES_OF = {
    "value": ("constant", "ramp", "decay", "sine"),
    "start": ("ramp",),
    "mu": ("decay",),
    "omega": ("sine",),
    "cycles": ("sine",),
    "file": ("table",),
    "rise_time": ("constant",),
}
_NEEDS = {
    "constant": ("value",),
    "ramp": ("value",),
    "decay": ("mu",),
    "sine": ("value", "omega"),
    "table": ("file",),
}
# A sudden strain, and the longest wait for a steady state, in units of the law's time scale.
_INSTANT, _PATIENCE = 1e-12, 1e9


class Step(Section):
    """One step of a procedure. A strain counts from the start of its own step."""

    control: Annotated[Literal["rate", "strain", "stress", "sigma_zz"], AnyCase] = "rate"
    shape: Annotated[Literal["constant", "ramp", "decay", "sine", "table"], AnyCase] = "constant"
    value: Real | None = None
    start: Real | None = None
    mu: Positive | None = None
    omega: Positive | None = None
    file: File | None = None
    duration: Positive | None = None
    cycles: Positive | None = None
    rise_time: NonNegative | None = None
    until: Annotated[Literal["steady"], AnyCase] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, shapes in _SHAPES_OF.items():
            if getattr(self, key) is not None and self.shape not in shapes:
                raise ValueError(f"'{key}' contradicts shape = '{self.shape}': it is for {', '.join(shapes)}")
        for key in _NEEDS[self.shape]:
            if getattr(self, key) is None:
                raise ValueError(f"missing '{key}', which shape = '{self.shape}' needs")
        if self.cycles and self.duration:
            raise ValueError("'cycles' and 'duration' contradict each other: give one")
        if self.until and self.shape not in ("constant", "decay"):
            raise ValueError(f"'until' contradicts shape = '{self.shape}', which never becomes steady")
        if self.rise_time is not None and self.control != "strain":
            raise ValueError(f"'rise_time' contradicts control = '{self.control}': it is for a strain step")
        if self.control == "strain" and (self.shape == "decay" or self.start is not None):
            raise ValueError("control = 'strain' starts from 0: it takes no 'start' and no shape = 'decay'")
        if self.length is None and not self.until:
            raise ValueError("missing 'duration'" + (" or 'cycles'" if self.shape == "sine" else ""))
        if (self.rise_time or 0) > (self.duration or math.inf):
            raise ValueError("'rise_time' is longer than 'duration'")
        if self.shape == "table" and self.duration and self.duration > self.history[-1, 0] * (1 + 1e-12):
            raise ValueError(f"'duration' is longer than the table, which ends at {self.history[-1, 0]:g} s")
        return self

    @cached_property
    def history(self) -> Array:
        """The rows (time, value) of a table, with time counted from its first row."""
        assert self.file
        try:
            return read_history(self.file, self.control)
        except InputError as error:
            raise ValueError(str(error)) from None

    @property
    def period(self) -> float:
        """The period of a sine, and 0 for other shapes."""
        return 2 * math.pi / self.omega if self.omega else 0.0

    @property
    def length(self) -> float | None:
        """How long the step lasts at most; None if only a steady state ends it."""
        if self.cycles:
            return self.cycles * self.period
        if self.shape == "table" and not self.duration:
            return float(self.history[-1, 0])
        return self.duration

    @property
    def has_sudden_strain(self) -> bool:
        """Whether the strain jumps, at an infinite rate."""
        return self.control == "strain" and any(segment.instant for _, segment in self.segments({}, 1.0))

    def segments(self, before: Mapping[str, float], time_scale: float) -> Iterator[tuple[float, Segment]]:
        """Split into smooth pieces, each with its start time, given the columns just before the step."""
        length = self.length or _PATIENCE * time_scale
        if self.shape == "table" or (self.control == "strain" and self.shape != "sine"):
            yield from self._pieces(length, time_scale)
            return
        value = before[self.control] if self.value is None else self.value
        if self.omega and self.control == "strain":
            drive = Drive(cosine=value * self.omega, omega=self.omega)
        elif self.omega:
            drive = Drive(sine=value, omega=self.omega)
        elif self.mu:
            drive = Drive(decaying=value, mu=self.mu)
        elif self.shape == "ramp":
            start = before[self.control] if self.start is None else self.start
            drive = Drive(start, (value - start) / length)
        else:
            drive = Drive(value)
        yield 0.0, Segment("rate" if self.control == "strain" else self.control, drive, length)

    def _pieces(self, length: float, time_scale: float) -> Iterator[tuple[float, Segment]]:
        """The segments of a piecewise linear signal."""
        if self.shape == "table":
            knots = self.history.tolist()
        else:
            knots = [
                [length if self.shape == "ramp" else self.rise_time or 0.0, self.value],
                [length, self.value],
            ]
        t0, v0 = (0.0, 0.0) if self.control == "strain" else knots[0]
        for t1, v1 in knots:
            span = min(t1, length) - t0
            if self.control == "strain" and span > 0:
                yield t0, Segment("rate", Drive((v1 - v0) / (t1 - t0)), span)
            elif span > 0:
                yield t0, Segment(self.control, Drive(v0, (v1 - v0) / (t1 - t0)), span)
            elif self.control == "strain" and v1 != v0 and t0 < length:
                instant = _INSTANT * time_scale
                yield t0, Segment("rate", Drive((v1 - v0) / instant), instant, instant=True)
            t0, v0 = t1, v1


class Initial(Section):
    """The steady flow in which a run starts. With no key, the sample is at rest and stress-free."""

    steady_rate: Real | None = None
    steady_stress: Real | None = None
    steady_sigma_zz: Real | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(given := self.as_table()) > 1:
            raise ValueError(f"{' and '.join(given)} contradict each other: give one")
        return self

    @property
    def step(self) -> Step | None:
        """The step that leads to this flow."""
        for key, value in self.as_table().items():
            if value:
                return Step(control=key.removeprefix("steady_"), value=value, until="steady")
        return None


def why_no_answer(step: Step, law: Law, inertia: bool) -> str | None:
    """The reason why a step cannot be run with this law, if there is one."""
    if not (step.has_sudden_strain and (law.path_dependent or inertia)):
        return None
    cause = (
        "as the rise time shrinks, KDR's shear stress tends to 0 and its N1 to infinity"
        if law.path_dependent
        else "with inertia it takes an infinite force"
    )
    return f"a sudden strain has no answer: {cause}. Give a 'rise_time'"
