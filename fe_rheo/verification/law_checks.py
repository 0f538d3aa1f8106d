"""Checks that any law should pass: of its rest state, its tangent and its frame indifference."""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo
from scipy.spatial.transform import Rotation

from fe_rheo.laws import LAWS, PRESETS, Law, Modes
from fe_rheo.laws.base import Response
from fe_rheo.support.errors import InputError, SolverError
from fe_rheo.support.schema import Array, kind_named
from fe_rheo.verification.check import Task

_SQUARE = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
_COUNT = 24
_TRIED = (20.0, 0.3, 2.0, 0.03, 300.0, -0.3)


def _allowed(field: FieldInfo) -> list[float]:
    adapter, values = TypeAdapter(field.rebuild_annotation()), []
    bounds = [getattr(rule, name, None) for rule in field.metadata for name in ("gt", "ge", "lt", "le")]
    ends = [bound for bound in bounds if isinstance(bound, int | float)] or [0.0]
    for value in (*_TRIED, sum(ends) / len(ends), 2 * max(ends)):
        with suppress(ValidationError):
            values.append(adapter.validate_python(value))
    return values


def _is_sensible(law: Law) -> bool:
    """Whether a small shear meets a resistance that is nowhere negative, and the checks' flows can be run."""
    L, time = np.outer([1, 0, 0], [0, 0.1 / (law.time_scale or 1.0), 0]), law.time_scale or 1.0
    with suppress(SolverError):
        _worked(law, np.random.default_rng(0))
        return all(law.update(law.rest_state(), L, h * time).stress[3] > 0 for h in (1e-3, 0.1, 10, 1e3))
    return False


def specimen(model: str, given: Mapping[str, object]) -> Law:
    """The law of this name, with made-up values for the parameters that are not given."""
    kind, known = kind_named(LAWS, model, "model"), PRESETS["carbopol-like"]
    if kind is Modes and "modes" not in given:
        given = {"modes": [specimen(name, {}) for name in ("tc", "giesekus")], **given}
    missing = {
        name: field for name, field in kind.model_fields.items() if field.is_required() and name not in given
    }
    choices = {name: values for name, field in missing.items() if (values := _allowed(field))}
    draw, laws, refusal = random.Random(0), [], InputError()
    table = {
        name: known.get(name, round(values[0] * (1 - i / 50), 12))
        for i, (name, values) in enumerate(choices.items())
    }
    for _ in range(60 if choices else 1):
        try:
            laws.append(kind.parse(table | dict(given)))
        except InputError as error:
            refusal = error
        else:
            if _is_sensible(laws[-1]):
                return laws[-1]
        table = {name: draw.choice(values) for name, values in choices.items()}
    if not laws:
        raise InputError(f"the law '{model}': {refusal}. Give its parameters with --set KEY=VALUE")
    return laws[0]


def _gradients(law: Law, rng: np.random.Generator) -> Array:
    """Flows over three decades of rate. Half are planar, for which an update may have a way of its own."""
    L = (
        rng.normal(size=(_COUNT, 3, 3))
        * 10 ** rng.uniform(-2.5, 0.3, (_COUNT, 1, 1))
        / (law.time_scale or 1.0)
    )
    L[::2, 2, :2] = L[::2, :2, 2] = 0.0
    return L


def _worked(law: Law, rng: np.random.Generator) -> tuple[Array, Array]:
    """States after some flows, and the last of these."""
    state = law.rest_state()
    for _ in range(4):
        L = _gradients(law, rng)
        for _ in range(10):
            state = law.update(state, L, 0.02 * (law.time_scale or 1.0)).state
    return state, L


def _gap(found: Array, expected: Array) -> Array:
    """By point: the largest difference, relative to the largest value."""
    found, expected = found.reshape(_COUNT, -1), expected.reshape(_COUNT, -1)
    return np.abs(found - expected).max(axis=1) / (np.abs([found, expected]).max(axis=(0, 2)) + 1e-300)


def _rest(law: Law) -> dict[str, float]:
    time, rest, errors = law.time_scale or 1.0, law.rest_state(), {}
    units = {"stress": law.viscosity_scale / time, "rate": 1 / time, "number": 1.0}
    for h in (0.0, 0.1 * time, 100 * time):
        state, stress, tangent = law.update(rest, np.zeros((3, 3)), h)
        stress[:3] -= stress[:3].mean()
        drift = np.abs(state - rest) / [units[kind] for kind in law.state_kinds]
        errors[f"the stress after {h:.3g} s"] = np.abs(stress).max() / units["stress"]
        errors[f"the change of the state in {h:.3g} s"] = drift.max(initial=0.0)
        errors[f"a tangent that is not finite after {h:.3g} s"] = (
            0.0 if np.isfinite(tangent).all() else np.inf
        )
    return errors


def _tangent(law: Law) -> dict[str, float]:
    rng, errors = np.random.default_rng(1), {}
    state, L = _worked(law, rng)[0], _gradients(law, rng)
    for h in np.array([0.0, 1e-3, 0.05]) * (law.time_scale or 1.0):
        (_, stress, tangent), gaps = law.update(state, L, h), []
        # The best of these counts, as round-off spoils a short difference and a kink a long one.
        for share in (1e-3, 1e-4, 1e-6):
            step, slopes = share * np.abs(L).max(axis=(1, 2))[:, None], np.empty_like(tangent)
            for i, j in np.ndindex(3, 3):
                change = np.zeros_like(L)
                change[:, i, j] = step[:, 0]
                above, below = (law.update(state, L + sign * change, h).stress for sign in (1, -1))
                slopes[:, :, i, j] = (above - below) / (2 * step)
            noise = (1e-15 * np.abs(stress).max(axis=1) / step[:, 0])[:, None, None, None]
            gaps.append(_gap(tangent, slopes + np.clip(tangent - slopes, -noise, noise)))
        errors[f"a step of {h:.3g} s"] = np.min(gaps, axis=0).max()
    return errors


def _parts(law: Law, response: Response) -> dict[str, Array]:
    """The stress and each part of the state, with tensors as matrices."""
    parts, at = {"the stress": response.stress[:, _SQUARE]}, 0
    for name, kind in law.state_layout.items():
        parts[f"the part '{name}'"] = (
            response.state[:, at] if kind == "number" else response.state[:, at:][:, _SQUARE]
        )
        at += 1 if kind == "number" else 6
    return parts


def _gaps_when_turned(law: Law, plain: Response, turned: Response, Q: Array) -> dict[str, Array]:
    seen = _parts(law, turned)
    return {
        name: _gap(seen[name], Q @ value @ Q.mT if value.ndim == 3 else value)
        for name, value in _parts(law, plain).items()
    }


def _turned(law: Law) -> dict[str, float]:
    rng, states = np.random.default_rng(2), [law.rest_state()] * 2
    Q = Rotation.from_rotvec(rng.normal(size=(_COUNT, 3))).as_matrix()
    for h in np.array([0.0, *[0.05] * 8]) * (law.time_scale or 1.0):
        L = _gradients(law, rng)
        plain, turned = law.update(states[0], L, h), law.update(states[1], Q @ L @ Q.mT, h)
        states = [plain.state, turned.state]
    return {name: gap.max() for name, gap in _gaps_when_turned(law, plain, turned, Q).items()}


def _spinning(law: Law) -> dict[str, float]:
    """Over a short step a spin only turns everything. The error is relative to the angle."""
    rng, time, gaps = np.random.default_rng(3), law.time_scale or 1.0, []
    state, L = _worked(law, rng)
    axes = rng.normal(size=(_COUNT, 3))
    spin = np.cross(np.eye(3), axes[:, None, :]) / time
    for angle in (1e-6, 1e-9):
        Q, h = Rotation.from_rotvec(angle * axes).as_matrix(), angle * time
        found = _gaps_when_turned(law, law.update(state, L, h), law.update(state, Q @ L @ Q.mT + spin, h), Q)
        gaps.append({name: gap / angle for name, gap in found.items()})
    return {name: np.minimum(gaps[0][name], gaps[1][name]).max() for name in gaps[0]}


def tasks(law: Law) -> Iterator[Task]:
    """The checks of one law. A mistake in its formulas is raised at once."""
    law.compiled()
    for name, tolerance, errors in (
        ("rest state", 1e-10, _rest),
        ("tangent against finite differences", 1e-5, _tangent),
        ("frame indifference: a turned observer", 1e-8, _turned),
        ("frame indifference: a spinning observer", 1e-3, _spinning),
    ):
        yield Task(f"{law.model}: {name}", tolerance, partial(errors, law))
