"""Reads a GROMACS topology with its coordinates."""

import os
from pathlib import Path

from openmm import app

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import listing
from openmm_ptopt.model.options import Preparation
from openmm_ptopt.model.parameters.forcefield import finish_system, system_arguments
from openmm_ptopt.model.reading.coordinates import coordinates_file, read_coordinates
from openmm_ptopt.model.reading.prebuilt import CHEMISTRY_OPTIONS, Parts, check_solute, split_chains
from openmm_ptopt.model.reading.sources import Source
from openmm_ptopt.text import read_text

_NEEDED = ("defaults", "atomtypes", "moleculetype", "atoms", "molecules")


class _Topology(app.GromacsTopFile):
    """OpenMM's reader, with files decoded as all others are, and with a list of the sections that they have."""

    def __init__(self, source: Source) -> None:
        self.sections: set[str] = set()
        self._source = source
        super().__init__(source.name, includeDir=os.environ.get("GMXLIB"))

    def _processFile(self, file: str) -> None:
        is_main = file == self._source.name
        text = self._source.text if is_main else read_text(file)
        for line in text.replace("\\\n", " ").split("\n"):
            self._processLine(line.lstrip(), file)
            self.sections.add(self._currentCategory or "")
        if is_main and (missing := [f"[ {name} ]" for name in _NEEDED if name not in self.sections]):
            raise InputError(
                f"{file} is a GROMACS topology that lacks {listing(missing)}. Give the whole top file, with the "
                "#include of its force field, as pdb2gmx writes it."
            )

    def residue_numbers(self) -> list[str]:
        """The number of each atom's residue, which OpenMM does not keep."""
        return [row[2] for name, count in self._molecules for row in self._moleculeTypes[name].atoms * count]


def read_gromacs(source: Source, options: Preparation, base: Path) -> Parts:
    """A topology in the solvent model of the options, with the radii for which that model was fitted."""
    options.refuse(("forcefield", *CHEMISTRY_OPTIONS), "a GROMACS topology, which fixes the atoms and their parameters")
    try:
        top = _Topology(source)
        check_solute(source, top.topology)
        system = top.createSystem(**system_arguments(options))
    except InputError:
        raise
    except Exception as error:  # OpenMM raises many types
        hint = (
            "Put that file beside it, set GMXLIB to the folder of force fields, or give the output of gmx grompp -pp."
            if "#include" in str(error)
            else "Does gmx grompp accept it?"
        )
        reason = f"nothing defines {error}" if isinstance(error, KeyError) else str(error).strip()
        raise InputError(f"Cannot use the GROMACS topology {source.name}: {reason}. {hint}") from None
    if "intermolecular_interactions" in top.sections:  # OpenMM would add them to the last kind of molecule
        raise InputError(f"{source.name} has [ intermolecular_interactions ], which OpenMM misreads. Remove them.")
    if not top.topology.getNumAtoms():
        raise InputError(f"{source.name} lists no molecule under [ molecules ]. Is it cut short?")
    for atom, number in zip(top.topology.atoms(), top.residue_numbers(), strict=True):
        atom.residue.id = number

    topology = split_chains(top.topology)
    companion = coordinates_file(source, options, base, (".gro", ".pdb"))
    frame = read_coordinates(source, topology.getNumAtoms(), companion, options)
    notes = [f"Took the coordinates from {frame.origin}."]
    if ignored := sorted(f"[ {name} ]" for name in top.sections if name.endswith(("restraints", "polarization"))):
        notes.append(f"Left out the topology's {listing(ignored)}, which OpenMM does not read.")
    notes.append(finish_system(system, topology, options, Path(source.name).name, options.solvent_model))
    return Parts(topology, system, frame.positions, notes)
