import csv
import math

import pytest

from rtfd.common.errors import InputError
from rtfd.tuning.tuning import TEMPERAMENTS, Tuning, key_name, make_tuning
from tests.support.data import DATA, needs_data

REFUSED = {
    "badnote.scl": "line 12: .*not a pitch",
    "blanknote.scl": "line 12: .*blank",
    "missingnote.scl": "line 21: .*17 pitches",
    "blank-line.kbm": "line 27: .*blank",
    "empty-bad.kbm": "line 14: .*formal octave",
    "garbage-key.kbm": "line 26: 'garbage'",
    "mapping-whitekeys-from-59-a440.kbm": "line 10: .*unmapped",
    "mapping-whitekeysalt-from-59-a440.kbm": "line 11: .*unmapped",
}
# The usual tables, in cents above C.
PUBLISHED = {
    "equal": [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000, 1100],
    "pythagorean": [113.7, 203.9, 294.1, 407.8, 498.0, 611.7, 702.0, 815.6, 905.9, 996.1, 1109.8],
    "just": [111.7, 203.9, 315.6, 386.3, 498.0, 590.2, 702.0, 813.7, 884.4, 1017.6, 1088.3],
    "meantone": [76.0, 193.2, 310.3, 386.3, 503.4, 579.5, 696.6, 772.6, 889.7, 1006.8, 1082.9],
    "meantone6": [88.6, 196.7, 304.9, 393.5, 501.6, 590.2, 698.4, 787.0, 895.1, 1003.3, 1091.9],
    "werckmeister3": [90.2, 192.2, 294.1, 390.2, 498.0, 588.3, 696.1, 792.2, 888.3, 996.1, 1092.2],
    "kirnberger3": [90.2, 193.2, 294.1, 386.3, 498.0, 590.2, 696.6, 792.2, 889.7, 996.1, 1088.3],
    "vallotti": [94.1, 196.1, 298.0, 392.2, 502.0, 592.2, 698.0, 796.1, 894.1, 1000.0, 1090.2],
    "young": [90.2, 196.1, 294.1, 392.2, 498.0, 588.3, 698.0, 792.2, 894.1, 996.1, 1090.2],
    "kellner": [90.2, 194.5, 294.1, 389.1, 498.0, 588.3, 697.3, 792.2, 891.8, 996.1, 1091.0],
}


@pytest.fixture
def file(tmp_path):
    def write(name, values):
        (tmp_path / name).write_text(values.replace(" ", "\n"))
        return tmp_path / name

    return write


def cents_above(tuning, key, count):
    hz = tuning.frequencies()
    return [1200 * math.log2(hz[key + step] / hz[key]) for step in range(1, count + 1)]


def test_the_default_is_equal_temperament_at_440():
    assert Tuning().frequencies() == pytest.approx([440 * 2 ** ((key - 69) / 12) for key in range(128)], rel=1e-14)
    assert len({Tuning(), make_tuning(), make_tuning(edo=12, a4=440)}) == 1
    assert Tuning() != make_tuning(a4=442)
    assert [key_name(key) for key in (0, 46, 60, 127)] == ["C-1", "A#2", "C4", "G9"]


@pytest.mark.parametrize("edo", [1, 5, 19, 53, 12000])
def test_equal_divisions_keep_key_69(edo):
    expected = [432 * 2 ** ((key - 69) / edo) for key in range(128)]
    assert make_tuning(edo=edo, a4=432).frequencies() == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("name", TEMPERAMENTS)
@pytest.mark.parametrize(("root", "key"), [(None, 60), ("F#", 66), ("bb", 58), ("B", 59), ("E♭", 63), ("Cb", 47)])
def test_temperaments_on_any_root(name, root, key):
    tuning = make_tuning(temperament=name, root=root, a4=415)
    assert cents_above(tuning, key, 12) == pytest.approx([*PUBLISHED[name], 1200], abs=0.051)
    assert tuning.frequencies()[69] == tuning.a4 == 415


def test_a_temperament_in_any_spelling():
    assert make_tuning(temperament="Werckmeister III") == make_tuning(temperament="werckmeister3")


def test_a_scale_starts_on_middle_c_until_a4_is_given(file):
    scale = file("harmonics.scl", "Harmonics 4 5/4 3/2 7/4 2/1")
    assert make_tuning(scale=scale).frequencies()[60] == pytest.approx(261.6255653)
    assert make_tuning(scale=scale).a4 == pytest.approx(5 * 261.6255653)
    assert make_tuning(scale=scale, a4=500).frequencies()[59:62] == pytest.approx([87.5, 100, 125])


@pytest.mark.parametrize(("key", "own_a4", "moved"), [(69, 300, 442), (60, 440, 300 * 442 / 440)])
def test_a4_beside_a_keymap(file, key, own_a4, moved):
    keymap = file("linear.kbm", f"0 0 127 60 {key} 300 0")
    plain, raised = make_tuning(keymap=keymap), make_tuning(keymap=keymap, a4=442)
    assert (plain.a4, plain.frequencies()[key]) == (own_a4, 300)
    assert (raised.a4, raised.frequencies()[key]) == (442, pytest.approx(moved))
    assert plain.frequencies(442) == raised.frequencies()


def test_keys_are_unmapped_by_x_by_a_short_map_and_by_the_range(file):
    hz = make_tuning(edo=2, keymap=file("gaps.kbm", "4 56 64 60 60 100 0 0 x 1")).frequencies()
    sounding = {key: value for key, value in enumerate(hz) if value is not None}
    assert sounding == pytest.approx({56: 50, 58: 50 * 2**0.5, 60: 100, 62: 100 * 2**0.5, 64: 200})


def test_a_keymap_that_leaves_no_key_is_refused(file):
    with pytest.raises(InputError, match=r"none\.kbm: no key"):
        make_tuning(keymap=file("none.kbm", "2 61 61 60 60 100 0 0 x"))


def test_a_scale_of_no_pitches_is_a_unison(file):
    assert make_tuning(scale=file("unison.scl", "Unison 0"), a4=300).frequencies() == [300] * 128


def test_keys_beyond_the_range_of_a_float_are_unmapped(file):
    hz = make_tuning(scale=file("vast.scl", "Vast 1 999999.0")).frequencies()
    assert [key for key in range(128) if hz[key] is not None] == [60]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"edo": 19, "temperament": "just"}, "edo and temperament"),
        ({"edo": 19, "scale": DATA}, "edo and scale"),
        ({"root": "D"}, "only to a temperament"),
        ({"temperament": "valotti"}, "Did you mean 'vallotti'"),
        ({"temperament": "just", "root": "H"}, "not a note"),
        ({"scale": DATA / "absent.scl"}, "absent.scl: cannot be read"),
        *(({"edo": edo}, "whole number") for edo in (0, -3, 12.5, 12001, math.nan)),
        *(({"a4": a4}, "a4 is") for a4 in (0, -440, math.nan, math.inf)),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        make_tuning(**arguments)


@needs_data
def test_the_frequencies_that_surge_expects():
    with (DATA / "scl/expected.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["plain_rule_agrees"] == "yes"]
    assert len(rows) == 81
    for row in rows:
        tuning = make_tuning(scale=DATA / "scl" / row["scl"], keymap=DATA / "kbm" / row["kbm"] if row["kbm"] else None)
        expected = pytest.approx(float(row["surge_hz"]), abs=float(row["tolerance_hz"]))
        assert tuning.frequencies()[int(row["midi_note"])] == expected, row


@needs_data
@pytest.mark.parametrize("path", sorted([*DATA.rglob("*.scl"), *DATA.rglob("*.kbm")]), ids=lambda path: path.name)
def test_every_public_file(path):
    arguments = {"scale" if path.suffix == ".scl" else "keymap": path}
    if path.name in REFUSED:
        with pytest.raises(InputError, match=f"{path.name}: {REFUSED[path.name]}"):
            make_tuning(**arguments)
        return
    tuning = make_tuning(**arguments)
    assert bool(tuning.warnings) == (path.name == "missing-note.kbm")
    values = [line.strip() for line in path.read_text("latin-1").splitlines() if not line.startswith("!")]
    if path.suffix == ".kbm":
        assert tuning.frequencies()[int(values[4])] == float(values[5])
        return
    pitches = [
        float(value) if "." in value else 1200 * math.log2(int(value.split("/")[0]) / int(value.split("/")[1]))
        for value in values[2 : 2 + int(values[1])]
    ]
    assert cents_above(tuning, 60, len(pitches)) == pytest.approx(pitches)
