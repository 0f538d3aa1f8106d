"""Closed forms for homogeneous flows."""

import math

from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from fe_rheo.verification.components import FLOWS, Flow, Material

SHEAR = FLOWS["simple-shear"]


def critical_rate(m: Material, flow: Flow, sign: float = 1.0) -> float:
    """Where steady flow ends. In TC and KDR the fastest stretching a ε̇ then has 2 a ε̇ (η_p + η_s) = G."""
    if not flow.stretch or (m.model == "saramito" and m.n < 1):
        return math.inf
    sign = math.copysign(1.0, sign)
    if m.model == "saramito":
        return _saramito_flow(m, flow, sign, _saramito_fold(m, flow, sign))[0]
    fastest = max(sign * a for a in flow.stretch)
    if m.model == "oldroyd-b":
        return 1 / (2 * fastest * m.relaxation_time)

    def excess(rate: float) -> float:
        return (
            2 * fastest * (m.herschel_bulkley(flow.intensity * rate) / flow.intensity + m.eta_s * rate) - m.G
        )

    return 0.0 if excess(0.0) >= 0 else brentq(excess, 0.0, m.G / (fastest * m.eta_s), xtol=1e-300)


def _elastic(flow: Flow, modulus: float, r: float, rate: float) -> list[float]:
    """The steady stress of an upper-convected Maxwell element that relaxes at the rate r."""
    if not flow.stretch:
        return [modulus * rate / r, 2 * modulus * (rate / r) ** 2]
    return [2 * a * modulus * rate / (r - 2 * a * rate) for a in flow.stretch]


def _saramito_flow(m: Material, flow: Flow, sign: float, log_excess: float) -> tuple[float, float]:
    """The size of the steady rate, and r, at which |s| exceeds σ_y by this much."""
    size = m.sigma_y + math.exp(log_excess)
    r = m.G / size * (math.exp(log_excess) / m.k) ** (1 / m.n)
    fastest = max((2 * sign * a for a in flow.stretch), default=0.0)

    def weissenberg(x: float) -> float:
        return sign / (fastest + math.exp(-x))

    x = brentq(lambda x: flow.size(_elastic(flow, m.G, 1.0, weissenberg(x))) / size - 1, -200, 33, xtol=1e-14)
    return r * abs(weissenberg(x)), r


def _saramito_fold(m: Material, flow: Flow, sign: float) -> float:
    """The logarithm of the excess with the highest rate. With n > 1, more stress than that relaxes less."""
    bounds = (math.log(1e-3 * m.G), math.log(1e12 * m.G))
    if m.n <= 1:
        return bounds[1]
    return minimize_scalar(lambda x: -math.log(_saramito_flow(m, flow, sign, x)[0]), bounds=bounds).x


def _saramito_relaxation(m: Material, flow: Flow, rate: float) -> float:
    sign = math.copysign(1.0, rate)
    bracket = (math.log(1e-60 * m.G), _saramito_fold(m, flow, sign))
    x = brentq(
        lambda x: math.log(_saramito_flow(m, flow, sign, x)[0] / abs(rate) + 1e-300), *bracket, xtol=1e-14
    )
    return _saramito_flow(m, flow, sign, x)[1]


def steady_point(m: Material, flow: Flow, rate: float) -> list[float]:
    """[1 − λ, stress components…] in steady flow, below the critical rate."""
    broken = m.fluidity(flow.intensity * rate)
    if m.model == "saramito":
        r = _saramito_relaxation(m, flow, rate)
    else:
        r = 1 / m.relaxation_time if m.model == "oldroyd-b" else m.G / m.eta_s * broken
    elastic = _elastic(flow, m.G * (1 - broken) ** 2, r, rate)
    return [
        broken,
        *(s + m.eta_s * (1 - broken) * rate * v for s, v in zip(elastic, flow.viscous, strict=True)),
    ]


def steady_value(m: Material, flow: Flow, column: str, rate: float) -> float:
    """A column in steady flow."""
    return flow.measure(column, steady_point(m, flow, rate)[1:])


def jump_stress(m: Material, flow: Flow, broken: float, before: float, after: float) -> float:
    """∫ η d(rate) across a jump, which `flow.viscous` shares out. Only in KDR does η change on the way."""
    if m.model != "kdr":
        return m.eta_s * (1 - broken) * (after - before)

    def from_rest(rate: float) -> float:
        # The substitution takes the power law's singularity out of the integrand.
        mean = quad(lambda u: 5 * u**4 * (1 - m.fluidity(flow.intensity * rate * u**5)), 0, 1, epsabs=1e-13)
        return m.eta_s * rate * mean[0]

    return from_rest(after) - from_rest(before)


def residual_stress(m: Material, flow: Flow, rate: float) -> list[float]:
    """The components that stay for ever after a steady flow of TC or KDR stops at once."""
    broken, *stress = steady_point(m, flow, rate)
    drop = jump_stress(m, flow, broken, rate, 0.0)
    kept = 1.0 if m.model == "kdr" else math.exp(-broken / m.alpha)
    return [kept * (s + v * drop) for s, v in zip(stress, flow.viscous, strict=True)]


def suddenly_strained(flow: Flow, modulus: float, elastic: list[float], strain: float) -> list[float]:
    """The elastic stress after a sudden strain, which takes C to F C Fᵀ."""
    if not flow.stretch:
        shear, normal = elastic
        return [shear + modulus * strain, normal + (2 * shear + modulus * strain) * strain]
    return [
        s + (s + modulus) * math.expm1(2 * a * strain) for a, s in zip(flow.stretch, elastic, strict=True)
    ]
