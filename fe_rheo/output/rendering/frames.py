"""Reading a run's frames back, and choosing the quantity to draw."""

import tomllib
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyvista as pv

from fe_rheo.support.errors import InputError, suggest
from fe_rheo.support.schema import Array

_UNITS = {
    "velocity": "m/s",
    "pressure": "Pa",
    "stress": "Pa",
    "shear_rate": "1/s",
    "free_energy": "J/m³",
    "dissipation": "W/m³",
}
_COMPONENTS = {3: ["x", "y", "z"], 6: ["xx", "yy", "zz", "xy", "yz", "xz"]}
# The coordinates in which a built-in geometry is symmetric, so that only one side is meshed.
_MIRRORS = {
    "channel": [1],
    "cylinder": [1],
    "contraction": [1],
    "cross-slot": [0, 1],
    "die-swell": [1],
    "slump": [0],
}


class Quantity(NamedTuple):
    """A field or one of its components, by its place among them. With none, a magnitude."""

    field: str
    part: int | None
    label: str

    def values(self, frame: pv.UnstructuredGrid) -> Array:
        """A number for each point or cell. A stress's magnitude is that of its deviator, √(σ′:σ′/2)."""
        data = np.asarray(frame[self.field])
        if data.ndim == 1 or self.part is not None:
            return data if data.ndim == 1 else data[:, self.part]
        if data.shape[1] == 3:
            return np.linalg.norm(data, axis=1)
        return np.sqrt(1.5 * data[:, :3].var(axis=1) + (data[:, 3:] ** 2).sum(axis=1))

    def parity(self, axis: int, width: int) -> int:
        """The sign that the quantity takes in a mirror across this coordinate."""
        return 1 if self.part is None else (-1) ** _COMPONENTS[width][self.part].count("xyz"[axis])


class Frames:
    """The frames that `fields.pvd` lists."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"the folder '{folder}' does not exist")
        if not (folder / "fields.pvd").is_file():
            inner = next(
                iter(sorted(folder.glob("*/fields.pvd")) or sorted(folder.glob("*/*/fields.pvd"))), None
            )
            raise InputError(
                f"'{folder}' has no fields.pvd. "
                + (f"Did you mean '{inner.parent}'?" if inner else "Only a run on a mesh writes fields")
            )
        try:
            listed = list(ElementTree.parse(folder / "fields.pvd").iter("DataSet"))
            self.times = np.array([float(entry.attrib["timestep"]) for entry in listed])
            self._files = [folder / entry.attrib["file"] for entry in listed]
            case = folder / "case.toml"
            geometry = tomllib.loads(case.read_text("utf-8")).get("geometry", {}) if case.exists() else {}
        except (OSError, ValueError, KeyError, ElementTree.ParseError) as error:
            raise InputError(f"cannot read the run in '{folder}': {error}") from None
        if not listed:
            raise InputError(f"'{folder / 'fields.pvd'}' lists no frames yet")
        kind = geometry.get("type", "")
        self.axisymmetric = geometry.get("coordinates") == "axisymmetric" or kind in ("pipe", "sphere")
        #: The coordinates across which the picture is mirrored.
        self.mirrors = [] if self.axisymmetric else _MIRRORS.get(kind, [])
        if self.axisymmetric and kind in (
            "filament",
            "pipe",
            "sphere",
            "contraction",
            "die-swell",
            "slump",
            "mesh",
        ):
            self.mirrors = [0]

    def nearest(self, time: float | None) -> int:
        """The number of the frame nearest to a time; by default the last."""
        first, last = self.times[0], self.times[-1]
        if time is not None and not first - 1e-5 * last <= time <= last * (1 + 1e-5):
            raise InputError(f"there is no frame at t = {time:g} s: they run from {first:g} to {last:g} s")
        return int(np.abs(self.times - (last if time is None else time)).argmin())

    def read(self, number: int) -> pv.UnstructuredGrid:
        """A frame, with the pieces of all ranks joined."""
        path = self._files[number]
        try:
            sources = [piece.attrib["Source"] for piece in ElementTree.parse(path).iter("Piece")]
            pieces = [pv.read(path.parent / source) for source in sources]
            if not pieces or not all(piece.n_cells for piece in pieces):
                raise ValueError("it is damaged")
        except (OSError, ValueError, KeyError, ElementTree.ParseError) as error:
            raise InputError(f"cannot read the frame '{path}': {error}") from None
        return pv.merge(pieces) if len(pieces) > 1 else pieces[0]

    def quantity(self, frame: pv.UnstructuredGrid, field: str, component: str | None) -> Quantity:
        """Check a choice of field and component against a frame."""
        field = field.strip().lower().replace("-", "_")
        if field not in frame.array_names:
            raise InputError(f"the run has no field '{field}'. {suggest(field, frame.array_names)}")
        parts = _COMPONENTS.get(frame[field][0].size, [])
        name, unit = field.replace("_", " "), f" ({_UNITS[field]})" if field in _UNITS else ""
        if component is None or (parts and component == "magnitude"):
            return Quantity(field, None, name + " magnitude" * bool(parts) + unit)
        if (part := "".join(sorted(component.lower()))) not in parts:
            raise InputError(f"'{field}' has no component '{component}'. Known: {', '.join(parts) or 'none'}")
        meaning = f" = {part.translate(str.maketrans('xyz', 'rzθ'))}" if self.axisymmetric else ""
        return Quantity(field, parts.index(part), f"{name} {part}{meaning}{unit}")
