"""The time levels in a form that any number of ranks can take up: by cell, by side, or shared."""

from collections.abc import Mapping

import numpy as np

from fe_rheo.flow.levels import History
from fe_rheo.flow.stepper import Stepper
from fe_rheo.meshing.marked import Marked
from fe_rheo.stepping.driver import Reader
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import Comm
from fe_rheo.support.schema import Array, Plain

_VECTORS, _AT_POINTS = ("x", "mesh_position", "mesh_velocity"), ("state", "source", "stress")


def _groups(stepper: Stepper) -> dict[str, tuple[str, int]]:
    """For each quantity that lives at points: the group of cells or sides, and the points in each."""
    groups = dict.fromkeys(_AT_POINTS, ("cells", stepper.points.shape[1]))
    return groups | {item.name: (item.name, item.points.shape[1]) for item in stepper.conditions.openings}


def pack(stepper: Stepper, history: History) -> tuple[Plain, dict[str, Array]]:
    """Plain data, and arrays named `group/quantity` with a row for each of `group/index`."""
    space, groups = stepper.space, _groups(stepper)
    arrays = {"cells/index": space.cell_index}
    if stepper.knows_response:  # it shapes the guess that carries the state, and so the results
        arrays["cells/response"] = stepper.newton.response[space.cell_dofs]
    for opening in stepper.conditions.openings:
        arrays[f"{opening.name}/index"] = stepper.conditions.facets.index(opening.sides)
    shared: Plain = {}
    for name in history.levels[0]:
        values = [level[name] for level in history.levels]
        if name in _VECTORS:
            arrays[f"cells/{name}"] = np.stack([value[space.cell_dofs] for value in values], axis=1)
        elif name in groups:
            group, count = groups[name]
            shape = (len(arrays[f"{group}/index"]), count, values[0].shape[1])
            arrays[f"{group}/{name}"] = np.stack([value.reshape(shape) for value in values], axis=1)
        else:
            shared[name] = [value.tolist() for value in values]
    return {"mesh": stepper.identity, "times": history.times, "levels": shared}, arrays


def pack_mesh(mesh: Marked, comm: Comm) -> dict[str, Array]:
    """The arrays of a mesh that was made during the run. Rank 0 has all their rows."""
    arrays = {
        "mesh cells/index": np.arange(len(mesh.cells)),
        "mesh cells/nodes": mesh.cells,
        "mesh cells/marks": mesh.marks,
        "mesh points/index": np.arange(len(mesh.points)),
        "mesh points/x": mesh.points,
    }
    return {key: rows[:0] if comm.rank else rows for key, rows in arrays.items()}


def unpack_mesh(sizes: Plain, read: Reader, comm: Comm) -> Marked:
    """The mesh of `pack_mesh`, with so many cells and points."""
    rows = read({f"mesh {key}/index": np.arange(sizes[key] * (not comm.rank)) for key in ("cells", "points")})
    return comm.bcast(Marked(rows["mesh points/x"], rows["mesh cells/nodes"], rows["mesh cells/marks"]))


def check_mesh(stepper: Stepper, shared: Plain) -> None:
    """Refuse what `pack` gave in a run that began on another mesh."""
    if changed := [key for key, value in stepper.identity.items() if shared["mesh"].get(key) != value]:
        what = "; ".join(
            f"{key} was {shared['mesh'].get(key)} and is now {stepper.identity[key]}" for key in changed
        )
        raise InputError(f"cannot resume, as the mesh has changed: {what}")


def unpack(stepper: Stepper, history: History, shared: Plain, arrays: Mapping[str, Array]) -> None:
    """Put what `pack` gave into a history."""
    if "cells/response" in arrays:
        stepper.newton.response = stepper.space.from_cells(arrays["cells/response"])
        stepper.knows_response = True
    names, groups = list(history.levels[0]), _groups(stepper)
    history.times, history.levels = list(shared["times"]), [{} for _ in shared["times"]]
    for i, level in enumerate(history.levels):
        for name in names:
            if name in _VECTORS:
                level[name] = stepper.space.from_cells(arrays[f"cells/{name}"][:, i])
            elif name in groups:
                values = arrays[f"{groups[name][0]}/{name}"][:, i]
                level[name] = values.reshape(len(values) * values.shape[1], values.shape[2]).copy()
            elif name in shared["levels"]:
                level[name] = np.array(shared["levels"][name][i], dtype=float)
        level |= stepper.instrument.upgraded(stepper.completed(level))
