"""The 0D prediction for a rheometer whose flow is a sum of simple shear flows."""

from collections import defaultdict

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.geometries import SimpleShear
from fe_rheo.geometries.meshed import Meshed
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.stepping.settings import Output
from fe_rheo.stepping.steps import Step
from fe_rheo.support.schema import Array


def _scaled(step: Step, share: float) -> Step:
    return step.replace(**{key: share * value for key in ("value", "start") if (value := getattr(step, key))})


def predict(case: Case, times: Array) -> dict[str, list[float]]:
    """Torque and thrust at these times, with `time`; empty unless the rate is known in advance everywhere."""
    geometry, initial = case.geometry, case.initial
    known = all(s.control in ("rate", "strain") and s.shape != "table" and not s.until for s in case.steps)
    terms = geometry.reduction() if isinstance(geometry, Meshed) else []
    if not (terms and known and len(times)) or case.has_inertia or initial.steady_stress:
        return {}
    total: dict[str, Array] = defaultdict(lambda: np.zeros(len(times)))
    for share, weights in terms:
        procedure = Procedure(
            Rheometer(case.material, SimpleShear(), SimpleShear.tolerance, None, bare=True),
            initial.replace(steady_rate=share * (initial.steady_rate or 0.0), steady_stress=None),
            [_scaled(step, share) for step in case.steps],
            Output(times=times.tolist()),
            case.solver.steady_tolerance,
        )
        rows = np.concatenate([*(block.outputs for block in procedure), procedure.last_rows()])
        for name, (column, weight) in weights.items():
            total[name] += weight * rows[:, procedure.columns.index(column)]
    return {"time": times.tolist()} | {name: values.tolist() for name, values in total.items()}
