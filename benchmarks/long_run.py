"""How a run's cost grows with its length, and how soon an absurd case is refused.

    python benchmarks/long_run.py        # about two minutes

Each run is `fe-rheo run` in a process of its own. Times are CPU seconds; memory is the peak resident size.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

PLATE = Path(__file__).parents[1] / "demos" / "plate.toml"
# For each: the settings, and the cycles of the shorter run.
RUNS = {
    "0D": (['geometry={type="simple-shear"}', "output={interval=0.1}"], 1000),
    "plate": (["geometry.refine=-2", "output={interval=1.0}"], 10),
}
REFUSALS = ("geometry.refine=20", "output.interval=1e-12", "solver.max_step=1e-12")


def measure(settings: list[str], status: int = 0) -> tuple[float, float]:
    """Seconds and megabytes."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fe_rheo", "run", PLATE, "--out", folder]
        command += [f"--set={setting}" for setting in settings]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, ended, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(ended)
    if child.returncode != status:
        raise SystemExit(f"status {child.returncode} from {settings}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def oscillate(settings: list[str], cycles: int) -> tuple[float, float]:
    return measure(
        [*settings, f'steps=[{{control="strain",shape="sine",value=0.5,omega=1.0,cycles={cycles}}}]']
    )


if __name__ == "__main__":
    for name, (settings, cycles) in RUNS.items():
        oscillate(settings, 2)  # fills the cache of compiled code
        fixed = oscillate(settings, 2)[0]
        per_cycle = []
        for count in (cycles, 10 * cycles):
            seconds, megabytes = oscillate(settings, count)
            per_cycle.append((seconds - fixed) / (count - 2))
            print(f"{name:6} {count:6} cycles {seconds:6.1f} s {megabytes:5.0f} MB", flush=True)
        print(f"{name:6} less {fixed:.1f} s of start-up, cost per cycle × {per_cycle[1] / per_cycle[0]:.2f}")
    for setting in REFUSALS:
        print("{:24} is refused in {:.1f} s and {:.0f} MB".format(setting, *measure([setting], 2)))
