import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rtfd.common.errors import InputError
from rtfd.nodes import node_types
from rtfd.params.parameter import CURVES, Continuous, quantity, written_form
from rtfd.params.readers import ReaderSpec, parse_reader
from rtfd.params.units import AMOUNT, ANGLE, INTERVAL, LEVEL, RATE, TIME, Quantity, Timing
from rtfd.params.words import parse_key, parse_switch
from rtfd.patch.patch import GLOBALS

TIMING = Timing(rate=48000, tempo=120)
PARAMETERS = [*GLOBALS.values(), *(it for kind in node_types().values() for it in kind.parameters.values())]


@pytest.mark.parametrize(
    ("dimension", "spellings", "number"),
    [
        (
            TIME,
            ["0.5 ms", "0,5 ms", ".5ms", "0.5\u00a0MS", "5e-4 s", "5E-4S", "500 µs", "24 samples", "+0.5 msec"],
            5e-4,
        ),
        (TIME, ["1/4", "1 / 4", "1/4 note", "1 beat", "171.5 m", "0.500 s", "0,500 s", "1\u20444"], 0.5),
        (TIME, ["1/8 dotted", "Dotted 1/8", "1/8.", "1/8d", "1/8 dotted note", "3/16"], 0.375),
        (TIME, ["1/4 triplet", "1/4T"], 1 / 3),
        (TIME, ["0", 0], 0),
        (RATE, ["2 Hz", "2hz", "0.002 kHz", "120 rpm", "1/4", "2", 2, np.int64(2), np.float32(2)], 2),
        (AMOUNT, ["-70%", "\u221270 %", "\u20130.7", "-.7", "-0,7", "-70％", -0.7], -0.7),
        (LEVEL, ["-20 dB", "\u221220DB", "10%"], -20),
        (LEVEL, ["-inf", "-inf dB", "0%"], -120),
        (INTERVAL, ["+7 st", "700 cents", "7 semitones"], 7),
        (ANGLE, ["90 deg", "90°", "25%", "0.25"], 0.25),
    ],
)
def test_spellings_of_one_value(dimension, spellings, number):
    for written in spellings:
        assert dimension.in_base_unit(dimension.parse(written), TIMING) == pytest.approx(number), written


@pytest.mark.parametrize(
    ("dimension", "spellings", "message"),
    [
        (TIME, ["0.5", 0.5], "needs a unit.*'0.5 s' or '0.5 ms'"),
        (TIME, ["1,000 ms"], "ambiguous.*Write 1000 or 1\\.$"),
        (TIME, ["1 000 ms", "1_000 ms", "1'000 ms", "2,500,000 samples"], "thousands"),
        (TIME, ["1:30", "4:1", "3/0", "1/2 s", "0x10 ms", "5 Hz", "1½ s", "10² ms", "", "1.2.3 s"], "time|unit"),
        (TIME, ["5 mss"], "Did you mean 'ms'"),
        (AMOUNT, ["nan", ".nan", ".inf", float("nan"), float("inf"), True, None, [1], "1e999"], "amount|too large"),
        (LEVEL, ["0.5", "0"], "needs a unit"),
        (ANGLE, ["90"], "90 deg"),
        (RATE, ["0/4"], "no length"),
    ],
)
def test_what_could_be_misread_is_refused(dimension, spellings, message):
    for written in spellings:
        with pytest.raises(InputError, match=message):
            dimension.parse(written)


def test_a_whole_number_of_samples_stays_whole():
    assert TIME.for_kernel(TIME.parse("10 ms"), Timing(rate=44100)) == 441


@given(
    st.data(), st.sampled_from([TIME, RATE, AMOUNT, LEVEL, INTERVAL]), st.floats(allow_nan=False, allow_infinity=False)
)
def test_a_quantity_survives_being_written_and_read(data, dimension, number):
    value = Quantity(number, data.draw(st.sampled_from(list(dimension.units))))
    assert dimension.parse(str(value)) == value


@given(st.integers(1, 9999), st.integers(1, 9999), st.sampled_from(["note", "dotted", "triplet"]))
def test_a_note_value_survives_being_written_and_read(above, below, unit):
    assert TIME.parse(str(Quantity(above / below, unit))) == Quantity(above / below, unit)


@given(st.floats(0, 1), st.sampled_from(CURVES))
@example(1e-157, "fader")
def test_every_parameter_reads_back_what_its_knob_gives(position, curve):
    for parameter in PARAMETERS:
        value = parameter.between(parameter.travel, position, TIMING, curve)
        assert parameter.parse(written_form(value), TIMING) == value, parameter.name


def test_every_default_is_in_its_own_range():
    for parameter in PARAMETERS:
        assert parameter.parse_first(written_form(parameter.default), TIMING) == parameter.default


@pytest.mark.parametrize(("curve", "middle"), [("linear", 250), ("log", 200), ("exp", 175), ("smooth", 250)])
def test_a_knob_half_way(curve, middle):
    time: Continuous = quantity(TIME, "1 s", "0 ms", "1 s", "")
    ends = TIME.parse("100 ms"), TIME.parse("400 ms")
    value = time.between(ends, 0.5, TIMING, curve)
    assert (value.number, value.unit) == (pytest.approx(middle), "ms")
    assert time.position(ends, value, TIMING, curve) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("spellings", "spec"),
    [
        (["linear", "Lagrange1"], ReaderSpec("lagrange", 1)),
        (["allpass", "thiran 1"], ReaderSpec("thiran", 1)),
        (["sinc32", {"type": "sinc", "taps": 32}, {"Type": "SINC", "order": "31"}], ReaderSpec("sinc", 31)),
        (["{type: thiran, order: 5, prototype: 19}"], ReaderSpec("thiran", 5, prototype=19)),
        (["{type: minimax8, band: 0,8}", {"type": "minimax8", "band": "80%"}], ReaderSpec("minimax", 7, band=0.8)),
        (["{type: farrow, design: sinc, taps: 8, modified: on}"], ReaderSpec("farrow", 7, None, True, "sinc", 8)),
    ],
)
def test_readers(spellings, spec):
    for written in (*spellings, str(spec), spec.written()):
        assert parse_reader(written) == spec


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("lagrang5", "Did you mean 'lagrange5'"),
        ("lagrange", "needs a size"),
        ("lagrange0", "1 to 23"),
        ("oetken9", "even"),
        ({"order": 3}, "needs a type"),
        ({"type": "lagrange3", "order": 5}, "no setting 'order'"),
        ("{type: lagrange, order: 3, order: 5}", "duplicate"),
        ({"type": "thiran5", "prototype": 4}, "5 to 200"),
    ],
)
def test_wrong_readers(written, message):
    with pytest.raises(InputError, match=message):
        parse_reader(written)


def test_switches_and_keys():
    assert [parse_switch(it) for it in ("On", "yes", True, 1, "OFF", "no", False, 0.0)] == [True] * 4 + [False] * 4
    assert [parse_key(it) for it in ("C4", "a4", "F#3", "B♭2", "C-1", "G9", 7)] == [60, 69, 54, 46, 0, 127, 7]
    for parse, written in ((parse_switch, "2"), (parse_key, "G#9"), (parse_key, "128"), (parse_key, "H4")):
        with pytest.raises(InputError, match=written):
            parse(written)
