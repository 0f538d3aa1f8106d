"""Telling a mesh file's format, and reading it."""

import contextlib
import io
import re
import warnings
from pathlib import Path

import meshio

from fe_rheo.meshing.readers.abaqus import read_abaqus
from fe_rheo.meshing.readers.contents import MeshFile
from fe_rheo.meshing.readers.gmsh import read_gmsh
from fe_rheo.meshing.readers.med import read_med
from fe_rheo.meshing.readers.tagged_cells import from_meshio
from fe_rheo.meshing.readers.xdmf import read_grids
from fe_rheo.support.errors import InputError
from fe_rheo.support.text import read_bytes

MAX_MESH_BYTES = 4_000_000_000


def _read(path: Path, data: bytes) -> MeshFile:
    suffix, head = path.suffix.lower(), data[:4000].replace(b"\0", b"")
    if not data:
        raise InputError("it is empty")
    if suffix == ".geo":
        raise InputError("it is Gmsh's source, not a mesh. Mesh it with gmsh -2, or gmsh -3")
    if b"$MeshFormat" in head:
        return read_gmsh(data, str(path))
    if head.startswith(b"$NOD"):
        raise InputError("it has version 1 of Gmsh's format. Save it as version 4.1")
    if re.match(rb"[^(\w]*\(\d+[\s(]", head) or path.name.lower().endswith((".cas", ".msh.h5", ".cas.h5")):
        raise InputError(
            "it is a Fluent mesh, not one of Gmsh's, and that format is not supported. Export it as an "
            "Abaqus input file (.inp) with its named selections, or convert it to Gmsh's format or MED"
        )
    if suffix == ".inp":
        return read_abaqus(path, MAX_MESH_BYTES)
    if suffix in (".med", ".rmed", ".mmed"):
        return read_med(path)
    return from_meshio(read_grids(path) if suffix in (".xdmf", ".xmf") else meshio.read(path))


def read_mesh(path: Path) -> MeshFile:
    """Read Gmsh, Abaqus, MED, XDMF as DOLFINx writes it, and any other format that meshio knows."""
    data, said = read_bytes(path, "mesh file", MAX_MESH_BYTES), io.StringIO()
    try:
        # meshio prints its complaints, and exits where it fails.
        with (
            contextlib.redirect_stdout(said),
            contextlib.redirect_stderr(said),
            warnings.catch_warnings(action="ignore"),
        ):
            return _read(path, data)
    except InputError as error:
        raise InputError(f"cannot read the mesh file '{path}': {error}") from None
    except ImportError as error:
        extra = "the extra fe-rheo[xdmf]" if error.name == "h5py" else error.name
        raise InputError(f"reading '{path}' needs {extra}, which is not installed") from None
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join((said.getvalue() if isinstance(error, SystemExit) else str(error)).split())
        raise InputError(
            f"cannot read the mesh file '{path}': it is damaged, or of an unknown format ({cause[:200]})"
        ) from None
