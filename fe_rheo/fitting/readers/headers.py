"""Which column of a table is which: from its title, its unit, or the user."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from fe_rheo.fitting.readers.names import LABELS, NAMED, UNKNOWN_UNIT, Title, key, recognise, unit_in
from fe_rheo.fitting.readers.numbers import is_gap, is_number
from fe_rheo.fitting.readers.options import Options
from fe_rheo.fitting.readers.sheets import Row
from fe_rheo.fitting.readers.units import is_any_unit, is_unit

#: The rank of a column that only its unit identifies.
BY_UNIT = 8
MODULI = {"storage_modulus", "loss_modulus", "complex_modulus", "complex_viscosity"}
FLOW = {"rate", "stress", "viscosity"}
_WAVEFORM = re.compile("waveform|wellenform|sinusoid|formed'onde")
_NOT_SHEAR = re.compile(r"norm|n1|n2|press|druck|yield|axial|extens|elong|tensile|error|std|deviation|±")
# A logarithm or a multiple of a quantity is often titled with the quantity's own unit.
_CONVERTED = re.compile(
    r"(?<![a-z])(log(arithm\w*)?|lg|ln|sqrt)(?![a-z])|√|[x×*·/]\s*(10|1e)|10\s*(\^|\*\*|[⁻¹²³⁴-⁹])",
    re.IGNORECASE,
)
# What a unit means under an unknown title, where several quantities share it.
_BY_UNIT = "rate stress viscosity time omega frequency compliance torque speed strain temperature"


def is_experiment(quantities: Collection[str]) -> bool:
    """Whether columns of these quantities could be an experiment."""
    have = set(quantities)
    timed = "time" in have and have & (FLOW | {"strain", "compliance", "relaxation_modulus", "torque"})
    return bool(timed or have & MODULI or len(have & FLOW) >= 2 or {"torque", "speed"} <= have)


def titled(row: Row, options: Options) -> dict[int, Title]:
    """The columns that a row names, if it is one of titles."""
    titles = {i: cell for i, cell in enumerate(row.cells) if isinstance(cell, str) and cell}
    found = {i: title for i, text in titles.items() if (title := recognise(text))}
    for quantity, wanted in options.columns.items():
        for i, text in titles.items():
            if key(str(wanted)) == key(text) and not str(wanted).isdigit():
                known = found.get(i)
                found[i] = Title(quantity, known.unit if known else unit_in(text), NAMED)
    return found


def is_header(row: Row, options: Options) -> bool:
    """Whether a row names two or more measured quantities, and is not a row of units."""
    named = {title.quantity for title in titled(row, options).values()} - set(LABELS)
    return len(named) >= 2 and 2 * sum(map(is_any_unit, row.words())) < len(row.words())


def is_unit_row(row: Row) -> bool:
    """Whether a row holds units, and no number but the unit 1."""
    words = row.words()
    return any(map(is_any_unit, words)) and not any(is_number(word) and word != "1" for word in words)


def stated_units(header: Row, below: Sequence[Row]) -> dict[int, str]:
    """Each column's unit, from the row of units if there is one, or else from its title."""
    units = {i: unit_in(header.text(i)) for i in range(len(header.cells))}
    for row in filter(is_unit_row, below):
        units |= {i: text for i in range(len(row.cells)) if (text := row.text(i).strip("()[] "))}
    return units


def by_title(header: Row, below: Sequence[Row], options: Options) -> dict[int, Title]:
    """The recognised columns, with the units of the rows `below` the titles. Waveforms are left aside."""
    columns = {}
    rows = list(filter(is_unit_row, below))
    for i, title in titled(header, options).items():
        if title.rank != NAMED and any(_WAVEFORM.search(key(row.text(i))) for row in (header, *below)):
            continue
        unit = next((text for row in rows if (text := row.text(i).strip("()[] "))), "")
        if unit and not is_unit(title.quantity, title.unit):
            title = title._replace(unit=unit)
            if not is_unit(title.quantity, unit) and title.rank != NAMED and title.quantity not in LABELS:
                if len(header.text(i)) == 1:
                    continue
                title = title._replace(rank=UNKNOWN_UNIT)
        columns[i] = title
    return columns


def is_something_else(title: str) -> bool:
    """Whether a title shows that its column is not the quantity that its unit suggests."""
    return bool(_NOT_SHEAR.search(key(title)) or _WAVEFORM.search(key(title)) or _CONVERTED.search(title))


def by_unit(
    header: Row, units: dict[int, str], known: dict[int, Title], rows: Sequence[Row]
) -> dict[int, Title]:
    """The further columns that their units identify, in a table whose titles make no experiment."""
    found = {}
    for i, unit in units.items():
        if i in known or not is_any_unit(unit) or is_something_else(header.text(i)):
            continue
        quantity = next((name for name in _BY_UNIT.split() if is_unit(name, unit)), None)
        if quantity and not all(is_gap(row.cell(i)) for row in rows):
            found[i] = Title(quantity, unit, BY_UNIT)
    have = {title.quantity for title in known.values()}
    counts = Counter(title.quantity for title in found.values())
    if "torque" in have | set(counts) and not counts["stress"]:  # Then rad/s and 1/min are the tool's.
        turning = ("omega", "rate")
        found = {
            i: t._replace(quantity="speed") if t.quantity in turning and t.unit != "1/s" else t
            for i, t in found.items()
        }
    elif not have & MODULI and (counts["stress"] > 1 or {"omega", "frequency"} & (have | set(counts))):
        # No unit tells G′ from G″, or either from the stress; and the viscosity may be the complex one.
        found = {i: title for i, title in found.items() if title.quantity not in FLOW}
    elif have & MODULI:
        found = {i: title for i, title in found.items() if title.quantity not in FLOW}
    return {i: title for i, title in found.items() if title.quantity not in have}
