"""Absurd sizes are refused before anything is allocated, and long runs do not grow."""

import math
import os
import tracemalloc

import pytest
from survival import PLATE, SAMPLES, SINE, make, no_plots

import fe_rheo
from fe_rheo.output.report import report

LINE = {"start": [0, 0.5], "end": [3, 0.5], "points": 100_000}
SWEEP = {"key": "material.G", "start": 1.0, "stop": 2.0, "points": 1000}


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"geometry.refine": 20}, "geometry.refine"),
        ({"geometry": PLATE | {"refine": 20}, "boundaries": {}}, "geometry.refine"),
        ({"geometry": PLATE | {"refine": 100, "coordinates": "3d"}, "boundaries": {}}, "geometry.refine"),
        ({"output.interval": 1e-12}, "output.interval"),
        ({"output.interval": 1e-12, "steps": [{"value": 1.0, "until": "steady"}]}, "output.interval"),
        ({"output": {"points": 10**12}}, "output.points"),
        ({"output.interval": 1e-5, "output.lines.along": LINE}, "output.lines"),
        ({"solver.max_step": 1e-12}, "solver.max_step"),
        ({"output": {}, "steps": [SINE | {"cycles": 1e9}]}, "cycles"),
        ({"sweep": [SWEEP, SWEEP | {"key": "material.k"}]}, "sweep"),
        ({"boundaries.inflow.value": ["-" * 150 + "y", 0]}, "nested deeper"),
        ({"boundaries.inflow.value": ["y+" * 2000 + "y", 0]}, "longer"),
    ],
)
def test_refused_by_name(changes, named, tmp_path):
    def attempt():
        with pytest.raises(fe_rheo.InputError, match=f"{named}.* the limit of"):
            fe_rheo.run(
                fe_rheo.load_case(SAMPLES / "channel.toml", changes | {"solver.degree": 2}), tmp_path / "run"
            )

    attempt()
    # Reading a file sets aside as much as its limit, which for a mesh is large, but touches none of it.
    assert "geometry.refine" in changes or peak_memory(attempt) < 20e6
    assert not list(tmp_path.iterdir())


def test_oversized_files(tmp_path):
    path = tmp_path / "large"
    path.touch()
    os.truncate(path, 60_000_000)
    with pytest.raises(fe_rheo.InputError, match="larger than the limit of 10 MB"):
        fe_rheo.load_case(path)
    with pytest.raises(fe_rheo.InputError, match="larger than the limit of 50 MB"):
        fe_rheo.load_case(SAMPLES / "point.toml", {"steps.0.file": str(path)})
    for text in ("a." * 100_000 + "a = 1", "version = 0x" + "f" * 100_000, "a = " + "[" * 100_000):
        path.write_text(text)
        with pytest.raises(fe_rheo.InputError, match=r"too long|nested too deeply"):
            fe_rheo.load_case(path)


def test_ten_times_the_rows_take_no_more_memory(tmp_path):
    results = []

    def run(cycles):
        case = make(steps=[SINE | {"cycles": cycles}], output={"interval": math.pi / 400})
        results.append(fe_rheo.run(case, tmp_path / str(cycles)))
        report(results[-1])

    with no_plots():
        run(2)
        short, long = (peak_memory(lambda cycles=cycles: run(cycles)) for cycles in (100, 1000))
    assert [len(result.series["time"]) for result in results[1:]] == [4001, 40_001]
    assert long < 1.3 * short
