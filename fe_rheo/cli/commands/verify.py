"""Check 0D and finite elements against ODE and exact results."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-mesh", action="store_true", help="leave out the finite-element checks")


def execute(args: argparse.Namespace) -> int:
    from fe_rheo.support.ranks import world
    from fe_rheo.verification.check import HEADING, tally
    from fe_rheo.verification.suite import verify

    comm = world()
    if comm.rank == 0:
        print(HEADING)
    checks = verify(meshed=not args.no_mesh, comm=comm, progress=print)
    if comm.rank == 0:
        print(tally(checks))
    return int(any(check.missed for check in checks))
