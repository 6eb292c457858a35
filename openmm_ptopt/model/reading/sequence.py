"""Reads a sequence, as free text or as FASTA: one chain or several, each open or a ring."""

import re
from dataclasses import dataclass, field

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.limits import MAX_CHAINS, MAX_RESIDUES
from openmm_ptopt.model.molecule.chemistry import CAPS, Kind, identify
from openmm_ptopt.model.notation import plain
from openmm_ptopt.model.reading.residue_codes import read_free_text, read_one_letter, spell

_RING = re.compile(r"cyclo\s*-?\s*(?:\((.*)\)|\[(.*)\])", re.IGNORECASE | re.DOTALL)
_SMALLEST_RING = 4
_SHORTEST_GENE = 12
_MAX_CHARACTERS = 100 * MAX_RESIDUES


@dataclass
class Chain:
    residues: list[Kind]
    cyclic: bool = False

    def __str__(self) -> str:
        return f"cyclo({spell(self.residues)})" if self.cyclic else spell(self.residues)


@dataclass
class Sequence:
    chains: list[Chain]
    title: str = ""
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return ":".join(map(str, self.chains))

    def is_closed(self, disulfides: tuple[str, ...]) -> bool:
        """Whether it has a ring or a bridge."""
        return bool(disulfides) or any(chain.cyclic for chain in self.chains)


def parse_sequence(text: str) -> Sequence:
    """The chains that a text names. Where it could be read in two ways, the reading is noted or it is refused."""
    if not isinstance(text, str):
        raise InputError(f"A sequence must be text, such as 'GYDPETGTWG', but it is {text!r}.")
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"The sequence is longer than the limit of {MAX_RESIDUES} residues. Give a shorter one.")
    lines = [line.strip() for line in plain(text).split("\n")]
    lines = [line for line in lines if line and not line.startswith((";", "#"))]
    sequence = _read_fasta(lines) if any(line.startswith(">") for line in lines) else _read_lines(lines)
    count = sum(len(chain.residues) for chain in sequence.chains)
    if count > MAX_RESIDUES:
        raise InputError(f"The sequence has {count} residues, and the limit is {MAX_RESIDUES}. Shorten it.")
    if len(sequence.chains) > MAX_CHAINS:
        raise InputError(f"The sequence has {len(sequence.chains)} chains, and the limit is {MAX_CHAINS}. Give fewer.")
    for number, chain in enumerate(sequence.chains, start=1):
        _check(chain, f"chain {number} of the sequence" if len(sequence.chains) > 1 else "the sequence")
    if any(len(chain.residues) >= _SHORTEST_GENE and set(str(chain)) == set("ACGT") for chain in sequence.chains):
        sequence.notes.append("Took for a peptide a sequence that looks like DNA.")
    return sequence


def _read_lines(lines: list[str]) -> Sequence:
    notes: list[str] = []
    chains = [Chain(read_free_text(text, notes), cyclic) for text, cyclic in _split(" ".join(lines))]
    if len(lines) > 1 and len(lines[0]) < len(lines[1]) and lines[0].isalpha():
        notes.append(f"Joined {len(lines)} lines into one chain. If the first is a title, begin it with >.")
    return Sequence(chains, notes=notes)


def _read_fasta(lines: list[str]) -> Sequence:
    if not lines[0].startswith(">"):
        raise InputError("The FASTA text has a sequence before its first title. Begin each record with a > line.")
    records: list[tuple[str, list[str]]] = []
    for line in lines:
        if line.startswith(">"):
            records.append((line[1:].strip(), []))
        else:
            records[-1][1].append(line)
    sequence = Sequence([], title=re.split(r"[\s|]", re.sub(r"^(sp|tr)\|", "", records[0][0]))[0])
    for title, body in records:
        if re.match(r"[A-Z][A-Z\d];", title):
            raise InputError("The sequence is in PIR format. Remove the line of description after the title.")
        words = " ".join(body).split()
        if len(words) > len(body) and all(identify(word.upper()) for word in words):
            raise InputError("FASTA takes one-letter codes, and these look like three-letter ones. Remove the > line.")
        sequence.chains += [Chain(read_one_letter(text), cyclic) for text, cyclic in _split("".join(words))]
    if len(records) > 1:
        sequence.notes.append(f"Joined the {len(records)} FASTA records into one system, as its chains.")
    return sequence


def _split(text: str) -> list[tuple[str, bool]]:
    """The text of each chain's residues, and whether they are a ring."""
    chains = []
    for part in (part.strip().removesuffix("*") for part in text.split(":")):
        ring = _RING.fullmatch(part)
        if not ring and "cyclo" in part.lower():
            raise InputError("Write a ring with all its residues in one pair of parentheses, as in cyclo(GRGDSP).")
        chains.append((ring[1] or ring[2] or "", True) if ring else (part, False))
    return chains


def _check(chain: Chain, where: str) -> None:
    residues = chain.residues
    if all(kind.name in CAPS for kind in residues):
        raise InputError(f"{where.capitalize()} has no amino acid. Give one such as GYDPETGTWG.")
    if chain.cyclic and any(kind.name in CAPS for kind in residues):
        raise InputError("A ring has no ends. Leave out its caps.")
    if chain.cyclic and len(residues) < _SMALLEST_RING:
        raise InputError(
            f"A ring of fewer than {_SMALLEST_RING} residues cannot close with trans peptide bonds, which is how "
            "sequences are built. Start from a structure file."
        )
    if len(residues) == 1:
        raise InputError("Force fields have no parameters for a lone amino acid. Cap it, as in ACE-Ala-NME.")
    for index, kind in enumerate(residues):
        if kind.name in CAPS and index != (0 if kind.name == "ACE" else len(residues) - 1):
            place = "start" if kind.name == "ACE" else "end"
            raise InputError(f"The cap {kind.name} is residue {index + 1} of {where}. Move it to the {place}.")
