"""Runs the product beside its rivals, and prints ratios with the accuracy reached.

    python benchmarks/speed.py [PART ...]

All parts take about ten minutes on two idle cores. Compilation is left out on both sides.
"""

import argparse
import logging
import os
import sys
from importlib import import_module

os.environ["OMP_NUM_THREADS"] = "1"
PARTS = ("cylinder_race", "openfoam", "sweep", "steady", "start_up", "adapt", "scaling")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", choices=PARTS, metavar="PART", help=f"any of {', '.join(PARTS)}")
    logging.getLogger("fe_rheo").setLevel(logging.ERROR)
    args, missed = parser.parse_args(), 0
    for part in args.parts or PARTS:
        for row in import_module(part).measure():
            print("\n".join(f"{key:9} {value}" for key, value in row.items()), end="\n\n", flush=True)
            missed += not row["met"]
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
