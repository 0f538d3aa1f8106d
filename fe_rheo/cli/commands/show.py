"""Draw a run's fields as a PNG picture or an animated GIF."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    parser.add_argument(
        "--field", default="stress", help="such as stress (the default), velocity, pressure or yielded"
    )
    parser.add_argument("--component", help="x, y or z of the velocity; xx, xy, … of the stress")
    parser.add_argument("--time", type=float, help="draw the frame nearest to this time (default: the last)")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="a .png, or a .gif of all times (default: DIR/FIELD.png)"
    )
    parser.add_argument("--edges", action="store_true", help="draw the cells")
    parser.add_argument("--stretch", type=float, help="magnify the thinnest direction by this factor")
    parser.add_argument(
        "--window", type=float, nargs=4, metavar=("X0", "X1", "Y0", "Y1"), help="the part to draw, in m"
    )
    parser.add_argument(
        "--range", type=float, nargs=2, metavar=("LOW", "HIGH"), dest="limits", help="the colours' range"
    )


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.output.rendering import show
    from fe_rheo.support.ranks import on_root, world

    keys = ("folder", "out", "field", "component", "time", "edges", "stretch", "window", "limits")
    options = {key: getattr(args, key) for key in keys}
    on_root(world(), lambda: print(f"wrote {show(**options)}"))
    return 0
