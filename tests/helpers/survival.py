"""Small cases, and the means to stop them and to compare their folders."""

import csv
import itertools
import json
import re
import signal
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import fe_rheo

TESTS = Path(__file__).parents[1]
SAMPLES = TESTS / "formats" / "v1"
GEL = {"model": "tc", "G": 430.0, "eta_s": 23.0, "sigma_y": 94.0, "k": 28.0, "n": 0.42, "alpha": 1.0}
PLATE = {"type": "parallel-plate", "radius": 0.02, "gap": 0.001, "refine": -2}
START = {"value": 1.0, "duration": 0.3}
REST = {"value": 0.0, "duration": 0.1}
SINE = {"control": "strain", "shape": "sine", "value": 0.4, "omega": 20.0, "cycles": 1}
LOAD = {"control": "stress", "value": 150.0, "duration": 0.3}


def make(geometry=None, steps=(START, REST), material=None, **tables):
    """A case: 0D unless it has a geometry, which is then solved loosely."""
    loose = {"geometry": geometry, "solver": {"tolerance": 0.02}} if geometry else {}
    defaults = {"output": {"interval": 0.1}} | loose
    return fe_rheo.Case(material=GEL | (material or {}), steps=steps, **defaults | tables)


def no_plots():
    """Drawing takes longer than these runs do."""
    return mock.patch("fe_rheo.output.plots.plot")


def stop(case, folder, blocks, number=signal.SIGTERM, **options):
    """Run until rank 0 gets a signal, after this many blocks of time steps."""
    count = itertools.count(1)
    with pytest.raises(fe_rheo.Interrupted) as caught:
        fe_rheo.run(
            case, folder, progress=lambda *_: next(count) == blocks and signal.raise_signal(number), **options
        )
    return caught.value


def rows_of(path):
    """A CSV file's header, and its rows."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert all(len(row) == len(header) for row in rows)
    return header, rows


def frames_of(folder):
    """For each frame that `fields.pvd` lists: its time, and the pieces."""
    frames = []
    for entry in ElementTree.parse(folder / "fields.pvd").iter("DataSet"):
        index = folder / entry.get("file")
        pieces = [index.parent / piece.get("Source") for piece in ElementTree.parse(index).iter("Piece")]
        frames.append((float(entry.get("timestep")), [meshio.vtu.read(str(piece)) for piece in pieces]))
    return frames


def _numbers(path):
    header, rows = rows_of(path)
    return {
        name: np.array(column, dtype=float)
        for name, column in zip(header, zip(*rows, strict=True), strict=True)
        if name not in ("probe", "line")
    }


def _sizes(pieces):
    """Figures of a frame that do not depend on how its cells are shared out."""
    return [
        sum(np.abs(values(piece)[piece.cells[0].data]).sum() for piece in pieces)
        for values in (
            lambda p: p.points,
            lambda p: p.point_data["stress"],
            lambda p: p.point_data["velocity"],
        )
    ]


def _assert_close(found, wanted, what, size=0.0):
    assert np.shape(found) == np.shape(wanted), what
    # A column that is zero but for round-off has no size of its own to count against.
    assert np.abs(np.subtract(found, wanted)).max() <= 1e-6 * max(size, np.abs(wanted).max()) + 1e-12, what


def assert_same_run(folder, reference):
    """Equal to 1e-6 of each quantity's largest value, with no row or frame lost or doubled."""
    assert {path.name for path in folder.glob("*.csv")} == {path.name for path in reference.glob("*.csv")}
    for path in reference.glob("*.csv"):
        found, wanted = _numbers(folder / path.name), _numbers(path)
        assert list(found) == list(wanted)
        quantity = {name: re.sub(r"_[xyz]{1,2}$", "", name) for name in wanted}  # a vector's parts are one
        for name in wanted.keys() - {"viscosity"}:  # which in a solid is a stress over round-off
            size = max(np.abs(wanted[part]).max() for part in wanted if quantity[part] == quantity[name])
            _assert_close(found[name], wanted[name], f"{folder.name}/{path.name}: {name}", size)
    found, wanted = (json.loads((place / "summary.json").read_text()) for place in (folder, reference))
    assert (found["status"], len(found["steps"])) == (wanted["status"], len(wanted["steps"]))
    for key in {"stress", "storage_modulus", "loss_modulus"} & wanted.keys():
        assert found[key] == pytest.approx(wanted[key], rel=1e-6)
    if (reference / "fields.pvd").exists():
        found, wanted = frames_of(folder), frames_of(reference)
        assert [time for time, _ in found] == [time for time, _ in wanted]
        assert len(list(folder.glob("fields/*.pvtu"))) == len(wanted)
        for a, b in zip(
            *(np.transpose([_sizes(p) for _, p in frames]) for frames in (found, wanted)), strict=True
        ):
            _assert_close(a, b, f"{folder.name}: fields")
