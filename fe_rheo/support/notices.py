"""Warnings from anywhere in the package: shown at once, and kept for the summary of the run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fe_rheo.support.ranks import launched

_kept: ContextVar[list[str] | None] = ContextVar("notices", default=None)
_lasting: list[str] = []


def warn(text: str) -> None:
    """Tell the user, once in a run. To be called on rank 0, with or without the others."""
    notices = _kept.get()
    if notices is not None:
        if text in notices:
            return
        notices.append(text)
    if launched()[1] == 0:
        logging.getLogger("fe_rheo").warning(text)


def warn_for_good(text: str) -> None:
    """Tell the user now of something that holds for every run of this process."""
    _lasting.append(text)
    warn(text)


@contextmanager
def keeping() -> Iterator[None]:
    """Keep the warnings of one run."""
    token = _kept.set(list(_lasting))
    try:
        yield
    finally:
        _kept.reset(token)


def kept() -> list[str]:
    """This rank's warnings in the present run."""
    return list(_kept.get() or ())
