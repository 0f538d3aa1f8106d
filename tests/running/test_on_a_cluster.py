"""What a queue, and a site's own installation, do to a run."""

import os
import signal

import pytest

import fe_rheo as fr
from fe_rheo.support.dolfinx_build import check_dolfinx
from fe_rheo.support.ranks import has_launcher, launched

STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


@pytest.mark.parametrize(
    ("environment", "ranks"),
    [
        (STEP, (1, 0)),
        (STEP | {"PMIX_RANK": "0", "SLURM_PTY_PORT": "4000"}, (1, 0)),
        (STEP | {"PMIX_RANK": "0"}, (4, 0)),
        (STEP | {"SLURM_PROCID": "2"}, (4, 2)),
        (STEP | {"SLURM_PTY_PORT": "4000", "PMI_SIZE": "2", "PMI_RANK": "1", "MPI_LOCALNRANKS": "2"}, (2, 1)),
    ],
    ids=["shell", "interactive", "srun", "another-task", "mpirun-in-a-shell"],
)
def test_a_shell_in_a_slurm_step_is_no_launch(monkeypatch, environment, ranks):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert (launched(), has_launcher()) == (ranks, ranks[0] > 1)


def test_sigusr1_writes_a_checkpoint_and_the_run_goes_on(tmp_path):
    checkpoints = []

    def signal_once(*_):
        checkpoints.append(len(list(tmp_path.glob("out/checkpoints/0*"))))
        if len(checkpoints) == 2:
            os.kill(os.getpid(), signal.SIGUSR1)

    case = fr.Case(
        material={"model": "newtonian", "viscosity": 1.0}, steps=[{"value": 1.0, "duration": 1.0}] * 3
    )
    assert fr.run(case, tmp_path / "out", progress=signal_once).summary["status"] == "finished"
    assert checkpoints[:3] == [0, 0, 1]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("__version__", "0.9.0", "but 0.9.0 is installed"), ("default_scalar_type", complex, "complex-valued")],
)
def test_an_unsuitable_dolfinx_is_named(monkeypatch, name, value, message):
    check_dolfinx()
    monkeypatch.setattr(f"dolfinx.{name}", value)
    with pytest.raises(fr.InputError, match=message):
        check_dolfinx()
