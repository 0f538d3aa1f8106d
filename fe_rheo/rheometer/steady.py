"""Steady homogeneous flows, as the law's update over an endless step."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from fe_rheo.geometries.homogeneous import Homogeneous, SimpleShear
from fe_rheo.laws import Law
from fe_rheo.stepping.steps import Step
from fe_rheo.support.errors import InputError, SolverError
from fe_rheo.support.schema import Array

# Rates, times the law's time scale, that stand for rest and for infinitely fast flow.
_SLOWEST, _FASTEST = 1e-30, 1e12


def _settle(law: Law, geometry: Homogeneous, rates: Array) -> tuple[Array, Array]:
    """State and stress at these rates. Raises `SolverError` if one has no steady state."""
    slowest = float(np.abs(rates[rates != 0]).min(initial=math.inf))
    endless = 1e20 * max(law.time_scale, 1 / slowest)
    state, gradient = law.rest_state(), rates[..., None, None] * np.array(geometry.gradient)
    for _ in range(2):
        state, stress, _ = law.update(state, gradient, endless)
    return state, stress


def _first_rate(law: Law, geometry: Homogeneous, sign: float, beyond: Callable[[float], bool]) -> float:
    """The least size of rate, in this direction, for which `beyond` holds; 0 or infinity at the extremes."""
    low, high = _SLOWEST / (law.time_scale or 1.0), _FASTEST / (law.time_scale or 1.0)
    # A stress may be nearer to a sharp yield point than round-off can tell, and so not be found.
    while low < 1e-20 * high and _measured(law, geometry, "stress", math.copysign(low, sign)) == math.inf:
        low *= 100
    if beyond(math.copysign(low, sign)):
        return 0.0
    if not beyond(math.copysign(high, sign)):
        return math.inf
    while high > low * (1 + 1e-14):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if beyond(math.copysign(middle, sign)) else (middle, high)
    return low


def _measured(law: Law, geometry: Homogeneous, column: str, rate: float) -> float:
    """The size of a column in steady flow; infinity where there is no steady state."""
    try:
        return abs(float(_settle(law, geometry, np.array(rate))[1] @ geometry.probes[column]))
    except SolverError:
        return math.inf


def critical_rate(law: Law, geometry: Homogeneous, sign: float = 1.0) -> float:
    """The size of rate, in the direction of `sign`, from which the stress grows without bound."""
    size = _first_rate(law, geometry, sign, lambda rate: _measured(law, geometry, "stress", rate) == math.inf)
    if 1e4 < size * law.time_scale < math.inf:  # round-off may end a search there, with no sign of a pole
        near, far = (
            _measured(law, geometry, "stress", math.copysign(size * x, sign)) for x in (1 - 1e-9, 0.99)
        )
        return size if 10 * far < near < math.inf else math.inf
    return size


def steady_state(law: Law, geometry: Homogeneous, rate: float) -> tuple[Array, Array]:
    """The state and the stress tensor in steady flow."""
    try:
        return _settle(law, geometry, np.array(float(rate)))
    except SolverError:
        raise InputError(
            f"there is no steady state at a rate of {rate:g}/s: the stress grows without bound from the "
            f"critical extension rate of {critical_rate(law, geometry, rate):.4g}/s on"
        ) from None


def rate_at(law: Law, geometry: Homogeneous, column: str, value: float) -> float:
    """The steady rate at which a column has this value; 0 below yield."""
    size = _first_rate(
        law, geometry, value, lambda rate: _measured(law, geometry, column, rate) >= abs(value)
    )
    rate = math.copysign(size, value)
    if size == math.inf or (size and abs(_measured(law, geometry, column, rate) / abs(value) - 1) > 1e-6):
        raise InputError(
            f"no steady flow has {column} = {value:g} Pa: it is not reached below the critical extension "
            f"rate of {critical_rate(law, geometry, value):.4g}/s"
        )
    return rate


def check_answerable(law: Law, geometry: Homogeneous, steps: Iterable[Step | None]) -> None:
    """Refuse a step that would wait for ever for a steady extension that does not exist."""
    if isinstance(geometry, SimpleShear):
        return
    for step in steps:
        if step and step.until and step.value and step.shape == "constant" and not step.duration:
            if step.control == "rate":
                steady_state(law, geometry, step.value)
            elif step.control != "strain":
                rate_at(law, geometry, step.control, step.value)


def flow_curve(law: Law, rates: ArrayLike) -> Array:
    """The steady shear stress at each shear rate."""
    rates = np.asarray(rates, dtype=float)
    if not np.isfinite(rates).all():
        raise InputError("the rates of a flow curve must be finite")
    return _settle(law, SimpleShear(), rates)[1][..., 3]
