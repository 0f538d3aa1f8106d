"""Ctrl-C, SIGTERM and SIGUSR1, put off until the run is between two time steps."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from fe_rheo.support.errors import Interrupted
from fe_rheo.support.ranks import Comm

# A launcher may pass on a signal that the rank has had already. A person takes longer than this to repeat it.
_ECHO_SECONDS = 1.0


_requests: list[int] = []


@contextmanager
def _handling(numbers: Sequence[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    """Handle signals, where Python allows that: in the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in (numbers if is_main else ())}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier if earlier is not None else signal.SIG_DFL)


def checkpoint_requests() -> AbstractContextManager[None]:
    """Note SIGUSR1, by which a queue warns that the time is nearly up."""
    numbers = [signal.SIGUSR1] if hasattr(signal, "SIGUSR1") else []
    return _handling(numbers, lambda number, _frame: _requests.append(number))


def checkpoint_wanted() -> bool:
    """Whether this rank has had SIGUSR1 since it was last asked."""
    wanted = bool(_requests)
    _requests.clear()
    return wanted


class Signals:
    """Notes the first signal. A second Ctrl-C does not wait."""

    def __init__(self) -> None:
        self.number, self._when = 0, 0.0

    def _note(self, number: int, _frame: object) -> None:
        if not self.number:
            self.number, self._when = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._when > _ECHO_SECONDS:
            raise KeyboardInterrupt

    def deferred(self) -> AbstractContextManager[None]:
        """Note the signals that stop a run."""
        return _handling((signal.SIGINT, signal.SIGTERM), self._note)

    def check(self, comm: Comm, when: str) -> None:
        """Raise `Interrupted` on all ranks if any has had a signal."""
        if number := max(comm.allgather(self.number)):
            raise Interrupted(f"stopped by {signal.Signals(number).name} {when}", number)
