"""Runs the product beside its rivals, and prints ratios with the accuracy reached.

    python benchmarks/speed.py [PART ...] [--openfoam SCRIPT]

All parts take about a quarter of an hour on two idle cores. Compilation is left out on both sides.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from importlib import import_module

os.environ["OMP_NUM_THREADS"] = "1"
PARTS = ("start_up", "sweep", "scaling", "openfoam", "cylinder_race")


def start_up():
    """A warm 0D run, and --help, beside Python loading the libraries that any such run needs."""

    def best(*arguments):
        times = []
        for _ in range(4):
            began = time.perf_counter()
            subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
            times.append(time.perf_counter() - began)
        return min(times)

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "fe_rheo", "new", "start-up"], cwd=folder, check=True, capture_output=True
        )
        run, usage = (
            best("-m", "fe_rheo", "run", "start-up.toml", "--overwrite"),
            best("-m", "fe_rheo", "--help"),
        )
        imports = best("-c", "import numba, pydantic, matplotlib.figure")
    return [
        {
            "work": "a warm 0D run, and --help",
            "rival": f"importing Numba, pydantic and Matplotlib: {imports:.2f} s",
            "target": "about 2 s, and at once",
            "measured": f"{run:.2f} s ({run / imports:.1f}× the imports), and {usage:.2f} s",
            "accuracy": "default settings",
            "met": run < 2.3 and usage < 0.3,
        }
    ]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", choices=PARTS, metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--openfoam", metavar="SCRIPT", help="runs OpenFOAM's case; see openfoam.py")
    args, missed = parser.parse_args(), 0
    for part in args.parts or PARTS:
        if part == "openfoam" and not args.openfoam:
            print("openfoam: skipped, as no --openfoam script is given\n")
            continue
        measure = start_up if part == "start_up" else import_module(part).measure
        for row in measure(args.openfoam) if part == "openfoam" else measure():
            print("\n".join(f"{key:9} {value}" for key, value in row.items()), end="\n\n", flush=True)
            missed += not row["met"]
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
