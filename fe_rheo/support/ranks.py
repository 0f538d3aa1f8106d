"""MPI, where there is any: finding the ranks, and failing together."""

import os
import sys
import time
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, cast

from fe_rheo.support.errors import FeRheoError, InputError

if TYPE_CHECKING:
    from mpi4py import MPI

type MPIComm = MPI.Intracomm
#: The ranks of a run, which need no MPI if there is only one.
type Comm = MPIComm | Serial

# What launchers tell a process: how many were started, and which one it is.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_FAILURE_TAG, _WAIT_SECONDS = 32_001, 2.0


class Serial:
    """Stands in for a communicator where mpi4py is not needed."""

    rank, size = 0, 1

    def bcast[T](self, value: T) -> T:
        return value

    def allgather[T](self, value: T) -> list[T]:
        return [value]


def _launchers() -> list[tuple[str, str]]:
    """Those that started this process. A shell in a Slurm step merely inherits the step's variables."""
    environment = os.environ
    found = [names for names in _LAUNCHERS if names[0] in environment]
    if "SLURM_PTY_PORT" in environment and "MPI_LOCALNRANKS" not in environment:  # srun --pty, and no Hydra
        return [names for names in found if names[0].startswith("OMPI")]
    if (
        environment.get("SLURM_PROCID") == "0"
        and not {"PMIX_RANK", "PMI_RANK", "PMI_FD"} & environment.keys()
    ):
        return [names for names in found if not names[0].startswith("SLURM")]
    return found


def has_launcher() -> bool:
    """Whether a launcher started this process, even as the only one."""
    return bool(_launchers())


def launched() -> tuple[int, int]:
    """The number of processes that a launcher started, and this one's place among them."""
    for size, rank in _launchers():
        if os.environ[size].isdigit() and os.environ.get(rank, "").isdigit():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def _foreign_launcher(vendor: str, size: int) -> InputError:
    own = os.path.join(os.path.dirname(sys.executable), "mpirun")
    return InputError(
        f"this mpirun belongs to another MPI than mpi4py's ({vendor}), so it started {size} separate copies "
        f"of the run, not {size} ranks of one. Use "
        + (own if os.path.exists(own) else "the mpirun of that MPI")
    )


def _start_mpi(size: int) -> ModuleType:
    """Load mpi4py. An MPICH built without PMIx would abort as it starts, under a launcher that speaks it."""
    import mpi4py

    wary = "PMIX_RANK" in os.environ and "mpi4py.MPI" not in sys.modules
    if wary:
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if wary and not MPI.Is_initialized():
        if MPI.get_vendor()[0] == "MPICH" and "pmix" not in MPI.Get_library_version().lower():
            raise _foreign_launcher("MPICH", size)
        MPI.Init_thread()
    return MPI


def world() -> Comm:
    """All ranks. mpi4py is loaded only under a launcher, or if it is in use already."""
    size, _ = launched()
    if size == 1 and "mpi4py.MPI" not in sys.modules:
        return Serial()
    try:
        mpi = _start_mpi(size)
    except ImportError:
        raise InputError(
            f"{size} processes were started, but mpi4py is not installed. Run without mpirun"
        ) from None
    if size > 1 and mpi.COMM_WORLD.size == 1:
        raise _foreign_launcher(mpi.get_vendor()[0], size)
    return mpi.COMM_WORLD


def together[T](comm: Comm, work: Callable[[], T]) -> T:
    """Do work that needs no communication on every rank. If it fails on any, raise the error on all."""
    value, failure = None, None
    try:
        value = work()
    except FeRheoError as error:
        failure = error
    for failed in comm.allgather(failure):
        if failed is not None:
            raise failed
    return value  # type: ignore[return-value]


def on_root[T](comm: Comm, work: Callable[[], T]) -> T:
    """Do work on rank 0, and give every rank its result or its error."""
    return cast(T, comm.bcast(together(comm, lambda: work() if comm.rank == 0 else None)))


def fail(message: str, status: int) -> int:
    """Print one message however many ranks fail, and end the others if they do not fail too."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.size == 1:
        if launched()[1] == 0:
            print(message, file=sys.stderr, flush=True)
        else:
            time.sleep(_WAIT_SECONDS)  # or the launcher may end the first copy before it has printed
        return status
    comm = mpi.COMM_WORLD
    sent = [comm.isend(None, rank, _FAILURE_TAG) for rank in range(comm.size) if rank != comm.rank]
    failed, deadline, source = {comm.rank}, time.monotonic() + _WAIT_SECONDS, mpi.Status()
    while len(failed) < comm.size and time.monotonic() < deadline:
        if comm.iprobe(tag=_FAILURE_TAG, status=source):
            comm.recv(source=source.source, tag=_FAILURE_TAG)
            failed.add(source.source)
        else:
            time.sleep(0.005)
    everyone = len(failed) == comm.size
    if comm.rank == min(failed):
        print(message if everyone else f"[rank {comm.rank}] {message}", file=sys.stderr, flush=True)
    if not everyone:
        time.sleep(0.2 if comm.rank == min(failed) else _WAIT_SECONDS)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # or MPI adds a message of its own
        comm.Abort(status)
    mpi.Request.waitall(sent)
    comm.barrier()
    return status


def abort_on_uncaught_error() -> None:
    """Make an exception that escapes a user's script on one rank end all ranks."""
    import traceback

    if sys.excepthook is sys.__excepthook__:
        sys.excepthook = lambda _kind, error, _trace: sys.exit(
            fail("".join(traceback.format_exception(error)).rstrip(), getattr(error, "status", 1))
        )
