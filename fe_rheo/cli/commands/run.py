"""Run a case, 0D or on a mesh."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the run's folder (default: results/CASE)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the case, as in material.model=kdr or steps.0.value=10",
    )
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="continue from the folder's checkpoint")
    earlier.add_argument("--overwrite", action="store_true", help="replace the results in the folder")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.case.files import load_case, parse_setting
    from fe_rheo.cli.progress import show_progress
    from fe_rheo.output.report import report
    from fe_rheo.running.runner import run
    from fe_rheo.support.ranks import together, world

    comm = world()
    case = together(comm, lambda: load_case(args.case, dict(map(parse_setting, args.set))))
    # A folder's own case.toml resumes that folder.
    in_folder = args.resume and args.case.name == "case.toml" and (args.case.parent / "checkpoints").is_dir()
    out = args.out or (args.case.parent if in_folder else Path("results") / args.case.stem)
    speaks = comm.rank == 0 and not args.quiet
    with show_progress(speaks) as progress:
        result = run(case, out, resume=args.resume, overwrite=args.overwrite, comm=comm, progress=progress)
    if speaks:
        print(report(result))
    return 0
