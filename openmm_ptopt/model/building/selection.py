"""Decides which of a file's residues are simulated: dropped, kept as they are, substituted or refused."""

from collections import Counter

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.building.templated import match_templates
from openmm_ptopt.model.molecule.bystanders import BYSTANDERS, GROUP_OF, is_bystander
from openmm_ptopt.model.molecule.chemistry import AMINO_ACIDS, SIDE_CHAINS, Kind, heavy_atoms, identify, is_nucleotide
from openmm_ptopt.model.molecule.geometry import length
from openmm_ptopt.model.molecule.residues import Residue, listing
from openmm_ptopt.model.molecule.templates import FindTemplates
from openmm_ptopt.model.options import Preparation, option
from openmm_ptopt.model.parameters.library import suggest_forcefield

_BACKBONE = ("N", "CA", "C", "O", "OXT")


def select_chains(residues: list[Residue], chains: tuple[str, ...]) -> list[Residue]:
    """The residues of the chains asked for, or all if none is."""
    present = list(dict.fromkeys(residue.chain for residue in residues))
    for chain in chains:
        if chain not in present:
            held = listing(name or "one without an ID" for name in present)
            raise InputError(f"There is no chain '{chain}'. Set {option('chains')} to some of the file's: {held}.")
    return [residue for residue in residues if not chains or residue.chain in chains]


def select(
    residues: list[Residue], options: Preparation, find_templates: FindTemplates, notes: list[str]
) -> list[Residue]:
    """The residues to simulate. Each is standard, has a template, or is marked as kept."""
    chosen = select_chains(residues, options.chains)
    if left_out := sorted({residue.chain for residue in residues} - {residue.chain for residue in chosen}):
        notes.append(f"Left out chain {listing(name or 'without ID' for name in left_out)}.")
    dropped = [residue for selector in options.drop for residue in _matching(chosen, selector, "drop")]
    gone = set(dropped)
    for selector in options.keep:
        for residue in _matching(chosen, selector, "keep"):
            if residue in gone:
                raise InputError(f"{residue} is named by both {option('drop')} and {option('keep')}. Choose one.")
            residue.verbatim = True
    chosen = [residue for residue in chosen if residue not in gone]
    notes += [f"Dropped {listing(dict.fromkeys(dropped), 20)}, as asked."] if dropped else []
    notes += [f"Kept {listing(kept, 20)} unchanged."] if (kept := [r for r in chosen if r.verbatim]) else []
    for request in options.substitute:
        selector, _, target = request.partition("=")
        notes += [_substitute(residue, target.strip().upper()) for residue in _matching(chosen, selector, "substitute")]

    bystanders = {residue for residue in chosen if is_bystander(residue) and not residue.verbatim}
    for group in BYSTANDERS:
        counts = Counter(r.name for r in chosen if r in bystanders and GROUP_OF[r.name] == group)
        notes += [f"Dropped {group}: {listing(f'{n} {name}' for name, n in counts.items())}."] if counts else []
    chosen = [residue for residue in chosen if residue not in bystanders]
    match_templates(chosen, find_templates, notes)
    _refuse_unknown([r for r in chosen if not (r.is_standard or r.verbatim or r.template)], find_templates)
    if not chosen:
        raise InputError("No residue is left to simulate. The file needs a peptide or a protein.")
    return chosen


def _matching(residues: list[Residue], selector: str, name: str) -> list[Residue]:
    """The residues that a selector names: NLE, 65, A:65 or A:NLE."""
    chain, _, what = (part.strip() for part in selector.rpartition(":"))
    found = [
        residue
        for residue in residues
        if chain in ("", residue.chain)
        and what.upper() in (residue.name, residue.state, (residue.number + residue.insertion).upper())
    ]
    if not found:
        raise InputError(
            f"The option {option(name)} names '{selector}', but there is no such residue. "
            "Give a name such as HEM, a number such as 65, or a chain and a number such as A:65."
        )
    return found


def _parent(name: str) -> str | None:
    """The standard residue that a modified one derives from."""
    from pdbfixer.pdbfixer import substitutions

    return substitutions.get(name)


def _substitute(residue: Residue, target: str) -> str:
    before, parent = str(residue), residue.name if residue.is_standard else _parent(residue.name)
    kind = identify(target or parent or "")
    if kind is None or kind.name not in AMINO_ACIDS or (residue.is_standard and not target):
        raise InputError(
            f"Name the amino acid that replaces {residue}, as in {option('substitute', f'{residue.name}=ALA')}."
        )
    if residue.name == "MSE" and kind.name == "MET" and "SE" in residue.atoms:
        residue.add("SD", residue.remove("SE"))
    names_hand = kind.mirrored or target.startswith("L-")  # or else CB carries the handedness over
    shared = set(_BACKBONE) if names_hand else _shared_atoms(residue, kind, related=kind.name == parent)
    for name in [name for name in residue.atoms if name not in shared]:
        residue.remove(name)
    # Naming the residue that is already there, as in 12=ASP, asks for that state whatever the pH.
    residue.state = kind.state or (target if target == residue.name != "HIS" else None)
    residue.name, residue.verbatim = kind.name, False
    residue.mirrored = kind.mirrored if names_hand or kind.name == "GLY" else residue.mirrored
    return f"Replaced {before} with {target or kind.name}."


def _shared_atoms(residue: Residue, kind: Kind, related: bool) -> set[str]:
    """The atoms that stay."""
    shared = set(heavy_atoms(kind.name)) & set(residue.atoms if related else (*_BACKBONE, "CB"))
    whole = all(site.name in shared for site in SIDE_CHAINS[kind.name])
    ring = kind.name != "PRO" and {"N", "CD"} <= shared and length(residue.atoms["N"] - residue.atoms["CD"]) < 0.2
    # A side chain that has to grow, or to open as pyroglutamate's does, needs all its freedom to find room.
    return shared if whole and not ring else shared & {*_BACKBONE, "CB"}


def _refuse_unknown(unknown: list[Residue], find_templates: FindTemplates) -> None:
    in_chain = [residue for residue in unknown if {"N", "CA", "C"} <= set(residue.atoms)]
    nucleotides = [residue for residue in unknown if is_nucleotide(residue.name) and "N1" in residue.atoms]
    ligands = [residue for residue in unknown if residue not in in_chain and residue not in nucleotides]
    problems = []
    if in_chain:
        names = dict.fromkeys(residue.name for residue in in_chain)
        request = ",".join(f"{name}={_parent(name) or 'ALA'}" for name in names)
        problems += [
            f"The chain has non-standard residues: {listing(in_chain, 10)}.",
            suggest_forcefield([name for name in names if not find_templates(name)]),
            f"To simulate standard ones in their place, give {option('substitute', request)}.",
        ]
    if nucleotides:
        kind = "RNA" if any({"O2'", "O2*"} & set(residue.atoms) for residue in nucleotides) else "DNA"
        has_templates = all(find_templates(residue.name) for residue in nucleotides)
        problems += [
            f"The file has {kind}: {listing(nucleotides, 10)}.",
            "" if has_templates else f"To simulate it, give {option('forcefield', 'amber14-all')}.",
            f"To leave it out, give {option('drop', _names(nucleotides))}.",
        ]
    if ligands:
        problems.append(
            f"The file has ligands or other unknown residues: {listing(ligands, 10)}. To leave them out, give "
            f"{option('drop', _names(ligands))}."
        )
    if misfits := [residue for residue in unknown if find_templates(residue.name)]:
        problems.append(f"The force field has {_names(misfits)}, but with other heavy atoms or bonds than the file's.")
    if problems:
        raise InputError(
            f"{' '.join(filter(None, problems))} For parameters of your own, add their file to {option('forcefield')}; "
            f"a residue that has another name there needs all its hydrogens, and goes in {option('keep')}."
        )


def _names(residues: list[Residue]) -> str:
    return ",".join(dict.fromkeys(residue.name for residue in residues))
