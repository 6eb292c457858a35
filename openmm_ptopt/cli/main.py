"""The `ptopt` command. Each subcommand imports what is heavy only when it runs, so that help comes at once."""

import signal
import sys
from types import FrameType
from typing import NoReturn

import click

from openmm_ptopt.cli.benchmark import benchmark
from openmm_ptopt.cli.export import export
from openmm_ptopt.cli.info import info
from openmm_ptopt.cli.prepare import prepare
from openmm_ptopt.cli.report import report
from openmm_ptopt.cli.run import resume, run
from openmm_ptopt.cli.status import status
from openmm_ptopt.cli.terminal import Stopped, echo, show_messages
from openmm_ptopt.errors import InputError, RunError
from openmm_ptopt.workers.mpi.job import enlist_ranks


@click.group(
    commands=[run, resume, status, report, export, prepare, benchmark, info],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="openmm-ptopt")
def ptopt() -> None:
    """Fold and sample peptides and small proteins by replica exchange in implicit solvent.

    \b
    Example:
      ptopt run GYDPETGTWG --out runs/chignolin --time 5ns
    """


def main() -> None:
    """Exit with 2 for a user's mistake, with 1 for a run that had to stop, and with 128 + its number for a signal."""
    show_messages()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    try:
        if sys.argv[1:2] in (["run"], ["resume"]):
            enlist_ranks()  # under MPI, only rank 0 goes on from here
        ptopt(prog_name="ptopt")
    except InputError as error:
        _fail(f"Error: {error}", 2)
    except (RunError, ImportError) as error:  # such as a plugin that was built for another OpenMM
        _fail(f"Error: {error}", 1)
    except Stopped as stopped:
        _fail(f"Stopped by {signal.Signals(stopped.args[0]).name}.", 128 + stopped.args[0])


def _stop(number: int, frame: FrameType | None) -> None:
    raise Stopped(number)


def _fail(message: str, exit_status: int) -> NoReturn:
    echo(message, err=True)
    sys.exit(exit_status)
