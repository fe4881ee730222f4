from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.tuning.scala import Keymap, Scale, format_scale, parse_keymap, parse_scale, read_keymap, read_scale

CLEAN = "! old.scl\n!\nTempérament\n 2\n!\n 701.955\n 2/1\n"
PITCHES = (701.955, Fraction(2))


def scale(text):
    return parse_scale(text.encode(), "old.scl")


def keymap(values):
    return parse_keymap(values.replace("|", "\n").encode(), "old.kbm")


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    assert parse_scale(CLEAN.replace("\n", line_end).encode(encoding), "old.scl") == Scale("Tempérament", PITCHES)


@pytest.mark.parametrize(
    "data",
    [
        b"!\n\n2\n701.955\n2/1",
        b"\n 2 notes\n701.955 cents\n2 octave\n",
        b"\n\n! old.scl\n12-tone subset\n2\n701.955\n2/1",
        b"Padded\r\n2\r\n701.955\r\n2/1".ljust(128, b"\0"),
        b"1999\n2\n701.955\n2/1\x1a",
        b"DOS \x85 \x81 \x0c\n\n2\n\n701.955\n\n2/1\n\n",
        b"Tabs\n\t2\t! count\n\t701.955\tG\n  ! between\n\xa02/1!octave\n\n[info]\nremarks",
    ],
)
def test_old_layouts(data):
    read = parse_scale(data, "old.scl")
    assert (read.pitches, read.warnings) == (PITCHES, ())


@pytest.mark.parametrize(
    ("text", "pitch"),
    [
        *(("408.", 408.0), (".5", 0.5), ("-5.0", -5.0), ("−5.0", -5.0), ("+5.0", 5.0), ("100.0 C#", 100.0)),
        *(("100.0cents", 100.0), ("100.0 // 1 step", 100.0), ("701.955 3/2", 701.955), ("100.0, first", 100.0)),
        *(("5", Fraction(5)), ("10/20", Fraction(1, 2)), ("5/4   E\\", Fraction(5, 4)), ("3 / 2", Fraction(3, 2))),
        *(("5/4 E/", Fraction(5, 4)), ("3/2 701.955", Fraction(3, 2)), (f"{3**53}/{2**84}", Fraction(3**53, 2**84))),
    ],
)
def test_pitches(text, pitch):
    (read,) = scale(f"\n1\n{text}").pitches
    assert (read, type(read)) == (pitch, type(pitch))


@pytest.mark.parametrize(
    "text",
    [
        *("701,955", "3:2", "7\\12", "1.2e3", "1e-3", "1O0.0", "2^(1/12)", "1.5/1", "3/2.0", "3/", "3/x", "697//441"),
        *("3/2/1", "-3/2", "3/-2", "0/1", "3/0", "0", "700 cents", "1.2.3", "nan", "9999999.0", "9" * 5000, "٣"),
    ],
    ids=lambda text: text[:12],
)
def test_what_could_be_misread_is_refused_with_its_line(text):
    with pytest.raises(InputError, match=r"old\.scl: line 4: "):
        scale(f"!\nDescription\n2\n{text}\n2/1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file ends"),
        ("!\nDescription\n", "line 2: the file ends"),
        ("!\n2\n701.955\n2/1", "line 3: .*not the number of pitches"),
        ("!\n2\n3/2\n2/1", "line 3: .*not the number of pitches"),
        ("Description\n-1\n2/1", "line 2: .*not the number of pitches"),
        ("Description\n999999999\n2/1", "line 3: the file ends early"),
        ("<html>\n\x1b[2J", r"line 2: '\\x1b"),
    ],
)
def test_broken_scales(text, message):
    with pytest.raises(InputError, match=message):
        scale(text)


def test_likely_slips_are_read_as_the_format_says_with_a_warning():
    assert "line 4: '2/1' is ignored" in scale("\n1\n3/2\n2/1").warnings[0]
    assert "line 3: 700 is read as the ratio" in scale("\n2\n700\n2/1").warnings[0]
    assert "line 9: '1' is ignored" in keymap("1|0|127|60|60|440|1|0|1").warnings[0]


def test_a_keymap_with_remarks():
    read = keymap("! map|3 size|0|127|60.0|62|4.4e2 Hz|2||-1 ! below|X|1|")
    assert read == Keymap(3, 0, 127, 60, 62, 440.0, 2, (-1, None, 1))


@pytest.mark.parametrize(
    ("values", "line"),
    [
        ("-1|0|127|60|69|440|0", 1),
        ("0|128|130|60|69|440|0", 2),
        ("0|70|60|60|69|440|0", 3),
        ("0|0|127|C4|69|440|0", 4),
        ("0|0|127|60|69.5|440|0", 5),
        *((f"0|0|127|60|69|{hz}|0", 6) for hz in ("0", "-440", "440,5", "1e999", "nan")),
        ("0|0|127|60|69|440|2/1", 7),
        ("1|0|127|60|69|440|1|1.5", 8),
    ],
)
def test_broken_keymaps(values, line):
    with pytest.raises(InputError, match=rf"old\.kbm: line {line}: "):
        keymap(values)


@pytest.mark.parametrize("read", [read_scale, read_keymap])
def test_a_file_past_the_limit_is_refused(tmp_path, read):
    (tmp_path / "big").write_bytes(b"!" * (limits.SCALA_BYTES + 1))
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "big")


pitches = st.floats(-1e6, 1e6) | st.builds(Fraction, st.integers(1, 2**100), st.integers(1, 2**100))
descriptions = st.from_regex(r"([\w#/.]+( [\w!]+)*)?", fullmatch=True)


@given(descriptions, st.lists(pitches, max_size=40))
def test_a_scale_survives_being_written_and_read(description, pitches):
    written = Scale(description, tuple(pitches))
    read = scale(format_scale(written))
    assert read == written
    assert list(map(type, read.pitches)) == list(map(type, pitches))


def test_zeros_in_a_description_do_not_make_the_written_file_look_like_utf_16():
    assert scale(format_scale(Scale("\0" * 41, PITCHES))).pitches == PITCHES
