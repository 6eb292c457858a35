"""Small structure files made from built chains, the edits that spoil them, and what tests ask of a Model."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openmm
from openmm import unit
from scipy.spatial.transform import Rotation

from openmm_ptopt.model import Model, Stereochemistry
from openmm_ptopt.model.molecule.geometry import dihedral, direction


@dataclass(frozen=True)
class Row:
    name: str
    residue: str
    number: int
    xyz: tuple
    element: str = ""
    chain: str = "A"
    insertion: str = ""
    location: str = ""
    occupancy: float = 1.0


@cache
def _rows(sequence):
    return rows_of(Model.from_sequence(sequence, solvent="vacuum"))


def rows_of(model):
    positions = model.positions.value_in_unit(unit.angstrom).round(3)
    return [
        Row(atom.name, atom.residue.name, int(atom.residue.id), tuple(positions[atom.index]), atom.element.symbol)
        for atom in model.topology.atoms()
    ]


def rows(sequence):
    return list(_rows(sequence))


def uridine():
    """The lines of its heavy atoms, from PDBFixer's template of a nucleotide."""
    text = (Path(find_spec("pdbfixer").origin).parent / "templates" / "U.pdb").read_text()
    return [line for line in text.splitlines() if line.startswith("ATOM") and "P" not in line[12:16]]


def heavy(atoms):
    return [atom for atom in atoms if atom.element != "H"]


def change(atoms, where=lambda atom: True, **fields):
    """The atoms, with new values (or functions of the atom) in some fields of those that are chosen."""
    return [
        replace(atom, **{key: new(atom) if callable(new) else new for key, new in fields.items()})
        if where(atom)
        else atom
        for atom in atoms
    ]


def shifted(atoms, by, **fields):
    return change(atoms, xyz=lambda atom: tuple(np.add(atom.xyz, by)), **fields)


def find(atoms, number, name):
    return next(np.array(atom.xyz) for atom in atoms if (atom.number, atom.name) == (number, name))


def pdb(*parts):
    """PDB text from lists of atoms and from lines."""
    lines = []
    for part in parts:
        for atom in [part] if isinstance(part, str | Row) else part:
            lines.append(atom if isinstance(atom, str) else _line(atom, len(lines) + 1))
    return "\n".join(lines) + "\n"


def _line(atom, serial):
    name = atom.name if len(atom.name) == 4 else f" {atom.name}"
    return (
        f"ATOM  {serial:5d} {name:4}{atom.location:1}{atom.residue:4}{atom.chain:1}{atom.number:4d}{atom.insertion:1}"
        f"   {''.join(f'{x:8.3f}' for x in atom.xyz)}{atom.occupancy:6.2f}  0.00          {atom.element:>2}"
    )


def cif(*models):
    columns = (
        "group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_seq_id "
        "pdbx_PDB_ins_code Cartn_x Cartn_y Cartn_z occupancy auth_seq_id auth_asym_id pdbx_PDB_model_num"
    )
    lines = ["data_test", "#", "loop_", *(f"_atom_site.{column}" for column in columns.split())]
    for model, atoms in enumerate(models, start=1):
        lines += [
            f"ATOM {serial} {a.element} {a.name} {a.location or '.'} {a.residue} {a.chain}x {a.number + 500} "
            f"{a.insertion or '?'} {' '.join(f'{x:.3f}' for x in a.xyz)} {a.occupancy} {a.number} {a.chain} {model}"
            for serial, a in enumerate(atoms, start=1)
        ]
    return "\n".join(lines) + "\n#\n"


def xyz(model):
    return model.positions.value_in_unit(unit.nanometer)


def atom_names(model):
    return [(atom.residue.name, atom.name) for atom in model.topology.atoms()]


def names_in(model, index):
    return {atom.name for atom in list(model.topology.residues())[index].atoms()}


def residue_names(model):
    return " ".join(residue.name for residue in model.topology.residues())


def hands(model):
    return Stereochemistry(model.topology).handedness(xyz(model)).tolist()


def charge(model):
    force = next(force for force in model.system.getForces() if isinstance(force, openmm.NonbondedForce))
    charges = [force.getParticleParameters(index)[0] for index in range(force.getNumParticles())]
    return round(sum(value.value_in_unit(unit.elementary_charge) for value in charges), 2)


def said(model, *words):
    """Whether one note holds all these words."""
    return any(all(word in note for word in words) for note in model.notes)


def energy(system, positions):
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(positions)
    return context.getState(energy=True).getPotentialEnergy().value_in_unit(unit.kilojoule_per_mole)


def minimised(model, positions=None, iterations=100):
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(model.system, openmm.VerletIntegrator(0.001), platform, {"Threads": "1"})
    context.setPositions(model.positions if positions is None else positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, iterations)
    return context.getState(positions=True).getPositions(asNumpy=True)._value


def index_of(model, number, name):
    return next(atom.index for atom in model.topology.atoms() if (atom.residue.id, atom.name) == (str(number), name))


def turned(model, atoms, torsion, where):
    """The positions, with the chosen atoms turned about the middle bond of four atoms until they have this torsion."""
    positions = xyz(model).copy()
    corners = positions[[index_of(model, *atom) for atom in atoms]]
    rotation = Rotation.from_rotvec(direction(corners[2] - corners[1]) * (torsion - dihedral(*corners)), degrees=True)
    chosen = [atom.index for atom in model.topology.atoms() if where(int(atom.residue.id), atom.name)]
    positions[chosen] = rotation.apply(positions[chosen] - corners[2]) + corners[2]
    return positions


def assert_same(model, other, tolerance=0.0):
    assert atom_names(model) == atom_names(other)
    bonds = [{frozenset((a.index, b.index)) for a, b in each.topology.bonds()} for each in (model, other)]
    assert bonds[0] == bonds[1]
    assert np.abs(xyz(model) - xyz(other)).max() <= tolerance
