"""`ptopt export`."""

from pathlib import Path
from typing import Any

import click

from openmm_ptopt.cli.flags import given
from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.errors import InputError


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    help="The file to write: .dcd, .xtc, .pdb, or .nc for Amber netCDF.",
)
@click.option("--temperature", metavar="K", help="The frames at this temperature, whichever replica had it.")
@click.option("--replica", metavar="I", type=int, help="The continuous path of this replica, counted from 0.")
@click.option("--state", metavar="I", type=int, help="The frames of this state, with its bias, counted from 0.")
@click.option(
    "--part",
    type=click.Choice(["production", "equilibrated", "all"]),
    help="Which cycles. Default: all for a replica, else production.",
)
@click.option("--stride", metavar="N", type=int, help="Every N-th frame.")
@click.option("--atoms", metavar="SELECTION", help="In mdtraj's language, such as 'name CA' or 'backbone'.")
@click.option("--align", is_flag=True, default=None, help="Superpose the frames on the reference, or on the first.")
@click.option("--openmmtools", is_flag=True, help="Write all of production as a store for openmmtools' analyzer.")
def export(directory: Path, output: Path, openmmtools: bool, **flags: Any) -> None:
    """Write the trajectory of a temperature, a state or a replica, with a topology."""
    options = given(flags)
    if openmmtools and options:
        raise InputError(
            f"--openmmtools writes every state and atom, so --{min(options)} does not apply. Leave it out."
        )
    if not openmmtools and len(options.keys() & {"temperature", "replica", "state"}) != 1:
        raise InputError("Say which frames to write: give either --temperature K or --replica I or --state I.")
    from openmm_ptopt.analysis.result import Result

    result = Result(directory)
    files = result.export_openmmtools(output) if openmmtools else result.export(output, **options)
    echo(f"Wrote {' and '.join(map(str, files))}.")
