"""Tell which experiment a table records: from the user, from its name, and from its numbers."""

import re
import shlex

import numpy as np

from fe_rheo.fitting.readers import shapes
from fe_rheo.fitting.readers.headers import FLOW
from fe_rheo.fitting.readers.names import key
from fe_rheo.fitting.readers.quantities import Quantities
from fe_rheo.fitting.readers.timeline import Timeline
from fe_rheo.fitting.readers.tools import HOW_TO_GIVE
from fe_rheo.support.errors import InputError

_LOADED = ("creep", "creep-rate", "recovery")
# Words in a step's name, without spaces or accents, and the experiments that they allow.
_SAID = {
    "amplitude(n)?(sweep|table|test)|strainsweep|balayage(en|d')(amplitude|deformation)": (
        "amplitude-sweep",
    ),
    "freq(uency|uenz)?(sweep|table|test)|balayage(en|de)frequence": ("frequency-sweep",),
    "flow(sweep|curve|ramp)|(rate|stress)ramp|ratesweep|ratetable|tableofshear|fliesskurve|viscositycurve|"
    "courbed'ecoulement": ("flow-curve",),
    "startup|stressgrowth|steprate|demarrage|anlauf": ("start-up",),
    "peakhold": ("start-up", "cessation", *_LOADED),
    "creep|kriech|fluage": _LOADED,
    "recovery|erholung|recouvrance": ("recovery", "start-up", "cessation", "creep"),
    "relaxation|cessation": ("relaxation", "cessation"),
}
_CONDITIONING = re.compile("preshear|conditioning|vorscher|precisaill|equilibrat|rejuvenat")
# Spans of temperature, in K, that earn a warning and that make a table a temperature ramp.
DRIFT, _RAMP = 2.0, 5.0


class UnsupportedExperiment(InputError):
    """The table was read, but holds no experiment that can be fitted. Others in its file still may."""


class _NothingHeld(UnsupportedExperiment):
    pass


def is_conditioning(name: str) -> bool:
    """Whether a step's name says that it only prepares the sample."""
    return bool(_CONDITIONING.search(key(name)))


def kind_option(name: str, kind: str) -> str:
    """The option that states a table's kind."""
    return f"--kind {shlex.quote(f'{name}={kind}' if name else kind)}"


def _oscillation(table: Quantities) -> str:
    if not (table.has("storage_modulus") and table.has("loss_modulus")):
        raise UnsupportedExperiment(
            f"an oscillation without both G′ and G″ among {table.table.titles()}; --column "
            "storage_modulus=NUMBER and --column loss_modulus=NUMBER name them"
        )
    modulus = np.hypot(table.get("storage_modulus"), table.get("loss_modulus"))
    omega = table.get("omega")[modulus > 0]
    if shapes.level(omega, 0.05) is None:
        return "frequency-sweep"
    if table.has("strain") or "time" not in table:
        strain = table.get("strain")[modulus > 0]
        # Under a held stress the strain drifts or scatters, and an interval test has a few levels.
        held = shapes.level(strain, 0.1) or shapes.level(strain * modulus[modulus > 0], 0.02)
        if not held and shapes.covered(shapes.plateaus(strain, 0.01)) < 0.5 * strain.size:
            return "amplitude-sweep"
    raise UnsupportedExperiment(
        "a time sweep (neither amplitude nor frequency is swept), which is not fitted"
    )


def _from_given(table: Quantities) -> str | None:
    """The transient whose table has a response, but not what was held."""
    given = table.options.given
    if "relaxation_modulus" in table:
        return "relaxation"
    if not (table.measures("stress") or "viscosity" in table):
        return "creep" if table.measures("strain") or "compliance" in table else None
    if "prior_rate" in given:
        return "cessation"
    if "viscosity" in table:
        return "start-up"
    if len(held := [name for name in ("rate", "strain") if name in given]) == 1:
        return "start-up" if held == ["rate"] else "relaxation"
    raise InputError(
        "stress against time does not say what was held: give --given rate=VALUE for a start-up, "
        "--given strain=VALUE for a step strain, or --given prior_rate=VALUE for cessation of flow"
    )


def _transient(table: Quantities, line: Timeline, allowed: set[str]) -> str | None:
    time, past = line.elapsed, line.past
    rate, stress, strain = (table.evidence(name) for name in ("rate", "stress", "strain"))
    if stress is None and table.measures("stress"):
        table.get("stress")  # Says why it cannot be read.
    if stress is None and rate is not None:
        still = shapes.hold(time, rate, 0.05, past.rate)
        return (
            ("start-up" if still.level else "cessation") if still and strain is None else _from_given(table)
        )
    if stress is None or (rate is None and strain is None):
        for name in ("rate", "strain"):
            if table.measures(name):
                table.get(name)
        return _from_given(table)
    swept = rate is not None and shapes.is_sweep(rate)
    holds: list[tuple[float, str]] = []
    if rate is not None and (held := shapes.hold(time, rate, 0.05, past.rate)) and (held.level or not swept):
        holds.append((held.wander, "start-up" if held.level else "still"))
    if strain is not None and (held := shapes.hold(time, line.strain(strain), 0.02, past.strain * 1e-2)):
        holds.append((held.wander, "still"))
    if rate is None and strain is not None and shapes.slope(time, strain):
        holds.append((2e-3, "start-up"))
    # A controller holds stress far more closely than a flow curve's plateau does.
    held = shapes.hold(time, stress, 0.003 if swept else 0.05, past.stress)
    if held and (held.level or not swept or np.ptp(np.nan_to_num(stress)) < 1e-2 * abs(past.stress) + 1e-300):
        holds.append((held.wander, "creep" if held.level else "recovery"))
    if not holds:
        if swept:
            return None
        raise _NothingHeld("none of rate, stress and strain is held, and the rate is not swept")
    # Where two are held, as in steady flow, the name decides; and else the one that settled first.
    meant = allowed | ({"still"} if "cessation" in allowed else set())
    kind = min([each for each in holds if each[1] in meant and each[0] < 0.5] or holds, key=lambda h: h[0])[1]
    if kind == "creep" and strain is None:
        return "creep-rate"
    if kind != "still":
        return kind
    if "prior_rate" in table.options.given and not line.joined:
        return "cessation"
    strained = strain is not None and abs(np.nanmedian(line.strain(strain))) > 1e-3 * abs(past.strain)
    return "relaxation" if strained or (strain is None and "strain" in table.options.given) else "cessation"


def _no_experiment(table: Quantities) -> UnsupportedExperiment:
    titles = table.table.titles()
    if "torque" in table and ("speed" in table or "angle" in table) and not table.tool:
        return UnsupportedExperiment(
            f"torque and motion need the tool's dimensions. Give, in SI: {HOW_TO_GIVE}"
        )
    if table.measures("strain") and table.measures("stress") and "time" not in table:
        return UnsupportedExperiment(
            "stress against strain, with no time. If it is a start-up, give --given rate=VALUE"
        )
    if "omega" in table or "frequency" in table:
        fix = "If it is a sweep, give --column storage_modulus=NUMBER --column loss_modulus=NUMBER"
    else:
        filled = [i + 1 for i in table.table.filled()]
        named = [i for i in filled if table.table.header.text(i - 1)] or filled
        numbers = named if len(named) == 2 else ("NUMBER", "NUMBER")
        fix = "Name them by title or number, as in --column rate={} --column stress={}".format(*numbers)
    return UnsupportedExperiment(
        f"cannot tell an experiment from {titles}: a flow curve needs rate and stress, a sweep G′ and G″, "
        f"and a transient the time. {fix}"
    )


def _from_numbers(table: Quantities, line: Timeline | None, allowed: set[str]) -> str:
    if table.oscillates:
        return _oscillation(table)
    if line and (kind := _transient(table, line, allowed)):
        return kind
    if sum(map(table.measures, FLOW)) >= 2:
        return "flow-curve"
    raise _no_experiment(table)


def _check_temperature(table: Quantities, stated: bool) -> None:
    temperature = table.evidence("temperature")
    if temperature is not None and (span := np.nanmax(temperature) - np.nanmin(temperature)) > DRIFT:
        if span > _RAMP and not stated:
            raise UnsupportedExperiment(
                f"the temperature changes by {span:.3g} K, and a material has one temperature. "
                "--column temperature=none overlooks that"
            )
        table.note(f"warning: the temperature changes by {span:.2g} K")


def identify(table: Quantities, name: str, line: Timeline | None) -> str:
    """The kind of experiment. It stops where the table's name says one thing and its numbers another."""
    stated = table.options.kind_of(name)
    _check_temperature(table, stated is not None)
    if stated:
        return stated
    part = table.table.part
    said = [kind for words, kinds in _SAID.items() if re.search(words, key(part)) for kind in kinds]
    if re.search(r"step \d+$", part) and "flow-curve" in said:  # A sweep with many points at each rate.
        said += ["start-up", *_LOADED]
    try:
        kind = _from_numbers(table, line, set(said))
    except _NothingHeld as error:
        if said[:1] in (["start-up"], ["creep"], ["flow-curve"]):
            return said[0]
        raise UnsupportedExperiment(
            f"{error}. To follow the measured rate or stress, give {kind_option(name, 'start-up')} or "
            f"{kind_option(name, 'creep')}"
        ) from None
    if said and kind not in said:
        raise InputError(
            f"its name says {said[0]}, but its numbers say {kind}: give {kind_option(name, said[0])} or "
            f"{kind_option(name, kind)}"
        )
    return kind
