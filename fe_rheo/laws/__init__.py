"""Constitutive laws, one a file. They know no mesh and no file."""

from fe_rheo.laws.base import LAWS, Law
from fe_rheo.laws.equations import EquationLaw
from fe_rheo.laws.giesekus import Giesekus
from fe_rheo.laws.herschel_bulkley import HerschelBulkley
from fe_rheo.laws.houska import Houska
from fe_rheo.laws.kdr import KDR
from fe_rheo.laws.modes import Modes
from fe_rheo.laws.newtonian import Newtonian
from fe_rheo.laws.oldroyd_b import OldroydB
from fe_rheo.laws.ptt import PTT
from fe_rheo.laws.saramito import Saramito
from fe_rheo.laws.tc import TC, StrictTC

#: Bundled parameters. `carbopol-like` is illustrative, not measured.
PRESETS = {"carbopol-like": {"G": 430.0, "eta_s": 23.0, "sigma_y": 94.0, "k": 28.0, "n": 0.42, "alpha": 1.0}}

__all__ = [
    "KDR",
    "LAWS",
    "PRESETS",
    "PTT",
    "TC",
    "EquationLaw",
    "Giesekus",
    "HerschelBulkley",
    "Houska",
    "Law",
    "Modes",
    "Newtonian",
    "OldroydB",
    "Saramito",
    "StrictTC",
]
