"""The scales of a law, from its answer to a small shear at rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fe_rheo.algebra.graph import ONE, ZERO, derivatives, entry, evaluate, substitute
from fe_rheo.laws.equations.tracing import GRADIENT, Formulas


class Scales(NamedTuple):
    """What the solvers measure a law by."""

    viscosity: float
    time: float
    #: The longest time over which any part recovers.
    slowest: float
    #: Whether a jump in rate makes a jump in stress.
    viscous: bool
    #: Whether the viscosity at rest is far from that in flow, or varies in a law with no elasticity.
    steep: bool
    #: By part: its value at rest, and what its departure from that is multiplied by to be stored.
    rests: list[float]
    units: list[float]


def _usable(value: float) -> bool:
    return 1e-28 < value < 1e28


class Gauge:
    """The few derivatives that the scales need, taken once for all values of the parameters."""

    def __init__(self, formulas: Formulas) -> None:
        self._parts, shear = formulas.parts, GRADIENT[1]
        stress, nodes = formulas.stress[3], []
        for part in self._parts:
            place = part.at + 3 * (part.size == 6)
            rate, own = formulas.rates[place], {entry("x", place): ONE}
            nodes += [part.rest, *derivatives([stress, -rate], own), *derivatives([rate], {shear: ONE})]
        still = {entry("x", i): ZERO for i in range(len(formulas.rates))}
        still |= {component: ZERO for component in GRADIENT if component is not shear}
        self._stress, *self._slopes = substitute([stress, *nodes], still)

    def _at(self, parameters: Sequence[float], rate: float) -> list[list[float]]:
        """By part: the value at rest, the stress of a unit of it, its rate of decay, its growth by strain."""
        values = evaluate(self._slopes, {"p": parameters, "L": [0.0, rate]})
        return [values[i : i + 4] for i in range(0, len(values), 4)]

    def _viscosity(self, parameters: Sequence[float], rate: float) -> float:
        return evaluate([self._stress], {"p": parameters, "L": [0.0, rate]})[0] / rate

    def scales(self, parameters: Sequence[float]) -> Scales:
        """The scales for these parameters."""
        rows = self._at(parameters, 0.0)
        moduli = [abs(stiffness * growth) for _, stiffness, _, growth in rows]
        moduli = [modulus if _usable(modulus) else 0.0 for modulus in moduli]
        recovery = [1 / row[2] if _usable(row[2]) else 0.0 for row in rows]
        # A spring that does not relax at rest has the time in which it takes over from the viscous stress.
        instant = self._viscosity(parameters, 1.0)
        elastic = [
            time or instant / modulus for modulus, time in zip(moduli, recovery, strict=True) if modulus
        ]
        time = next(
            filter(_usable, (max(elastic, default=0.0), max(recovery, default=0.0))), float(bool(rows))
        )
        if any(moduli):
            instant = self._viscosity(parameters, 1 / time)
        viscosity = max(instant if _usable(instant) else 0.0, 0.1 * max(moduli, default=0.0) * time) or 1.0

        slow, fast = (self._viscosity(parameters, rate / (time or 1.0)) for rate in (1e-12, 1e3))
        steep = slow > 100 * instant if any(moduli) else not math.isclose(slow, fast)

        # The solvers take a stored tensor for a stress, and a stored number for a share that is 0 at rest.
        units = []
        for part, (rest, stiffness, _, growth) in zip(self._parts, rows, strict=True):
            if part.size == 1:
                units.append(-1 / rest if rest else 1.0)
                continue
            modulus = sum(moduli) or viscosity / time
            guesses = (abs(stiffness), modulus / (abs(growth) or math.inf), modulus / (abs(rest) or 1.0), 1.0)
            units.append(2.0 ** round(math.log2(next(filter(_usable, guesses)))))
        return Scales(
            viscosity, time, max([time, *recovery]), instant != 0, steep, [row[0] for row in rows], units
        )
