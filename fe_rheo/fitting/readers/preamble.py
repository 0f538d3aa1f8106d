"""What the lines between tables say, in the exports of TRIOS, RheoCompass and Rheoplus."""

import re
from dataclasses import dataclass, field

from fe_rheo.fitting.readers.names import key
from fe_rheo.fitting.readers.numbers import is_number

_SAMPLE = {key(name) for name in ("sample name", "test", "versuch", "essai")}
_RESULT = {key(name) for name in ("result", "ergebnis", "résultat")}
_GEOMETRY = {key(name) for name in ("geometry type", "measuring system", "messsystem", "système de mesure")}
_INTERVAL = re.compile(r"interval(anddatapoints|leetpointsdedonnees|le)?|abschnitt(unddatenpunkte)?")
_CONSTANT = re.compile(r"(stress|strain)constant")
_CONSTANT_UNITS = {"stress": "pa/nm", "strain": "1/rad"}


@dataclass
class Preamble:
    """The names in force at a line. `facts` are the tool's `geometry`, and its constants in SI."""

    sample: str = ""
    result: str = ""
    interval: str = ""
    #: Whether the tables are marked as the steps of one procedure.
    stepwise: bool = False
    facts: dict[str, str] = field(default_factory=dict)

    def take(self, words: list[str]) -> bool:
        """Note what a line says. Returns whether it was such a line, which ends the table above it."""
        first, marked = key(words[0]), words[0].endswith(":")
        if re.fullmatch(r"\[[\w ]{4,}\]", words[0]) and len(words) == 1:
            self.stepwise |= first == "step"
            return first == "step" or first.endswith(("parameters", "options", "analysis"))
        if len(words) < 2 or len(words) > 4:
            return False
        if _INTERVAL.fullmatch(first) and is_number(words[1]) and (marked or len(first) > 10):
            self.interval, self.stepwise = f"interval {words[1]}", True
        elif len(words) == 2 and (first in _SAMPLE or (first == "name" and marked)):
            self.sample, self.result, self.interval = words[1], "", ""
        elif len(words) == 2 and first in _RESULT and marked:
            self.result, self.interval = words[1], ""
        elif first in _GEOMETRY:
            self.facts["geometry"] = words[1]
        elif found := _CONSTANT.fullmatch(first):
            number, _, unit = " ".join(words[1:]).partition(" ")
            if (
                re.fullmatch(r"\d+([.,]\d+)?([eE][+-]?\d+)?", number)
                and key(unit) == _CONSTANT_UNITS[found[1]]
            ):
                self.facts[found[1]] = number.replace(",", ".")
        else:
            return False
        return True
