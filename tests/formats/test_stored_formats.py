"""Files that an earlier fe-rheo wrote still open, and its runs still resume."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista

import fe_rheo
from fe_rheo.output.tables import read_table


@pytest.fixture
def samples(tmp_path):
    """Version 2 adds a run that has left its first mesh."""
    for version in ("v1", "v2"):
        shutil.copytree(Path(__file__).parent / version, tmp_path / "samples", dirs_exist_ok=True)
    return tmp_path / "samples"


def test_case_and_material_open(samples):
    case = fe_rheo.load_case(samples / "point.toml")
    assert case.material == fe_rheo.TC(G=430, eta_s=23, sigma_y=94, k=28, n=0.42, alpha=1)
    assert case.duration == 1.0


@pytest.mark.parametrize(
    ("name", "tolerance"), [("point", 1e-5), ("channel", 1e-2), ("filament", 1e-2), ("remeshed", 1e-2)]
)
def test_stored_run_resumes(samples, name, tolerance, monkeypatch):
    """The solver may have changed since, so the rest of the run is held to the solver's own accuracy."""
    folder = samples / f"{name}-run"
    stored = read_table(folder / "series.csv")
    assert json.loads((folder / "summary.json").read_text())["status"] == "interrupted"
    resumed = fe_rheo.run(folder / "case.toml", folder, resume=True)
    if name == "filament":  # its few cells are a percent off, so the whole run gets the same ones
        monkeypatch.setattr(fe_rheo.Filament, "build", lambda self, *given: self.build_edition(1, *given))
    whole = fe_rheo.run(samples / f"{name}.toml")
    assert 1 < len(stored["time"]) < len(whole.series["time"])
    assert np.array_equal(resumed.series["stress"][: len(stored["time"])], stored["stress"])
    assert resumed.series["time"] == pytest.approx(whole.series["time"])
    assert resumed.series["stress"] == pytest.approx(whole.series["stress"], rel=tolerance)
    if name == "channel":
        reader = pyvista.PVDReader(folder / "fields.pvd")
        assert reader.time_values == pytest.approx([0, 0.1, 0.2])
        assert reader.read()[0].n_cells == 12


@pytest.mark.parametrize("file", ["point.toml", "material.toml", "point-run/checkpoints/000001/state.json"])
def test_later_version_is_refused_by_name(samples, file):
    path = samples / file
    path.write_text(
        path.read_text().replace("version = 1", "version = 3").replace('"version": 1', '"version": 3')
    )
    with pytest.raises(fe_rheo.InputError, match=r"has version 3, and this fe-rheo reads version 1"):
        fe_rheo.run(samples / "point.toml", samples / "point-run", resume=True)
