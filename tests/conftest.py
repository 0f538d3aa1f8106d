"""Helpers that the tests share."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
# The tests run more ranks than there are cores, so a rank of MPICH that waits must give up its core.
os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")

ROOT = Path(__file__).parents[1]
# Scripts that the tests start use this checkout, and the tests' helpers.
os.environ["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(ROOT / "tests" / "helpers")])


def launcher(ranks):
    """The start of a command that runs Python on this many ranks."""
    if ranks == 1:
        return [sys.executable]
    mpirun = shutil.which(
        "mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    )
    return [mpirun, "-n", str(ranks), sys.executable]


@pytest.fixture
def python(tmp_path):
    """Run Python in the test's own folder."""

    def call(*arguments, ranks=1, **options):
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 600} | options
        return subprocess.run([*launcher(ranks), *map(str, arguments)], stdin=subprocess.DEVNULL, **options)

    return call


@pytest.fixture
def cli(python):
    """Run `fe-rheo` in the test's own folder."""
    return lambda *arguments, **options: python("-m", "fe_rheo", *arguments, **options)


@pytest.fixture(autouse=True, scope="session")
def _heed_ctrl_c():
    """A shell's background job inherits an ignored SIGINT, which a run respects and the tests must send."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
