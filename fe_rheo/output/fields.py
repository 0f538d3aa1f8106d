"""What a meshed run writes beside its series: frames for ParaView, probes and lines."""

from pathlib import Path

import numpy as np

from fe_rheo.flow.driver import FlowDriver
from fe_rheo.flow.fem.sampling import Probes, fields_at
from fe_rheo.output.paraview import ParaViewFiles
from fe_rheo.output.tables import columns_begun, format_rows
from fe_rheo.stepping.settings import Output
from fe_rheo.support.atomic import GrowingFile
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import on_root
from fe_rheo.support.schema import Array, Plain

_COLUMNS = [
    *"xyz",
    *(f"velocity_{axis}" for axis in "xyz"),
    "pressure",
    *(f"stress_{part}" for part in ("xx", "yy", "zz", "xy", "yz", "xz")),
    "structure",
    "shear_rate",
    "viscosity",
]


class _Samples:
    """A CSV file with a row for each position and output time. Positions outside the fluid get none."""

    def __init__(self, driver: FlowDriver, kind: str, named: dict[str, Array]) -> None:
        self._driver, self.kind, space = driver, kind, driver.space
        self._names = [name for name, positions in named.items() for _ in positions]
        self._positions = np.concatenate(list(named.values()))
        self._probes = Probes(space, self._positions)
        for name in sorted(named.keys() - set(np.array(self._names, object)[self._probes.inside])):
            if not driver.instrument.moves:
                low, high = (
                    s * space.most((s * space.coordinates).max(axis=0, initial=-np.inf)) for s in (-1, 1)
                )
                span = ", ".join(
                    f"{axis} from {a:g} to {b:g}" for axis, a, b in zip("xyz", low, high, strict=True)
                )
                raise InputError(f"output.{kind}s.{name} lies outside the fluid, which has {span}")

    def open(self, folder: Path, keep: int | None) -> None:
        path, columns = folder / f"{self.kind}s.csv", ["time", self.kind, *_COLUMNS]
        self._width = len(columns) if keep is None else columns_begun(path, columns)
        self.file = GrowingFile(path, format_rows([columns[: self._width]]), keep=keep)

    def write(self, time: float) -> None:
        driver = self._driver
        if driver.instrument.moves or driver.space is not self._probes.points.space:
            self._probes = Probes(driver.space, self._positions)
        fields = fields_at(
            self._probes.points,
            driver.stepper.points,
            driver.level,
            driver.observe()["structure"],
            driver.law.viscosity_scale,
        )
        values = np.hstack(
            [self._positions, self._probes.mean(np.concatenate(list(fields.values()), axis=2))]
        )
        rows = ([time, self._names[i], *values[i].tolist()] for i in np.flatnonzero(self._probes.inside))
        on_root(driver.space.comm, lambda: self.file.append(format_rows(row[: self._width] for row in rows)))


def _position(point: tuple[float, ...]) -> Array:
    return np.array((*point, 0.0)[:3])


class FieldOutput:
    """Checks its positions when it is made, and writes nothing until it is opened."""

    def __init__(self, driver: FlowDriver, output: Output, folder: Path) -> None:
        self._driver, self._output, self._folder = driver, output, folder
        probes = {name: _position(point)[None] for name, point in output.probes.items()}
        lines = {
            name: np.linspace(_position(line.start), _position(line.end), line.points)
            for name, line in output.lines.items()
        }
        self._samples = [
            _Samples(driver, kind, named) for kind, named in (("probe", probes), ("line", lines)) if named
        ]

    def open(self, saved: Plain | None) -> None:
        """Start the files, or cut them back to what `sync` gave at a checkpoint."""
        saved = saved or {}
        self._rows = saved.get("rows", 0)
        self._frames = (
            ParaViewFiles(self._driver, self._folder, saved.get("frames")) if self._output.fields else None
        )

        def open_samples() -> None:
            for samples in self._samples:
                samples.open(self._folder, saved.get(samples.kind))

        on_root(self._driver.space.comm, open_samples)

    def write(self, time: float, last: bool) -> None:
        """Write the driver's present state for an output time."""
        if self._frames and (last or self._rows % self._output.fields_every == 0):
            self._frames.write(time)
        for samples in self._samples:
            samples.write(time)
        self._rows += 1

    def sync(self) -> Plain:
        """Put the files on disk, and return how far they have come."""
        sizes = on_root(self._driver.space.comm, lambda: {s.kind: s.file.sync() for s in self._samples})
        return sizes | {"rows": self._rows, "frames": self._frames.sync() if self._frames else None}
