"""What a resumed run must share with the run that it continues."""

import hashlib
import json
from typing import Any

from fe_rheo.case.definition import Case
from fe_rheo.stepping.steps import Step
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Plain


def _step(step: Step) -> Plain:
    table = step.as_table()
    if step.file:  # a table counts by what it holds, so that the run can be moved
        table["file"] = f"a table with checksum {hashlib.sha256(step.history.tobytes()).hexdigest()[:12]}"
    return table


def identity(case: Case) -> Plain:
    """The parts of a case that decide its results."""
    table = case.as_table()
    for key in ("file", "boundary_file"):  # the driver checks the mesh itself
        table["geometry"].pop(key, None)
    kept = {key: table[key] for key in ("material", "geometry", "boundaries", "initial")}
    return kept | {
        "steps": [_step(step) for step in case.steps],
        "solver": {"inertia": case.solver.inertia},
        "output": {key: table["output"][key] for key in ("probes", "lines", "fields")},
    }


def _differences(key: str, old: Any, new: Any) -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        return [d for name in old | new for d in _differences(f"{key}.{name}", old.get(name), new.get(name))]
    return [] if old == new else [f"{key} was {json.dumps(old)} and is now {json.dumps(new)}"]


def check_unchanged(old: Plain, new: Plain, steps_begun: int) -> None:
    """Refuse, naming each change, unless only steps that have not begun differ."""
    found = [d for key in old if key != "steps" for d in _differences(key, old[key], new[key])]
    for i, step in enumerate(old["steps"][:steps_begun]):
        found += _differences(f"steps.{i}", step, new["steps"][i] if i < len(new["steps"]) else None)
    if found:
        raise InputError(
            f"cannot resume, as the case has changed: {'; '.join(found[:8]).replace('null', 'not set')}"
        )
