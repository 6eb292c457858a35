"""Trajectory files for other programs, written as the frames stream by."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import mdtraj
import numpy as np
from mdtraj.formats import DCDTrajectoryFile, NetCDFTrajectoryFile, XTCTrajectoryFile
from openmm import app, unit
from openmm.app.internal.unitcell import computePeriodicBoxVectors

from openmm_ptopt.analysis.export.safe_writing import drafting, write_text
from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.structure.picks import Picks
from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.model.reading.pdb import format_pdb

_ANGSTROMS = 10
_WRITERS = {
    ".dcd": DCDTrajectoryFile,
    ".xtc": XTCTrajectoryFile,
    **dict.fromkeys((".nc", ".ncdf", ".netcdf"), NetCDFTrajectoryFile),
}


def write_frames(analysis: RunAnalysis, path: Path, picks: Picks, atoms: Integers, align: bool) -> list[Path]:
    """Write the frames and, unless the format has one, a topology that holds the first of them. Returns the files."""
    suffix = path.suffix.lower()
    if suffix not in (".pdb", *_WRITERS):
        raise InputError(f"Cannot tell the format of {path}. End its name in .dcd, .xtc, .pdb, or .nc (Amber netCDF).")
    start = analysis.frames.load(picks[:1])
    topology, first = topology_of(analysis, start, atoms), start.xyz[0]

    def chunks() -> Iterator[mdtraj.Trajectory]:
        for chunk in analysis.frames.stream(picks):
            if align:
                chunk.xyz = analysis.shapes.aligned(chunk.xyz, first)
            yield chunk.atom_slice(atoms)

    if suffix == ".pdb":
        with drafting(path) as (draft,):
            _write_models(draft, chunks(), topology, own_boxes=analysis.settings.pressure is not None)
        return [path]
    # Not plain NAME.pdb, which is often the very file that the run was started from.
    paths = [path, path.with_name(f"{path.stem}_topology.pdb")]
    with drafting(*paths) as (draft, topology_draft):
        with _plain_name(draft) as name, _WRITERS[suffix](name, "w") as file:
            written = 0
            for chunk in chunks():
                file.write(**_fields(chunk, suffix, written))
                written += len(chunk)
        write_structure(topology_draft, topology, next(chunks()).xyz[0])
    return paths


def write_structure(path: Path, topology: app.Topology, positions: Floats) -> Path:
    return write_text(path, format_pdb(topology, _for_pdb(positions)), encoding="ascii")


def topology_of(analysis: RunAnalysis, frame: mdtraj.Trajectory, atoms: Integers | None = None) -> app.Topology:
    """The topology of some atoms in the frame's box, with the user's own residue numbers and chain names."""
    topology = analysis.run.molecule.topology
    modeller = app.Modeller(topology, np.zeros((topology.getNumAtoms(), 3)) * unit.nanometer)
    kept = set(analysis.frames.select(atoms).tolist())
    modeller.delete([atom for atom in topology.atoms() if atom.index not in kept])
    modeller.topology.setPeriodicBoxVectors(None if frame.unitcell_vectors is None else _box(frame, 0))
    return modeller.topology


@contextmanager
def _plain_name(path: Path) -> Iterator[str]:
    """A name in ASCII, which is all that mdtraj's writers take, for a file that ends up at `path`."""
    with TemporaryDirectory() as scratch:
        link = Path(scratch, "folder")
        link.symlink_to(path.parent.absolute())
        yield str(link / "frames")
        (link / "frames").replace(path)


def _fields(chunk: mdtraj.Trajectory, suffix: str, first: int) -> dict[str, object]:
    if suffix == ".xtc":
        steps = np.arange(first, first + len(chunk), dtype=np.int32)
        return {"xyz": chunk.xyz, "time": chunk.time.astype(np.float32), "step": steps, "box": chunk.unitcell_vectors}
    lengths = None if chunk.unitcell_lengths is None else _ANGSTROMS * chunk.unitcell_lengths
    cell = {"cell_lengths": lengths, "cell_angles": chunk.unitcell_angles}
    if suffix == ".dcd":
        return {"xyz": _ANGSTROMS * chunk.xyz, **cell}
    return {"coordinates": _ANGSTROMS * chunk.xyz, "time": chunk.time, **cell}


def _write_models(path: Path, chunks: Iterable[mdtraj.Trajectory], topology: app.Topology, *, own_boxes: bool) -> None:
    with path.open("w", encoding="ascii", errors="replace") as file:
        app.PDBFile.writeHeader(topology, file)
        for number, (chunk, index) in enumerate(((each, i) for each in chunks for i in range(len(each))), start=1):
            if own_boxes and number > 1:  # a CRYST1 record before each model, as GROMACS writes them
                topology.setPeriodicBoxVectors(_box(chunk, index))
                app.PDBFile.writeHeader(topology, file)
            app.PDBFile.writeModel(topology, _for_pdb(chunk.xyz[index]), file, modelIndex=number, keepIds=True)
        app.PDBFile.writeFooter(topology, file)


def _box(frames: mdtraj.Trajectory, index: int) -> unit.Quantity:
    return computePeriodicBoxVectors(
        *frames.unitcell_lengths[index].tolist(), *np.radians(frames.unitcell_angles[index].tolist())
    )


def _for_pdb(positions: Floats) -> unit.Quantity:
    return unit.Quantity(positions.astype(float), unit.nanometer)
