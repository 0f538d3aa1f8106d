"""Tell which experiment a table records: from the user, from its name, and from its numbers."""

import re
import shlex

import numpy as np

from fe_rheo.fitting.measurement import Array
from fe_rheo.fitting.readers import shapes
from fe_rheo.fitting.readers.headers import FLOW, is_something_else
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
_STEADY_STRAIN, _HABIT = 3.0, 5.0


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


def _is_flow(time: Array, rate: Array) -> bool:
    """Whether a swept rate keeps one sign, and shears the sample enough for the flow to be steady."""
    known = np.isfinite(time + rate)
    time, rate = time[known], rate[known] * np.sign(np.sum(rate[known]))
    strain = np.sum(
        np.abs(rate) * (np.diff(time, prepend=time[0]) if np.all(np.diff(time) > 0) else np.abs(time))
    )
    return bool(np.mean(rate > 1e-9 * rate.max()) >= 0.8 and strain + abs(rate[0] * time[0]) > _STEADY_STRAIN)


def _holds(
    line: Timeline, rate: Array | None, stress: Array, strain: Array | None
) -> list[tuple[float, str]]:
    """What may have been held: how far each wanders, and the experiment that it would mean."""
    time, past = line.elapsed, line.past
    swept = rate is not None and shapes.is_sweep(rate)
    # On its way down, a flow curve's rate seems to vanish, and its strain and stress to settle.
    flowing = rate is not None and swept and _is_flow(time, rate)
    rate_before, stress_before = (past.rate, past.stress) if line.joined else (0.0, 0.0)
    strain = None if strain is None else line.strain(strain)
    holds = []
    if rate is not None and (held := shapes.hold(time, rate, 0.05, past.rate)) is not None:
        if held:
            holds.append((shapes.wander(rate, held, rate_before), "start-up"))
        elif not flowing:
            holds.append((shapes.wander(rate, 0.0, past.rate), "still"))
    if (
        strain is not None
        and not flowing
        and (held := shapes.hold(time, strain, 0.02, past.strain * 1e-2)) is not None
    ):
        holds.append((shapes.wander(strain, held, 0.0 if held else past.strain * 1e-2), "still"))
    if rate is None and strain is not None and (slope := shapes.slope(time, strain)):
        late = time > 0
        holds.append((max(1e-3, shapes.wander(strain[late] / time[late], slope, rate_before)), "start-up"))
    if (held := shapes.hold(time, stress, 0.005 if flowing else 0.05, past.stress)) is not None:
        falls = np.nanmax(np.abs(stress[:3])) > 1.02 * max(abs(held), abs(stress_before))
        if not flowing or (held and not falls):
            wander = shapes.wander(stress, held, stress_before if held else past.stress)
            holds.append((wander, "creep" if held else "recovery"))
    # A procedure more often keeps its control than changes it.
    loaded = line.joined and past.legs[-1].control == "stress"
    return [
        (wander / (_HABIT if line.joined and loaded == (kind in _LOADED) else 1), kind)
        for wander, kind in holds
    ]


def _transient(table: Quantities, line: Timeline, allowed: set[str]) -> str | None:
    time, past = line.elapsed, line.past
    rate, stress, strain = (table.evidence(name) for name in ("rate", "stress", "strain"))
    for name, values in (("stress", stress), ("rate", rate), ("strain", strain if rate is None else rate)):
        if values is None and table.measures(name):
            table.get(name)  # Says why it cannot be read.
    if (
        stress is None
        and rate is not None
        and strain is None
        and (held := shapes.hold(time, rate, 0.05, past.rate)) is not None
    ):
        return "start-up" if held else "cessation"
    if stress is None or (rate is None and strain is None):
        return _from_given(table)
    if not (holds := _holds(line, rate, stress, strain)):
        if rate is None or not shapes.is_sweep(rate):
            raise _NothingHeld("none of rate, stress and strain is held, and the rate is not swept")
        if np.nanmax(np.abs(rate)) * np.nanmax(time) < 3 * _STEADY_STRAIN:
            raise _NothingHeld("its rate is swept, but over too little strain for a steady flow")
        return None
    # Where two are held, as in steady flow, the name decides; and else the one that settled first.
    meant = allowed | ({"still"} if "cessation" in allowed else set())
    kind = min([each for each in holds if each[1] in meant and each[0] < 0.5] or holds, key=lambda h: h[0])[1]
    if kind == "creep" and strain is None:
        return "creep-rate"
    if kind != "still":
        return kind
    if "prior_rate" in table.options.given and not line.joined:
        return "cessation"
    if (
        line.joined
        and rate is not None
        and 0.01 * abs(past.rate) < np.nanmax(np.abs(rate)) <= 1.05 * abs(past.rate)
    ):
        return "cessation"  # The strain is that of the flow as it stops.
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
        filled, title = [i + 1 for i in table.table.filled()], table.table.header.text
        named = [i for i in filled if title(i - 1)] or filled
        other = next((title(i - 1) for i in named if is_something_else(title(i - 1))), None)
        numbers = named if len(named) == 2 and not other else ("NUMBER", "NUMBER")
        fix = "Name them by title or number, as in --column rate={} --column stress={}".format(*numbers)
        if other:
            fix += f". They must be plain values in shear, which '{other}' does not seem to be"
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
            f"{kind_option(name, 'creep')}; to take the points as steady, {kind_option(name, 'flow-curve')}"
        ) from None
    if said and kind not in said:
        raise InputError(
            f"its name says {said[0]}, but its numbers say {kind}: give {kind_option(name, said[0])} or "
            f"{kind_option(name, kind)}"
        )
    return kind
