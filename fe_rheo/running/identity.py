"""What a resumed run must share with the run that it continues."""

import hashlib
import json
from contextlib import suppress
from typing import Any

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.laws import Law, Modes
from fe_rheo.stepping.steps import Step
from fe_rheo.support.dependencies import is_settled
from fe_rheo.support.errors import InputError, SolverError
from fe_rheo.support.schema import Plain

_FLOW = np.array([[0.1, 2.0, 0.0], [0.0, -0.1, 0.0], [0.0, 0.0, 0.0]])


def _step(step: Step) -> Plain:
    table = step.as_table()
    if step.file:  # a table counts by what it holds, so that the run can be moved
        table["file"] = f"a table with checksum {hashlib.sha256(step.history.tobytes()).hexdigest()[:12]}"
    return table


def _behaviour(law: Law) -> list[float] | None:
    """For a user's law, whose name says nothing of its code: its answers to a few flows."""
    if not isinstance(law, Modes) and is_settled(type(law).__module__):
        return None
    if isinstance(law, Modes):
        return [value for mode in law.modes for value in _behaviour(mode) or ()] or None
    answers, time = [], law.time_scale or 1.0
    for size in (0.01, 1.0, 100.0):
        state, stress = law.rest_state(), np.zeros(6)
        with suppress(SolverError):
            for share in (1.0, 1.0, 1.0, 0.1):
                state, stress, _ = law.update(state, share * size / time * _FLOW, time / (1 + size))
        answers += [float(np.linalg.norm(state)), float(np.linalg.norm(stress))]
    return answers


def identity(case: Case) -> Plain:
    """The parts of a case that decide its results."""
    table = case.as_table()
    for key in ("file", "boundary_file", "stop_radius"):  # the driver checks the mesh itself
        table["geometry"].pop(key, None)
    kept = {key: table[key] for key in ("material", "geometry", "boundaries", "initial")}
    return kept | {
        "steps": [_step(step) for step in case.steps],
        "behaviour": _behaviour(case.material),
        "solver": {"inertia": case.solver.inertia},
        "output": {key: table["output"][key] for key in ("probes", "lines", "fields")},
    }


def _differences(key: str, old: Any, new: Any) -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        return [d for name in old | new for d in _differences(f"{key}.{name}", old.get(name), new.get(name))]
    return [] if old == new else [f"{key} was {json.dumps(old)} and is now {json.dumps(new)}"]


def check_unchanged(old: Plain, new: Plain, steps_begun: int) -> None:
    """Refuse, naming each change, unless only steps that have not begun differ."""
    plain = [key for key in old if key not in ("steps", "behaviour")]
    found = [d for key in plain for d in _differences(key, old[key], new[key])]
    if "behaviour" in old and not found:
        before, now = old["behaviour"] or [], new["behaviour"] or []
        if len(before) != len(now) or not np.allclose(before, now, rtol=1e-9, atol=0):
            found.append(
                f"the code of the law '{old['material']['model']}' is not that which began the run. "
                "Load that one, with --plugin or in the same script"
            )
    for i, step in enumerate(old["steps"][:steps_begun]):
        found += _differences(f"steps.{i}", step, new["steps"][i] if i < len(new["steps"]) else None)
    if found:
        raise InputError(
            f"cannot resume, as the case has changed: {'; '.join(found[:8]).replace('null', 'not set')}"
        )
