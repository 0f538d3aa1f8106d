"""Markdown tables, for the benchmarks whose output goes into the docs."""

import logging
import sys
import time


def line(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells):
    print()
    line(*cells)
    print("|" + "---|" * len(cells))


def print_tables(*tables):
    """Call the functions that the command line names, or all. `NAME:A:B` passes A and B to one."""
    logging.getLogger("fe_rheo").setLevel(logging.ERROR)
    by_name = {table.__name__: table for table in tables}
    for argument in sys.argv[1:] or by_name:
        began, (name, *only) = time.process_time(), argument.split(":")
        by_name[name](*only)
        print(f"\n{time.process_time() - began:.0f} s")
