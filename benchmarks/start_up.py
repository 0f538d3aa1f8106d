"""A warm 0D command, beside the same command of the release.

    python benchmarks/start_up.py

Both run the bundled `start-up` case, from a new Python to a folder with the table, summary, checkpoint and
picture. One run of each first fills Numba's cache and Python's bytecode, as in an install that is in use.
Times are by the clock: the medians of seven runs, taken in turns.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import release

SPEED_UP = 2.0


def _once(tree: Path, folder: str, name: str) -> tuple[float, float]:
    """The time by the clock, and the CPU time."""
    variables = release.environment(tree)
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "fe_rheo", "run", "start-up.toml", "--out", name, "--overwrite"]
    used, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def measure() -> list[dict[str, object]]:
    """The ratio of the two commands' times, and how far their stresses differ."""
    with release.unpacked() as old, tempfile.TemporaryDirectory() as folder:
        if not old:
            return []
        shutil.copy(release.CHECKOUT / "demos" / "start-up.toml", folder)
        trees = {"new": release.CHECKOUT, "old": old}
        times = [[_once(tree, folder, name) for name, tree in trees.items()] for _ in range(8)]
        (ours, our_cpu), (theirs, their_cpu) = np.median(times[1:], axis=0).tolist()
        new, before = (
            np.genfromtxt(Path(folder, name, "series.csv"), delimiter=",", names=True)["stress"]
            for name in trees
        )
    return [
        {
            "work": "a warm 0D command: fe-rheo run start-up.toml",
            "rival": f"the same command of {release.COMMIT}",
            "target": f"{SPEED_UP:g}× faster",
            "measured": f"{theirs / ours:.2f}× ({ours:.2f} s against {theirs:.2f} s); "
            f"{their_cpu / our_cpu:.2f}× in CPU time",
            "accuracy": f"the stresses differ by {np.abs(new / before - 1).max():.0e}",
            "met": theirs / ours >= SPEED_UP,
        }
    ]


if __name__ == "__main__":
    for row in measure():
        print("\n".join(f"{key:9} {value}" for key, value in row.items()), end="\n\n")
