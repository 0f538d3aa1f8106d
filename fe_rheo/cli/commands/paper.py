"""Redraw every figure of the paper, with its data as CSV."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results/paper"),
        metavar="DIR",
        help="where (default: results/paper)",
    )


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.paper import draw_paper
    from fe_rheo.support.ranks import on_root, world

    on_root(world(), lambda: print(*draw_paper(args.out), sep="\n"))
    return 0
