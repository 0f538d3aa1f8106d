"""Under mpirun, trouble anywhere ends all ranks with one message."""

import os

import pytest
from survival import SAMPLES, TESTS, assert_same_run, no_plots

import fe_rheo


@pytest.mark.parametrize(
    ("name", "trouble", "status"), [("channel", "SIGTERM", 143), ("point", "SIGINT", 130)]
)
def test_a_signal_to_mpirun_leaves_a_checkpoint(python, tmp_path, name, trouble, status):
    case = SAMPLES / f"{name}.toml"
    done = python(
        TESTS / "running" / "troubled_run.py", trouble, "run", case, "--out", "run", ranks=2, timeout=300
    )
    assert done.stderr.count(f"stopped by {trouble} at t = ") == 1, done.stderr
    assert done.returncode == status
    assert (tmp_path / "run" / "checkpoints" / "000001").is_dir()
    with no_plots():
        fe_rheo.run(case, tmp_path / "run", resume=True)
        fe_rheo.run(case, tmp_path / "whole")
    assert_same_run(tmp_path / "run", tmp_path / "whole")


def test_a_fault_on_one_rank_ends_all(python):
    done = python(
        TESTS / "running" / "troubled_run.py", "fault", "run", SAMPLES / "channel.toml", ranks=2, timeout=300
    )
    assert done.returncode == 70
    assert done.stderr.startswith("[rank 1] Traceback")
    assert done.stderr.count("ZeroDivisionError: only here") == 1
    assert done.stderr.endswith("please report it\n")


def test_bad_input_gets_one_message(cli):
    done = cli("run", SAMPLES / "channel.toml", "--set", "material.G=-1", ranks=2)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "material.G: should be greater than 0" in done.stderr


def test_the_solver_giving_up_is_status_3(cli):
    changes = ("geometry.type=uniaxial", "steps=[{value=1000.0, duration=100.0}]", "material.model=kdr")
    done = cli("run", SAMPLES / "point.toml", *(f"--set={change}" for change in changes), ranks=2)
    assert (done.returncode, done.stderr.count("\n")) == (3, 1), done.stderr
    assert "The last good state is saved in 'results/point'" in done.stderr


@pytest.mark.parametrize("more", [{}, {"PMIX_RANK": "0"}])
def test_a_foreign_mpirun_is_explained(cli, tmp_path, more):
    """Open MPI's launcher sets these. MPICH then starts each process alone or, given PMIx, aborts."""
    foreign = os.environ | {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"} | more
    done = cli("run", SAMPLES / "channel.toml", env=foreign)
    assert done.returncode == 2
    assert "belongs to another MPI" in done.stderr
    assert "4 separate copies" in done.stderr
    assert not list(tmp_path.iterdir())
