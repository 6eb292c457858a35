"""CHARMM has no residues for caps. It patches their atoms into the residue that they are on."""

from openmm import app

from openmm_ptopt.model.molecule.chemistry import CAPS
from openmm_ptopt.model.molecule.residues import Molecule, Residue


def with_caps_as_patches(molecule: Molecule, topology: app.Topology) -> app.Topology:
    """The same atoms in the same order, with each cap a part of the residue that it is on, as CHARMM has it."""
    merged, atoms, ours = app.Topology(), [], list(molecule.residues())
    for chain in topology.chains():
        added = merged.addChain(chain.id)
        hosts: dict[Residue, app.Residue] = {}
        for residue in chain.residues():
            host = host_of(ours[residue.index])
            if host not in hosts:
                hosts[host] = merged.addResidue(host.name, added, host.number, host.insertion)
            # A cap's C and N are no longer those of a peptide bond between residues.
            suffix = "" if host is ours[residue.index] else "'"
            atoms += [merged.addAtom(atom.name + suffix, atom.element, hosts[host]) for atom in residue.atoms()]
    for first, second in topology.bonds():
        merged.addBond(atoms[first.index], atoms[second.index])
    return merged


def hide_model_compounds(forcefield: app.ForceField, wanted: set[str]) -> None:
    """A capped amino acid is a whole molecule, which CHARMM also has among its small ones, with other parameters."""
    for templates in forcefield._templateSignatures.values():
        templates[:] = [template for template in templates if template.externalBonds or template.name in wanted]


def host_of(residue: Residue) -> Residue:
    """A cap goes with the residue that it is on, and anything else with itself."""
    neighbour = residue.next or residue.previous
    return neighbour if residue.name in CAPS and neighbour and neighbour.name not in CAPS else residue
