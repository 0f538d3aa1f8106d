"""Limits far above real use, which turn a mistyped number into a quick refusal."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fe_rheo.stepping.settings import Output, Solver, Sweep
from fe_rheo.stepping.steps import Step
from fe_rheo.support.errors import InputError

MAX_CASE_BYTES = 10_000_000
MAX_STEPS = 100_000
MAX_ROWS = 10_000_000
MAX_SAMPLES = 100_000_000
MAX_CYCLES = 10_000_000
MAX_TIME_STEPS = 1_000_000_000
MAX_SWEEP = 100_000
# Bytes for each cell, by dimension and degree: a little below what a run takes, to refuse none wrongly.
_CELL_BYTES = {(2, 2): 10_000, (2, 3): 25_000, (3, 2): 12_000}
# Unknowns for each cell of a large mesh; the bytes that a process takes, and by dimension an unknown.
_UNKNOWNS = {(2, 2): 4.5, (2, 3): 11.0, (3, 2): 4.6}
_PROCESS_BYTES, _UNKNOWN_BYTES = 2.5e8, {2: 4_200, 3: 3_300}


def check_rows(steps: Sequence[Step], output: Output, solver: Solver, time_scale: float) -> None:
    """Refuse too many rows, cycles or time steps. A wait for a steady state lasts `time_scale` at least."""
    length = sum(step.length or time_scale for step in steps)
    rows = (
        len(output.times or ()) or length / (output.interval or math.inf) or (output.points or 1) * len(steps)
    )
    cycles = sum((step.length or 0.0) / step.period for step in steps if step.period)
    for key, what, count, limit in (
        ("output.interval", "rows", length / (output.interval or math.inf), MAX_ROWS),
        ("output.points", "rows", (output.points or 0) * len(steps), MAX_ROWS),
        ("output.lines", "rows", rows * sum(line.points for line in output.lines.values()), MAX_SAMPLES),
        ("steps", "cycles", cycles, MAX_CYCLES),
        ("solver.max_step", "time steps", length / (solver.max_step or math.inf), MAX_TIME_STEPS),
    ):
        if count > limit:
            raise ValueError(f"{key}: this asks for {count:.3g} {what}, above the limit of {limit:,}")


def check_sweep(sweeps: Sequence[Sweep]) -> None:
    """Refuse too many runs."""
    if (size := math.prod(sweep.size for sweep in sweeps)) > MAX_SWEEP:
        raise ValueError(f"sweep: this asks for {str(size)[:30]} runs, above the limit of {MAX_SWEEP:,}")


def machine_memory() -> float:
    """The bytes of memory that this machine, or its container, has."""
    total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError, ValueError):
        total = min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def expected_unknowns(cells: float, dimension: int, degree: int) -> float:
    """About how many unknowns a large mesh has."""
    return cells * _UNKNOWNS[dimension, degree]


def expected_memory(unknowns: float, dimension: int) -> float:
    """About how many bytes a run takes on one rank."""
    return _PROCESS_BYTES + unknowns * _UNKNOWN_BYTES[dimension]


def check_memory(cells: float, dimension: int, degree: int, available: float) -> None:
    """Refuse a mesh that cannot fit in the memory of the machines that the run has."""
    if (needed := cells * _CELL_BYTES[dimension, degree]) > available:
        raise InputError(
            f"geometry.refine: about {cells:.2g} cells would need over {needed / 1e9:.3g} GB of memory, "
            f"above the limit of the {available / 1e9:.3g} GB that this run has. Lower it, or use more "
            "machines"
        )
