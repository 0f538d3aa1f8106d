"""The errors that a user can meet, each with the exit status of the command line."""

from collections.abc import Iterable
from difflib import get_close_matches


class FeRheoError(Exception):
    """Base of every error whose message is meant for the user."""

    status = 2


class InputError(FeRheoError):
    """A file, key or value is wrong, or the request has no answer."""


class OutputError(FeRheoError):
    """The results could not be written."""


class SolverError(FeRheoError):
    """The solver gave up."""

    status = 3


class Interrupted(FeRheoError):
    """A signal stopped the run, after a checkpoint."""

    def __init__(self, message: str, signal_number: int = 2) -> None:
        super().__init__(message)
        self.status = 128 + signal_number


def suggest(word: str, known: Iterable[str]) -> str:
    """Name the nearest of the known words, if one is near, and list them all."""
    names = {name.lower(): name for name in known}
    near = get_close_matches(word[:100].lower(), names, n=1, cutoff=0.5)
    listing = f"Known: {', '.join(names.values()) or 'none'}."
    return f"Did you mean '{names[near[0]]}'? {listing}" if near else listing
