"""Column titles, in English, German and French, and the quantities that they name."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from fe_rheo.fitting.readers.units import is_any_unit, is_unit

# Where a table has several columns of one quantity, a title from an earlier group wins.
NAMES = {
    "rate": (
        "shear rate, rate, strain rate, shear strain rate, gamma dot, gdot, γ̇, ɣ̇, γ dot, rate of shear, "
        "scherrate, schergeschwindigkeit, schergefälle, gradient de cisaillement, taux de cisaillement, "
        "vitesse de cisaillement, gradient de vitesse",
    ),
    "stress": (
        "shear stress, stress, sigma, tau, σ, τ, schubspannung, scherspannung, contrainte de cisaillement, "
        "contrainte",
    ),
    "strain": (
        "strain (step), step strain",
        "shear strain, strain, gamma, γ, ɣ, deformation, scherdeformation, déformation de cisaillement",
    ),
    "time": (
        "step time, interval time, t seg, segment time, time (action), abschnittszeit, intervallzeit, "
        "intervalle temps, temps d'intervalle, temps de l'intervalle",
        "time, t, time (sequence), elapsed time, zeit, temps",
        "run time, global time, time global, total time, test time, time (sample)",
    ),
    "omega": (
        "angular frequency, ang frequency, omega, ω, w, kreisfrequenz, fréquence angulaire, pulsation",
    ),
    "frequency": ("frequency, freq, f, frequenz, fréquence",),
    "storage_modulus": (
        "storage modulus, elastic modulus, G', G prime, Gp, G storage, shear modulus (elastic component), "
        "shear storage modulus, speichermodul, module de stockage, module de conservation, module élastique",
    ),
    "loss_modulus": (
        "loss modulus, viscous modulus, G'', G double prime, Gpp, G loss, shear modulus (viscous component), "
        "shear loss modulus, verlustmodul, module de perte, module visqueux",
    ),
    "complex_modulus": (
        "complex modulus, complex shear modulus, G*, shear modulus (complex component), "
        "komplexer schubmodul, module complexe",
    ),
    "relaxation_modulus": ("relaxation modulus, G(t), relaxationsmodul, module de relaxation", "modulus, G"),
    "loss_factor": (
        "loss factor, tan(delta), tan δ, damping factor, verlustfaktor, facteur de perte, "
        "facteur d'amortissement",
    ),
    "phase": ("phase angle, phase shift angle, delta, δ, phasenverschiebungswinkel, angle de phase",),
    "viscosity": (
        "viscosity, shear viscosity, apparent viscosity, eta, η, viskosität, viscosité, viscosité apparente",
        "instantaneous viscosity, dynamic viscosity, viscosité dynamique",
    ),
    "complex_viscosity": (
        "complex viscosity, eta*, η*, shear viscosity (complex component), complex shear viscosity, "
        "komplexe viskosität, viscosité complexe",
    ),
    "compliance": (
        "creep compliance, compliance, shear compliance, J, J(t), kriechnachgiebigkeit, nachgiebigkeit, "
        "complaisance, complaisance de fluage",
    ),
    "torque": ("torque, M, moment, drehmoment, couple",),
    "speed": (
        "speed, rotational speed, rotation speed, angular velocity, velocity, n, drehzahl, "
        "winkelgeschwindigkeit, vitesse de rotation, vitesse angulaire, vitesse",
    ),
    "angle": (
        "displacement (step)",
        "displacement, angular displacement, deflection angle, phi, φ, auslenkwinkel, angle de déflexion, "
        "déplacement angulaire",
    ),
    "temperature": ("temperature, temp, temperatur",),
    "sample": ("sample, sample id, sample name, specimen, material, probe, échantillon", "test, run, essai"),
    "step": (
        "step, step name, step number, step no, interval, interval no, segment, seg, segindex, action, "
        "action name, abschnitt, intervalle, étape",
    ),
}  # fmt: skip
#: Columns of these quantities hold names.
LABELS = ("sample", "step")
#: The ranks of a column that the user named, of an oscillation's amplitude, and of a title with an odd unit.
NAMED, AMPLITUDE, UNKNOWN_UNIT = -2, -1, 9
_AMPLITUDES = {
    "stress": "oscillation stress, stress amplitude, osc stress, complex shear stress, tau0, τ0, σ0, "
    "amplitude de contrainte",
    "strain": "oscillation strain, strain amplitude, osc strain, complex shear strain, gamma0, γ0, ɣ0, "
    "amplitude, amplitude de déformation",
    "torque": "oscillation torque, osc torque",
    "angle": "oscillation displacement",
}


class Title(NamedTuple):
    """A column's quantity, the unit written in its title, and its rank among columns of that quantity."""

    quantity: str
    unit: str
    rank: int


def key(text: str) -> str:
    """A title without its letter case, accents, spacing and punctuation."""
    text = unicodedata.normalize("NFKD", text.replace("´", "'")).casefold()
    text = re.sub("[\u0300-\u0302\u0308\u0327]", "", text)  # Accents, but not the dot of γ̇.
    text = re.sub("[′’‘`]", "'", re.sub('["”“]', "''", text))
    return re.sub(r"[\s_.:#|,()\[\]\u200b\ufeff-]", "", text)


_KNOWN = {
    key(name): (quantity, rank)
    for quantity, groups in NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split(", ")
} | {
    key(name): (quantity, AMPLITUDE) for quantity, group in _AMPLITUDES.items() for name in group.split(", ")
}
# Symbols whose letter case matters.
_EXACT = {"T": "temperature", "Ω": "speed", "GP": "rate"}
# These mean the same at the end of a title in any language.
_SYMBOLS = {key(symbol) for symbol in ("G'", "G''", "G*", "η*", "γ̇", "ɣ̇", "G(t)", "J(t)")}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")


def _named(name: str) -> tuple[str, int] | None:
    if name.strip() in _EXACT:
        return _EXACT[name.strip()], 0
    if key(name) in _KNOWN:
        return _KNOWN[key(name)]
    # A name with its symbol, as in "Shear stress τ".
    words, _, symbol = name.strip().rpartition(" ")
    first, second = _KNOWN.get(key(words)), _KNOWN.get(key(symbol))
    if first and second:
        return first if first[0] == second[0] else None
    return second if key(symbol) in _SYMBOLS else None


def _splits(title: str) -> list[tuple[str, str]]:
    """Every way to part a title into a name and a unit, the longest name first."""
    cuts = [match.start() for match in re.finditer(r"[\s_(\[/,%]", title)]
    return [(title[:at], re.sub(r"^[\s_,/]*([iI][nN][\s_]+)?", "", title[at:])) for at in reversed(cuts)]


def unit_in(title: str) -> str:
    """The unit at the end of a title whose name is not known."""
    title = title.translate(_WIDE_BRACKETS)
    units = [unit for _, unit in _splits(title) if is_any_unit(unit)]
    bracketed = _BRACKETED.fullmatch(title)
    return bracketed[2] if bracketed else units[-1] if units else ""


@lru_cache(4096)
def recognise(title: str) -> Title | None:
    """Read a title such as `stress_Pa`, `Shear rate [1/s]` or `G' in kPa`."""
    if len(title) > 100:
        return None
    title = title.translate(_WIDE_BRACKETS)
    if title.startswith("%") and key(title[1:]) == "strain":
        return Title("strain", "%", 0)
    if key(title) == "rpm":
        return Title("speed", "rpm", 0)
    for name, unit in _splits(title):
        if (found := _named(name)) and is_unit(found[0], unit):
            return Title(found[0], unit.strip("()[] "), found[1])
    if found := _named(title):
        return Title(found[0], "", found[1])
    bracketed = _BRACKETED.fullmatch(title)
    # A letter with a foreign unit, such as F (N), is another quantity.
    if bracketed and len(bracketed[1]) > 1 and (found := _named(bracketed[1])):
        return Title(found[0], bracketed[2], UNKNOWN_UNIT)
    return None
