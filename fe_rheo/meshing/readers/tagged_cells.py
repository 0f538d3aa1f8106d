"""The formats that meshio reads, in which groups are sets of cells or whole-number cell data."""

import meshio
import numpy as np

from fe_rheo.meshing.readers.contents import Group, MeshFile

# Whole-number cell data that is not a user's tag.
_NOT_TAGS = ("gmsh:geometrical", "gmsh:bounding_entities", "cell_tags_", "vtk")


def from_meshio(mesh: meshio.Mesh) -> MeshFile:
    """Find the groups of a mesh."""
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

    file = MeshFile(np.asarray(mesh.points, dtype=float), {}, [])
    groups: dict[tuple[int, str], Group] = {}
    for i, block in enumerate(mesh.cells):
        dim, nodes = block.dim, np.asarray(block.data, dtype=np.int64)
        file.add(dim, block.type, nodes)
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
    file.groups = list(groups.values())
    return file
