"""Ctrl-C and SIGTERM, put off until the run is between two time steps."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from fe_rheo.support.errors import Interrupted
from fe_rheo.support.ranks import Comm

# A launcher may pass on a signal that the rank has had already. A person takes longer than this to repeat it.
_ECHO_SECONDS = 1.0


class Signals:
    """Notes the first signal. A second Ctrl-C does not wait."""

    def __init__(self) -> None:
        self.number, self._when = 0, 0.0

    def _note(self, number: int, _frame: object) -> None:
        if not self.number:
            self.number, self._when = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._when > _ECHO_SECONDS:
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Note signals, where Python allows that: in the main thread."""
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        before = {number: signal.signal(number, self._note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler if handler is not None else signal.SIG_DFL)

    def check(self, comm: Comm, when: str) -> None:
        """Raise `Interrupted` on all ranks if any has had a signal."""
        if number := max(comm.allgather(self.number)):
            raise Interrupted(f"stopped by {signal.Signals(number).name} {when}", number)
