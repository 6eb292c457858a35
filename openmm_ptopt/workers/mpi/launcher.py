"""Whether this process is one of several that an MPI launcher started. Finding out loads no MPI library."""

import os
import sys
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
            # Of the tasks of `srun --pty bash`, only the first has a shell in which a command could be typed.
            alone = size < 2 or (size_name.startswith("SLURM") and "SLURM_PTY_PORT" in os.environ)
            return None if alone else Launch(_number(rank_name) or 0, size, f"{size_name}={size}")
    for rank_name in _RANK_ONLY:
        rank = _number(rank_name)
        if rank is not None:
            return Launch(rank, None, f"{rank_name}={rank}")
    return None


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None
