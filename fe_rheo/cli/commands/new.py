"""List the bundled cases, or write one out to edit."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME")
    parser.add_argument("--out", type=Path, metavar="FILE", help="where to write it (default: NAME.toml)")


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.case.bundled import bundled_cases, new
    from fe_rheo.support.ranks import on_root, world

    def act() -> None:
        if args.name is None:
            for name, title in bundled_cases().items():
                print(f"{name:22} {title}")
        else:
            path = new(args.name, args.out)
            print(f"wrote {path}; run it with: fe-rheo run {path}")

    on_root(world(), act)
    return 0
