"""Reads the residues of one chain, in one-letter codes, in three-letter codes or in brackets."""

import re

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import AMINO_ACIDS, D_CODES, ONE_LETTER, Kind, identify

_LETTERS = {name: letter for letter, name in ONE_LETTER.items()}
_BRACKETS = r"\[[^\[\]()]*\]|\([^\[\]()]*\)"
_WORD = re.compile(rf"(?:{_BRACKETS}|[^\s,-])+")
_RESIDUE = re.compile(rf"{_BRACKETS}|.", re.DOTALL)
_TITLE_CASE = re.compile(r"[A-Z][a-z]{2}")
# Residues beyond the twenty that need no brackets among three-letter codes. Any other name does.
_MODIFIED = ("HYP", "SEP", "TPO", "PTR", "AIB", "NLE")
_PHOSPHORYLATED = {"PS": "SEP", "PSER": "SEP", "PT": "TPO", "PTHR": "TPO", "PY": "PTR", "PTYR": "PTR"}


def spell(residues: list[Kind]) -> str:
    """One-letter codes, with brackets around what they cannot say."""
    return "".join(map(_spell, residues))


def read_free_text(text: str, notes: list[str]) -> list[Kind]:
    words = _WORD.findall(text)
    count = len(words)
    start, end = _take_ends(words, text.strip().upper())
    codes = [word for word in words if len(word) > 2 and identify(word.upper())]
    # SEP also spells Ser-Glu-Pro, and means that unless it stands among three-letter codes.
    spelt = [word for word in words if word.upper() in _MODIFIED and _is_one_letter(word) and not codes]
    named = [] if spelt else [_identify_word(word) for word in _join_hands(words)]
    if named and all(named) and (len(named) > 1 or start or end or not _is_one_letter(words[0])):
        body = [kind for kinds in named for kind in kinds]
        reading = "three-letter codes" if any(map(_is_one_letter, words)) else ""
    elif codes:
        strays = [word for word, kinds in zip(_join_hands(words), named, strict=True) if not kinds]
        raise _ambiguous(codes[0], f"'{strays[0][:20]}' is no three-letter code, so " if strays else "")
    else:
        if re.search(r"\w\w\s*,\s*\w|,\s*\w\w", text):
            raise InputError(
                "The text looks like a list of several sequences. Give one, or chains with colons between."
            )
        body = read_one_letter("".join(words))
        reading = _check_run_together(words[0].upper()) if len(words) == 1 else ""
    residues = start + body + end
    if reading or len(words) < count:
        notes.append(f"Read the sequence as {spell(residues)}" + (f", from {reading}." if reading else "."))
    notes += [f"Took for a peptide of three residues the word {word}. For one, write [{word}]." for word in spelt]
    return residues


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
        if joined and joined[-1].upper() in ("D", "L") and word.upper() in (*AMINO_ACIDS, *_MODIFIED):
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
    kinds = [_identify_code(part.upper()) for part in (parts if "".join(parts) == word else [word])]
    return [kind for kind in kinds if kind] if all(kinds) else []


def _identify_code(code: str) -> Kind | None:
    name = code[2:] if code[:2] in ("D-", "L-") else code
    return Kind(name, mirrored=code.startswith("D-")) if name in _MODIFIED else identify(code)


def _bracketed(text: str) -> Kind:
    name = "".join(text[1:-1].split()).upper()
    short = re.fullmatch(r"D-?(.|...)", name)
    kind = Kind("ACE") if name == "AC" else _identify_code((ONE_LETTER | _PHOSPHORYLATED).get(name, name))
    if kind is None and short:
        kind = _identify_code("D-" + ONE_LETTER.get(short[1], short[1]))
    other = re.fullmatch(r"(?:([DL])-)?([A-Z0-9]{3,6})", name)
    if kind is None and other and not identify(other[2]) and other[2] not in _PHOSPHORYLATED:
        kind = Kind(other[2], mirrored=other[1] == "D")  # for the force field to know
    if kind is None:
        raise InputError(
            f"Unknown residue {text[:20]} in the sequence. Brackets hold a standard residue, a D-residue such as "
            "[D-Pro], a state such as [HIP], a residue of the force field such as [SEP], or a cap: [ACE], [NME] or "
            "[NH2]."
        )
    return kind


def _is_one_letter(word: str) -> bool:
    return set(word.upper()) <= set(ONE_LETTER) and (word.isupper() or word.islower())


def read_one_letter(text: str) -> list[Kind]:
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


def _spell(kind: Kind) -> str:
    name = kind.state or kind.name
    if kind.mirrored:
        return f"[{next((code for code, plain in D_CODES.items() if plain == name), f'D-{name}')}]"
    return _LETTERS.get(name, f"[{name}]")
