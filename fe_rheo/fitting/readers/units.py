"""Units as instruments and people spell them, and their factors to SI."""

import math
import re
import shlex
import unicodedata
from functools import lru_cache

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
    "cps": 1e-3,
    "Ns/m2": 1.0,
    "Pasec": 1.0,
}
_FREQUENCY = {"rad/s": 1.0, "rads-1": 1.0, "rads": 1.0, "rad/sec": 1.0, "Hz": 2 * math.pi}
_TORQUE = {
    **{
        f"{prefix}Nm": size for prefix, size in zip(["", *"mμun"], (1.0, 1e-3, 1e-6, 1e-6, 1e-9), strict=True)
    },
    "microNm": 1e-6,
    "Ncm": 1e-2,
    "Nmm": 1e-3,
    "gcm": 9.80665e-5,
    "dyncm": 1e-7,
    "dynecm": 1e-7,
}
# A speed in 1/s or 1/min counts turns.
_SPEED = {
    "rad/s": 1.0,
    "rads-1": 1.0,
    "mrad/s": 1e-3,
    **dict.fromkeys(("rpm", "1/min", "min-1", "U/min", "tr/min", "rev/min"), math.pi / 30),
    **dict.fromkeys(("rev/s", "rps", "1/s", "s-1"), 2 * math.pi),
}
_ANGLE = {"rad": 1.0, "mrad": 1e-3, "μrad": 1e-6, "urad": 1e-6, "°": math.pi / 180, "deg": math.pi / 180}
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
    "compliance": _inverse(_STRESS) | {"m2/N": 1.0},
    "complex_modulus": _STRESS,
    "phase": _ANGLE,
    "torque": _TORQUE,
    "speed": _SPEED,
    "angle": _ANGLE,
    # Only differences of temperature are used.
    "temperature": {"K": 1.0, "°C": 1.0, "oC": 1.0, "C": 1.0, "degC": 1.0, "°F": 5 / 9},
}

# Both units of each are in everyday use, so a bare number cannot be taken for SI.
_CHOICES: dict[str, tuple[str, ...]] = {
    "strain": ("%", "1"),
    "frequency": ("Hz", "rad/s"),
    "viscosity": ("Pa.s", "mPa.s"),
}
_CHOICES |= {"torque": ("N.m", "mN.m", "uN.m"), "speed": ("rad/s", "rpm"), "angle": ("rad", "mrad", "deg")}
_CHOICES |= {"complex_viscosity": _CHOICES["viscosity"], "phase": ("deg", "rad")}
_CYRILLIC = {"мин": "min", "рад": "rad", "сек": "s", "Па": "Pa", "Гц": "Hz", "мк": "μ", "об": "rev"}
_CYRILLIC |= {"м": "m", "к": "k", "М": "M", "Н": "N", "с": "s"}


@lru_cache(4096)
def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("–", "-")
    if not text.isascii():
        text = re.sub("|".join(_CYRILLIC), lambda found: _CYRILLIC[found[0]], text)
    return re.sub(r"[\s_.·⋅•∙・*^()\[\]{}]|(?<=a)-(?=s)|(?<=N)-(?=m)", "", text)


def _readings(quantity: str, unit: str) -> dict[str, float]:
    plain = _plain(unit)
    known = UNITS.get(quantity, {})
    if plain in known:
        return {plain: known[plain]}
    return {name: size for name, size in known.items() if name.lower() == plain.lower()}


def is_unit(quantity: str, text: str) -> bool:
    """Whether the text is a unit of the quantity, in any letter case."""
    return bool(_readings(quantity, text))


def is_any_unit(text: str) -> bool:
    """Whether the text is a unit, and could hardly be a title, a number or a gap."""
    return (
        len(text) < 20 and _plain(text) not in ("1", "-", "P", "h") and any(is_unit(q, text) for q in UNITS)
    )


def with_size(quantity: str, size: float) -> str | None:
    """A unit of about this size in SI, if there is one."""
    return next((name for name, known in UNITS[quantity].items() if abs(known / size - 1) < 0.03), None)


def factor(quantity: str, unit: str, title: str) -> float:
    """The factor from a column's unit to SI; a column with no unit is in SI if that is safe to assume."""
    if not unit:
        if quantity in _CHOICES:
            fixes = " or ".join(f"--unit {quantity}={choice}" for choice in _CHOICES[quantity])
            raise InputError(f"column '{title}' has no unit: give {fixes}")
        return 1.0
    readings = _readings(quantity, unit)
    if len(sizes := set(readings.values())) == 1:
        return sizes.pop()
    if readings:
        fixes = " or ".join(f"--unit {quantity}={name}" for name in readings)
        raise InputError(
            f"the unit '{unit}' of column '{title}' could be milli (mPa) or mega (MPa): give {fixes}"
        )
    fix = f"If it is the tool's speed, give --column speed={shlex.quote(title)}. " * is_unit("speed", unit)
    distinct = {size: name for name, size in reversed(UNITS[quantity].items())}
    raise InputError(
        f"the unit '{unit}' of column '{title}' is not a known unit of {quantity}. {fix}If it means one of "
        f"{', '.join(name for name in UNITS[quantity] if name in distinct.values())}, say which with "
        f"--unit {quantity}=UNIT"
    )
