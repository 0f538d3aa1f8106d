"""What the 0D rheometer and the finite-element solver have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from fe_rheo.laws import Law
from fe_rheo.stepping.steps import Segment, Step
from fe_rheo.support.schema import Array, Plain

#: Units of the columns that every driver of the TC laws adds.
AUDIT_UNITS = {"free_energy": "J/m^3", "dissipation": "W/m^3", "min_eig_c": "1"}
BASE_UNITS = {"time": "s", "strain": "1", "rate": "1/s", "stress": "Pa"}
#: Of a snapshot's arrays `group/name`, gives the rows that each `group/index` asks for.
type Reader = Callable[[Mapping[str, Array]], Mapping[str, Array]]


class Outlook(NamedTuple):
    """Where the present segment stands in the run, in seconds."""

    step_start: float = 0.0
    #: From the step's start to the segment's.
    offset: float = 0.0
    #: The least time that the step's flow takes to settle.
    settling: float = 0.0
    #: Infinite if a step waits for a steady state.
    run_length: float = math.inf


class Driver(ABC):
    """A sample and its state. A row holds `units`' columns, with time counted from the segment's start."""

    law: Law
    units: dict[str, str]
    #: Groups of like columns that must stop changing for the flow to count as steady.
    watched: list[list[str]]
    #: Rows in a step, and in a cycle of a sine, where the case asks for no particular times.
    rows_per_step: int
    rows_per_cycle: int
    #: The least number of time steps in a cycle whose harmonics are taken.
    steps_per_cycle: int
    #: The least change, as a share of a column's peak, that is not noise. None leaves it to the tolerance.
    resolution: float | None = None
    #: The relative error of a time step, where that is large enough to give the dissipation a false sign.
    step_error = 0.0
    #: The ratio of the largest shear rate in a flow to the least that matters.
    rate_spread = 1.0
    #: Why the sample can go no further, once that is so.
    finished: str | None = None
    #: The time on the run's clock at which the segment starts. None before the run: the clock stands at 0.
    clock: float | None = 0.0
    outlook = Outlook()
    #: Whether the driver has changes of its own to make before the flow can be called steady.
    provisional = False

    #: What the driver has to tell the user, by kind.
    warnings: Mapping[str, str] = {}
    #: Whether the solution may be running away; and whether, since that doubt began, it has.
    doubtful, ran_away = False, False

    @property
    def time_scale(self) -> float:
        """The time that must pass before a flow that is not changing can be called steady."""
        return self.law.time_scale or 1.0

    @property
    def is_new_on_mesh(self) -> bool:
        """Whether the state has just come from another mesh, and so is out of step with the rates."""
        return False

    @abstractmethod
    def begin(self, segment: Segment, new_step: bool) -> None:
        """Start a segment's clock, and take the jump to its first value."""

    @abstractmethod
    def rejoin(self, segment: Segment) -> None:
        """Carry on, after `restore`, with a segment that has begun."""

    @abstractmethod
    def advance(self, stops: Array) -> Array:
        """Take at least one step, landing on every one of `stops` that it reaches. Returns a row a step.

        On `SolverError` the driver still holds its last good state.
        """

    def shape_time(self, control: str, value: float) -> float:
        """About how long a free surface takes to change its shape, while this is held."""
        return 0.0

    @abstractmethod
    def row(self) -> Array:
        """The present row."""

    def shear_rate(self) -> float:
        """The largest shear rate in the sample."""
        return abs(float(self.row()[2]))

    def check(self, steps: Sequence[Step]) -> None:  # noqa: B027
        """Raise `InputError` for a step that is known to have no answer."""

    def settle(self, step: Step) -> bool:
        """Go straight to the steady state of this step, if there is a way other than waiting."""
        return False

    @abstractmethod
    def reset_origin(self) -> None:
        """Count strain and work from now."""

    def close(self) -> None:  # noqa: B027
        """Give back what the garbage collector cannot."""

    @abstractmethod
    def counts(self) -> dict[str, int]:
        """Steps taken, and other work done."""

    @abstractmethod
    def snapshot(self) -> tuple[Plain, dict[str, Array]]:
        """The whole state: plain data that all ranks share, and arrays with a leading entry for each cell."""

    def take_mesh(self, shared: Plain, read: Reader) -> None:  # noqa: B027
        """Before `restore`: go over to the mesh that a snapshot was made on."""

    @abstractmethod
    def restore(self, shared: Plain, cells: Mapping[str, Array]) -> None:
        """Take back a snapshot."""
