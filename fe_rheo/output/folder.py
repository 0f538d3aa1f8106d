"""Taking charge of a run's folder: one run at a time, and no result lost unasked."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fe_rheo.support.atomic import writing
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import Comm, on_root

#: All that a run writes, in the order that it is removed: nothing that is left points to what has gone.
RESULTS = (
    *("checkpoints", "summary.json", "fields.pvd", "fields", "series.csv", "series.png", "cycle.csv"),
    *("probes.csv", "lines.csv", "sweep.csv", "sweep.png", "runs", "case.toml"),
)


@contextmanager
def claim(folder: Path, comm: Comm, resume: bool, overwrite: bool) -> Iterator[None]:
    """Hold the folder. The lock is the operating system's, so it ends with the process, however that ends."""

    def take() -> None:
        with writing(folder):
            is_new = not folder.is_dir()
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(folder / ".lock", timeout=0))
            except Timeout:
                raise InputError(
                    f"another run is using the folder '{folder}'. Choose another with --out"
                ) from None
        if is_new:  # only with the lock held, or the loser of a race would remove the winner's folder
            stack.callback(_remove_if_unused, folder)
        found = [name for name in RESULTS if os.path.lexists(folder / name)]
        if found and resume and not {"case.toml", "checkpoints"} & set(found):
            raise InputError(f"cannot resume: '{folder}' holds {', '.join(found)}, but is not a run's folder")
        if found and not (resume or overwrite):
            raise InputError(
                f"the folder '{folder}' already holds results ({', '.join(found)}). Choose another with "
                "--out, continue them with --resume, or replace them with --overwrite"
            )

    with ExitStack() as stack:
        on_root(comm, take)
        yield


def _remove_if_unused(folder: Path) -> None:
    with suppress(OSError):
        if {path.name for path in folder.iterdir()} <= {".lock"}:
            shutil.rmtree(folder)


def clear(folder: Path, names: Iterable[str] = RESULTS) -> None:
    """Remove an earlier run's results, and nothing else."""
    for path in (folder / name for name in names):
        with writing(path):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif path.name != "case.toml":  # it may be the file that was run, and is replaced in one move
                path.unlink(missing_ok=True)
