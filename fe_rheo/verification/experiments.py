"""Every kind of experiment, scaled to one characteristic rate."""

from collections.abc import Mapping
from typing import Any

from fe_rheo.case.definition import Case
from fe_rheo.support.schema import Plain
from fe_rheo.verification import exact
from fe_rheo.verification.components import FLOWS, Material

type Procedures = dict[str, Plain]


def _hold(control: str, value: float, duration: float, **keys: Any) -> Plain:
    return {"control": control, "value": value, "duration": duration, **keys}


def _transients(m: Material, geometry: str, rate: float, held: str) -> Procedures:
    """Start-up, cessation, creep and recoil, as far as there is a steady flow for them."""
    flow, span, rest = FLOWS[geometry], 3 / abs(rate), 20 * m.eta_s / (m.G * min(m.alpha, 1.0))
    found: Procedures = {
        "start-up": {"steps": [_hold("rate", rate, span), _hold("rate", 0.0, min(rest, span))]}
    }
    if abs(rate) < exact.critical_rate(m, flow, rate):
        stress, steady = exact.steady_value(m, flow, held, rate), {"steady_rate": rate}
        found |= {
            "cessation": {"initial": steady, "steps": [_hold("rate", 0.0, rest)]},
            "decay": {
                "initial": steady,
                "steps": [{"shape": "decay", "mu": abs(rate), "duration": 3 * span}],
            },
            "creep": {
                "steps": [_hold(held, stress, min(span, 100 * rest)), _hold(held, 0.0, min(rest, span))]
            },
            "recoil": {"initial": {f"steady_{held}": stress}, "steps": [_hold(held, 0.0, rest)]},
        }
    return found


def _shear_only(m: Material, rate: float) -> Procedures:
    span, stress = 3 / rate, exact.steady_value(m, exact.SHEAR, "stress", rate)
    sine = {"shape": "sine", "omega": rate / 3, "cycles": 2}
    found: Procedures = {
        "step in rate": {
            "initial": {"steady_rate": rate / 10},
            "steps": [_hold("rate", rate, span), _hold("rate", -rate / 3, span)],
        },
        "small oscillation": {"steps": [sine | {"control": "strain", "value": 0.003, "omega": rate}]},
        "large oscillation": {"steps": [sine | {"control": "strain", "value": 3.0}]},
        "stress oscillation": {"steps": [sine | {"control": "stress", "value": stress}]},
        "rate ramps": {"steps": [_hold("rate", value, span, shape="ramp") for value in (rate, 0.0)]},
        "stress ramps": {"steps": [_hold("stress", value, span, shape="ramp") for value in (stress, 0.0)]},
        "step strain": {"steps": [_hold("strain", 0.5, span, rise_time=0.5 / rate)]},
    }
    if m.model != "kdr":
        found["sudden strain"] = {"steps": [_hold("rate", rate, span), _hold("strain", -0.5, span)]}
    return found


def experiments(material: Mapping[str, Any], rate: float) -> dict[str, Case]:
    """The cases for a `[material]` table, by name. Held stresses are those of steady flow at `rate`."""
    m = Material.of(material)
    families = {
        "shear": ("simple-shear", _transients(m, "simple-shear", rate, "stress") | _shear_only(m, rate)),
        "uniaxial": ("uniaxial", _transients(m, "uniaxial", rate, "stress")),
        "biaxial": ("uniaxial", _transients(m, "uniaxial", -rate, "stress")),
        "planar": ("planar-extension", _transients(m, "planar-extension", rate, "stress")),
    }
    holding = _transients(m, "uniaxial", rate, "sigma_zz")
    families["sigma_zz"] = (
        "uniaxial",
        {name: holding[name] for name in ("creep", "recoil") if name in holding},
    )
    # With no viscosity at rest, a stress on a resting sample has no answer.
    unanswered = ("creep", "stress oscillation", "stress ramps") if m.fluidity(0.0) == 1 else ()
    return {
        f"{family} {name}": Case.parse(
            {"material": dict(material), "geometry": {"type": geometry}, **procedure}
        )
        for family, (geometry, procedures) in families.items()
        for name, procedure in procedures.items()
        if name not in unanswered
    }
