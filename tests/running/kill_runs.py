"""Kill runs at seeded moments, each in a fork of this process, and check what they leave."""

import os
import random
import signal
import sys
from contextlib import suppress
from pathlib import Path

from survival import PLATE, REST, SINE, START, assert_same_run, frames_of, make, no_plots, rows_of

import fe_rheo

ALWAYS = {"interval": 0.1, "checkpoint_interval": 0}
CASES = {
    "point": make(steps=[START, SINE, REST], output=ALWAYS),
    "plate": make(PLATE | {"refine": -4}, [START], output=ALWAYS | {"probes": {"rim": [0.019, 0.0005]}}),
}
WRITES = {"write", "fsync", "replace", "rename", "unlink", "rmdir", "mkdir", "truncate", "__exit__"}


def run_until(write, case, folder, **options):
    """Run, and die by SIGKILL before this call of the file system. Returns the number of calls."""
    count = 0

    def watch(_frame, event, function):
        nonlocal count
        if event == "c_call" and function.__name__ in WRITES:
            owner = getattr(function, "__self__", None)
            count += owner is sys.modules["posix"] or hasattr(owner, "fileno")
            if count == write:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)
    fe_rheo.run(case, folder, **options)
    sys.setprofile(None)
    return count


def is_killed(*arguments, **options):
    if not (child := os.fork()):
        with suppress(BaseException):
            run_until(*arguments, **options)
        os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def check_opens(folder, whole):
    """The files hold a first part of the whole run, and no row lacks its frame."""
    times = []
    if (folder / "series.csv").exists():
        times = [float(row[0]) for row in rows_of(folder / "series.csv")[1]]
        assert times == [float(row[0]) for row in rows_of(whole / "series.csv")[1]][: len(times)]
    if (whole / "fields.pvd").exists() and (times or (folder / "fields.pvd").exists()):
        assert [time for time, _ in frames_of(folder)][: len(times)] == times


if __name__ == "__main__":
    seeded = random.Random(6)
    with no_plots():
        for name, case in CASES.items():
            fe_rheo.run(case)
            whole = Path(name)
            writes = run_until(-1, case, whole)
            for write in seeded.sample(range(1, writes), int(sys.argv[1])):
                folder = Path(f"{name}-{write}")
                assert is_killed(write, case, folder)
                check_opens(folder, whole)
                # The resumed run may be killed too, while it cuts the files back.
                is_killed(seeded.randint(1, 25), case, folder, resume=True)
                check_opens(folder, whole)
                fe_rheo.run(case, folder, resume=True)
                assert_same_run(folder, whole)
                print("survived", folder)
