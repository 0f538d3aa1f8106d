"""The options by which `fit` and `predict` read rheometer files."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fe_rheo.fitting.readers.options import Options


def add_pairs[T](
    group: argparse._ActionsContainer,
    option: str,
    convert: Callable[[str], T],
    form: str,
    example: str,
    meaning: str,
) -> None:
    """Add an option of the form NAME=VALUE, which may be repeated."""

    def parse(text: str) -> tuple[str, T]:
        name, _, value = (
            part.strip() for part in (text.partition if convert is str else text.rpartition)("=")
        )
        try:
            if name and value:
                return name, convert(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"'{text}' should be like {example}")

    group.add_argument(
        option, action="append", default=[], type=parse, metavar=form, help=f"{meaning}: {example}"
    )


def _range(text: str) -> tuple[float | None, float | None]:
    low, high = (float(end) if end.strip() else None for end in text.split(":"))
    return low, high


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the files, and all that says how to read them."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="text files or Excel workbooks")
    parser.add_argument("--overwrite", action="store_true", help="replace output files that exist")
    add_pairs(
        parser, "--range", _range, "AXIS=LOW:HIGH", "rate=0.1:", "keep a range of rate, strain, omega or time"
    )
    parser.add_argument(
        "--plate", action="store_true", help="the values are the apparent ones of parallel plates"
    )
    parser.add_argument(
        "--plate-at",
        type=float,
        metavar="SHARE",
        help="the same, at this share of the radius and not at the rim",
    )
    group = parser.add_argument_group("where a file is ambiguous")
    group.add_argument(
        "--sample", action="append", default=[], metavar="NAME", help="a sample, sheet or step; or 'all'"
    )
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument(
        "--kind",
        action="append",
        default=[],
        metavar="[NAME=]KIND",
        help="the experiment, such as flow-curve, start-up or creep: of every table, or of those so named",
    )
    group.add_argument(
        "--steps", choices=["joined", "separate"], help="whether a transient carries on from the one before"
    )
    add_pairs(group, "--column", str, "QUANTITY=TITLE", "stress=2", "a column, by title or number; or none")
    add_pairs(group, "--unit", str, "QUANTITY=UNIT", "stress=kPa", "a column's unit")
    add_pairs(group, "--given", float, "QUANTITY=VALUE", "omega=10", "a constant that the file lacks, in SI")


def options(args: argparse.Namespace) -> "Options":
    """The reader's options, checked."""
    from fe_rheo.fitting.readers.options import Options

    kinds = {name.strip(): kind.strip() for name, _, kind in (text.rpartition("=") for text in args.kind)}
    plate = float(args.plate) if args.plate_at is None else args.plate_at
    return Options(
        dict(args.column), dict(args.unit), dict(args.given), kinds, args.decimal, args.steps, plate
    )


def check_outputs(
    inputs: Sequence[Path], material: Path | None, picture: Path | None, overwrite: bool
) -> None:
    """Refuse, before any work, to write where something would be lost."""
    from fe_rheo.fitting.material_file import require_free
    from fe_rheo.output.plots.drawing import format_of
    from fe_rheo.support.errors import InputError

    if material:
        require_free(material, overwrite)
    if picture:
        format_of(picture)
        require_free(picture, overwrite)
    paths = [path.resolve() for path in (*inputs, material, picture) if path]
    if twice := next((path for path in paths if paths.count(path) > 1), None):
        raise InputError(f"'{twice}' is named twice among the data, the material file and the picture")
