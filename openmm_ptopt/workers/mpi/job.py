"""An MPI job as rank 0 sees it. The other ranks leave their script, and serve rank 0 until its own script ends.

So whatever follows in the script happens once, and no rank can be left waiting in a call that another never makes.
"""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NoReturn, TypeVar

from openmm_ptopt.errors import InputError
from openmm_ptopt.units import seconds
from openmm_ptopt.workers.mpi.launcher import SWITCH, Launch, find_launch, own_command
from openmm_ptopt.workers.node_sharing import Placement, Share
from openmm_ptopt.workers.protocol import WorkerError, blaming
from openmm_ptopt.workers.signals import deferred_signals, handling

_WAIT, _DEFAULT_WAIT = "PTOPT_MPI_WAIT", "5 min"
_GRACE_SECONDS = 60  # for rank 0 to commit after a SIGTERM
_HEAD_START_SECONDS = 2  # for rank 0 to speak, since a launcher may kill all ranks when the first one fails
_WATCHDOG = """
import os, select, signal, sys
if not select.select([sys.stdin], [], [], float(sys.argv[1]))[0]:
    print(sys.argv[2], file=sys.stderr, flush=True)
    os.kill(os.getppid(), signal.SIGKILL)
"""

Answer = TypeVar("Answer")


@dataclass(eq=False)
class MpiJob:
    rank: int
    placements: list[Placement]
    executor: Any = None  # of mpi4py.futures, on rank 0
    terminated: bool = False
    _calling: threading.Lock = field(default_factory=threading.Lock)

    @property
    def share(self) -> Share:
        return Share.of(self.rank, self.placements)

    def on_any(self, function: Callable[..., Answer], *arguments: object) -> Future[Answer]:
        """Call a function on the next of the other ranks that is free."""
        return self.executor.submit(_call, function, arguments)

    def on_others(self, function: Callable[..., Answer], *arguments: object) -> list[Future[tuple[int, Answer]]]:
        """Call a function once on each of the other ranks. Each answer comes with its rank."""
        with self._calling, deferred_signals(lambda: None):  # some of the calls without the rest would wait for good
            return [self.executor.submit(_call_on_each, function, arguments) for _ in self.placements[1:]]


_job: MpiJob | None = None


def enlist_ranks() -> MpiJob | None:
    """Make workers of the other ranks, if a launcher started any. On those ranks this never returns."""
    global _job
    if _job is not None or (launch := find_launch()) is None:
        return _job
    # Python's handlers cannot run while MPI waits for a rank, and there is nothing to save yet.
    with handling(signal.SIG_DFL):
        comm = _connect(launch)
        if comm is None:
            return None
        from mpi4py.futures import MPICommExecutor

        os.environ[SWITCH] = "0"  # a child process inherits the launcher's variables, but is no rank
        placements = comm.allgather(Placement.here())
        _require_one_command(comm, placements)
        _job = MpiJob(comm.rank, placements)
        if comm.rank != 0:
            _serve(MPICommExecutor(comm))
        # mpi4py dismisses the other ranks as the interpreter exits, whether the script has failed or not.
        _job.executor = MPICommExecutor(comm).__enter__()
        _job.executor.bootup()
    _before_finalize(_job.executor.shutdown)
    return _job


def this_job() -> MpiJob:
    assert _job is not None, "only a rank may ask"
    return _job


def _connect(launch: Launch) -> Any:
    """A communicator of our own, or None if this is the only rank after all."""
    with _time_limit(launch):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "suspicious MPI")  # on every rank; we check, and say it once
                from mpi4py import MPI
        except (ImportError, RuntimeError):
            if launch.size is None and launch.rank == 0:
                return None
            _refuse(launch.rank, _mismatch(launch, "no MPI library can be loaded"))
        if not MPI.Is_initialized():
            MPI.Init_thread()
        if MPI.COMM_WORLD.size > 1:
            return MPI.COMM_WORLD.Dup()
    if launch.size is not None or launch.rank != 0:
        fault = f"the MPI library ({MPI.get_vendor()[0]}) belongs to another launcher and sees only one"
        _refuse(launch.rank, _mismatch(launch, fault))
    return None


def _require_one_command(comm: Any, placements: list[Placement]) -> None:
    """Only rank 0's command is carried out, so any other would be lost. Other nodes may lack rank 0's folder."""
    commands, folders = comm.allgather(own_command()), comm.allgather(os.path.realpath(os.curdir))
    for rank, placement in enumerate(placements):
        if commands[rank] != commands[0] or (placement.host == placements[0].host and folders[rank] != folders[0]):
            first, other = (f"rank {each} has `{commands[each]}` in {folders[each]}" for each in (0, rank))
            _refuse(comm.rank, f"The ranks of a job make one run together, but {first}, and {other}.")


def _mismatch(launch: Launch, fault: str) -> str:
    return (
        f"A launcher has started several processes ({launch.evidence}), but {fault}. Load your cluster's MPI module "
        "and use its launcher (srun may need --mpi=pmi2 or --mpi=pmix), or `pip install mpich` and use the mpiexec "
        "that comes with it."
    )


def _refuse(rank: int, reason: str) -> NoReturn:
    if rank != 0:
        time.sleep(_HEAD_START_SECONDS)
        raise SystemExit(2)
    raise InputError(f"{reason} If each process is meant to make a run of its own, set {SWITCH}=0.") from None


@contextmanager
def _time_limit(launch: Launch) -> Iterator[None]:
    """MPICH waits for good for a rank that has died before starting MPI, and lets no thread of ours run meanwhile."""
    limit = seconds.positive(os.environ.get(_WAIT, _DEFAULT_WAIT), _WAIT)
    message = (
        f"Error: Rank {launch.rank} has waited {limit:g} s for the other ranks to reach the run. Look above for one "
        f"that failed. If they just need longer, set {_WAIT} to a longer time, such as 30min."
    )
    delay = str(limit + _HEAD_START_SECONDS * (launch.rank != 0))
    with subprocess.Popen([sys.executable, "-IS", "-c", _WATCHDOG, delay, message], stdin=subprocess.PIPE):
        yield


def _before_finalize(function: Callable[[], None]) -> None:
    """For a script that ends MPI itself: the standard has MPI delete the attributes of COMM_SELF first."""
    from mpi4py import MPI

    MPI.COMM_SELF.Set_attr(MPI.Comm.Create_keyval(delete_fn=lambda *_: function()), None)


def _serve(server: Any) -> NoReturn:
    from mpi4py import MPI

    logging.disable()  # rank 0 speaks for all
    try:
        with handling(_outlast_signal):
            server.__enter__()
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError, ValueError):
                    stream.flush()
            MPI.Finalize()
            # SystemExit would run the script's `finally` blocks on every rank. os._exit would skip the C handler in
            # which MPICH takes leave of its launcher, which would then kill rank 0 and report success.
            ctypes.CDLL(None).exit(0)
    except BaseException:
        traceback.print_exc()
    MPI.COMM_WORLD.Abort(1)


def _outlast_signal(number: int, frame: FrameType | None) -> None:
    """A signal comes to all ranks at once, and a rank that died of it would take rank 0 along before its commit."""
    if number == signal.SIGTERM:
        this_job().terminated = True
        signal.alarm(_GRACE_SECONDS)


def _call(function: Callable[..., Answer], arguments: tuple[object, ...]) -> Answer:
    job = this_job()
    with blaming(f"Rank {job.rank} on {job.placements[job.rank].host}"):
        if job.terminated:
            raise WorkerError("It was sent SIGTERM. No complete cycle is lost: resume the run.")
        return function(*arguments)


def _call_on_each(function: Callable[..., Answer], arguments: tuple[object, ...]) -> tuple[int, Answer]:
    from mpi4py.futures import get_comm_workers

    # No rank can take a second of these calls while it waits here for the others to take their first.
    meeting = get_comm_workers().Ibarrier()
    while not meeting.Test():
        time.sleep(0.001)
    return this_job().rank, _call(function, arguments)
