import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from openmm_ptopt.errors import InputError
from openmm_ptopt.model.molecule.chemistry import ONE_LETTER
from openmm_ptopt.model.reading.sequence import parse_sequence

CHIGNOLIN = "GYDPETGTWG"
BBA5 = "[ACE]YRV[DPR]SYDFSRSDELAKLLRQHAG[NH2]"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gydpetgtwg", CHIGNOLIN),
        (" GYDPE TGTWG\r\n", CHIGNOLIN),
        ("GYD\nPET\nGTW\nG", CHIGNOLIN),
        ("G-Y-D-P-E-T-G-T-W-G", CHIGNOLIN),
        ("GYDPE\N{NO-BREAK SPACE}TGTWG\N{ZERO WIDTH SPACE}", CHIGNOLIN),
        ("GLY TYR ASP PRO GLU THR GLY THR TRP GLY", CHIGNOLIN),
        ("gly, tyr, asp, pro, glu, thr, gly, thr, trp, gly", CHIGNOLIN),
        ("GlyTyrAspProGluThrGlyThrTrpGly", CHIGNOLIN),
        ("H-Gly-Tyr-Asp-Pro-Glu-Thr-Gly-Thr-Trp-Gly-OH", CHIGNOLIN),
        (">1UAO_1|Chain A|Chignolin\nGYDPE\ntgtwg*\n".lower(), CHIGNOLIN),
        (">one-letter by definition\nALA\nGLY", "ALAGLY"),
        (BBA5, BBA5),
        ("ACE-YRV[D-Pro]SYDFSRSDELAKLLRQHAG-NH2", BBA5),
        ("Ac\N{EN DASH}yrv(dP)sydfsrsdelakllrqhag\N{EN DASH}NH\N{SUBSCRIPT TWO}", BBA5),
        ("Ace-Val-D-Pro-dAla-DSN-L-Ser-NMe", "[ACE]V[DPR][DAL][DSN]S[NME]"),
        ("ACE ALA NME", "[ACE]A[NME]"),
        ("ACE-A-NHE", "[ACE]A[NH2]"),
        ("A[HSP][ASH][D-HID][D]", "A[HIP][ASH][D-HID]D"),
        ("H-A-G-NH2", "HAG[NH2]"),
        ("A-L-A", "ALA"),
        ("AAA", "AAA"),
        ("NH2-AYS-COOH", "AYS"),
        ("A, Y, S", "AYS"),
        ("Cyclo-(Arg-Gly-Asp-D-Phe-Val)", "cyclo(RGD[DPN]V)"),
        ("cyclo[rgd(dF)v]", "cyclo(RGD[DPN]V)"),
        ("ACE-KLV-NME : cyclo(GGGG)", "[ACE]KLV[NME]:cyclo(GGGG)"),
        (">a\nGG\n>b\nAA:\nKK*", "GG:AA:KK"),
        ("Ala-Nle-D-Hyp-SEP-Gly", "A[NLE][D-HYP][SEP]G"),
        ("Ace-Sep-Nme", "[ACE][SEP][NME]"),
        ("ACE-SEP-NME", "[ACE]SEP[NME]"),
        ("A[pS][pThr][dNle][D-Orn][Y1P]", "A[SEP][TPO][D-NLE][D-ORN][Y1P]"),
    ],
)
def test_notations(text, expected):
    assert str(parse_sequence(text)) == expected


@pytest.mark.parametrize("text", ["ALA GLY", "ACE-GYD", "ACEGYD", "H-GYD-OH"])
def test_a_reading_that_could_be_another_is_noted(text):
    sequence = parse_sequence(text)
    assert str(sequence) in sequence.notes[0]


def test_a_modified_residue_that_spells_a_peptide_is_noted():
    assert "write [SEP]" in parse_sequence("ACE-SEP-NME").notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ALA", "ambiguous"),
        ("alaglyser", "ambiguous"),
        ("ACEGYDNME", "ambiguous"),
        ("ALA GLY TYT", "'TYT' is no three-letter code"),
        ("Ala-Orn-Gly", "'Orn' is no three-letter code"),
        ("YRVpSY", "mixes upper and lower case"),
        ("GYDXET", "'X' at position 4"),
        ("GY[DPR", "'\\[' at position 3"),
        ("GY[N?]", "Unknown residue"),
        ("GY[ACE]G", "Move it to the start"),
        ("G[NME]G", "Move it to the end"),
        ("cyclo(GGG)", "fewer than 4"),
        ("cyclo(ACE-GGGG)", "no ends"),
        ("cyclo(GGGG)G", "one pair of parentheses"),
        ("GG:", "Chain 2 of the sequence has no amino acid"),
        (":".join(["GG"] * 63), "limit is 62"),
        ("G", "lone amino acid"),
        ("ACE-NME", "no amino acid"),
        (" \n", "no amino acid"),
        ("GG\n>b\nAA", "before its first title"),
        ("G" * 1001, "limit is 1000"),
        ("G " * 10**6, "limit of 1000"),
        (["ALA"], "must be text"),
        (">x\nALA GLY SER", "look like three-letter"),
        (">P1;x\nPEPTIDE\nAYS*", "PIR"),
        ("AYS,GYDPETGTWG", "several sequences"),
    ],
    ids=range(26),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_sequence(text)


PIECES = [*"ADLHGapd[]()->,* \n2", "ACE", "Ac", "NME", "NH2", "OH", "Ala", "PRO", "D-", "HIP", "ß", "DPR"]
PIECES += ["cyclo(", "GGGG", ":", "SEP", "Hyp", "[ORN]"]


@settings(max_examples=600)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_a_sequence_or_a_clear_error(text):
    try:
        sequence = parse_sequence(text)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert parse_sequence(f">again\n{sequence}").chains == sequence.chains


@given(st.text(sorted(ONE_LETTER), min_size=2))
def test_one_and_three_letter_codes_agree(letters):
    spelt_out = "-".join(ONE_LETTER[letter].title() for letter in letters)
    assert str(parse_sequence(spelt_out)) == str(parse_sequence(" ".join(letters))) == letters
