"""Strings voiced key by key, against the closed forms of docs/strings.md."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from rtfd.offline.render import Renderer
from rtfd.params.units import Timing
from rtfd.patch.save import save_values
from tests.support.signals import RATE, cc, decibels, node, rms
from tests.support.strings import bend, cents, fundamental, hertz_of, off, on, partial, play, rpn

RATES = [44100, 48000, 96000]
SIXTY_DB = np.log(1000)
LEVELS = [-20, -26, -23, -35, -30, -41]
SECOND = "second_level: -4 dB, second_decay: 1 s, second_treble_decay: 200 ms, beat: 1.5 Hz"
GUITAR = (
    f"{{E2: {{decay: 7 s, treble_decay: 300 ms, stiffness: 30%, partials: {LEVELS}, {SECOND}}},"
    " E5: {decay: 2 s, treble_decay: 1 s, stiffness: 5%, partials: [-18, -30], second_decay: 400 ms, beat: 3 Hz}}"
)


def string(by_key, extra="", **values):
    return node("string", extra, **{"voices": 2, "by_key": by_key} | values)


def envelope(samples, hertz, spacing, rate=RATE):
    """Times, and the amplitude then of the partial at `hertz`."""
    window = signal.windows.kaiser(int(8 * rate / spacing) | 1, 10)
    shifted = samples * np.exp(-2j * np.pi * hertz / rate * np.arange(len(samples)))
    alone = signal.fftconvolve(shifted, 2 * window / window.sum(), "valid")
    return (np.arange(len(alone)) + len(window) // 2) / rate, np.abs(alone)


def levels(samples, hertz, count, rate=RATE):
    """In dB, well after any excitation."""
    late = samples[int(0.3 * rate) :]
    return np.array([decibels(envelope(late, k * hertz, hertz, rate)[1][0]) for k in range(1, count + 1)])


@pytest.fixture
def excitation(tmp_path):
    """At 32 kHz: 50 ms of silence, then for A2 and for A5 100 ms of partials under a Hann window.

    In a loop without loss, the window's periods add up to half their number.
    """
    t = np.arange(3200) / 32000
    notes = [
        sum(10 ** (level / 20) * np.sin(2 * np.pi * k * hertz * t) for k, level in enumerate(partials, 1))
        * signal.windows.hann(len(t), sym=False)
        / (0.05 * hertz)
        for hertz, partials in ((110, LEVELS), (880, [-30, -20]))
    ]
    soundfile.write(tmp_path / "plucks.wav", np.concatenate([np.zeros(1600), *notes]), 32000, "FLOAT")
    return (tmp_path / "plucks.wav").as_posix()


PARTS = (
    "{A2: {decay: 200 s, treble_decay: 1000 s, pitch: 110 Hz, from: 50 ms, to: 150 ms},"
    " A5: {decay: 200 s, pitch: 880 Hz, from: 150 ms}}"
)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("key", "treble"), [(28, 0.06), (52, 0.2), (69, 0.6)])
def test_each_partial_follows_the_model(rate, key, treble):
    row = f"decay: 5 s, treble_decay: {treble} s, level: -2 dB, partials: {LEVELS}"
    second = f"second_level: -7 dB, second_decay: 2 s, second_treble_decay: {treble * 0.7} s, beat: 0.4 Hz"
    heard, hertz = play(string(f"{{{key}: {{{row}, {second}}}}}"), [on(0, key)], 1.5, rate), hertz_of(key)
    for k, level in enumerate(LEVELS, 1):
        t, measured = envelope(heard, k * hertz, hertz, rate)
        damping = (k * k - 1) * (hertz / 3000) ** 2 / treble
        first, later = np.exp(-SIXTY_DB * t * (1 / 5 + damping)), np.exp(-SIXTY_DB * t * (1 / 2 + damping / 0.7))
        expected = 10 ** ((level - 2) / 20) * (first + 10 ** (-7 / 20) * later * np.cos(2 * np.pi * k * 0.4 * t))
        assert np.abs(decibels(measured / expected))[expected > 1e-4].max() < 1, k


@pytest.mark.parametrize("rate", RATES)
def test_every_key_is_in_tune_while_it_beats(rate):
    patch = string(GUITAR)
    assert max(abs(fundamental(patch, key, rate)[0]) for key in range(21 + RATES.index(rate), 109, 3)) < 0.1


@pytest.mark.parametrize(
    ("second", "cosine_is_first", "beat"),
    [
        ("second_level: 3 dB, second_decay: 20 s, beat: 2 Hz", True, 2),
        ("second_level: 20 dB, second_decay: 1 s, beat: 2 Hz", False, None),
    ],
)
def test_a_beat_never_cancels_the_fundamental(second, cosine_is_first, beat):
    heard = play(string(f"{{A3: {{decay: 4 s, partials: [-40], {second}}}}}"), [on(0, 57)], 1.5)
    assert abs(cents(partial(heard[480:], 220)[0], 220)) < 0.1
    if cosine_is_first:
        t, measured = envelope(heard, 220, 220)
        expected = 1e-3 ** (t / 4) * np.cos(2 * np.pi * beat * t) + 10 ** (3 / 20) * 1e-3 ** (t / 20)
        assert np.abs(decibels(100 * measured / expected)).max() < 0.5


def test_a_row_s_stiffness_is_as_the_knob_s():
    hertz = hertz_of(45)
    heard = play(string("{A2: {stiffness: 40%, decay: 3 s, treble_decay: 10 s}}"), [on(0, 45)], 0.6)[2400:]
    stretch = partial(heard, 4 * hertz, spacing=hertz)[0] / (4 * hertz)
    assert (stretch**2 - 1) / 15 == pytest.approx(0.00074 * 0.4, rel=0.15)


def test_rows_are_joined_up_and_go_by_the_sounding_pitch():
    rows = "{C3: {decay: 9 s}, C4: {level: 0 dB}, C5: {decay: 1 s}}"
    decays = [fundamental(string(rows), key)[1] for key in (24, 48, 60, 72, 96)]
    np.testing.assert_allclose(decays, [18, 9, 3, 1, 0.5], rtol=0.01)
    moved = play(string(rows, transpose="24 st"), [on(0, 48)], 0.3)[480:]
    assert partial(moved, hertz_of(72))[1] == pytest.approx(1, rel=0.01)


def test_knobs_and_velocity_scale_the_rows():
    rows, hertz = f"{{A2: {{decay: 100 s, treble_decay: 1000 s, partials: {LEVELS}}}}}", 110

    def change(velocity=100, **knobs):
        return levels(play(string(rows, **knobs), [on(0, 45, velocity)], 0.4), hertz, 6) - LEVELS

    assert fundamental(string(rows, decay="100 ms"), 45)[1] == pytest.approx(2.5, rel=0.01)
    assert np.abs(change()).max() < 0.3
    assert np.all(np.diff(change(brightness="90%")) > 0)
    soft = change(40)
    assert soft[0] < -10
    assert soft[5] < soft[0] - 2
    hollow = change(position="50%")
    assert hollow[1::2].max() < hollow[::2].min() - 20


@pytest.mark.parametrize("rate", RATES)
def test_a_key_takes_the_nearest_excitation_with_its_partials_in_place(excitation, rate):
    patch = string(PARTS, "tuning: {a4: 432 Hz}", excitation=excitation)
    for key, expected in [(33, LEVELS), (45, LEVELS), (62, LEVELS), (64, [-30, -20]), (96, [-30, -20])]:
        hertz, heard = hertz_of(key) * 432 / 440, play(patch, [on(0, key)], 0.8, rate)
        assert np.abs(levels(heard, hertz, len(expected), rate) - expected).max() < 0.7, key
        assert abs(cents(partial(heard[int(0.45 * rate) :], hertz, rate)[0], hertz)) < 0.1


def test_an_excitation_read_fast_does_not_alias(tmp_path):
    tone = np.sin(2 * np.pi * 9000 * np.arange(9600) / RATE) * np.hanning(9600) / 2
    soundfile.write(tmp_path / "high.wav", tone, RATE, "FLOAT")
    patch = string("{A2: {pitch: 110 Hz, decay: 20 ms}}", excitation=(tmp_path / "high.wav").as_posix())
    at_pitch, *above = (np.abs(play(patch, [on(0, key)], 0.2)).max() for key in (45, 68, 75, 100))
    assert decibels(max(above) / at_pitch) < -55


def test_a_file_alone_is_played_as_it_is_and_leaves_no_dc(tmp_path):
    pulse = np.hanning(48) / 4
    soundfile.write(tmp_path / "pulse.wav", np.pad(pulse, (0, 400)), RATE, "FLOAT")
    heard = play(node("string", excitation=(tmp_path / "pulse.wav").as_posix()), [on(0, 33)], 0.01)
    assert np.abs(heard[8:56] - pulse).max() < 0.006


def test_a_loud_file_alone_is_no_louder_than_the_built_in_pluck(tmp_path):
    soundfile.write(tmp_path / "loud.wav", np.sin(2 * np.pi * 220 * np.arange(RATE // 4) / RATE), RATE, "FLOAT")
    for key in (33, 57, 58, 69):
        loud, usual = (
            play(node("string", excitation=it), [on(0, key)], 0.3)
            for it in ((tmp_path / "loud.wav").as_posix(), "auto")
        )
        assert decibels(np.abs(loud).max() / np.abs(usual).max()) < 3


@pytest.mark.parametrize("key", [28, 45])
def test_it_ignores_the_block_size_does_not_click_and_ends(key, excitation):
    midi = [
        *rpn(0, 0, 24),
        on(0, key),
        bend(0.2, 1),
        cc(0.3, 1, 0),
        bend(0.4, -0.5),
        on(0.5, key + 1),
        on(0.6, key + 2),
    ]
    midi += [off(0.7, key + it) for it in range(3)]
    rows = f"{{A2: {{treble_decay: 30 ms, pitch: 110 Hz, from: 50 ms, to: 150 ms, {SECOND}}}}}"
    patch = string(rows, "midi: [{cc: 1, to: it.brightness}]", excitation=excitation)
    heard, other = (rtfd.render(patch, midi=midi, seconds=1.5, block=it) for it in (17, 4096))
    assert np.abs(heard - other).max() < 1e-6
    treble = signal.sosfilt(signal.butter(8, 9000, "high", fs=RATE, output="sos"), heard[:, 0])
    assert decibels(np.abs(treble).max() / np.abs(heard).max()) < -60
    assert rms(heard[-2400:]) < 1e-6


def test_the_most_extreme_rows_stay_bounded_on_every_key():
    row = "decay: 200 s, treble_decay: 1 ms, stiffness: 100%, second_level: 40 dB, second_decay: 20 ms, beat: 10 Hz"
    midi = [*(on(0.002 * key, key, 127) for key in range(128)), cc(0.3, 123, 0)]
    for rate in (8000, 192000):
        renderer = Renderer(string(f"{{0: {{{row}, partials: [0]}}}}", voices=8), rate, 1, 256, midi)
        heard = np.empty((rate, 2), np.float32)
        renderer.process(np.zeros((rate, 1), np.float32), heard)
        assert renderer.client.engine.output.not_finite == 0
        assert 0.1 < np.abs(heard).max() < 1
        assert np.abs(heard[-100:]).max() < 1e-4


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("[E2]", "a row for each of some keys"),
        ("{H2: {}}", "not a note"),
        ("{E2: 4 s}", "E2: a row must be a mapping"),
        ("{E2: {}, 40: {}}", "E2 and 40 are the same key"),
        ("{E2: {decy: 1 s}}", "E2: a row has no 'decy'.*decay"),
        ("{E2: {decay: 500 s}}", "E2: decay: 500 s is out of range"),
        ("{E2: {decay: 1/4}}", "cannot follow the tempo"),
        ("{E2: {decay: }}", "E2: decay: this must be a time"),
        ("{E2: {partials: -20}}", "a list of 1 to 64"),
        ("{E2: {partials: [-20, 6]}}", "partials: 6 dB is out of range"),
        ("{E2: {partials: [[1]]}}", "must be a level"),
        ("{E2: {beat: 1 Hz}}", "Give a row a second_level"),
        ("{E2: {to: 300 ms}}", "E2: the excitation ends at 0.25 s"),
        ("{E2: {from: 1 s}}", "E2: the excitation ends at 0.25 s"),
        ("{E2: {from: 90 ms, to: 80 ms}}", "'to' is not after 'from'"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(rows, message, excitation):
    with pytest.raises(rtfd.PatchError, match=f"it.by_key: .*{message}"):
        play(string(rows, excitation=excitation), [], 0.01)


def test_a_long_or_missing_file_is_refused(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros(2 * RATE), RATE)
    for name, message in (("long.wav", "longer than 1 s"), ("gone.wav", "gone.wav")):
        with pytest.raises(rtfd.PatchError, match=f"it.excitation: .*{message}"):
            play(node("string", excitation=(tmp_path / name).as_posix()), [], 0.01)


def test_a_table_that_is_typed_in_is_played_and_saved_row_by_row(tmp_path):
    rows = "      E2: {level: -3 dB, partials: [-20, -26.5]}  # low\n      64: {decay: 2 s}\n"
    (path := tmp_path / "it.yaml").write_text(text := f"nodes:\n  it:\n    type: string\n    by_key:\n{rows}")
    patch = rtfd.load(path)
    stream = rtfd.Stream(patch, rate=RATE, channels=1)
    stream.set(
        "it.by_key", typed := stream.get("it.by_key").replace("2 s", "3 s").replace("}}", "}, C6: {level: 1 dB}}")
    )
    assert stream.get("it.by_key") == typed
    save_values(path, {"it.by_key": patch.parameter("it.by_key").parse(typed, Timing())}, patch)
    assert path.read_text() == text.replace("2 s", "3 s") + "      C6: {level: 1 dB}\n"
    with pytest.raises(rtfd.InputError, match="a row for each"):
        stream.set("it.by_key", "{E2: {decay: 3 s")
