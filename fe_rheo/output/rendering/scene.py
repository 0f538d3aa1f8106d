"""Turning a frame into a surface, and that into pixels."""

import os
import subprocess
import sys
from functools import cache
from typing import Any

import numpy as np
import pyvista as pv

from fe_rheo.output.rendering.frames import Quantity
from fe_rheo.support.errors import OutputError
from fe_rheo.support.schema import Array

# The direction from which a solid is seen.
_EYE = np.array([1.0, -1.3, 0.9])
_TRIAL = (
    "import vtkmodules.vtkRenderingOpenGL2; from vtkmodules.vtkRenderingCore import vtkRenderWindow; "
    "w = vtkRenderWindow(); w.SetOffScreenRendering(1); w.Render(); raise SystemExit(not w.SupportsOpenGL())"
)


@cache
def check_opengl() -> None:
    """Try OpenGL in a process of its own, because VTK crashes where there is none."""
    if subprocess.run([sys.executable, "-c", _TRIAL], capture_output=True, cwd=os.sep).returncode:
        raise OutputError(
            "drawing needs OpenGL, and none works here. No display is needed: on Debian or Ubuntu, install "
            "libegl1 and libgl1-mesa-dri. Or open fields.pvd in ParaView on another machine"
        )


def is_solid(frame: pv.UnstructuredGrid) -> bool:
    """Whether a frame is three-dimensional."""
    return bool(frame.celltypes[0] == pv.CellType.QUADRATIC_TETRA)


def surfaces(
    frame: pv.UnstructuredGrid, quantity: Quantity, mirrors: list[int], signs: bool, edges: bool
) -> list[tuple[pv.DataSet, pv.DataSet]]:
    """The coloured surface and the lines on it, for the frame and for each of its mirror images.

    With `signs`, components turn in the mirror; r, z and θ keep their meaning.
    A solid loses the quarter that faces the viewer.
    """
    grid, width = frame.copy(deep=False), frame[quantity.field][0].size
    values, by_cell = quantity.values(frame), quantity.field in frame.cell_data
    grid.clear_data()
    (grid.cell_data if by_cell else grid.point_data)["shown"] = values
    if is_solid(grid):
        (x, y, z), size = grid.center, grid.length
        corner = [x, x + size, y - size, y, z - size, z + size]
        surface = grid.clip_box(corner, crinkle=edges).extract_surface(algorithm="dataset_surface")
        lines = surface.extract_all_edges() if edges else None
        return [(surface, lines)]

    def smooth(part: pv.DataSet) -> pv.DataSet:
        return part.extract_surface(algorithm="dataset_surface", nonlinear_subdivision=3)

    lines = None
    if edges:
        lines = smooth(grid.separate_cells()).extract_feature_edges(
            feature_edges=False, non_manifold_edges=False, manifold_edges=False
        )
    parts = [(smooth(grid), lines)]
    for axis in mirrors:
        for surface, lines in list(parts):
            flip = 1 - 2 * np.eye(3)[axis]
            image = surface.scale(flip, inplace=False)
            image["shown"] = surface["shown"] * (quantity.parity(axis, width) if signs else 1)
            parts.append((image, lines and lines.scale(flip, inplace=False)))
    return parts


class Camera:
    """Draws surfaces within a box (axis, low and high), each axis magnified by `stretch`."""

    def __init__(self, box: Array, stretch: Array, solid: bool, pixels: int) -> None:
        self._solid, self._middle = solid, box.mean(axis=1)
        size = (box[:, 1] - box[:, 0]) * stretch
        self._factor, size = stretch / size.max(), size / size.max()
        self._eye, self._up = (_EYE / np.linalg.norm(_EYE), np.eye(3)[2]) if solid else np.eye(3)[[2, 1]]
        right = np.cross(self._up, self._eye)
        right /= np.linalg.norm(right)
        self._extent = np.abs([right, np.cross(self._eye, right)]) @ size
        shape = np.maximum(8, pixels * self._extent / self._extent.max()).round().astype(int)
        self._plotter = pv.Plotter(off_screen=True, window_size=shape.tolist(), border=False)
        self._plotter.set_background("white")

    def draw(
        self, parts: list[tuple[pv.DataSet, pv.DataSet]], colours: Any, limits: tuple[float, float]
    ) -> Array:
        """The picture, by row, column and colour."""
        plotter = self._plotter
        plotter.clear_actors()
        for surface, lines in parts:
            style = {"lighting": self._solid, "ambient": 0.35 * self._solid, "show_scalar_bar": False}
            plotter.add_mesh(self._placed(surface), scalars="shown", cmap=colours, clim=limits, **style)
            if lines:
                plotter.add_mesh(self._placed(lines, 1e-3), color="silver", line_width=1.5, lighting=False)
        plotter.enable_parallel_projection()
        plotter.camera_position = [3 * self._eye, np.zeros(3), self._up]
        plotter.camera.parallel_scale, plotter.camera.clipping_range = self._extent[1] / 2, (1, 5)
        plotter.render()
        return np.array(plotter.screenshot())

    def _placed(self, mesh: pv.DataSet, lift: float = 0.0) -> pv.DataSet:
        mesh = mesh.copy()
        mesh.points = (mesh.points - self._middle) * self._factor + lift * self._eye
        return mesh

    def close(self) -> None:
        """Free the window."""
        self._plotter.close()
