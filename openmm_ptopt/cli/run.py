"""`ptopt run` and `ptopt resume`."""

import logging
import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from openmm_ptopt.cli.flags import given, preparation_flags, settings_flags
from openmm_ptopt.cli.job import Job, ResumeOptions
from openmm_ptopt.cli.jobfile import read_request, validated
from openmm_ptopt.cli.terminal import Stopped
from openmm_ptopt.errors import InputError
from openmm_ptopt.units import describe_time

if TYPE_CHECKING:
    from openmm_ptopt.sampler.exchange import ReplicaExchange

logger = logging.getLogger(__name__)


@click.command(params=[*settings_flags(Job, ResumeOptions), *preparation_flags()])
@click.argument("source", metavar="INPUT")
def run(source: str, **flags: Any) -> None:
    """Start a run.

    INPUT is a sequence, a structure file, a PDB ID or a TOML job, whose keys are these flags with underscores.
    Flags override the job. Plain numbers are in K and ps.
    """
    began = time.monotonic()
    request = read_request(source, given(flags))
    from openmm_ptopt.cli.build import start_exchange

    _run_and_report(start_exchange(request), request.job, began)


class _Resume(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name == "--reference":
                raise InputError("A resume keeps the run's reference. Give another to ptopt report.") from None
            if any(error.option_name in (*flag.opts, *flag.secondary_opts) for flag in run.params):
                raise InputError(
                    f"{error.option_name} is fixed when a run starts. Start a new run to change it."
                ) from None
            raise


@click.command(cls=_Resume, params=settings_flags(ResumeOptions))
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
def resume(directory: Path, **flags: Any) -> None:
    """Go on with a run, or extend it with --time or a smaller --target-error."""
    began = time.monotonic()
    options = validated(ResumeOptions, given(flags))
    from openmm_ptopt.cli.build import resume_exchange

    _run_and_report(resume_exchange(directory, options), options, began)


def _run_and_report(exchange: "ReplicaExchange", options: ResumeOptions, began: float) -> None:
    # The wall time is a promise to a queueing system, so the start-up counts.
    left = options.wall_time and max(options.wall_time - (time.monotonic() - began), 1e-6)
    with exchange:
        try:
            clocks = {"wall_time": left, "checkpoint_interval": options.checkpoint_interval}
            succeeded = exchange.run(options.time, **clocks, show_progress=True)
        except Stopped:
            _tell_how_to_resume(exchange)
            raise
    if succeeded or exchange.progress.time >= exchange.progress.target_time:
        _write_report(exchange.directory)
    else:
        _tell_how_to_resume(exchange)


def _write_report(directory: Path) -> None:
    from openmm_ptopt.analysis.result import Result

    logger.info("Finished. Writing the report ...")
    result = Result(directory)
    page = result.report()
    logger.info("%s\nReport: %s", result.verdict(), page)


def _tell_how_to_resume(exchange: "ReplicaExchange") -> None:
    progress = exchange.progress
    logger.info(
        "Saved at %s of %s%s. To go on: ptopt resume %s",
        describe_time(progress.time),
        "" if progress.target_error is None else "about ",
        describe_time(progress.target_time),
        shlex.quote(str(exchange.directory)),
    )
