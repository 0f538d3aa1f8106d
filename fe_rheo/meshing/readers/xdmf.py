"""XDMF with several grids, which is how DOLFINx stores a mesh with its tags, and which meshio refuses."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np

from fe_rheo.support.schema import Array

_CELLS = {
    "polyvertex": "vertex",
    "polyline": "line",
    "edge_3": "line3",
    "triangle": "triangle",
    "triangle_6": "triangle6",
    "quadrilateral": "quad",
    "quadrilateral_8": "quad8",
    "quadrilateral_9": "quad9",
    "tetrahedron": "tetra",
    "tetrahedron_10": "tetra10",
    "hexahedron": "hexahedron",
    "hexahedron_20": "hexahedron20",
    "hexahedron_27": "hexahedron27",
    "wedge": "wedge",
    "pyramid": "pyramid",
}


def _values(parent: Any, folder: Path) -> Array:
    item = parent.find("DataItem")
    shape = [int(size) for size in item.get("Dimensions").split()]
    if item.get("Format", "XML") == "XML":
        return np.array(item.text.split(), dtype=float).reshape(shape)
    import h5py

    name, _, dataset = item.text.strip().rpartition(":")
    with h5py.File(folder / name, "r") as file:
        return np.asarray(file[dataset]).reshape(shape)


def read_grids(path: Path) -> meshio.Mesh:
    """All grids as one meshio mesh, in which each value of a grid's cell attribute is a set."""
    grids = ElementTree.parse(path).findall("Domain/Grid[@GridType='Uniform']")
    if len(grids) < 2:
        return meshio.xdmf.read(path)
    blocks, tags = [], []
    for grid in grids:
        topology, attribute = grid.find("Topology"), grid.find("Attribute[@Center='Cell']")
        if topology is not None:
            nodes = _values(topology, path.parent).astype(np.int64)
            blocks.append((_CELLS[topology.get("TopologyType", "").lower()], nodes))
            tags.append(np.empty(0) if attribute is None else _values(attribute, path.parent).ravel())
    sets: Any = {
        f"{tag:.0f}": [np.flatnonzero(t == tag) for t in tags] for tag in np.unique(np.concatenate(tags))
    }
    return meshio.Mesh(_values(grids[0].find("Geometry"), path.parent), blocks, cell_sets=sets)
