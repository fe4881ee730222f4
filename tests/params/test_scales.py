"""The spellings of a key or a list of notes."""

import pytest

from rtfd.common.errors import InputError
from rtfd.params.scales import scale_choice
from rtfd.params.units import Timing

NOTES = scale_choice("")


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("G major", "G major"),
        ("f♯  Minor", "F# minor"),
        ("B flat major", "Bb major"),
        ("Bbm", "Bb minor"),
        ("bm", "B minor"),
        ("a harmonic_minor", "A harmonic minor"),
        ("E aeolian", "E minor"),
        (["G", "Eb", "c"], "C Eb G"),
        ("[A3, C#5, E4, A2]", "C# E A"),
        ("b bb", "Bb B"),
        ("A", "A"),
        ([67, "C4", 64.0], "60 64 67"),
        ("chromatic", "all"),
        ([], "all"),
    ],
)
def test_a_value_has_one_spelling_which_reads_back(written, value):
    assert NOTES.parse(written, Timing()) == value == NOTES.parse(value, Timing())


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("G majr", "major"),
        ("H minor", "'h' is not a note"),
        ([60, "E"], "not a note"),
        ([12, 100], "list those of one"),
        ([200], "not a note"),
        ({"a": 1}, "not a note"),
    ],
)
def test_a_mistake_is_explained(written, words):
    with pytest.raises(InputError, match=words):
        NOTES.parse(written, Timing())


def test_no_two_values_are_one_number_to_the_engine():
    tonics = [letter + sign for letter in "ABCDEFG" for sign in ("", "#", "b")]
    keys = [f"{tonic} {mode}" for tonic in tonics for mode in ("major", "minor", "blues", "lydian", "harmonic minor")]
    values = [*keys, *tonics, "all", "C D E F G A B", "0", "83 127", "83 126 127"]
    numbers = [NOTES.for_kernel(it, Timing()) for it in values]
    assert len({float(it) for it in numbers}) == len(values)
    assert all(float(it) == it for it in numbers)
