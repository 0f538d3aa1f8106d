"""Fit a material to rheometer files."""

import argparse
from pathlib import Path

from fe_rheo.cli import measurements


def _number_or_word(text: str) -> float | str:
    return text if text[0].isalpha() else float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--list",
        action="store_true",
        help="list every table of the files and what it is taken for; fit nothing",
    )
    parser.add_argument(
        "--model",
        default="tc",
        type=str.lower,
        help="the law to fit (default: tc), or modes of several: kdr+ptt",
    )
    parser.add_argument("--modes", default=1, type=int, metavar="N", help="fit this many modes of the law")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the material file to write")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="the picture (default: --out, as .png)")
    parser.add_argument(
        "--compare",
        nargs="*",
        type=str.lower,
        metavar="MODEL",
        help="also fit these laws and rank them (default: tc, tc-strict, kdr, saramito)",
    )
    pairs = measurements.add_pairs
    pairs(parser, "--fix", _number_or_word, "NAME=VALUE", "alpha=1", "hold a parameter, in SI")
    pairs(parser, "--start", float, "NAME=VALUE", "G=100", "start a parameter's search here, in SI")
    pairs(
        parser, "--weight", float, "NAME=VALUE", "flow-curve=2", "weight the tables of a name, kind or file"
    )
    measurements.add_arguments(parser)


def _fit(args: argparse.Namespace) -> None:
    from fe_rheo import fitting
    from fe_rheo.fitting.form import Form
    from fe_rheo.fitting.readers.files import listing, read_with
    from fe_rheo.support.errors import InputError, SolverError

    if args.list:
        print(listing(args.files, measurements.options(args), args.sample))
        return
    # Every refusal that needs no fit comes before it.
    rivals = ["tc", "tc-strict", "kdr", "saramito"] if args.compare == [] else args.compare or []
    forms = {model: Form.named(model, args.modes) for model in (args.model, *rivals)}
    picture = args.plot or (args.out and args.out.name and args.out.with_suffix(".png"))
    measurements.check_outputs(args.files, args.out, picture or None, args.overwrite)

    data = read_with(args.files, measurements.options(args), args.sample)
    print(data.describe(), end="\n\n")

    def fit(model: str) -> fitting.Fit:
        fixed, start = (
            {name: value for name, value in given if model == args.model or forms[model].field(name)}
            for given in (args.fix, args.start)
        )
        ranges, weights = dict(args.range), dict(args.weight)
        return fitting.fit(
            data, model, fixed=fixed, ranges=ranges, weights=weights, modes=args.modes, start=start
        )

    fits = [fit(args.model)]
    print(fitting.report(fits[0]))
    for model in list(forms)[1:]:
        try:
            fits.append(fit(model))
        except (InputError, SolverError) as error:
            print(f"warning: {model} could not be fitted, and is not compared: {error}")
    if len(fits) > 1:
        print("\n" + fitting.compare(*fits))
    print()
    if args.out:
        fitting.save(fits[0], args.out, overwrite=args.overwrite)
    print(f"Wrote {args.out}" if args.out else "To write the material file, give --out material.toml")
    if picture:
        fitting.plot(*fits, path=picture, overwrite=args.overwrite)
        print(f"Wrote {picture}")


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.support.ranks import on_root, world

    on_root(world(), lambda: _fit(args))
    return 0
