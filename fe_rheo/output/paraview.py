"""For ParaView: `fields.pvd` lists a `.pvtu` for each time, which lists a binary `.vtu` for each rank."""

from pathlib import Path
from typing import Any

import basix
import meshio
import numpy as np
from dolfinx import fem

from fe_rheo.flow.driver import FlowDriver
from fe_rheo.flow.fem.points import Points, facet_tables
from fe_rheo.flow.fem.sampling import fields_at, wall_traction
from fe_rheo.flow.fem.space import Exchange, lagrange
from fe_rheo.meshing.simplices import number_rows
from fe_rheo.support.atomic import GrowingFile, write_text, writing
from fe_rheo.support.ranks import on_root, together
from fe_rheo.support.schema import Array

_HEAD = '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" byte_order="LittleEndian">\n'
# For each cell: its name, VTK's order of its quadratic nodes, and the order that turns it over.
_CELLS = {
    basix.CellType.triangle: ("triangle6", [0, 1, 2, 5, 3, 4], [0, 2, 1, 5, 4, 3]),
    basix.CellType.tetrahedron: ("tetra10", [0, 1, 2, 3, 9, 6, 8, 7, 5, 4], [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]),
}


def _declare(tag: str, arrays: dict[str, Array]) -> str:
    lines = "".join(
        f'<PDataArray type="Float64" Name="{name}" NumberOfComponents="{int(np.prod(values.shape[1:]))}"/>\n'
        for name, values in arrays.items()
    )
    return f"<{tag}>\n{lines}</{tag}>\n"


class ParaViewFiles:
    """A frame is listed only once it is whole. `keep` is what `sync` gave at a checkpoint."""

    def __init__(self, driver: FlowDriver, folder: Path, keep: list[int] | None = None) -> None:
        self._driver, self._folder, space = driver, folder, driver.space
        self._number()
        size, self._frames = keep or (None, 0)

        def start() -> None:
            head, foot = _HEAD.format("Collection") + "<Collection>\n", "</Collection>\n</VTKFile>\n"
            with writing(folder / "fields"):
                (folder / "fields").mkdir(parents=True, exist_ok=True)
                self._index = GrowingFile(folder / "fields.pvd", head, foot, size)
                for file in (folder / "fields").iterdir():
                    if (number := file.stem.partition("-")[0]).isdigit() and int(number) >= self._frames:
                        file.unlink()

        on_root(space.comm, start)

    def _number(self) -> None:
        """Find the points and cells of the files, for the driver's present mesh."""
        driver, space = self._driver, self._driver.space
        dofmap = fem.functionspace(space.mesh, ("Lagrange", 2)).dofmap
        self._dofmap, self._nodes = dofmap, dofmap.list[: space.cell_count]
        self._points = Points(space, np.arange(space.cell_count), lagrange(space.cell_type, 2).points[None])
        # A node on a periodic boundary lies in several places, and is a point of the file in each.
        _, first, node = np.unique(self._nodes.ravel(), return_index=True, return_inverse=True)
        x = self._points.x.reshape(-1, 3)
        least = np.ptp(self._points.x, axis=1).max(axis=1).min(initial=np.inf)
        shifts = np.rint((x - x[first[node]]) / (0.1 * least)).astype(np.int64)
        cells, self._first = number_rows(np.column_stack([node, shifts]))
        self._used = self._nodes.ravel()[self._first]
        self._cell_name, order, turned = _CELLS[space.cell_type]
        cells = cells.reshape(self._nodes.shape)[:, order]
        self._cells = np.where(driver.stepper.points.orientation[:, :1] < 0, cells[:, turned], cells)
        self._exchanges: dict[int, Exchange] = {}

    def _wall_stress(self) -> Array:
        """The mean over the walls' sides at each node, and 0 away from the walls."""
        stepper, space = self._driver.stepper, self._driver.space
        cells, local = np.divmod(stepper.conditions.walls, space.dim + 1)
        element = lagrange(space.cell_type, 2)
        on_facet, normals = np.array(element.entity_closure_dofs[space.dim - 1]), facet_tables(space.dim)[1]
        points = Points(
            space, cells, element.points[on_facet], 1.0, local, normals[:: len(normals) // len(on_facet)]
        )
        traction = wall_traction(points, stepper.points, self._driver.level)
        return self._at_nodes(traction, self._nodes[cells[:, None], on_facet[local]])

    def _at_nodes(self, values: Array, nodes: Array | None = None) -> Array:
        """The mean at each node over the cells, or over the groups that have these nodes."""
        index_map, width = self._dofmap.index_map, values.shape[2] + 1
        size, nodes = (
            index_map.size_local + index_map.num_ghosts,
            (self._nodes if nodes is None else nodes).ravel(),
        )
        sums = np.empty((size, width))
        for k, weights in enumerate([*np.moveaxis(values, 2, 0), None]):
            sums[:, k] = np.bincount(nodes, None if weights is None else weights.ravel(), size)
        if width not in self._exchanges:
            self._exchanges[width] = Exchange(index_map, width)
        sums = self._exchanges[width].collect(sums)[self._used]
        means = sums[:, :-1] / np.maximum(sums[:, -1:], 1)
        return means[:, 0] if width == 2 else means

    def write(self, time: float) -> None:
        """Add the driver's present state as the frame for this time."""
        driver, comm, state_points = self._driver, self._driver.space.comm, self._driver.stepper.points
        if driver.space is not self._points.space:
            self._number()
        self._points.locate()
        seen = driver.observe()
        fields = fields_at(
            self._points, state_points, driver.level, seen["structure"], driver.law.viscosity_scale
        )
        at_nodes = {name: self._at_nodes(values) for name, values in fields.items()}
        at_nodes["wall_stress"] = self._wall_stress()
        share = state_points.weights / state_points.weights.sum(axis=1, keepdims=True)
        in_cells = {"yielded": (share * seen["yielded"]).sum(axis=1).round(12)}
        if driver.law.audited:
            in_cells |= {name: (share * seen[name]).sum(axis=1) for name in ("free_energy", "dissipation")}
        if "min_eig_c" in driver.units:
            in_cells["min_eig_c"] = seen["min_eig_c"].min(axis=1)
        x, name = self._points.x.reshape(-1, 3)[self._first], f"{self._frames:06d}"
        ranks = np.flatnonzero(comm.allgather(len(self._cells)))

        def write_piece() -> None:
            path = self._folder / "fields" / f"{name}-{comm.rank}.vtu"
            by_block: Any = {key: [values] for key, values in in_cells.items()}
            with writing(path):
                if len(self._cells):
                    piece = meshio.Mesh(x, [(self._cell_name, self._cells)], at_nodes, by_block)
                    meshio.vtu.write(str(path), piece, compression=None, header_type="UInt64")

        def publish() -> None:
            write_text(
                self._folder / "fields" / f"{name}.pvtu",
                _HEAD.format("PUnstructuredGrid")
                + '<PUnstructuredGrid GhostLevel="0">\n'
                + _declare("PPoints", {"Points": x})
                + _declare("PPointData", at_nodes)
                + _declare("PCellData", in_cells)
                + "".join(f'<Piece Source="{name}-{rank}.vtu"/>\n' for rank in ranks)
                + "</PUnstructuredGrid>\n</VTKFile>\n",
            )
            self._index.append(f'<DataSet timestep="{time:.13g}" part="0" file="fields/{name}.pvtu"/>\n')

        together(comm, write_piece)
        on_root(comm, publish)
        self._frames += 1

    def sync(self) -> list[int]:
        """What to `keep` when resuming from now."""
        return [on_root(self._driver.space.comm, lambda: self._index.sync()), self._frames]
