"""The `[output]` and `[solver]` tables of a case."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, ValidationInfo, field_validator, model_validator

from fe_rheo.support.schema import AnyCase, Count, NonNegative, Point, Positive, Real, Section


class Line(Section):
    """A straight line along which the fields are sampled."""

    start: Point
    end: Point
    points: Annotated[Count, Field(ge=2, le=100_000)] = 101


class Output(Section):
    """When rows are written, and what goes with them."""

    times: Annotated[tuple[NonNegative, ...], Field(min_length=1)] | None = None
    interval: Positive | None = None
    points: Count | None = None
    spacing: Annotated[Literal["linear", "log"], AnyCase] = "linear"
    fields: StrictBool = True
    fields_every: Count = 1
    checkpoint_interval: NonNegative = 600.0
    probes: dict[str, Point] = Field(default_factory=dict)
    lines: dict[str, Line] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(given := [key for key in ("times", "interval", "points") if getattr(self, key)]) > 1:
            raise ValueError(f"{' and '.join(given)} contradict each other: give one")
        if self.spacing == "log" and (self.times or self.interval):
            raise ValueError(f"spacing = 'log' contradicts '{given[0]}': it goes with 'points'")
        for a, b in pairwise(self.times or ()):
            if b <= a or math.isclose(a, b, rel_tol=1e-11):
                raise ValueError(f"times must increase, but {b:g} follows {a:g}")
        return self


class Solver(Section):
    """Numerical settings. Where `tolerance` or `degree` is not given, the geometry chooses it."""

    tolerance: Annotated[Positive, Field(ge=1e-13, le=0.1)] | None = None
    max_step: Positive | None = None
    steady_tolerance: Annotated[Positive, Field(ge=1e-10, le=0.1)] = 1e-4
    degree: Literal[2, 3] | None = None
    inertia: StrictBool = True
    linear: Annotated[Literal["auto", "direct", "iterative"], AnyCase] = "auto"
    petsc_options: dict[str, str | StrictBool | int | Real] = Field(default_factory=dict)


def _is_finite(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)


class Sweep(Section):
    """The values that one key of the case takes in turn: a list, or `points` from `start` to `stop`."""

    key: str
    values: Annotated[tuple[Any, ...], Field(min_length=1)] | None = None
    start: Real | None = None
    stop: Real | None = None
    points: Count | None = None
    spacing: Annotated[Literal["log", "linear"], AnyCase] = "log"

    @field_validator("values")
    @classmethod
    def _plain(cls, values: Any, info: ValidationInfo) -> Any:
        """NumPy's numbers become Python's, and files count from the case file, like its other paths."""
        if values and info.data.get("key", "").strip().endswith(".file"):
            folder = (info.context or {}).get("folder", Path())
            return tuple(str((folder / str(value)).absolute()) for value in values)
        return values and tuple(value.item() if isinstance(value, np.generic) else value for value in values)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [getattr(self, key) is not None for key in ("start", "stop", "points")]
        if not _is_finite(self.values):
            raise ValueError("'values' must be finite, not NaN or infinity")
        if self.values and any(given):
            raise ValueError("'values' contradicts 'start', 'stop' and 'points': give the list or the range")
        if not self.values and not all(given):
            raise ValueError("give 'values', or all of 'start', 'stop' and 'points'")
        if not self.values and self.spacing == "log" and (self.start or 0) * (self.stop or 0) <= 0:
            raise ValueError("a log range cannot hold or cross 0: set spacing = 'linear'")
        return self

    @property
    def size(self) -> int:
        """The number of values."""
        return self.points or len(self.values or ())
