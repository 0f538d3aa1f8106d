"""Units as instruments and people spell them, and their factors to SI."""

import math
import re
import unicodedata

from fe_rheo.support.errors import InputError

_STRESS = {
    "Pa": 1.0,
    "μPa": 1e-6,
    "uPa": 1e-6,
    "mPa": 1e-3,
    "hPa": 1e2,
    "kPa": 1e3,
    "MPa": 1e6,
    "GPa": 1e9,
    "N/m2": 1.0,
    "dyn/cm2": 0.1,
    "dyne/cm2": 0.1,
    "D/cm2": 0.1,
    "bar": 1e5,
    "psi": 6894.757293168,
    "lbf/100ft2": 0.4788025898,
}
_TIME = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0}
_VISCOSITY = {f"{name}s": size for name, size in _STRESS.items() if name.endswith("Pa")} | {
    "cP": 1e-3,
    "P": 0.1,
    "poise": 0.1,
}
_FREQUENCY = {"rad/s": 1.0, "rads-1": 1.0, "rads": 1.0, "rad/sec": 1.0, "Hz": 2 * math.pi}
_RATIO = {"1": 1.0, "-": 1.0, "fraction": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}


def _inverse(units: dict[str, float]) -> dict[str, float]:
    forms = ("1/{}", "/{}", "{}-1", "per{}", "1per{}", "1{}")
    return {form.format(name): 1 / size for form in forms for name, size in units.items()}


# The first unit of each quantity is its SI unit.
UNITS = {
    "rate": _inverse(_TIME) | {"%/s": 0.01},
    "stress": _STRESS,
    "strain": _RATIO,
    "time": _TIME,
    "omega": _FREQUENCY | {"1/s": 1.0, "s-1": 1.0},
    "frequency": _FREQUENCY,
    "storage_modulus": _STRESS,
    "loss_modulus": _STRESS,
    "relaxation_modulus": _STRESS,
    "loss_factor": _RATIO,
    "viscosity": _VISCOSITY,
    "complex_viscosity": _VISCOSITY,
    "compliance": _inverse(_STRESS),
}

# Both units of each are in everyday use, so a bare number cannot be taken for SI.
_CHOICES = {"strain": ("%", "1"), "frequency": ("Hz", "rad/s"), "viscosity": ("Pa.s", "mPa.s")}
_CHOICES["complex_viscosity"] = _CHOICES["viscosity"]


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("–", "-")
    return re.sub(r"[\s_.·⋅•*^()\[\]{}]|(?<=a)-(?=s)", "", text)


def _sizes(quantity: str, unit: str) -> set[float]:
    plain = _plain(unit)
    known = UNITS.get(quantity, {})
    if plain in known:
        return {known[plain]}
    return {size for name, size in known.items() if name.lower() == plain.lower()}


def is_unit(quantity: str, text: str) -> bool:
    """Whether the text is a unit of the quantity, in any letter case."""
    return bool(_sizes(quantity, text))


def factor(quantity: str, unit: str, title: str) -> float:
    """The factor from a column's unit to SI; a column with no unit is in SI if that is safe to assume."""
    if not unit:
        if quantity in _CHOICES:
            fixes = " or ".join(f"--unit {quantity}={choice}" for choice in _CHOICES[quantity])
            raise InputError(f"column '{title}' has no unit: give {fixes}")
        return 1.0
    sizes = _sizes(quantity, unit)
    if len(sizes) == 1:
        return sizes.pop()
    cause = "could be milli (mPa) or mega (MPa)" if sizes else f"is not a known unit of {quantity}"
    example = next(iter(UNITS[quantity]))
    raise InputError(
        f"the unit '{unit}' of column '{title}' {cause}: state it, as in --unit {quantity}={example}"
    )
