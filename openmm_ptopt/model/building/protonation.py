"""Chooses the protonation state of each residue: by its name, a metal ion on it, its hydrogens, or the pH."""

import numpy as np

from openmm_ptopt.model.molecule.geometry import Grid, direction, length
from openmm_ptopt.model.molecule.residues import Molecule, Residue, listing
from openmm_ptopt.model.options import DEFAULT_PH

# Residue: (pKa, the state below it, the state above it). The pKa values are those of OpenMM's Modeller.
_TITRATION = {
    "ASP": (4.4, "ASH", "ASP"),
    "GLU": (4.4, "GLH", "GLU"),
    "HIS": (6.5, "HIP", "HIE"),
    "CYS": (8.5, "CYS", "CYM"),
    "LYS": (10.0, "LYS", "LYN"),
}
_ACIDS = {"ASP": ("OD1", "OD2"), "GLU": ("OE1", "OE2")}
_NOT_AT_ENDS = ("ASH", "GLH", "CYM", "LYN")  # Amber's force fields have no terminal forms of these
_BINDING_METALS = {"MN", "FE", "CO", "NI", "CU", "ZN", "CD", "HG"}
# An atom that a metal binds has no proton: the farthest that the metal may be, in nm, and the state that follows.
_LIGANDS = {"CYS": {"SG": (0.29, "CYM")}, "HIS": {"NE2": (0.27, "HID"), "ND1": (0.27, "HIE")}}

# The hydrogens by which a state differs from the residue's entry in the table of side chains.
STATE_HYDROGENS = {
    "ASH": {"OD2": 1},
    "GLH": {"OE2": 1},
    "HID": {"ND1": 1, "NE2": 0},
    "HIP": {"ND1": 1},
    "CYM": {"SG": 0},
    "CYX": {"SG": 0},
    "LYN": {"NZ": 2},
}

Hydrogens = dict[str, dict[str, np.ndarray]]  # of one residue: by their parent's name, then by their own


def choose_states(
    molecule: Molecule, present: dict[Residue, Hydrogens], ph: float | None, by_surroundings: bool
) -> None:
    """Set `state` on each residue that titrates. A pH that is given overrides hydrogens, but not names."""
    oxygens: Grid[Residue] = Grid(0.33)
    metals = []
    for residue in molecule.residues():
        for name, position in residue.atoms.items():
            if residue.elements[name] == "O" and by_surroundings:
                oxygens.add(position, residue)
            elif residue.elements[name] in _BINDING_METALS:
                metals.append((position, residue))

    acidity = DEFAULT_PH if ph is None else ph
    reasons: dict[str, list[str]] = {}
    for residue in molecule.residues():
        if not residue.is_amino_acid or residue.name not in _TITRATION:
            continue
        shown = _shown_state(residue, present[residue])
        pka, below, above = _TITRATION[residue.name]
        wanted = below if acidity <= pka else above
        bound, metal = _bound_state(residue, metals)
        wanted, cause = (bound, f"as a ligand of {metal}") if bound else (wanted, f"at pH {acidity:g}")
        if residue.state:
            reason = "As named"
        elif shown and not bound and (ph is None or (wanted == "HIE" and shown != "HIP")):
            residue.state, reason = shown, "As the file's hydrogens show"
        elif wanted in _NOT_AT_ENDS and not (residue.previous and residue.next):
            residue.state, reason = residue.name, ""
            molecule.notes.append(
                f"{residue} is not {wanted} {cause}, since force fields lack that state at the end of a chain. "
                "A cap would allow it."
            )
        else:
            residue.state = "HID" if wanted == "HIE" and not bound and _prefers_delta(residue, oxygens) else wanted
            reason = cause[0].upper() + cause[1:]
        if reason and residue.state != "CYX" and (residue.state != residue.name or shown not in (None, residue.state)):
            reasons.setdefault(reason, []).append(f"{residue} is {residue.state}")
    molecule.notes += [f"{reason}, {listing(states)}." for reason, states in reasons.items()]
    ends = [r for r in molecule.residues() if r.is_amino_acid and not (r.previous and r.next)]
    if ends and not 3.5 <= acidity <= 8:
        molecule.notes.append(f"The uncapped ends of a chain stay charged, also at pH {acidity:g}.")


def _bound_state(residue: Residue, metals: list[tuple[np.ndarray, Residue]]) -> tuple[str, Residue | None]:
    """The state in which the residue binds the nearest metal, and that metal, if one is near enough."""
    contacts = [
        (distance, state, metal)
        for name, (reach, state) in _LIGANDS.get(residue.name, {}).items()
        for position, metal in metals
        if (distance := float(length(residue.atoms[name] - position))) < reach
    ]
    return min(contacts, key=lambda contact: contact[0])[1:] if contacts else ("", None)


def _shown_state(residue: Residue, hydrogens: Hydrogens) -> str | None:
    """The state that the hydrogens prove. A missing one proves little, since many files omit polar hydrogens."""
    if residue.name == "HIS":
        return {(1, 0): "HID", (0, 1): "HIE", (1, 1): "HIP"}.get(("ND1" in hydrogens, "NE2" in hydrogens))
    if residue.name == "LYS":
        return {2: "LYN", 3: "LYS"}.get(len(hydrogens.get("NZ", {})))
    if residue.name == "CYS":
        return "CYS" if "SG" in hydrogens else None
    first, second = _ACIDS[residue.name]
    if first in hydrogens and second not in hydrogens:  # force fields expect the proton on the second oxygen
        residue.atoms[first], residue.atoms[second] = residue.atoms[second], residue.atoms[first]
        hydrogens[second] = hydrogens.pop(first)
    return _TITRATION[residue.name][1] if second in hydrogens else None


def _prefers_delta(histidine: Residue, oxygens: Grid[Residue]) -> bool:
    """Whether ND1, and not NE2, points at an oxygen to which it could give a hydrogen bond."""

    def donates(name: str, neighbour: str) -> bool:
        nitrogen, carbons = histidine.atoms[name], histidine.atoms[neighbour] + histidine.atoms["CE1"]
        outward = direction(2 * nitrogen - carbons)
        return any(outward @ direction(oxygen - nitrogen) > 0.8 for oxygen, _ in oxygens.near(nitrogen))

    return donates("ND1", "CG") and not donates("NE2", "CD2")
