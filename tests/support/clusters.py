"""MPI jobs and Dask clusters that stay on this machine's shared memory and loopback interface."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from support.commands import PATIENCE

SCRIPTS = Path(__file__).parents[1] / "workers" / "scripts.py"
MPIEXEC = shutil.which("mpiexec.hydra", path=Path(sys.executable).parent)  # of the mpich wheel
LOOPBACK = {"UCX_TLS": "self,sm", "FI_PROVIDER": "tcp", "FI_TCP_IFACE": "lo"}
# Debian's. Without the name of its library, mpi4py would take that of the mpich wheel.
OPEN_MPI = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def mpiexec(ranks, *arguments):
    """The command that runs Python with these arguments on each rank."""
    local = ["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo" if sys.platform == "linux" else "lo0"]
    return [MPIEXEC, *local, "-n", str(ranks), sys.executable, *map(str, arguments)]


def environment(**variables):
    return os.environ | LOOPBACK | variables


def outcome(command, stdin=subprocess.DEVNULL, **variables):
    options = {"capture_output": True, "text": True, "timeout": PATIENCE, "start_new_session": True}
    done = subprocess.run(list(map(str, command)), stdin=stdin, env=environment(**variables), **options)
    return done.returncode, done.stdout + done.stderr


@contextmanager
def dask_client(workers, *, threads=1, processes=True):
    from distributed import Client, LocalCluster

    # Without a dashboard the scheduler still serves its health checks, by default on every interface.
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=threads, processes=processes, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client
