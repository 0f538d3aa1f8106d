"""Runs the product beside its rivals, and prints ratios with the accuracy reached.

    python benchmarks/speed.py [PART ...] [--openfoam SCRIPT]

All parts take about a quarter of an hour on two idle cores. Compilation is left out on both sides.
"""

import argparse
import os
import sys
from importlib import import_module

os.environ["OMP_NUM_THREADS"] = "1"
PARTS = ("start_up", "sweep", "scaling", "openfoam", "cylinder_race")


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
        measure = import_module(part).measure
        for row in measure(args.openfoam) if part == "openfoam" else measure():
            print("\n".join(f"{key:9} {value}" for key, value in row.items()), end="\n\n", flush=True)
            missed += not row["met"]
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
