"""`fe-rheo verify`, and the finite elements against the sum over the radius."""

import numpy as np
import pytest

from fe_rheo import KDR, TC, cli, verify
from fe_rheo.laws import LAWS
from fe_rheo.running.setup import has_dolfinx
from fe_rheo.verification import homogeneous_checks, meshed_checks, suite
from fe_rheo.verification.check import Check

needs_dolfinx = pytest.mark.skipif(not has_dolfinx(), reason="DOLFINx is not installed")


@pytest.fixture
def few_checks(monkeypatch):
    """Only one of the comparisons with the ODEs, for speed."""
    tasks = [
        task
        for task in homogeneous_checks.tasks()
        if task.name.endswith("ODEs, 0.3/s") or "ODEs" not in task.name
    ]
    monkeypatch.setattr(
        homogeneous_checks, "tasks", lambda: [task for task in tasks if task.name[:3] in ("tc:", "kdr")]
    )


@needs_dolfinx
def test_the_0d_checks_pass_on_two_ranks(cli):
    done = cli("verify", "--no-mesh", ranks=2)
    lines = done.stdout.splitlines()
    assert (done.returncode, done.stderr) == (0, "")
    assert lines[-1] == f"{len(lines) - 2} passed, 0 missed, 0 skipped"
    assert len(lines) - 2 == len(set(lines[1:-1])) == len(list(homogeneous_checks.tasks()))


class HastyTC(TC):
    """Its structure is 1% too fast."""

    def pack(self):
        return super().pack() * [1, 1, 1, 1, 1, 1.01, 1]


class JumpyKDR(KDR):
    """It takes a jump in one backward-Euler step, with no path integral. Its steady flows are right."""

    def pack(self):
        packed = super().pack()
        packed[6:] = np.tile([1.0, 0.0], (len(packed) - 6) // 2)
        return packed


@pytest.mark.parametrize(
    ("model", "wrong", "caught"), [("tc", HastyTC, "residual"), ("kdr", JumpyKDR, "jumps")]
)
def test_a_wrong_law_is_caught(few_checks, monkeypatch, capsys, model, wrong, caught):
    monkeypatch.setitem(LAWS, model, wrong)
    assert cli.main(["verify", "--no-mesh"]) == 1
    missed = [line for line in capsys.readouterr().out.splitlines() if "MISSED" in line]
    assert all(line.startswith(f"{model}:") for line in missed)
    assert any("ODEs" in line for line in missed)
    assert any(caught in line for line in missed)


def test_an_error_that_is_not_a_number_is_a_miss():
    assert Check("any", float("nan"), 1.0).missed


def test_without_dolfinx_the_meshed_checks_are_skipped_with_the_reason(few_checks, monkeypatch):
    monkeypatch.setattr(suite, "has_dolfinx", lambda: False)
    checks = verify()
    skipped = [str(check) for check in checks if check.error is None]
    assert len(skipped) == len(list(meshed_checks.tasks(None)))
    assert all(line.endswith("skipped: DOLFINx is not installed") for line in skipped)
    assert not any(check.missed for check in checks)


@needs_dolfinx
@pytest.mark.parametrize("task", list(meshed_checks.tasks(None)), ids=lambda task: task.name)
def test_finite_elements_match_their_reference(task):
    check = suite.perform(task)
    assert not check.missed, str(check)
