"""SIGKILL at any moment, damaged checkpoints and full disks."""

import errno
import os
import random
import resource
import shutil
import signal
import textwrap
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from survival import PLATE, SAMPLES, TESTS, assert_same_run, frames_of, make, no_plots, rows_of, stop

import fe_rheo
from fe_rheo.output import checkpoints
from fe_rheo.support.atomic import GrowingFile
from fe_rheo.support.ranks import Serial


def test_kills_between_writes(python):
    done = python(TESTS / "running" / "kill_runs.py", 12)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("survived") == 24


def test_kills_during_compilation(python, tmp_path):
    """Numba moves each finished file into its cache. Die just before one of those moves, three times over."""
    script = """
        import os, sys
        from fe_rheo.cli.entry import main
        left = int(sys.argv[1])
        def watch(event, arguments):
            global left
            if event == "os.rename" and str(arguments[1]).endswith((".nbi", ".nbc")):
                left -= 1
                if not left:
                    os.kill(os.getpid(), 9)
        sys.addaudithook(watch)
        sys.exit(main(["run", "case.toml", "--out", "run", "--resume"]))
    """
    (tmp_path / "case.toml").write_text(
        '[material]\nmodel = "newtonian"\nviscosity = 3.0\n[[steps]]\nvalue = 2.0\nduration = 1.0\n'
    )
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for move in random.Random(6).sample([1, 2, 3], 3):
        assert python("-c", textwrap.dedent(script), move, env=cold).returncode == -signal.SIGKILL
    done = python("-c", textwrap.dedent(script), -1, env=cold)
    assert done.returncode == 0, done.stderr
    assert {row[3] for row in rows_of(tmp_path / "run" / "series.csv")[1]} == {"6"}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A case, its whole run, and a stopped one with two checkpoints."""
    case, folder = make(PLATE | {"refine": -4}), tmp_path_factory.mktemp("runs")
    with no_plots():
        fe_rheo.run(case, folder / "whole")
        stop(case, folder / "stopped", 4)
        stop(case, folder / "stopped", 4, resume=True)
        yield case, folder / "whole", folder / "stopped"


@pytest.mark.parametrize("name", ["state.json", "cells-0.npz"])
def test_truncated_checkpoint(runs, name, tmp_path, caplog):
    case, whole, stopped = runs
    one, both = (shutil.copytree(stopped, tmp_path / copy) for copy in ("one", "both"))
    for path in (one / "checkpoints" / "000002" / name, *both.glob(f"checkpoints/*/{name}")):
        os.truncate(path, path.stat().st_size // 2)
    fe_rheo.run(case, one, resume=True)
    assert f"is damaged ({name}" in caplog.text
    assert_same_run(one, whole)
    with pytest.raises(fe_rheo.InputError, match="no earlier one is sound"):
        fe_rheo.run(case, both, resume=True)
    assert (both / "series.csv").read_bytes() == (stopped / "series.csv").read_bytes()


def test_a_flipped_bit_is_never_taken_for_a_state(tmp_path):
    folder, seeded = shutil.copytree(SAMPLES / "channel-run", tmp_path / "run"), random.Random(6)
    sound, refused = checkpoints.load(folder, Serial())[0], 0
    for path in 50 * sorted(folder.glob("checkpoints/*/*")):
        data = bytearray(before := path.read_bytes())
        data[seeded.randrange(len(data))] ^= 1 << seeded.randrange(8)
        path.write_bytes(data)
        try:  # the last digit of a number can change without changing the number
            assert checkpoints.load(folder, Serial())[0] == sound
        except fe_rheo.InputError:
            refused += 1
        path.write_bytes(before)
    assert refused > 90


def test_an_edited_series_is_not_cut(runs, tmp_path):
    case, _, stopped = runs
    series = shutil.copytree(stopped, tmp_path / "run") / "series.csv"
    series.write_bytes(edited := series.read_bytes().replace(b"\n", b"\r\n"))
    with pytest.raises(fe_rheo.InputError, match=r"series\.csv' has been edited"):
        fe_rheo.run(case, series.parent, resume=True)
    assert series.read_bytes() == edited


def test_a_row_cut_short_is_dropped(runs, tmp_path):
    case, whole, stopped = runs
    folder = shutil.copytree(stopped, tmp_path / "run")
    with (folder / "series.csv").open("a") as file:
        file.write("0.3,0.3,1,9")
    fe_rheo.run(case, folder, resume=True)
    assert_same_run(folder, whole)


@contextmanager
def file_size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("size", "file"), [(100, "case.toml"), (2000, ".vtu"), (9000, "series.csv")])
def test_no_space(size, file, tmp_path):
    case = make(PLATE | {"refine": -4}, output={"interval": 0.005, "fields_every": 40})
    with no_plots():
        fe_rheo.run(case, tmp_path / "whole")
        with (
            pytest.raises(fe_rheo.OutputError, match=f"cannot write '.*{file}': File too"),
            file_size_limit(size),
        ):
            fe_rheo.run(case, tmp_path / "run")
        if file == "series.csv":
            assert len(rows_of(tmp_path / "run" / "series.csv")[1]) > 10
            assert frames_of(tmp_path / "run")
        fe_rheo.run(case, tmp_path / "run", resume=True)
    assert_same_run(tmp_path / "run", tmp_path / "whole")


def test_no_space_for_a_checkpoint_keeps_the_one_before(runs, tmp_path, monkeypatch):
    case, whole, stopped = runs
    folder = shutil.copytree(stopped, tmp_path / "run")

    def full(file, **_):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(fe_rheo.OutputError, match=r"npz': No space left"):
        patch.setattr("numpy.savez", full)
        fe_rheo.run(case, folder, resume=True)
    fe_rheo.run(case, folder, resume=True)
    assert_same_run(folder, whole)


def test_an_index_stays_whole_when_it_cannot_grow(tmp_path):
    for size in (3000, 4096, 4100, 5000):
        index, count = GrowingFile(tmp_path / "index.xml", "<all>\n", "</all>\n"), 0
        with pytest.raises(fe_rheo.OutputError), file_size_limit(size):
            for count in range(1000):
                index.append(f'<one number="{count}"/>\n')
        assert len(ElementTree.parse(index.path).getroot()) == count > 100
