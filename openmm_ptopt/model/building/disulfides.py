"""The disulfides that the user asks for by the residues' numbers."""

import re

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.residues import Link, Residue, listing
from openmm_ptopt.model.notation import plain
from openmm_ptopt.model.options import option

_RESIDUE = r"(?:(\w+):)?(-?[0-9]+[A-Za-z]?)"


def requested_disulfides(residues: list[Residue], requests: tuple[str, ...]) -> list[Link]:
    """The bonds for requests such as 1-6, A:6-11 and A:7-B:7."""
    bridged: list[Residue] = []
    for request in requests:
        match = re.fullmatch(f"{_RESIDUE}-{_RESIDUE}", re.sub(r"\s*([-:])\s*", r"\1", plain(request)))
        if match is None:
            raise InputError(
                f"Cannot read {request!r} as a disulfide. Give pairs of residue numbers with commas between them, as "
                f"in {option('disulfides', '1-6,3-11')}, and with several chains as in A:7-B:7."
            )
        for chain, number in ((match[1], match[2]), (match[3] or match[1], match[4])):
            cysteine = _cysteine(residues, chain, number, request)
            if cysteine in bridged:
                raise InputError(f"{option('disulfides')} names {cysteine} twice. A cysteine has one partner.")
            bridged.append(cysteine)
    return [((first, "SG"), (second, "SG")) for first, second in zip(bridged[::2], bridged[1::2], strict=True)]


def _cysteine(residues: list[Residue], chain: str | None, number: str, request: str) -> Residue:
    found = [r for r in residues if chain in (None, r.chain) and (r.number + r.insertion).upper() == number.upper()]
    cysteines = [residue for residue in residues if residue.name == "CYS" and residue.is_standard]
    choices = f"The cysteines are {listing((r.selector for r in cysteines), 20)}." if cysteines else "There is none."
    matching = [residue for residue in found if residue in cysteines]
    if len(matching) > 1:
        raise InputError(f"The disulfide {request} is ambiguous: name the chains, as in A:7-B:7. {choices}")
    if not matching:
        what = f"{found[0]}" if found else f"residue {number}, which is not there"
        raise InputError(f"The disulfide {request} needs two cysteines, but names {what}. {choices}")
    return matching[0]
