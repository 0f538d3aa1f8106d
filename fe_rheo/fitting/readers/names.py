"""Column titles, in English and German, and the quantities that they name."""

import re
import unicodedata
from typing import NamedTuple

from fe_rheo.fitting.readers.units import is_unit

# Where a table has several columns of one quantity, a title from an earlier group wins.
NAMES = {
    "rate": (
        "shear rate, rate, strain rate, shear strain rate, gamma dot, gdot, γ̇, ɣ̇, γ dot, "
        "scherrate, schergeschwindigkeit, schergefälle",
    ),
    "stress": ("shear stress, stress, sigma, tau, σ, τ, schubspannung, scherspannung", "oscillation stress, "
               "stress amplitude, osc stress"),
    "strain": (
        "oscillation strain, strain amplitude, osc strain, gamma0, γ0",
        "strain (step), step strain",
        "shear strain, strain, gamma, γ, ɣ, deformation, scherdeformation",
        "amplitude",
    ),
    "time": ("step time, interval time, t seg, abschnittszeit, intervallzeit", "time, t, zeit"),
    "omega": ("angular frequency, ang frequency, omega, ω, w, kreisfrequenz",),
    "frequency": ("frequency, freq, f, frequenz",),
    "storage_modulus": ("storage modulus, elastic modulus, G', G prime, Gp, G storage, speichermodul",),
    "loss_modulus": ("loss modulus, viscous modulus, G'', G double prime, Gpp, G loss, verlustmodul",),
    "relaxation_modulus": ("relaxation modulus, G(t), relaxationsmodul", "modulus"),
    "loss_factor": ("loss factor, tan(delta), tan δ, damping factor, verlustfaktor",),
    "viscosity": ("viscosity, shear viscosity, apparent viscosity, eta, η, viskosität",),
    "complex_viscosity": ("complex viscosity, eta*, η*, komplexe viskosität",),
    "compliance": ("creep compliance, compliance, J, J(t), kriechnachgiebigkeit, nachgiebigkeit",),
    "sample": ("sample, sample id, sample name, specimen, material, probe", "test, run, interval, step"),
}  # fmt: skip


class Title(NamedTuple):
    """A column's quantity, the unit written in its title, and its rank among columns of that quantity."""

    quantity: str
    unit: str
    rank: int


def key(text: str) -> str:
    """A title without its letter case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", text.replace("´", "'")).casefold()
    text = re.sub("[′’‘`]", "'", re.sub('["”“]', "''", text))
    return re.sub(r"[\s_.:#|,()\[\]\u200b\ufeff-]", "", text)


_KNOWN = {
    key(name): (quantity, rank)
    for quantity, groups in NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split(", ")
}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_UNKNOWN_UNIT_RANK = 9


def _named(name: str) -> tuple[str, int] | None:
    if name.strip() == "T":  # Temperature, not time.
        return None
    if key(name) in _KNOWN:
        return _KNOWN[key(name)]
    # A name with its symbol, as in "Shear stress τ".
    words, _, symbol = name.strip().rpartition(" ")
    first, second = _KNOWN.get(key(words)), _KNOWN.get(key(symbol))
    return first if first and second and first[0] == second[0] else None


def _splits(title: str) -> list[tuple[str, str]]:
    """Every way to part a title into a name and a unit, the longest name first."""
    cuts = [match.start() for match in re.finditer(r"[\s_(\[/,%]", title)]
    return [(title[:at], re.sub(r"^[\s_,/]*(in[\s_]+)?", "", title[at:])) for at in reversed(cuts)]


def unit_in(title: str, quantity: str) -> str:
    """The unit at the end of a title whose quantity the user has named."""
    units = [unit for _, unit in _splits(title) if is_unit(quantity, unit)]
    bracketed = _BRACKETED.fullmatch(title)
    return bracketed[2] if bracketed else units[-1] if units else ""


def recognise(title: str) -> Title | None:
    """Read a title such as `stress_Pa`, `Shear rate [1/s]` or `G' in kPa`."""
    if len(title) > 100:
        return None
    if title.startswith("%") and key(title[1:]) == "strain":
        return Title("strain", "%", 0)
    for name, unit in _splits(title):
        if (found := _named(name)) and is_unit(found[0], unit):
            return Title(found[0], unit.strip("()[] "), found[1])
    if found := _named(title):
        return Title(found[0], "", found[1])
    bracketed = _BRACKETED.fullmatch(title)
    if bracketed and (found := _named(bracketed[1])):
        return Title(found[0], bracketed[2], _UNKNOWN_UNIT_RANK)
    return None
