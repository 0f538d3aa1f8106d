"""The reference solution of a case: in 0D, or as simple shear flows summed over the radius of a plate."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fe_rheo.case.definition import Case
from fe_rheo.support.schema import Array
from fe_rheo.verification.components import FLOWS, Material
from fe_rheo.verification.drives import pieces
from fe_rheo.verification.specimen import Specimen


def _history(specimen: Specimen, case: Case, times: Array) -> Array:
    """`y` at each time; at a jump, just after it."""
    for key, value in case.initial.as_table().items():
        if value:
            specimen.settle(key.removeprefix("steady_"), value)
    rows, start, left = [], 0.0, times
    for step in case.steps:
        for piece in pieces(step, float(specimen.measure(step.control, specimen.y))):
            due = int(np.searchsorted(left, (start + piece.duration) * (1 - 1e-11)))
            local = left[:due] - start
            rows.append(specimen.follow(piece, np.where(local > 1e-11 * start, local, 0.0)))
            start, left = start + piece.duration, left[due:]
    if len(left) and left[-1] > start * (1 + 1e-11):
        raise ValueError(f"t = {left[-1]:g} s is after the last step")
    return np.concatenate([*rows, np.tile(specimen.y, (len(left), 1))])


def _without_noise(case: Case, found: dict[str, Array]) -> dict[str, Array]:
    """A stress that is held at zero throughout is zero, and not the integrator's error in it."""
    for held, name in (("stress", "stress"), ("stress", "torque"), ("sigma_zz", "sigma_zz")):
        if name in found and all((s.control, s.shape, s.value) == (held, "constant", 0) for s in case.steps):
            found[name] = np.zeros_like(found[name])
    return found


def reference(case: Case, times: ArrayLike, rings: int = 24) -> dict[str, Array]:
    """Strain, rate and what the geometry measures, at these increasing times.

    Parallel plates are `rings` Gauss points of simple shear, which is exact with no fluid inertia. A cone is
    one simple shear flow, which holds as its angle tends to 0.
    """
    times = np.asarray(times, dtype=float)
    material = Material.of(case.material.as_table())
    geometry: Any = case.geometry
    if geometry.type in FLOWS:
        specimen = Specimen(material, FLOWS[geometry.type])
        y = _history(specimen, case, times)
        found = {name: specimen.measure(name, y) for name in ("strain", "rate", *specimen.flow.columns)}
        return _without_noise(case, found)

    R = geometry.radius
    if geometry.type == "parallel-plate":
        # With r/R = u², the power law's singularity on the axis costs no accuracy.
        u, w = np.polynomial.legendre.leggauss(rings)
        x, dx = ((u + 1) / 2) ** 2, w * (u + 1) / 2
        weights, arm, angle = 4 * x**2 * dx, math.pi * R**3 / 2, geometry.gap / R
        areas = math.pi * R**2 * x * dx
    elif geometry.type == "cone-plate":
        x, weights, areas = np.ones(1), np.ones(1), np.array([math.pi * R**2 / 2])
        arm, angle = 2 * math.pi * R**3 / 3, math.radians(geometry.angle_degrees)
    else:
        raise ValueError(f"the geometry '{geometry.type}' is not a sum of simple shear flows")
    inertia = geometry.tool_inertia * angle / arm
    specimen = Specimen(material, FLOWS["simple-shear"], x.tolist(), weights.tolist(), inertia, 1e-8)
    y = _history(specimen, case, times)
    found = {
        "strain": y[:, 0],
        "rate": y[:, 1],
        "torque": arm * specimen.measure("stress", y),
        "thrust": specimen.measure("n1", y, areas.tolist()),
    }
    return found if inertia else _without_noise(case, found)


def errors(series: dict[str, Array], expected: dict[str, Array]) -> dict[str, float]:
    """The largest error in each expected column, relative to its largest value. Zero columns are left out."""
    sizes = {name: float(np.abs(values).max()) for name, values in expected.items()}
    return {
        name: float(np.abs(series[name] - expected[name]).max()) / size
        for name, size in sizes.items()
        if size
    }
