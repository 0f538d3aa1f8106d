"""`verify`: run every check."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fe_rheo.laws import Law
from fe_rheo.running.setup import has_dolfinx
from fe_rheo.support.errors import FeRheoError
from fe_rheo.support.ranks import Comm, world
from fe_rheo.verification import homogeneous_checks, law_checks, meshed_checks
from fe_rheo.verification.check import Check, Task


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Many of the experiments are meant to break the second law, or not to settle."""
    log = logging.getLogger("fe_rheo")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def perform(task: Task) -> Check:
    """Run a check. A run that fails is a miss."""
    try:
        found = task.errors()
    except FeRheoError as error:
        return Check(task.name, math.inf, task.tolerance, str(error))
    worst = max(found, key=lambda name: math.inf if math.isnan(found[name]) else found[name])
    return Check(task.name, float(found[worst]), task.tolerance, f"worst is {worst}")


def _checks(meshed: bool, comm: Comm) -> Iterator[Check]:
    tasks = list(homogeneous_checks.tasks())
    for first in range(0, len(tasks), comm.size):
        mine = tasks[first : first + comm.size][comm.rank :][:1]
        for checks in comm.allgather([perform(task) for task in mine]):
            yield from checks
    for task in meshed_checks.tasks(comm) if meshed else ():
        yield (
            perform(task)
            if has_dolfinx()
            else Check(task.name, None, task.tolerance, "DOLFINx is not installed")
        )


def verify(
    *,
    meshed: bool = True,
    comm: Comm | None = None,
    progress: Callable[[Check], None] | None = None,
    model: Law | str | None = None,
) -> list[Check]:
    """Compare the 0D rheometer and, if `meshed`, the finite elements with independent solutions.

    With `model`, a law or its name, check that law alone: its rest state, tangent and frame indifference.
    All ranks of `comm` take part and get the checks. `progress` is given each on rank 0, as it is done.
    """
    comm, checks = comm or world(), []
    law = law_checks.specimen(model, {}) if isinstance(model, str) else model
    with _without_warnings():
        for check in map(perform, law_checks.tasks(law)) if law else _checks(meshed, comm):
            checks.append(check)
            if progress and comm.rank == 0:
                progress(check)
    return checks
