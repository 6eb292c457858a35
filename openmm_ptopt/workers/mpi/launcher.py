"""Whether this process is one of several that an MPI launcher started. Finding out loads no MPI library."""

import os
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

SWITCH = "PTOPT_MPI"  # "0" makes each process a run of its own

# For the size and the rank. An mpiexec inside a Slurm job passes Slurm's variables on too, so those come late.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),  # Open MPI
    ("PMI_SIZE", "PMI_RANK"),  # MPICH, Intel MPI, Cray, Flux, srun --mpi=pmi2
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),  # MVAPICH
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),  # srun; a batch script has SLURM_NTASKS, but is no step
)
_RANK_ONLY = ("PMIX_RANK", "PALS_RANKID", "PMI_ID")


class Launch(NamedTuple):
    rank: int
    size: int | None  # not every launcher tells
    evidence: str


def find_launch() -> Launch | None:
    """None for a process that is on its own."""
    if os.environ.get(SWITCH) == "0":
        return None
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        return Launch(mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size, "MPI is running")
    for size_name, rank_name in _VARIABLES:
        size = _number(size_name)
        if size is not None:
            launch = Launch(_number(rank_name) or 0, size, f"{size_name}={size}")
            if size > 1 and launch.rank == 0 and _set_by_srun(size_name):
                return _unless_inherited(launch)
            return launch if size > 1 else None
    for rank_name in _RANK_ONLY:
        rank = _number(rank_name)
        if rank is not None:
            return Launch(rank, None, f"{rank_name}={rank}")
    return None


def own_command() -> str:
    """What this process was started to do."""
    return shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])


def _set_by_srun(size_name: str) -> bool:
    """With --mpi=pmi2 it sets the same variables as MPICH's mpiexec, which adds one of its own."""
    if size_name == "PMI_SIZE":
        return _number(size_name) == _number("SLURM_STEP_NUM_TASKS") and "MPI_LOCALRANKID" not in os.environ
    return size_name.startswith("SLURM")


def _unless_inherited(launch: Launch) -> Launch | None:
    """An interactive job hands its step's variables to all that is typed there, and through sbatch to other jobs."""
    if _in_batch_script():
        return None
    if _may_be_interactive():
        # Without a terminal this is most likely a new step that began in that shell. MPI can tell.
        return None if _has_terminal() else launch._replace(size=None)
    return launch


def _in_batch_script() -> bool:
    """Directly, and not in one of its steps. No variable tells, but Slurm runs every script under one name."""
    try:
        return b"/slurm_script\0" in Path(f"/proc/{_number('SLURM_TASK_PID')}/cmdline").read_bytes()
    except OSError:
        return False


def _may_be_interactive() -> bool:
    """Of the tasks of `srun --pty bash`, only the first has a shell. All that is started there inherits the port."""
    return "SLURM_PTY_PORT" in os.environ and _number("SLURM_TASK_PID") != os.getpid()


def _has_terminal() -> bool:
    """A controlling one, which a command keeps when its streams are redirected, and a new Slurm task has not."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None
