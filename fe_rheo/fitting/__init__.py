"""Fit a material to rheometer files: `read`, `fit`, then `report`, `compare`, `plot` and `save`."""

from fe_rheo.fitting.assessment import assess
from fe_rheo.fitting.estimate import fit
from fe_rheo.fitting.figure import plot
from fe_rheo.fitting.material_file import save
from fe_rheo.fitting.measurement import Measurement
from fe_rheo.fitting.readers.files import Data, read
from fe_rheo.fitting.result import Fit, Parameter
from fe_rheo.fitting.summary import compare, report

__all__ = [
    "Data",
    "Fit",
    "Measurement",
    "Parameter",
    "assess",
    "compare",
    "fit",
    "plot",
    "read",
    "report",
    "save",
]
