"""Where the fragments lie: where the user put them, or drawn at random."""

from collections.abc import Sequence

import numpy as np

from openmm_ptopt.arrays import Floats, Integers
from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.fragments.ranges import SOLUTE, Span, locate, spans_of
from openmm_ptopt.methods.method import Residue
from openmm_ptopt.methods.states import States


def fixed_fragments(ranges: Sequence[str], residues: Sequence[Residue]) -> list[Span]:
    fragments: list[Span] = []
    for text in ranges:
        fragment, *others = locate(text, residues)
        if others and text == SOLUTE:
            fragment = Span(fragment.start, others[-1].stop)
            if any(residue.solvent for residue in residues[slice(*fragment)]):
                raise InputError("Water or ions lie between the solute's chains. List them after the solute.")
        elif others:
            raise InputError(
                f"The fragment '{text}' spans more than one chain, or a gap in one. Keep it within one piece, such as "
                f"'{fragment.label(residues)}'."
            )
        if fragment in fragments:
            raise InputError(f"The fragment '{text}' is repeated. For several replicas in each state, use multiplex.")
        fragments.append(fragment)
    return fragments


def room_for(length: int, region: Sequence[str], residues: Sequence[Residue]) -> list[Span]:
    """The spans within which fragments are drawn. Each must hold `length` residues, so that none is left out unseen."""
    chosen = {index for text in region for span in locate(text, residues) for index in range(*span)}
    room = spans_of(sorted(chosen) if region else range(len(residues)), residues)
    tightest = min(room, key=lambda span: span.length)
    if tightest.length < length:
        place, other = ("region", ", or widen the region") if region else ("chain", "")
        if not region and any(span.length >= length for span in room):
            other = ", or leave that chain out by giving a region"
        raise InputError(
            f"A fragment of {length} residues is longer than the {place} {tightest.label(residues)}, which has "
            f"{tightest.length} (caps count). Give lengths of at most {tightest.length}{other}."
        )
    return room


def placements(room: Sequence[Span], lengths: Sequence[int]) -> list[list[Span]]:
    """The equally likely ways to nest fragments of increasing `lengths` around one centre.

    The shortest takes every position at which it overlaps a span, and what hangs over an end is pushed back inside.
    Were only the positions drawn that fit, a terminal residue would be heated `length` times less often than the rest.
    """
    shortest = lengths[0]
    return [
        [_pushed_inside(span, start - (length - shortest) // 2, length) for length in lengths]
        for span in room
        for start in range(span.start - shortest + 1, span.stop)
    ]


def draw(room: Sequence[Span], lengths: Sequence[int], random: np.random.Generator) -> list[Span]:
    choices = placements(room, lengths)
    return choices[random.integers(len(choices))]


def _pushed_inside(span: Span, start: int, length: int) -> Span:
    start = min(max(start, span.start), span.stop - length)
    return Span(start, start + length)


def scaling_states(ladder: Floats, fragments: Sequence[Span] | Integers) -> States:
    """The whole ladder for each fragment."""
    temperatures = np.tile(ladder, len(fragments))
    return States(temperatures, np.full_like(temperatures, ladder[0]), np.repeat(fragments, len(ladder), axis=0))
