"""`ptopt prepare`."""

import os
from pathlib import Path
from typing import Any

import click

from openmm_ptopt.cli.flags import given, preparation_flags
from openmm_ptopt.cli.jobfile import read_request
from openmm_ptopt.cli.terminal import echo
from openmm_ptopt.errors import InputError
from openmm_ptopt.text import expand_home


@click.command(params=preparation_flags())
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="The PDB file to write.")
def prepare(source: str, output: Path, **flags: Any) -> None:
    """Write the molecule as it would be simulated, and list what was changed.

    INPUT is a sequence, a structure file, a PDB ID or a TOML job.
    """
    request = read_request(source, given(flags))
    if output.suffix.lower() != ".pdb":
        raise InputError(f"The prepared molecule is written as a PDB file, so {output} must end in .pdb.")
    source_path = request.base / expand_home(str(request.job.input))
    names = request.job.reference, request.preparation.get("coordinates"), *(request.job.starts or ())
    named = [request.base / expand_home(name) for name in names if name]
    has_companion = source_path.suffix in (".xml", ".psf", ".top")  # their coordinates may lie beside them
    beside = [source_path.with_suffix(".pdb")] if has_companion else []
    if os.path.realpath(expand_home(output)) in map(os.path.realpath, [source_path, *named, *beside]):
        raise InputError(f"{output} is one of the inputs, which would be lost. Choose another name.")
    from openmm_ptopt.cli.build import build_model

    model = build_model(request)
    model.write_pdb(output)
    echo(f"Wrote {output}: {model.topology.getNumResidues()} residues, {model.topology.getNumAtoms()} atoms.")
