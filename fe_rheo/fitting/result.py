"""What a fit returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from fe_rheo.fitting.form import Form, Values
from fe_rheo.fitting.measurement import Array, Measurement
from fe_rheo.fitting.predict import residuals
from fe_rheo.laws import Law


@dataclass(frozen=True)
class Parameter:
    """A `fitted` parameter has a 95% interval; an `assumed` or `undetermined` one has a reason.

    An undetermined parameter has no value.
    """

    status: Literal["fitted", "fixed", "assumed", "undetermined"]
    value: float | str | None = None
    interval: tuple[float, float] | None = None
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Curve:
    """A measurement, the part of it that was fitted, and the law's values there, one quantity a row."""

    measured: Measurement
    used: Measurement
    predicted: Array
    weight: float = 1.0

    @property
    def residuals(self) -> Array:
        """ln(predicted/measured)."""
        return residuals(self.predicted, self.used)

    @property
    def rms(self) -> float:
        """The root mean square of the residuals: 0.02 is a typical miss of 2%."""
        return float(np.sqrt(np.mean(self.residuals**2)))


@dataclass(frozen=True, eq=False)
class Fit:
    """One material fitted to a set of measurements. `adjusted` counts the parameters that the search moved.

    With modes, `model` is their laws joined by `+`, and the parameters have names such as `modes.0.G`.
    """

    model: str
    parameters: Mapping[str, Parameter]
    curves: tuple[Curve, ...]
    adjusted: int
    warnings: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        """What to call each curve: its kind and name, and where those repeat, its file or else a number."""
        used = [curve.used for curve in self.curves]
        labels = [each.label for each in used]
        for marks in ([Path(m.file).name for m in used], [m.file for m in used], range(1, len(used) + 1)):
            longer = [f"{label} ({mark})" for label, mark in zip(labels, marks, strict=True)]
            labels = [
                new if labels.count(old) > 1 and longer.count(new) == 1 and mark else old
                for old, new, mark in zip(labels, longer, marks, strict=True)
            ]
        return labels

    @property
    def values(self) -> Values:
        """The fitted, fixed and assumed parameters."""
        return {name: p.value for name, p in self.parameters.items() if p.value is not None}

    @property
    def rms(self) -> float:
        """The root mean square of the curves' misfits, each with its weight."""
        return math.sqrt(np.average([c.rms**2 for c in self.curves], weights=[c.weight for c in self.curves]))

    @property
    def aic(self) -> float:
        """Akaike's criterion. Among fits of the same points, the least is the best for its complexity."""
        return 2 * self._count * math.log(max(self.rms, 1e-12)) + 2 * self.adjusted

    @property
    def _count(self) -> int:
        return sum(curve.predicted.size for curve in self.curves)

    def material(self, **missing: float) -> Law:
        """The law, for a case. Raises InputError unless the keywords give every undetermined parameter."""
        form = Form.named(self.model)
        form.check(missing, "material")
        return form.build(self.values | form.for_each_mode(missing, []))
