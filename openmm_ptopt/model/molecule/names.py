"""Gives residues and heavy atoms their standard names, whichever program wrote them."""

from openmm_ptopt.model.molecule.chemistry import AMINO_ACIDS, identify
from openmm_ptopt.model.molecule.residues import Residue

_TERMINAL_OXYGENS = {"O": "OT1 O1 OC1 OCT1", "OXT": "OT2 O2 OC2 OCT2 OT"}
_OTHER_NAMES = {
    "ACE": {"CH3": "CA CAY", "C": "CY", "O": "OY"},
    "NME": {"C": "CH3 CA CAT CT", "N": "NT"},
    "NH2": {"N": "NT"},
    "ILE": {"CD1": "CD"},
    "SER": {"OG": "OG1"},
}


def standardise(residues: list[Residue]) -> tuple[list[Residue], list[str]]:
    """The residues under their standard names, and a description of each heavy atom that was renamed."""
    result, renamed = [], []
    for whole in residues:
        for residue in _split_off_caps(whole):
            renamed += rename(residue)
            result.append(residue)
    return result, renamed


def rename(residue: Residue) -> list[str]:
    """Standardise one residue, unless it is of an unknown kind."""
    terminal = len(residue.name) == 4 and residue.name[0] in "NC"  # Amber's NALA and CALA
    kind = identify(residue.name) or (identify(residue.name[1:]) if terminal else None)
    if kind is None or (residue.name == "NHE" and len(residue.atoms) > 3):  # Amber's cap is a buffer to the PDB
        return []
    residue.name, residue.state, residue.mirrored = kind.name, kind.state, kind.mirrored
    for name in residue.atoms:  # the name is the surer guide: programs take HG for mercury and CA for calcium
        letter = name.lstrip("0123456789")[:1]
        residue.elements[name] = letter if letter != "D" else "H"
    renamed = []
    others = (_TERMINAL_OXYGENS if kind.name in AMINO_ACIDS else {}) | _OTHER_NAMES.get(kind.name, {})
    for standard, names in others.items():
        for name in names.split():
            free = "OXT" if standard == "O" and "O" in residue.atoms else standard  # GROMOS pairs O1 with O
            if name in residue.atoms and free not in residue.atoms:
                renamed.append(f"{name} of {residue} to {free}")
                residue.add(free, residue.remove(name))
    return renamed


def _split_off_caps(residue: Residue) -> list[Residue]:
    """CHARMM puts the atoms of a cap in the residue next to it."""

    def cap(name: str, step: int, atoms: str) -> Residue:
        added = residue.neighbour(name, step)
        for atom in atoms.split():
            if atom in residue.atoms:
                added.add(atom, residue.remove(atom))
        return added

    if "CA" not in residue.atoms or not identify(residue.name):
        return [residue]
    start = [cap("ACE", -1, "CAY CY OY HY1 HY2 HY3")] if "CY" in residue.atoms else []
    end = (
        [cap("NME" if "CAT" in residue.atoms else "NH2", 1, "NT CAT HNT HT1 HT2 HT3")] if "NT" in residue.atoms else []
    )
    return [*start, residue, *end]
