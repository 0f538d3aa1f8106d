"""The contents of `summary.json`."""

import json
import platform
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from fe_rheo.stepping.procedure import Procedure
from fe_rheo.support.atomic import write_text
from fe_rheo.support.errors import FeRheoError, Interrupted
from fe_rheo.support.schema import Plain

VERSION = 1


@cache
def _own_version() -> str:
    return version("fe-rheo")


def versions() -> dict[str, str]:
    """The versions of the packages in use."""
    names = [name for name in ("numpy", "numba", "dolfinx", "petsc4py", "mpi4py") if sys.modules.get(name)]
    found = {name: sys.modules[name].__version__ for name in names}
    return {"fe-rheo": _own_version(), "python": platform.python_version()} | found


def summarise(procedure: Procedure, last_row: list[float], error: FeRheoError | None) -> Plain:
    """The last row, what the last sine gave, how the run ended, and what each step ended on."""
    driver, results = procedure.driver, procedure.at.results
    sine: Plain = next((result for result in reversed(results) if "storage_modulus" in result), {})
    units = {name: driver.units[name] for name in procedure.columns}
    units |= dict.fromkeys(("storage_modulus", "loss_modulus"), "Pa") if sine else {}
    status = "stopped" if driver.finished else "finished"
    if error:
        status = "interrupted" if isinstance(error, Interrupted) else "failed"
    reason = str(error) if error else driver.finished
    return {
        **dict(zip(procedure.columns, last_row, strict=True)),
        **{key: value for key, value in sine.items() if key not in driver.units},
        "version": VERSION,
        "status": status,
        **({"reason": reason} if reason else {}),
        "warnings": list(procedure.at.warnings.values()),
        "steps": results,
        "units": units,
        "solver": driver.counts(),
        **({"rigid_rate": driver.law.stand_in_rate} if driver.law.stand_in_rate else {}),
        "versions": versions(),
    }


def write_summary(folder: Path, summary: Plain) -> None:
    """Write `summary.json`."""
    write_text(
        folder / "summary.json", json.dumps(summary, indent=1, allow_nan=False, ensure_ascii=False) + "\n"
    )
