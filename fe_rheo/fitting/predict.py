"""What a law gives in each kind of experiment, from the 0D rheometer."""

import numpy as np

from fe_rheo.fitting.measurement import KINDS, Array, Measurement
from fe_rheo.geometries import SimpleShear
from fe_rheo.laws import Law
from fe_rheo.rheometer.driver import Rheometer
from fe_rheo.rheometer.oscillation import moduli
from fe_rheo.rheometer.steady import flow_curve
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.stepping.settings import Output, Solver
from fe_rheo.stepping.steps import Initial, Step

#: Below this share of the measured value, a residual grows linearly and no longer as the logarithm.
_FLOOR = 1e-3


def _transient(law: Law, each: Measurement) -> Array:
    # Points that share a time stamp share a prediction.
    times, back = np.unique([float(f"{time:.9e}") for time in each.axis], return_inverse=True)
    end = float(times[-1])
    initial = Initial()
    if each.kind == "cessation":
        initial = Initial(steady_rate=each.condition("prior_rate"))
        step = Step(control="rate", value=0.0, duration=end)
    elif each.kind == "relaxation":
        strain, rise = each.condition("strain"), each.condition("rise_time")
        step = Step(control="strain", value=strain, rise_time=rise, duration=max(end, rise))
    elif each.kind == "creep":
        step = Step(control="stress", value=each.condition("stress"), duration=end)
    else:
        step = Step(control="rate", value=each.condition("rate"), duration=end)
    # Not through `run`, which would log the second-law audit of every trial material.
    rheometer = Rheometer(law, SimpleShear(), SimpleShear.tolerance, None, bare=True)
    procedure = Procedure(rheometer, initial, [step], Output(times=times.tolist()), Solver().steady_tolerance)
    procedure.settle()
    rows = np.concatenate([*(block.outputs for block in procedure), procedure.last_rows()])
    return rows[back, procedure.columns.index(KINDS[each.kind].responses[0])]


def predict(law: Law, each: Measurement, rough: bool = False) -> Array:
    """The law's value at every measured point, in the shape of `each.responses`.

    `rough` moduli come from fewer cycles and longer steps, and serve to get near a minimum.
    """
    if each.kind == "flow-curve":
        return flow_curve(law, each.axis)[None]
    if "omega" in each.values:
        cycles, tolerance = (3, 1e-5) if rough else (12, 1e-6)
        modulus = moduli(law, each.values["strain"], each.values["omega"], cycles=cycles, tolerance=tolerance)
        return np.array([modulus.real, modulus.imag])
    return _transient(law, each)[None]


def residuals(predicted: Array, measured: Array) -> Array:
    """ln(predicted/measured), continued so that a prediction of the wrong sign has a large, finite cost."""
    ratio = predicted / measured
    below = np.minimum(ratio - _FLOOR, 0.0)
    return np.log(np.maximum(ratio, _FLOOR)) - np.log1p(-below / _FLOOR)
