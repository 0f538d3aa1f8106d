"""The tutorial's commands and files, as they stand in the page."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from fe_rheo.cli.entry import main

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", PAGE, re.DOTALL)
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def execute(line, capsys):
    """Run a line of the page, and return what it prints."""
    program, *arguments = shlex.split(line)
    if program == "fe-rheo":
        assert main(arguments) == 0, line
        return capsys.readouterr().out
    options = {"env": os.environ | {"PATH": PATH}, "stdin": subprocess.DEVNULL, "timeout": 600}
    done = subprocess.run([program, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.skipif(not shutil.which("gmsh", path=PATH), reason="the tutorial needs Gmsh")
def test_the_tutorial(tmp_path, monkeypatch, capsys):
    import pyvista

    monkeypatch.chdir(tmp_path)
    for name in re.findall(r"`(synthetic-\w+\.txt)`", PAGE):
        shutil.copy(ROOT / "demos" / "data" / name, name)
    printed = ""
    for file, language, text in BLOCKS:
        if file:
            Path(file).write_text(text)
        elif language == "sh":
            printed += "".join(execute(line, capsys) for line in text.splitlines())
        elif language == "text":
            assert set(text.splitlines()) <= set(printed.splitlines())
        else:  # ParaView needs a screen, so its file is opened with VTK's reader.
            reader = pyvista.get_reader(text.removeprefix("paraview").strip())
    assert re.findall(r"warning: ([\w ]+)", printed) == ["second law"]

    true = {name: float(value) for name, value in re.findall(r"`(\w+)` = (\d+(?:\.\d+)?)", PAGE)}
    intervals = tomllib.loads(Path("gel.toml").read_text())["fit"]["intervals"]
    assert {name for name, (low, high) in intervals.items() if low < true[name] < high} == set(true)
    misfits = re.findall(r"'Creep - \d' .* rms ([\d.]+)%", printed)
    assert [0.5 < float(misfit) < 2 for misfit in misfits] == [True, True]
    assert all(Path(name).exists() for name in re.findall(r"`([\w/-]+\.png)`", PAGE))

    *_, last = csv.DictReader(Path("results/die/series.csv").read_text().splitlines())
    assert float(last["exit.flow_rate"]) == pytest.approx(-float(last["piston.flow_rate"]), rel=1e-6)
    reader.set_active_time_value(reader.time_values[-1])
    grid = reader.read()[0]
    yielded = grid.cell_data["yielded"][grid.find_closest_cell([[9e-4, 2e-3, 0], [2.9e-3, 6.1e-3, 0]])]
    assert yielded[0] > 0.9 > 0.1 > yielded[1]
    assert grid["velocity"][:, 1].min() < -1e-3
