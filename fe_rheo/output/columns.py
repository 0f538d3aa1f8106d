"""Which columns a plot or a report shows."""

from collections.abc import Mapping

import numpy as np

from fe_rheo.stepping.driver import AUDIT_UNITS, BASE_UNITS
from fe_rheo.support.schema import Array

#: Columns about the inside of the material, which no instrument measures.
INTERNAL = (*AUDIT_UNITS, "min_dissipation", "work", "dissipated", "structure")


def measured(table: Mapping[str, Array]) -> list[str]:
    """The columns that the geometry adds to time, strain, rate and stress, unless they are all zero."""
    names = [name for name in table if name not in BASE_UNITS and name not in INTERNAL]
    return [name for name in names if np.nan_to_num(table[name]).any()]
