"""Read a case, list and draw its boundaries, and estimate its size. Nothing is solved."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="the picture of the boundaries (default: results/CASE-boundaries.png)",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the case, as for run"
    )


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.case.files import load_case, parse_setting
    from fe_rheo.running.inspection import inspect_case
    from fe_rheo.support import notices
    from fe_rheo.support.ranks import on_root, world

    def check() -> None:
        case = load_case(args.case, dict(map(parse_setting, args.set)))
        for line in inspect_case(case, args.out or Path("results") / f"{args.case.stem}-boundaries.png"):
            print(line)
        print(f"{args.case}: no errors found")

    with notices.keeping():
        on_root(world(), check)
    return 0
