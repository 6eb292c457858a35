"""Reads a sequence in one-letter codes, in three-letter codes or as FASTA."""

import re
import unicodedata
from dataclasses import dataclass, field

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.limits import MAX_RESIDUES
from openmm_ptopt.model.molecule.chemistry import AMINO_ACIDS, CAPS, D_CODES, ONE_LETTER, Kind, identify

_LETTERS = {name: letter for letter, name in ONE_LETTER.items()}
_BRACKETS = r"\[[^\[\]()]*\]|\([^\[\]()]*\)"
_WORD = re.compile(rf"(?:{_BRACKETS}|[^\s,-])+")
_RESIDUE = re.compile(rf"{_BRACKETS}|.", re.DOTALL)
_TITLE_CASE = re.compile(r"[A-Z][a-z]{2}")
_SHORTEST_GENE = 12
_MAX_CHARACTERS = 100 * MAX_RESIDUES


@dataclass
class Sequence:
    residues: list[Kind]
    title: str = ""
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        """One-letter codes, with brackets around what they cannot say."""
        return "".join(map(_spell, self.residues))


def parse_sequence(text: str) -> Sequence:
    """The residues that a text names. Where it could be read in two ways, the reading is noted or it is refused."""
    if not isinstance(text, str):
        raise InputError(f"A sequence must be text, such as 'GYDPETGTWG', but it is {text!r}.")
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"The sequence is longer than the limit of {MAX_RESIDUES} residues. Give a shorter one.")
    lines = [line.strip() for line in _plain(text).split("\n")]
    lines = [line for line in lines if line and not line.startswith((";", "#"))]
    titles = [line[1:].strip() for line in lines if line.startswith(">")]
    if len(titles) > 1 or (titles and not lines[0].startswith(">")):
        raise InputError("The FASTA text holds several sequences. Keep only the one to simulate.")
    if titles:
        _check_fasta(titles[0], lines[1:])
        sequence = Sequence([], title=re.split(r"[\s|]", re.sub(r"^(sp|tr)\|", "", titles[0]))[0])
        sequence.residues = _one_letter("".join("".join(lines[1:]).split()).removesuffix("*"))
    else:
        sequence = _free_text(" ".join(lines).removesuffix("*"))
        if len(lines) > 1 and len(lines[0]) < len(lines[1]) and lines[0].isalpha():
            sequence.notes.append(
                f"Joined {len(lines)} lines into one chain. If the first is a title, begin it with >."
            )
    _check(sequence.residues)
    if len(sequence.residues) >= _SHORTEST_GENE and set(str(sequence)) == set("ACGT"):
        sequence.notes.append("Took for a peptide a sequence that looks like DNA.")
    return sequence


def _check_fasta(title: str, lines: list[str]) -> None:
    if re.match(r"[A-Z][A-Z\d];", title):
        raise InputError("The sequence is in PIR format. Remove the line of description after the title.")
    words = " ".join(lines).split()
    if len(words) > len(lines) and all(identify(word.upper()) for word in words):
        raise InputError("FASTA takes one-letter codes, and these look like three-letter ones. Remove the > line.")


def _plain(text: str) -> str:
    """Without the dashes, subscripts and invisible characters that text copied from a paper has."""
    characters = unicodedata.normalize("NFKC", text.replace("\r", "\n")).replace("\N{MINUS SIGN}", "-")
    return "".join({"Pd": "-", "Cf": ""}.get(unicodedata.category(c), c) for c in characters)


def _free_text(text: str) -> Sequence:
    words = _WORD.findall(text)
    count = len(words)
    start, end = _take_ends(words, text.upper())
    named = [_identify_word(word) for word in _join_hands(words)]
    codes = [word for word in words if len(word) > 2 and identify(word.upper())]
    if words and all(named) and (len(named) > 1 or start or end or not _is_one_letter(words[0])):
        body = [kind for kinds in named for kind in kinds]
        reading = "three-letter codes" if any(map(_is_one_letter, words)) else ""
    elif codes:
        strays = [word for word, kinds in zip(_join_hands(words), named, strict=True) if not kinds]
        raise _ambiguous(codes[0], f"'{strays[0][:20]}' is no three-letter code, so " if strays else "")
    else:
        if re.search(r"\w\w\s*,\s*\w|,\s*\w\w", text):
            raise InputError("The text looks like a list of several sequences. Give one, without commas.")
        body = _one_letter("".join(words))
        reading = _check_run_together(words[0].upper()) if len(words) == 1 else ""
    sequence = Sequence(start + body + end)
    if reading or len(words) < count:
        sequence.notes.append(f"Read the sequence as {sequence}" + (f", from {reading}." if reading else "."))
    return sequence


def _take_ends(words: list[str], text: str) -> tuple[list[Kind], list[Kind]]:
    """Remove the words that name the ends: caps, and the H- and -OH of a free peptide."""
    start, end = [], []
    last = words[-1].upper() if len(words) > 1 else ""
    if last in ("NME", "NMA", "NHME", "NH2", "NHE", "OH", "COOH"):
        words.pop()
        end = [] if last.endswith("OH") else [Kind("NH2" if last in ("NH2", "NHE") else "NME")]
    longer = any(len(word) > 1 for word in words[1:])  # otherwise "H-" is histidine, as in H-A-G
    if len(words) > 1 and (words[0].upper() == "ACE" or text.startswith("AC-")):
        words.pop(0)
        start = [Kind("ACE")]
    elif (text.startswith("H-") and last in ("OH", "NH2") and longer) or (
        last == "COOH" and words[0] in ("NH2", "H2N")
    ):
        words.pop(0)
    return start, end


def _join_hands(words: list[str]) -> list[str]:
    """D-Pro and L-Pro are one residue each, although a dash splits them."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1].upper() in ("D", "L") and word.upper() in AMINO_ACIDS:
            joined[-1] += "-" + word
        else:
            joined.append(word)
    return joined


def _identify_word(word: str) -> list[Kind]:
    """The residues of a word such as Ala, D-Pro, [DPR] or AlaGlyTyr; none if it is no such word."""
    if re.fullmatch(_BRACKETS, word):
        return [_bracketed(word)]
    if re.fullmatch(r"(?:[DL]-|[Dd](?=[A-Z][a-z]))...", word, re.ASCII) or word[:2] in ("d-", "l-"):
        word = word[0].upper() + "-" + word[-3:]
    parts = _TITLE_CASE.findall(word)
    kinds = [identify(part.upper()) for part in (parts if "".join(parts) == word else [word])]
    return [kind for kind in kinds if kind] if all(kinds) else []


def _bracketed(text: str) -> Kind:
    name = "".join(text[1:-1].split()).upper()
    short = re.fullmatch(r"D-?(.|...)", name)
    kind = Kind("ACE") if name == "AC" else identify(ONE_LETTER.get(name, name))
    if kind is None and short:
        kind = identify("D-" + ONE_LETTER.get(short[1], short[1]))
    if kind is None:
        raise InputError(
            f"Unknown residue {text[:20]} in the sequence. Brackets hold a standard residue, a D-residue such as "
            "[D-Pro], a state such as [HIP], or a cap: [ACE], [NME] or [NH2]."
        )
    return kind


def _is_one_letter(word: str) -> bool:
    return set(word.upper()) <= set(ONE_LETTER) and (word.isupper() or word.islower())


def _one_letter(text: str) -> list[Kind]:
    items = _RESIDUE.findall(text)
    for position, item in enumerate(items, start=1):
        if len(item) == 1 and not (item.isascii() and item.upper() in ONE_LETTER):
            raise InputError(
                f"{item!r} at position {position} of the sequence is no one-letter code of a standard amino acid. "
                "Write caps and D-residues in brackets, as in [ACE]YRV[D-Pro]SY[NH2]."
            )
    letters = "".join(item for item in items if len(item) == 1)
    if letters and not _is_one_letter(letters):
        raise InputError(
            "The sequence mixes upper and lower case, which some use for D-residues and others do not. Use one case, "
            "and write a D-residue as in YRV[D-Pro]SY."
        )
    return [Kind(ONE_LETTER[item.upper()]) if len(item) == 1 else _bracketed(item) for item in items]


def _check_run_together(word: str) -> str:
    """Refuse three-letter codes without separators. Returns the reading to note, if an end looks like a cap."""
    capped = (word.startswith("ACE"), word.endswith(("NME", "NHE")))
    if all(capped) or all(identify(word[at : at + 3]) for at in range(0, len(word), 3)):
        raise _ambiguous(word[:3])
    return "one-letter codes without a cap" if any(capped) else ""


def _ambiguous(code: str, reason: str = "") -> InputError:
    return InputError(
        f"The sequence is ambiguous: {reason}'{code}' could be one residue or {len(code)}. Write three-letter codes "
        "as in Ala-Gly-Ser, and one-letter codes as in A-G-S or as FASTA; [ALA] in brackets is always one residue."
    )


def _check(residues: list[Kind]) -> None:
    if len(residues) > MAX_RESIDUES:
        raise InputError(f"The sequence has {len(residues)} residues, and the limit is {MAX_RESIDUES}. Shorten it.")
    if all(kind.name in CAPS for kind in residues):
        raise InputError("The sequence has no amino acid. Give one such as GYDPETGTWG.")
    if len(residues) == 1:
        raise InputError("Force fields have no parameters for a lone amino acid. Cap it, as in ACE-Ala-NME.")
    for index, kind in enumerate(residues):
        if kind.name in CAPS and index != (0 if kind.name == "ACE" else len(residues) - 1):
            place = "start" if kind.name == "ACE" else "end"
            raise InputError(f"The cap {kind.name} is residue {index + 1} of the sequence. Move it to the {place}.")
        if kind.state == "CYX":
            raise InputError("An extended chain can have no disulfide. Write C for CYX, or start from a structure.")


def _spell(kind: Kind) -> str:
    if kind.mirrored:
        return f"[D-{kind.state}]" if kind.state else f"[{next(c for c, n in D_CODES.items() if n == kind.name)}]"
    return f"[{kind.state or kind.name}]" if kind.state or kind.name in CAPS else _LETTERS[kind.name]
