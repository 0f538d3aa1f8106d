"""Keep a table's usable points, and account for the other rows."""

import re

import numpy as np
from numpy.typing import NDArray

from fe_rheo.fitting.measurement import KINDS, Array
from fe_rheo.fitting.readers.kinds import UnsupportedExperiment
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.tables import FEWEST, line_ranges
from fe_rheo.support.errors import InputError

type Mask = NDArray[np.bool_]

_INVALID = re.compile(r"\((invalid|ungültig)", re.IGNORECASE)
_PLATES = re.compile(r"parallel|^PP\d|plate-plate|platte-platte|plan-plan", re.IGNORECASE)
_OTHER_TOOLS = re.compile(r"cone|kegel|cylind|vane|^C[PC]\d|^DG\d", re.IGNORECASE)


def leave_out(table: Quantities, rows: Mask, why: str) -> None:
    """Say which rows are not fitted."""
    if rows.any():
        lines = (row.line for row, out in zip(table.table.rows, rows, strict=True) if out)
        table.note(f"left out {rows.sum()} {why} (line {line_ranges(lines)})")


def usable(table: Quantities, kind: str, values: dict[str, Array], left: Mask | None = None) -> Mask:
    """The rows that can be fitted, but for those `left` out already."""
    rows = table.table.rows
    keep = np.ones(len(rows), dtype=bool) if left is None else ~left
    own = (*KINDS[kind].responses, *([KINDS[kind].axis] if KINDS[kind].axis != "time" else []))
    empty = keep & ~np.any([np.isfinite(values[key]) for key in own], axis=0)
    if empty.any():
        lines = line_ranges(row.line for row, out in zip(rows, empty, strict=True) if out)
        table.note(
            f"{empty.sum()} rows hold no {own[0]}, as a waveform's do, and are not points (line {lines})"
        )
    invalid = np.array([any(isinstance(c, str) and _INVALID.search(c) for c in row.cells) for row in rows])
    leave_out(table, keep & ~empty & invalid, "that the instrument marks as invalid")
    keep &= ~empty & ~invalid
    good = np.all([np.isfinite(v) if key == "recoil" else v > 0 for key, v in values.items()], axis=0)
    leave_out(table, keep & ~good, "with a missing, zero or negative value")
    if (keep & good).sum() < FEWEST:
        raise UnsupportedExperiment(f"a {kind} with fewer than {FEWEST} points whose values are all positive")
    return keep & good


def plate(table: Quantities) -> float:
    """The share of the radius at which the values are those of parallel plates; 0 for homogeneous shear."""
    share, geometry = table.options.plate, table.table.facts.get("geometry", "")
    if table.used_tool and table.tool and table.tool.is_plate:
        share = 1.0
    elif share and _OTHER_TOOLS.search(geometry) and not _PLATES.search(geometry):
        raise InputError(f"--plate is for parallel plates, but the file names the tool '{geometry}'")
    elif not share and _PLATES.search(geometry):
        table.note(
            f"warning: the tool is '{geometry}'; unless the values are corrected already, give --plate"
        )
    if share:
        place = "the rim" if share == 1 else f"{share:g} of the radius"
        table.note(f"taken as the apparent values of parallel plates, at {place}")
    if share == 1 and table.table.header.text(0).endswith(":") and not table.used_tool:
        table.note("warning: RheoCompass may give values at 2/3 of the radius; if so, give --plate-at 0.6667")
    return share


def notes(table: Quantities) -> tuple[str, ...]:
    """How a table was read."""
    return (", ".join(table.sources.values()), *table.notes)
