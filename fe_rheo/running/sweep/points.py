"""The cases that a sweep stands for."""

import copy
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from fe_rheo.case.definition import Case
from fe_rheo.case.files import case_from_table
from fe_rheo.geometries.homogeneous import Homogeneous
from fe_rheo.rheometer.steady import check_answerable
from fe_rheo.stepping.settings import Sweep
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Plain, pin_classes


def _values(sweep: Sweep) -> list[Any]:
    if sweep.values:
        return list(sweep.values)
    assert sweep.start is not None and sweep.stop is not None
    space: Any = np.geomspace if sweep.spacing == "log" else np.linspace
    values = space(sweep.start, sweep.stop, sweep.size)
    if sweep.spacing == "linear":  # a range that crosses zero should hold 0, not its round-off
        values[np.abs(values) < 1e-14 * np.abs(values).max()] = 0.0
    rounded = [float(f"{value:.12g}") for value in values]
    return [int(value) if value.is_integer() and abs(value) < 1e15 else value for value in rounded]


class Points:
    """Every combination of the swept values. The last `[[sweep]]` varies fastest."""

    def __init__(self, case: Case) -> None:
        self.keys = [sweep.key.strip() for sweep in case.sweep]
        sections = {re.split(r"[.\[]", key)[0] for key in self.keys}
        if "sweep" in sections:
            raise InputError("sweep.key: a sweep cannot change itself")
        if twice := [key for key in self.keys if self.keys.count(key) > 1]:
            raise InputError(f"sweep.key: '{twice[0]}' is swept twice")
        self.values = list(itertools.product(*map(_values, case.sweep)))
        # The parts that no key touches are shared, with what they have read or computed.
        table = case.as_table()
        self._swept = {
            name: pin_classes(getattr(case, name), table[name]) for name in sections if name in table
        }
        self._shared = {name: getattr(case, name) for name in table if name != "sweep"}

    def __len__(self) -> int:
        return len(self.values)

    def changes(self, index: int) -> Plain:
        """The value of each key in one run."""
        return dict(zip(self.keys, self.values[index], strict=True))

    def describe(self, index: int) -> str:
        """A run's number and values, for a message."""
        values = ", ".join(f"{key} = {value!r:.60}" for key, value in self.changes(index).items())
        return f"run {index} of the sweep ({values})"

    def case(self, index: int) -> Case:
        """The case of one run."""
        swept, changes = copy.deepcopy((self._swept, self.changes(index)))
        return case_from_table(self._shared | swept, changes, Path())

    def check(self) -> list[bool]:
        """Refuse the sweep if any run is bad input. Returns which runs are 0D."""
        homogeneous = []
        for index in range(len(self)):
            try:
                case = self.case(index)
                if isinstance(case.geometry, Homogeneous):
                    check_answerable(case.material, case.geometry, [case.initial.step, *case.steps])
            except InputError as error:
                raise InputError(f"{self.describe(index)}: {error}") from None
            homogeneous.append(isinstance(case.geometry, Homogeneous))
        return homogeneous
