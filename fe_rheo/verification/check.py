"""A check, and how it is printed."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

HEADING = f"{'check':62} {'error':>8} {'tolerance':>9}"


class Check(NamedTuple):
    """An error beside its tolerance. A check that was skipped has no error, and its `note` says why."""

    name: str
    error: float | None
    tolerance: float
    note: str = ""

    @property
    def missed(self) -> bool:
        """Whether the check ran, and its error is not within the tolerance."""
        return self.error is not None and not self.error <= self.tolerance

    def __str__(self) -> str:
        error = "" if self.error is None else f"{self.error:.1e}"
        verdict = "skipped" if self.error is None else "MISSED" if self.missed else "ok"
        note = f": {self.note}" if self.note and verdict != "ok" else ""
        return f"{self.name:62} {error:>8} {self.tolerance:9.0e}  {verdict}{note}"


class Task(NamedTuple):
    """A check that is still to run. `errors` returns one for each thing compared, by name."""

    name: str
    tolerance: float
    errors: Callable[[], dict[str, float]]


def tally(checks: Sequence[Check]) -> str:
    """One line on how the checks went."""
    missed, skipped = sum(c.missed for c in checks), sum(c.error is None for c in checks)
    return f"{len(checks) - missed - skipped} passed, {missed} missed, {skipped} skipped"
