"""The paper's equations for the components of the total extra stress, in plain Python.

Every law is its equation r σ + σ^∇ = 2 (r η + M + η̇) D + 2 η D^∇, with its own r, M and η.
A point is the list [1 − λ, stress components…].
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Material(NamedTuple):
    """The parameters of a `[material]` table."""

    model: str
    G: float
    eta_s: float
    sigma_y: float = 0.0
    k: float = 0.0
    n: float = 1.0
    alpha: float = 1.0
    relaxation_time: float = 0.0

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> "Material":
        """Take what the equations need from a table."""
        return cls(**{key: table[key] for key in cls._fields if key in table})

    def herschel_bulkley(self, rate: float) -> float:
        """η_p γ̇."""
        return self.sigma_y + self.k * abs(rate) ** self.n

    def fluidity(self, rate: float) -> float:
        """1 − g = η_s/(η_p + η_s); 0 for the laws that have no structure."""
        if self.model in ("saramito", "oldroyd-b"):
            return 0.0
        if rate == 0 and self.sigma_y == 0:
            return 0.0 if self.n < 1 else 1.0 if self.n > 1 else self.eta_s / (self.k + self.eta_s)
        return self.eta_s * abs(rate) / (self.herschel_bulkley(rate) + self.eta_s * abs(rate))


class Flow(NamedTuple):
    """Shear has the components (σ_s, σ_N). Extension has (σ_xx, σ_yy, σ_zz), and stretches each axis."""

    stretch: tuple[float, ...]
    #: The components of 2 D, and the shear rate, at unit rate.
    viscous: tuple[float, ...]
    intensity: float
    #: The weights of the components in each measured column.
    columns: dict[str, tuple[float, ...]]

    def size(self, s: Sequence[float]) -> float:
        """sqrt(s':s'/2) of a stress s."""
        if not self.stretch:
            return math.sqrt(s[0] ** 2 + s[1] ** 2 / 3)
        return math.sqrt(((s[0] - s[1]) ** 2 + (s[1] - s[2]) ** 2 + (s[2] - s[0]) ** 2) / 6)

    def measure(self, column: str, stress: Sequence[Any]) -> Any:
        """A column's value for these components."""
        return sum(weight * part for weight, part in zip(self.columns[column], stress, strict=True))


_TENSILE: dict[str, tuple[float, ...]] = {"stress": (-1, 0, 1), "sigma_zz": (0, 0, 1)}
FLOWS = {
    "simple-shear": Flow((), (1, 0), 1.0, {"stress": (1, 0), "n1": (0, 1)}),
    "uniaxial": Flow((-0.5, -0.5, 1), (-1, -1, 2), math.sqrt(3), _TENSILE),
    "planar-extension": Flow((-1, 0, 1), (-2, 0, 2), 2.0, _TENSILE),
}


def slopes(m: Material, flow: Flow, point: Sequence[float], rate: float) -> tuple[list[float], float]:
    """A point's time derivative were the rate constant, and η, which weighs the rate's own derivative."""
    target, stress = m.fluidity(flow.intensity * rate), point[1:]
    broken = target if m.model == "kdr" else point[0]
    structure = 1 - broken
    building = m.alpha * m.G / m.eta_s * (broken - target)  # dλ/dt
    M, eta, r = m.G * structure**2, m.eta_s * structure, m.G / m.eta_s * broken
    if m.model == "tc-strict" and building < 0:
        r -= 2 * building / structure
    elif m.model == "oldroyd-b":
        r = 1 / m.relaxation_time
    elif m.model == "saramito":
        size = flow.size([part - eta * rate * v for part, v in zip(stress, flow.viscous, strict=True)])
        r = m.G / size * ((size - m.sigma_y) / m.k) ** (1 / m.n) if size > m.sigma_y else 0.0

    forcing = (r * eta + M + m.eta_s * building) * rate
    if not flow.stretch:
        shear, normal = stress
        return [-building, forcing - r * shear, 2 * rate * (shear - eta * rate) - r * normal], eta
    pairs = zip(flow.stretch, stress, strict=True)
    return [-building, *(2 * a * (forcing + rate * (s - 2 * a * eta * rate)) - r * s for a, s in pairs)], eta
