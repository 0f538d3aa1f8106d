"""Draw a material against measurements, with the misfit. Fits nothing."""

import argparse
from itertools import count
from pathlib import Path

from fe_rheo.cli import measurements


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("material", type=Path, metavar="MATERIAL", help="a material file, or a case")
    parser.add_argument(
        "--plot",
        "--out",
        type=Path,
        metavar="FILE",
        help="the picture (default: prediction.png, numbered if taken)",
    )
    measurements.add_arguments(parser)


def _predict(args: argparse.Namespace) -> None:
    from fe_rheo import fitting
    from fe_rheo.fitting.readers.files import read_with
    from fe_rheo.fitting.summary import cautions, misfits, title

    defaults = (Path(f"prediction{f'-{n}' * (n > 1)}.png") for n in count(1))
    picture = args.plot or next(path for path in defaults if args.overwrite or not path.exists())
    measurements.check_outputs([args.material, *args.files], None, picture, args.overwrite)
    data = read_with(args.files, measurements.options(args), args.sample)
    result = fitting.assess(args.material, data, ranges=dict(args.range))
    print(data.describe(), end="\n\n")
    print(f"Model {title(result)} from {args.material}, with nothing fitted", *misfits(result), sep="\n")
    for caution in cautions(result):
        print(f"warning: {caution}")
    fitting.plot(result, path=picture, overwrite=args.overwrite)
    print(f"\nWrote {picture}")


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.support.ranks import on_root, world

    on_root(world(), lambda: _predict(args))
    return 0
