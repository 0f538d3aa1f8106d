"""Reading a mesh file into nodes, cells and named groups."""

import contextlib
import io
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np

from fe_rheo.meshing.xdmf import read_grids
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array
from fe_rheo.support.text import decode, read_bytes

MAX_MESH_BYTES = 4_000_000_000
# Whole-number cell data that is not a user's tag.
_NOT_TAGS = ("gmsh:geometrical", "gmsh:bounding_entities", "cell_tags_", "vtk")


@dataclass
class Group:
    """A tagged set of cells of one dimension, which goes by its name or its number."""

    dim: int
    name: str
    number: str | None
    #: Nodes by cell, for each type of cell.
    cells: dict[str, Array] = field(default_factory=dict)

    def add(self, kind: str, nodes: Array) -> None:
        """Take in more cells."""
        if len(nodes):
            self.cells[kind] = np.concatenate([self.cells.get(kind, nodes[:0]), nodes])

    @property
    def label(self) -> str:
        """The group as a message names it."""
        return f"'{self.name}'" + (f" ({self.number})" if self.number not in (None, self.name) else "")


@dataclass
class MeshFile:
    """All the cells of each dimension, and the groups."""

    points: Array
    everything: dict[int, Group]
    groups: list[Group]

    def contents(self) -> str:
        """What the file holds, for a message."""
        counts = [f"{len(n)} {kind}" for group in self.everything.values() for kind, n in group.cells.items()]
        groups = [f"{group.label} of dimension {group.dim}" for group in self.groups]
        named = f"the groups {', '.join(groups[:40])}" if groups else "no groups"
        return f"The file holds {', '.join(counts) or 'no'} cells, and {named}."


def _read_gmsh(path: Path, data: bytes) -> meshio.Mesh:
    if data.startswith(b"$MeshFormat") and (
        data.split()[2:3] == [b"1"] or (data.isascii() and not re.search(rb"\r|\n\s", data))
    ):
        return meshio.gmsh.read(path)
    # A text file may have been through an editor.
    lines = (line.strip() for line in decode(data, str(path)).split("\n"))
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "plain.msh"
        copy.write_text("\n".join(filter(None, lines)) + "\n", encoding="utf-8")
        return meshio.gmsh.read(copy)


def _read(path: Path) -> meshio.Mesh:
    data = read_bytes(path, "mesh file", MAX_MESH_BYTES)
    if not data:
        raise InputError(f"cannot read the mesh file '{path}': it is empty")
    if path.suffix.lower() == ".geo":
        raise InputError(f"'{path}' is Gmsh's source, not a mesh. Mesh it with gmsh -2, or gmsh -3")
    said = io.StringIO()
    try:
        # meshio prints its complaints, and exits where it fails.
        with (
            contextlib.redirect_stdout(said),
            contextlib.redirect_stderr(said),
            warnings.catch_warnings(action="ignore"),
        ):
            if b"$MeshFormat" in data[:4000].replace(b"\0", b""):
                mesh = _read_gmsh(path, data)
                if "not closed" in said.getvalue() or not mesh.cells:
                    raise ValueError("it ends too early, or has no elements")
                mesh.cell_data = {key: tags for key, tags in mesh.cell_data.items() if key == "gmsh:physical"}
                return mesh
            return read_grids(path) if path.suffix.lower() in (".xdmf", ".xmf") else meshio.read(path)
    except ImportError as error:
        extra = "the extra fe-rheo[xdmf]" if error.name == "h5py" else error.name
        raise InputError(f"reading '{path}' needs {extra}, which is not installed") from None
    except (Exception, SystemExit) as error:
        cause = " ".join((said.getvalue() if isinstance(error, SystemExit) else str(error)).split())
        hint = ". In Gmsh, save with Mesh.SaveAll = 0" if "gmsh:physical" in cause else ""
        raise InputError(
            f"cannot read the mesh file '{path}': it is damaged, or of an unknown format "
            f"({cause[:200]}){hint}"
        ) from None


def read_mesh(path: Path) -> MeshFile:
    """Read any format that meshio knows, and XDMF as DOLFINx writes it."""
    mesh = _read(path)
    names = {
        (int(value[1]), str(value[0])): name
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }
    candidates = [
        key for key, blocks in mesh.cell_data.items() if all(np.ndim(np.squeeze(b)) <= 1 for b in blocks)
    ]
    whole = [key for key in candidates if all(np.array_equal(b, np.round(b)) for b in mesh.cell_data[key])]
    key = next(
        (key for key in sorted(whole, key=lambda k: k != "gmsh:physical") if not key.startswith(_NOT_TAGS)),
        None,
    )
    sets = {name: blocks for name, blocks in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    numbers = {(dim, name): number for (dim, number), name in names.items()}

    everything: dict[int, Group] = {}
    groups: dict[tuple[int, str], Group] = {}
    for i, block in enumerate(mesh.cells):
        dim, nodes = block.dim, np.asarray(block.data, dtype=np.int64)
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(mesh.points):
            raise InputError(f"the mesh '{path}': a cell names a node that does not exist")
        everything.setdefault(dim, Group(dim, "", None)).add(block.type, nodes)
        members = {
            name: blocks[i] for name, blocks in sets.items() if blocks[i] is not None and len(blocks[i])
        }
        tags = np.ravel(mesh.cell_data[key][i]).astype(np.int64) if key else np.empty(0, int)
        for tag in np.unique(tags[tags != 0] if key == "gmsh:physical" else tags).tolist():
            name = names.get((dim, str(tag)), str(tag))
            numbers[dim, name] = str(tag)
            members.setdefault(name, np.flatnonzero(tags == tag))
        for name, chosen in members.items():
            group = groups.setdefault((dim, name), Group(dim, name, numbers.get((dim, name))))
            group.add(block.type, nodes[np.asarray(chosen, dtype=np.int64)])
    return MeshFile(np.asarray(mesh.points, dtype=float), everything, list(groups.values()))
