"""Checking that the installed DOLFINx is one that the solver can use."""

from importlib import import_module

import numpy as np

from fe_rheo.support.errors import InputError

_RELEASE = ["0", "11"]
_ADVICE = "The extra fe-rheo[dolfinx] brings a suitable one on Linux x86-64, and so does the image in docker/"


def check_dolfinx() -> None:
    """Refuse another release, and other numbers than real ones of double precision."""
    import_module("mpi4py.MPI")  # first, as DOLFINx finds the MPI library through it
    dolfinx = import_module("dolfinx")
    if dolfinx.__version__.split(".")[:2] != _RELEASE:
        raise InputError(
            f"meshes need DOLFINx {'.'.join(_RELEASE)}, but {dolfinx.__version__} is installed. {_ADVICE}"
        )
    for scalar in map(np.dtype, (dolfinx.default_scalar_type, import_module("petsc4py.PETSc").ScalarType)):
        if scalar != np.float64:
            kind = "complex-valued" if scalar.kind == "c" else "of single precision"
            raise InputError(
                f"meshes need a real, double-precision build of DOLFINx and PETSc, but this one is {kind} "
                f"({scalar}). In the official image, run 'source dolfinx-real-mode'. {_ADVICE}"
            )
