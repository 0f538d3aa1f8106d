"""The released version, unpacked from the history, for races against it.

with release.unpacked() as old:
    if old:
        release.python(old, "-m", "fe_rheo", "--help")
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "53ee690"
#: The tree of today's code.
CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def unpacked() -> Iterator[Path | None]:
    """A temporary folder that holds the release's tree. None, with a word, where the history lacks it."""
    try:
        archive = subprocess.run(["git", "archive", COMMIT], cwd=CHECKOUT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"the race against {COMMIT}: skipped, as git cannot find that commit here\n", flush=True)
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def environment(tree: Path) -> dict[str, str]:
    """The variables with which Python imports fe_rheo from this tree, whatever the working folder holds.

    The release keeps its compiled code in its own tree, so its first run compiles.
    """
    variables = os.environ | {"PYTHONPATH": str(tree), "PYTHONSAFEPATH": "1", "OMP_NUM_THREADS": "1"}
    return variables if tree == CHECKOUT else variables | {"NUMBA_CACHE_DIR": str(tree / "compiled")}


def python(tree: Path, *arguments: str, cwd: Path | str | None = None) -> str:
    """Run Python with the fe_rheo of a tree, the release's or `CHECKOUT`. Returns what it prints."""
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=environment(tree), capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"python {' '.join(arguments)} failed in {tree}:\n{done.stderr}")
    return done.stdout
