"""Residues that a structure file holds beside the molecule: waters, ions and additives."""

from openmm_ptopt.model.molecule.residues import Residue

BYSTANDERS = {
    "waters": "HOH DOD WAT H2O SOL TIP TIP2 TIP3 TIP4 TIP5 TP3 T3P T4P SPC SPCE OPC",
    "ions": "LI NA K RB CS MG CA SR BA MN FE FE2 CO NI CU CU1 ZN CD HG F CL BR IOD NH4 OH SO4 SUL PO4 PI 2HP NO3 CO3 "
    "SCN AZI NA+ K+ CL- MG2 ZN2 SOD POT CLA CAL CES LIT",
    "crystallisation additives": "ACT ACY FMT CIT FLC TAR TLA MLI MLA MLT SIN OXL GOL EDO PGO PDO BU1 BU3 HEZ MPD MRD "
    "PEG PGE PG4 1PE 2PE P6G P33 PE4 PE8 12P 15P MOH EOH IPA POL TBU ACN CCN DMS DMF DIO ETF TFA URE BME DTT IMD TRS "
    "MES EPE MPO BTB CAC BCT NHE",
}
GROUP_OF = {name: group for group, names in BYSTANDERS.items() for name in names.split()}


def is_bystander(residue: Residue) -> bool:
    """Whether this is a water, an ion or an additive."""
    return residue.name in GROUP_OF


def is_solvent(name: str) -> bool:
    """Whether a residue of this name is a water or an ion."""
    return GROUP_OF.get(name) in ("waters", "ions")
