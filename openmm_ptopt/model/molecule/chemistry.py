"""The standard residues: their names, their atoms and their ideal geometry."""

import re
from dataclasses import dataclass, replace

ONE_LETTER = {
    "A": "ALA", "R": "ARG", "N": "ASN", "D": "ASP", "C": "CYS", "Q": "GLN", "E": "GLU", "G": "GLY", "H": "HIS",
    "I": "ILE", "L": "LEU", "K": "LYS", "M": "MET", "F": "PHE", "P": "PRO", "S": "SER", "T": "THR", "W": "TRP",
    "Y": "TYR", "V": "VAL",
}  # fmt: skip
D_CODES = {  # as the Protein Data Bank has them
    "DAL": "ALA", "DAR": "ARG", "DSG": "ASN", "DAS": "ASP", "DCY": "CYS", "DGN": "GLN", "DGL": "GLU", "DHI": "HIS",
    "DIL": "ILE", "DLE": "LEU", "DLY": "LYS", "MED": "MET", "DPN": "PHE", "DPR": "PRO", "DSN": "SER", "DTH": "THR",
    "DTR": "TRP", "DTY": "TYR", "DVA": "VAL",
}  # fmt: skip
STATES = {  # Amber's name of a protonation state: its residue
    "HID": "HIS", "HIE": "HIS", "HIP": "HIS", "ASH": "ASP", "GLH": "GLU", "LYN": "LYS", "CYM": "CYS", "CYX": "CYS",
}  # fmt: skip
SYNONYMS = {  # from CHARMM, GROMACS, Amber and Maestro
    "HSD": "HID", "HSE": "HIE", "HSP": "HIP", "HISD": "HID", "HISE": "HIE", "HISH": "HIP", "HISP": "HIP",
    "HISA": "HID", "HISB": "HIE", "ASPP": "ASH", "ASPH": "ASH", "GLUP": "GLH", "GLUH": "GLH", "LSN": "LYN",
    "LYSN": "LYN", "LYSH": "LYS", "LYP": "LYS", "CYS2": "CYX", "CYSH": "CYS", "NHE": "NH2", "NMA": "NME",
}  # fmt: skip
AMINO_ACIDS = frozenset(ONE_LETTER.values())
CAPS = ("ACE", "NME", "NH2")
_MODIFIED_NUCLEOTIDES = (  # as sander knows them
    "8OG AP DAP CP AF2 AF5 AF3 GF2 GF3 GF5 CF2 CFZ CF3 CF5 UF2 UF5 UF3 UFT OMC OMG MC3 MC5 MG3 MG5 SIC NAM NM5 CAP"
)

COVALENT_RADII = {"H": 0.031, "C": 0.076, "N": 0.071, "O": 0.066, "F": 0.057, "P": 0.107, "S": 0.105, "CL": 0.102,
                  "BR": 0.12, "SE": 0.12, "I": 0.139}  # fmt: skip
_METAL_RADIUS = 0.13  # nm, as are the others
_BOND_SLACK = 0.04


def bond_length(*elements: str) -> float:
    """Roughly that of a single bond between two elements, in nm."""
    return sum(COVALENT_RADII.get(element, _METAL_RADIUS) for element in elements)


def bond_limit(first: str, second: str) -> float:
    """The distance within which atoms of two elements may be bonded."""
    return bond_length(first, second) + _BOND_SLACK


def is_nucleotide(name: str) -> bool:
    """Whether a residue's name is that of DNA or RNA, in the middle of a strand or at an end."""
    return (
        bool(re.fullmatch(r"(R?[ACGU]|D[ACGT])[35N]?|ADE|CYT|GUA|THY|URA", name))
        or name in _MODIFIED_NUCLEOTIDES.split()
    )


@dataclass(frozen=True)
class Kind:
    """What a residue's name says: the standard residue, a protonation state if it names one, and whether it is D."""

    name: str
    state: str | None = None
    mirrored: bool = False


def identify(code: str) -> Kind | None:
    """The meaning of a name such as PRO, HIP, DPR or D-PRO; None if it is no standard amino acid and no cap."""
    if code[:2] in ("D-", "L-"):
        kind = identify(code[2:]) if code[3:4] != "-" else None
        if kind is None or kind.mirrored or kind.name in CAPS:
            return None
        return replace(kind, mirrored=code[0] == "D" and kind.name != "GLY")
    code = SYNONYMS.get(code, code)
    if code in AMINO_ACIDS or code in CAPS:
        return Kind(code)
    if code in STATES:
        return Kind(STATES[code], state=code)
    if code in D_CODES:
        return Kind(D_CODES[code], mirrored=True)
    return None


@dataclass(frozen=True)
class Site:
    """A side-chain atom of an L-residue, placed from three earlier atoms, of which the last is its parent."""

    name: str
    anchors: tuple[str, ...]
    bond: float  # nm
    angle: float
    chi: int  # the rotatable dihedral that `torsion` is added to, counted from 1; 0 for none
    torsion: float
    hydrogens: int


# Atom, three anchors, bond in angstroms, angle, chi, torsion, hydrogens (of the residue at pH 7; HIE for histidine).
_BETA = "CB C N CA 1.53 110.5 0 -122.5"
_GAMMA = f"{_BETA} 2; CG N CA CB 1.52 114 1 0"
_RING = (
    f"{_GAMMA} 0; CD1 CA CB CG 1.39 120 2 0 1; CD2 CA CB CG 1.39 120 2 180 1; CE1 CB CG CD1 1.39 120 0 180 1;"
    "CE2 CB CG CD2 1.39 120 0 180 1; CZ CG CD1 CE1 1.39 120 0 0"
)
_SIDE_CHAINS = {
    "GLY": "",
    "ALA": f"{_BETA} 3",
    "SER": f"{_BETA} 2; OG N CA CB 1.42 111 1 0 1",
    "CYS": f"{_BETA} 2; SG N CA CB 1.81 114 1 0 1",
    "VAL": f"{_BETA} 1; CG1 N CA CB 1.53 110.5 1 0 3; CG2 N CA CB 1.53 110.5 1 123 3",
    "THR": f"{_BETA} 1; OG1 N CA CB 1.43 109.5 1 0 1; CG2 N CA CB 1.53 111 1 -120 3",
    "ILE": f"{_BETA} 1; CG1 N CA CB 1.53 110.5 1 0 2; CG2 N CA CB 1.53 110.5 1 -123 3; CD1 CA CB CG1 1.52 114 2 0 3",
    "LEU": f"{_GAMMA} 1; CD1 CA CB CG 1.52 111 2 0 3; CD2 CA CB CG 1.52 111 2 123 3",
    "MET": f"{_GAMMA} 2; SD CA CB CG 1.81 113 2 0 0; CE CB CG SD 1.79 101 3 0 3",
    "PRO": "CB C N CA 1.53 103.2 0 -118.5 2; CG N CA CB 1.50 104 1 0 2; CD CA CB CG 1.51 104 2 0 2",
    "ASP": f"{_GAMMA} 0; OD1 CA CB CG 1.25 118 2 0 0; OD2 CA CB CG 1.25 118 2 180 0",
    "ASN": f"{_GAMMA} 0; OD1 CA CB CG 1.23 121 2 0 0; ND2 CA CB CG 1.33 116.5 2 180 2",
    "GLU": f"{_GAMMA} 2; CD CA CB CG 1.52 113 2 0 0; OE1 CB CG CD 1.25 118 3 0 0; OE2 CB CG CD 1.25 118 3 180 0",
    "GLN": f"{_GAMMA} 2; CD CA CB CG 1.52 113 2 0 0; OE1 CB CG CD 1.23 121 3 0 0; NE2 CB CG CD 1.33 116.5 3 180 2",
    "LYS": f"{_GAMMA} 2; CD CA CB CG 1.52 111.5 2 0 2; CE CB CG CD 1.52 111.5 3 0 2; NZ CG CD CE 1.48 112 4 0 3",
    "ARG": f"{_GAMMA} 2; CD CA CB CG 1.52 111.5 2 0 2; NE CB CG CD 1.46 112 3 0 1; CZ CG CD NE 1.33 124.5 4 0 0;"
    "NH1 CD NE CZ 1.33 120.5 0 0 2; NH2 CD NE CZ 1.33 119.5 0 180 2",
    "HIS": f"{_GAMMA} 0; ND1 CA CB CG 1.38 122.5 2 0 0; CD2 CA CB CG 1.36 131 2 180 1;"
    "CE1 CB CG ND1 1.32 109 0 180 1; NE2 CB CG CD2 1.37 107 0 180 1",
    "PHE": f"{_RING} 1",
    "TYR": f"{_RING} 0; OH CD1 CE1 CZ 1.37 120 0 180 1",
    "TRP": f"{_GAMMA} 0; CD1 CA CB CG 1.37 127 2 0 1; CD2 CA CB CG 1.43 126.7 2 180 0;"
    "NE1 CB CG CD1 1.38 110.2 0 180 1; CE2 CB CG CD2 1.41 107.2 0 180 0; CE3 CB CG CD2 1.40 133.9 0 0 1;"
    "CZ2 CG CD2 CE2 1.40 122.4 0 180 1; CZ3 CG CD2 CE3 1.39 118.7 0 180 1; CH2 CD2 CE2 CZ2 1.37 117.5 0 0 1",
}


def _site(row: str) -> Site:
    name, *anchors, bond, angle, chi, torsion, hydrogens = row.split()
    return Site(name, tuple(anchors), float(bond) / 10, float(angle), int(chi), float(torsion), int(hydrogens))


SIDE_CHAINS = {name: [_site(row) for row in rows.split(";") if row] for name, rows in _SIDE_CHAINS.items()}
RING_CLOSURES = {
    "PRO": [("CD", "N")],
    "HIS": [("CE1", "NE2")],
    "PHE": [("CE2", "CZ")],
    "TYR": [("CE2", "CZ")],
    "TRP": [("NE1", "CE2"), ("CZ3", "CH2")],
}

_CAP_ATOMS = {"ACE": ["C", "O", "CH3"], "NME": ["N", "C"], "NH2": ["N"]}
_CAP_BONDS = {"ACE": [("C", "O"), ("C", "CH3")], "NME": [("N", "C")], "NH2": []}


def heavy_atoms(name: str) -> list[str]:
    """The heavy atoms that a standard residue can have, in the order of the Protein Data Bank."""
    if name in CAPS:
        return _CAP_ATOMS[name]
    return ["N", "CA", "C", "O", *(site.name for site in SIDE_CHAINS[name]), "OXT"]


def heavy_bonds(name: str) -> list[tuple[str, str]]:
    """The bonds among those atoms."""
    if name in CAPS:
        return _CAP_BONDS[name]
    side_chain = [(site.anchors[-1], site.name) for site in SIDE_CHAINS[name]]
    return [("N", "CA"), ("CA", "C"), ("C", "O"), ("C", "OXT"), *side_chain, *RING_CLOSURES.get(name, [])]
