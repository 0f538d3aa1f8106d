"""MED, Salome's format. Each cell is in one family, and a family is in any number of named groups."""

from pathlib import Path

import numpy as np

from fe_rheo.meshing.readers.contents import Group, MeshFile
from fe_rheo.meshing.shapes import SHAPES, node_order
from fe_rheo.support.errors import InputError
from fe_rheo.support.text import decode

_KINDS = {
    **{"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6"},
    **{"TR7": "triangle6", "QU4": "quad", "QU8": "quad8", "QU9": "quad9", "TE4": "tetra", "T10": "tetra10"},
    **{"PY5": "pyramid", "P13": "pyramid13", "PE6": "wedge", "P15": "wedge15", "P18": "wedge18"},
    **{"HE8": "hexahedron", "H20": "hexahedron20", "H27": "hexahedron27"},
}
_HEXAHEDRON = "01 12 23 03 45 56 67 47 04 15 26 37 0123 0145 1256 2367 0347 4567"


def read_med(path: Path) -> MeshFile:
    """Read the one mesh of a file."""
    import h5py

    with h5py.File(path, "r") as stored:
        if len(meshes := list(stored["ENS_MAA"])) != 1:
            raise InputError(f"it holds {len(meshes)} meshes ({', '.join(meshes)}). Export one alone")
        mesh = stored["ENS_MAA"][meshes[0]]
        width = int(mesh.attrs["ESP"])
        mesh = mesh if "NOE" in mesh else mesh[next(iter(mesh))]
        points = np.asarray(mesh["NOE/COO"], dtype=float).reshape(width, -1).T
        file = MeshFile(points, {}, [], "In Salome, make groups of its edges, or in 3D of its faces")
        families = mesh["FAS"] if "FAS" in mesh else stored.get(f"FAS/{meshes[0]}", {})
        names = {
            int(family.attrs["NUM"]): [
                decode(row.tobytes().partition(b"\0")[0], str(path)).strip() for row in family["GRO/NOM"][()]
            ]
            for family in families.get("ELEME", {}).values()
            if "GRO" in family
        }
        groups: dict[tuple[int, str], Group] = {}
        for code, block in mesh["MAI"].items():
            if code not in _KINDS:
                raise InputError(f"its cells of MED's type {code} are not supported")
            kind, dim = _KINDS[code], SHAPES[_KINDS[code]].dim
            nodes = np.asarray(block["NOD"], dtype=np.int64).reshape(-1, block["NOD"].attrs["NBR"]).T - 1
            nodes = nodes[:, node_order(kind, 27, _HEXAHEDRON)] if code == "H27" else nodes
            nodes = nodes[:, :6] if code == "TR7" else nodes
            file.add(dim, kind, nodes)
            tags = np.asarray(block["FAM"]) if "FAM" in block else np.empty(0, int)
            for tag in np.unique(tags).tolist():
                family = Group(dim, str(tag), str(tag), hidden=tag == 0 or tag in names)
                for group in (family, *(Group(dim, name, None) for name in names.get(tag, ()))):
                    groups.setdefault((dim, group.name), group).add(kind, nodes[tags == tag])
    file.groups = list(groups.values())
    return file
