"""Showing how far a run has come: a bar on a terminal, and plain lines in a log."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fe_rheo.support.ranks import has_launcher

# A log gets a line every so many seconds, and fewer as the run goes on.
_LINE_SECONDS, _LINE_SHARE = 5.0, 0.02
_SHOWN = ("time", "rate", "stress")


def _on_terminal(descriptor: int) -> bool:
    """Under mpirun a rank writes to a pipe, so look at where the launcher writes."""
    if has_launcher():
        with suppress(OSError):
            pid = os.getppid()
            for _ in range(3):
                if Path(f"/proc/{pid}/comm").read_text().startswith(("mpirun", "mpiexec", "prterun")):
                    return os.readlink(f"/proc/{pid}/fd/{descriptor}").startswith(("/dev/pts/", "/dev/tty"))
                pid = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])
    return (sys.stdout if descriptor == 1 else sys.stderr).isatty()


def _describe(row: dict[str, float]) -> str:
    return "  ".join(f"{name} {row[name]:<10.4g}" for name in _SHOWN if name in row)


@contextmanager
def show_progress(active: bool) -> Iterator[Callable[[float | None, dict[str, float]], None] | None]:
    """Yield the `progress` argument of `run`."""
    if not active:
        yield None
    elif _on_terminal(1) and os.environ.get("TERM") != "dumb":
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
        console = Console(force_terminal=True)
        console.width -= 3  # room for the terminal's ^C, which would otherwise start a new line
        with Progress(
            *columns,
            console=console,
            transient=True,
            refresh_per_second=4,
            redirect_stderr=_on_terminal(2),
        ) as bar:
            bar.console.show_cursor()  # a killed run could not bring it back
            task = bar.add_task("setting up (the first run compiles)", total=None)
            yield lambda done, row: bar.update(
                task, description=_describe(row), completed=done, total=None if done is None else 1
            )
    else:
        began = printed = time.monotonic()

        def line(done: float | None, row: dict[str, float]) -> None:
            nonlocal printed
            if time.monotonic() - printed >= max(_LINE_SECONDS, _LINE_SHARE * (printed - began)):
                print("    " if done is None else f"{done:4.0%}", _describe(row).rstrip())
                printed = time.monotonic()

        yield line
