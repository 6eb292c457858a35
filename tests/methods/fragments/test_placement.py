from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openmm_ptopt.errors import InputError
from openmm_ptopt.methods.fragments.placement import draw, fixed_fragments, placements, room_for
from openmm_ptopt.methods.fragments.ranges import Span, checked_ranges
from support.fragments import chains

# Indices 0 to 6, 7 to 11, then a chain with a gap: 12 to 14 and 15 to 17.
RESIDUES = chains(("A", [-2, -1, 0, 1, "1A", "1B", 5]), ("B", range(5, 10)), ("C", [20, 21, 22]), ("C", [30, 31, 32]))


def fixed(value, residues=RESIDUES):
    return fixed_fragments(checked_ranges(value, "a fragment"), residues)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("6-8", [(8, 11)]),
        (7, [(9, 10)]),
        ("B:5", [(7, 8)]),
        ("B:", [(7, 12)]),
        ("A:1A-5", [(4, 7)]),
        ("0-1b", [(2, 6)]),
        ("-2--1", [(0, 2)]),
        ("A:-1-1", [(1, 4)]),
        ("B:5-B:7", [(7, 10)]),
        (" B: 6 \N{EN DASH} 8 ", [(8, 11)]),
        ("7, 6-8", [(9, 10), (8, 11)]),
        (["20-21", "31"], [(12, 14), (16, 17)]),
    ],
)
def test_ranges_are_in_the_files_numbering(value, expected):
    assert fixed(value) == expected


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("5-7", "ambiguous.*'A:5-7'"),
        ("6-12", "residue 12, which is not there. Choose from A:-2-5, B:5-9, C:20-22, C:30-32"),
        ("D:1-2", "chain that is not there"),
        ("8-6", "backwards"),
        ("1-7", "more than one chain"),
        ("C:21-31", "gap.*'C:21-22'"),
        ("6-8,B:6-8", "repeated"),
        *[(value, "Cannot read") for value in ("", "6-", "6..8", "A:1-B:7", "loop", [], [6, 8], 1.5, True, range(3))],
    ],
)
def test_a_range_that_names_no_fragment_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        fixed(value)


def test_a_number_that_repeats_within_a_chain_is_refused():
    with pytest.raises(InputError, match="Renumber"):
        fixed("1-2", chains(("A", [1, 2, 1])))


def test_room_is_the_union_of_the_regions_cut_at_the_ends_of_chains():
    assert room_for(3, (), RESIDUES) == [(0, 7), (7, 12), (12, 15), (15, 18)]
    assert room_for(3, ("C:", "6-7", "7-9"), RESIDUES) == [(8, 12), (12, 15), (15, 18)]
    assert room_for(3, ("1A-7",), RESIDUES) == [(4, 7), (7, 10)]


def test_a_chain_or_region_too_short_for_the_fragment_is_named():
    with pytest.raises(InputError, match=r"4 residues is longer than the chain C:20-22.*giving a region"):
        room_for(4, (), RESIDUES)
    with pytest.raises(InputError, match=r"longer than the region B:6-8, which has 3"):
        room_for(4, ("6-8",), RESIDUES)


@given(st.sets(st.integers(1, 12), min_size=1, max_size=4), st.lists(st.integers(0, 15), min_size=1, max_size=3))
def test_fragments_are_nested_inside_one_chain_and_reach_its_ends(lengths, slack):
    lengths = sorted(lengths)
    room = [Span(*ends) for ends in pairwise(np.cumsum([0, *(lengths[-1] + extra for extra in slack)]).tolist())]
    heated = np.zeros((len(lengths), room[-1].stop), dtype=int)
    for fragments in placements(room, lengths):
        assert [fragment.length for fragment in fragments] == lengths
        (chain,) = [span for span in room if span.start <= fragments[-1].start and fragments[-1].stop <= span.stop]
        for inner, outer in pairwise(fragments):
            assert outer.start <= inner.start and inner.stop <= outer.stop
            if chain.start < outer.start and outer.stop < chain.stop:
                assert abs(sum(inner) - sum(outer)) <= 1
        for column, fragment in enumerate(fragments):
            heated[column, slice(*fragment)] += 1
    # Far from any end, a residue is heated in `length` of the placements.
    assert heated[0].min() >= lengths[0]
    assert (2 * heated.min(axis=1) >= lengths).all()


def test_draws_share_the_heat_among_chains_and_ends():
    random, count, room = np.random.default_rng(1), 3000, [Span(0, 20), Span(20, 28)]
    fragments = np.array([draw(room, [4], random)[0] for _ in range(count)])
    share = 4 / (23 + 11)
    for residue in (0, 10, 19, 20, 27):
        seen = np.mean((fragments[:, 0] <= residue) & (residue < fragments[:, 1]))
        assert abs(seen - share) < 4.5 * np.sqrt(share * (1 - share) / count)
