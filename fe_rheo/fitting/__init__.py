"""Fit a material to rheometer files."""

from fe_rheo.fitting.measurement import Measurement
from fe_rheo.fitting.readers.files import Data, read

__all__ = ["Data", "Measurement", "read"]
