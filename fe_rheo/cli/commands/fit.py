"""Fit a material to rheometer files."""

import argparse
from collections.abc import Callable
from pathlib import Path


def _pair[T](convert: Callable[[str], T], example: str) -> Callable[[str], tuple[str, T]]:
    """A parser of NAME=VALUE."""

    def parse(text: str) -> tuple[str, T]:
        name, _, value = (part.strip() for part in text.partition("="))
        try:
            if name and value:
                return name, convert(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"'{text}' should be like {example}")

    return parse


def _range(text: str) -> tuple[float | None, float | None]:
    low, high = (float(end) if end.strip() else None for end in text.split(":"))
    return low, high


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="text files or Excel workbooks")
    parser.add_argument("--model", default="tc", type=str.lower, help="the law to fit (default: tc)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the material file to write")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="the picture (default: --out, as .png)")
    parser.add_argument("--overwrite", action="store_true", help="replace these files if they exist")
    parser.add_argument(
        "--compare",
        nargs="*",
        type=str.lower,
        metavar="MODEL",
        help="also fit these laws and rank them (default: tc, tc-strict, kdr, saramito)",
    )
    reading = parser.add_argument_group("where a file is ambiguous")
    reading.add_argument(
        "--sample", action="append", default=[], metavar="NAME", help="a sample, sheet or interval; or 'all'"
    )
    reading.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    reading.add_argument("--kind", help="the experiment, such as flow-curve, start-up or creep")
    for group, option, convert, form, example, meaning in (
        (parser, "--fix", float, "NAME=VALUE", "alpha=1", "hold a parameter, in SI"),
        (
            parser,
            "--range",
            _range,
            "AXIS=LOW:HIGH",
            "rate=0.1:",
            "keep a range of rate, strain, omega or time",
        ),
        (reading, "--column", str, "QUANTITY=TITLE", "stress=2", "a column, by title or number"),
        (reading, "--unit", str, "QUANTITY=UNIT", "stress=kPa", "a column's unit"),
        (reading, "--given", float, "QUANTITY=VALUE", "omega=10", "a constant that the file lacks, in SI"),
    ):
        parse = _pair(convert, example)
        group.add_argument(
            option, action="append", default=[], type=parse, metavar=form, help=f"{meaning}: {example}"
        )


def _fit(args: argparse.Namespace) -> None:
    from fe_rheo import fitting
    from fe_rheo.fitting.estimate import law_named
    from fe_rheo.fitting.figure import picture_format
    from fe_rheo.fitting.material_file import require_free
    from fe_rheo.support.errors import InputError, SolverError

    # Every refusal that needs no fit comes before it.
    rivals = ["tc", "tc-strict", "kdr", "saramito"] if args.compare == [] else args.compare or []
    laws = {model: law_named(model) for model in (args.model, *rivals)}
    if args.out:
        require_free(args.out, args.overwrite)
    picture = args.plot or (args.out and args.out.with_suffix(".png"))
    if picture:
        picture_format(picture)
        require_free(picture, args.overwrite)
    paths = [path.resolve() for path in (*args.files, args.out, picture) if path]
    if twice := next((path for path in paths if paths.count(path) > 1), None):
        raise InputError(f"'{twice}' is named twice among the data, the material file and the picture")

    data = fitting.read(
        *args.files,
        samples=args.sample,
        columns=dict(args.column),
        units=dict(args.unit),
        given=dict(args.given),
        kind=args.kind,
        decimal=args.decimal,
    )
    print(data.describe(), end="\n\n")
    fits = [fitting.fit(data, args.model, fixed=dict(args.fix), ranges=dict(args.range))]
    print(fitting.report(fits[0]))
    for model in list(laws)[1:]:
        fixed = {name: value for name, value in args.fix if name in laws[model].model_fields}
        try:
            fits.append(fitting.fit(data, model, fixed=fixed, ranges=dict(args.range)))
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
