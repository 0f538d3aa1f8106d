"""Check 0D and finite elements against ODE and exact results, or check one law."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-mesh", action="store_true", help="leave out the finite-element checks")
    parser.add_argument(
        "--model", metavar="NAME", help="check only this law: its rest state, tangent and frame indifference"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a parameter of that law; values are made up for the others",
    )


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.case.files import parse_setting
    from fe_rheo.support.errors import InputError
    from fe_rheo.support.ranks import world
    from fe_rheo.verification.check import HEADING, tally
    from fe_rheo.verification.law_checks import specimen
    from fe_rheo.verification.suite import verify

    comm, law = world(), None
    if args.model is not None:
        given = {key.strip().removeprefix("material."): value for key, value in map(parse_setting, args.set)}
        law = specimen(args.model, given)
    elif args.set:
        raise InputError("--set gives a parameter of the law that --model names")
    if comm.rank == 0:
        if law:
            print(
                ", ".join(f"{key} = {value!r}" for key, value in law.as_table().items() if key != "density")
            )
        print(HEADING)
    checks = verify(meshed=not args.no_mesh, comm=comm, progress=print, model=law)
    if comm.rank == 0:
        print(tally(checks))
    return int(any(check.missed for check in checks))
