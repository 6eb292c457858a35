"""`ptopt report`."""

from pathlib import Path

import click

from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.errors import InputError

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("directory", metavar="DIR", type=_PATH)
@click.option("-o", "--output", type=_PATH, help="The HTML file to write. Default: DIR/report.html.")
@click.option("--reference", metavar="FILE", help="A structure file or PDB ID, in place of the run's own reference.")
@click.option("--equilibration", metavar="TIME", help="Leave out this much from the start. Default: detected.")
@click.option("--compare", metavar="DIR", type=_PATH, help="A run of the same molecule from another start.")
@click.option("--figures", metavar="DIR", type=_PATH, help="Also write the figures there, as PNG files.")
@click.option("--tables", metavar="DIR", type=_PATH, help="Also write the tables there, as CSV files.")
def report(
    directory: Path, reference: str | None, equilibration: str | None, compare: Path | None, **paths: Path | None
) -> None:
    """Say whether a run has converged, and write a page with its plots and structures."""
    from openmm_ptopt.analysis.result import Result

    for folder in (paths["figures"], paths["tables"]):
        if folder and folder.is_file():
            raise InputError(f"{folder} is a file. Give a directory for the figures or the tables.")
    result = Result(directory, reference=reference, equilibration=equilibration)
    other = compare and Result(compare)
    page = result.report(paths["output"], compare=other)
    echo(f"{result.verdict(compare=other)}\n\nWrote {page}.")
    if paths["figures"]:
        echo(f"Wrote {len(result.write_figures(paths['figures']))} figures to {paths['figures']}.")
    if paths["tables"]:
        echo(f"Wrote {len(result.write_tables(paths['tables']))} tables to {paths['tables']}.")
