"""The command line, with trouble after the second block of steps: troubled_run.py TROUBLE ARGUMENTS..."""

import os
import signal
import sys
import time

from fe_rheo.cli.entry import main
from fe_rheo.flow.stepper import Stepper
from fe_rheo.running.recorder import Recorder
from fe_rheo.support.ranks import world

trouble, record, solve, blocks = sys.argv[1], Recorder.record, Stepper.solve, []


def signal_the_launcher(self, block):
    blocks.append(record(self, block))
    if len(blocks) == 2 and world().rank == 0:
        with open(f"/proc/{os.getppid()}/stat") as proxy:
            os.kill(int(proxy.read().rpartition(")")[2].split()[1]), signal.Signals[trouble])
        time.sleep(1)  # for the signal to come back


def fail_on_one_rank(self, stage, scale):
    blocks.append(stage)
    if len(blocks) == 3 and world().rank == 1:
        raise ZeroDivisionError("only here")
    return solve(self, stage, scale)


if trouble == "fault":
    Stepper.solve = fail_on_one_rank
else:
    Recorder.record = signal_the_launcher
sys.exit(main(sys.argv[2:]))
