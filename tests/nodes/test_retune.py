"""The pitch corrector. The figures in docs/accuracy.md come from these measures."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtfd
from tests.support.data import DATA, needs_data, yardstick
from tests.support.signals import RATE, cc, click, decibels, node, noise, pitch_of, rms, sine, times
from tests.support.strings import bend, cents, hertz_of, off, on, partial

LATENCY = 312  # 6.5 ms


def voice(hertz, seconds=None, rate=RATE, harmonics=6):
    """`hertz` is a number, or one for each frame."""
    phase = 2 * np.pi * np.cumsum(np.full(round(seconds * rate), hertz) if seconds else hertz) / rate
    return sum(0.2 / it * np.sin(it * phase + it) for it in range(1, harmonics + 1))


def retuned(sound, extra="", rate=RATE, midi=None, **values):
    patch = node("retune", extra, **{"time": "0 ms"} | values)
    return rtfd.render(patch, sound, rate=rate, midi=midi, tail=0).astype(np.float64).squeeze()


def miss(heard, hertz, rate=RATE):
    """In cents, after the first 80 ms. It is large if there is no steady tone near `hertz`."""
    found, _, level = partial(heard[round(0.08 * rate) :], hertz, rate)
    return abs(cents(found, hertz)) if level > 0.1 else np.inf


def parts(heard, count):
    return np.split(heard, count)


def change(sound, heard):
    """In dB: what differs from the input, 6.5 ms late."""
    return decibels(rms(heard[LATENCY:] - sound[:-LATENCY]) / rms(sound))


def recording(name, raised_by=0.0):
    sound, rate = soundfile.read(DATA / "audio" / "instruments" / name, always_2d=True)
    sound = sound[: 6 * rate].mean(axis=1)
    return signal.resample(sound, round(len(sound) * RATE / rate / 2 ** (raised_by / 1200)))


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("key", [29, 40, 47, 57, 66, 81, 93])
def test_a_tone_40_cents_out_is_left_a_tenth_of_a_cent_out(key, rate):
    for out in (-40, 40):
        assert miss(retuned(voice(hertz_of(key + out / 100), 0.6, rate), rate=rate), hertz_of(key), rate) < 0.1


@pytest.mark.parametrize("rate", [8000, 22050, 192000])
def test_at_other_rates(rate):
    for key in (40, 69):
        assert miss(retuned(voice(hertz_of(key + 0.4), 0.4, rate), rate=rate), hertz_of(key), rate) < 0.3


@pytest.mark.parametrize("key", [29, 32, 35, 40, 62])
@pytest.mark.parametrize("tilt", [0, 1])
def test_pulses_and_sawtooth_waves(key, tilt):
    phase = 2 * np.pi * hertz_of(key + 0.4) * times(0.6)
    heard = retuned(sum(0.2 * np.cos(it * phase - tilt * np.pi / 2) / it**tilt for it in range(1, 61)))
    assert miss(heard, hertz_of(key)) < 0.1


@pytest.mark.parametrize(("edo", "out"), [(19, 25), (53, -9)])
def test_in_other_divisions_also_beyond_the_last_key(edo, out):
    for hertz in (82.4, 300, 880, 1400):
        wanted = 440 * 2 ** (round(edo * np.log2(hertz / 440)) / edo)
        assert miss(retuned(voice(wanted * 2 ** (out / 1200), 0.4), f"tuning: {{edo: {edo}}}"), wanted) < 0.1


def test_in_a_scala_scale_that_is_out_of_order_and_has_unmapped_keys(tmp_path):
    (tmp_path / "it.scl").write_text("shuffled\n5\n3/2\n9/8\n7/4\n5/4\n2/1\n")
    (tmp_path / "it.kbm").write_text("5\n0\n127\n60\n60\n200.0\n5\n0\n1\nx\n3\n4\n")
    tuning = f"tuning: {{scale: '{tmp_path}/it.scl', keymap: '{tmp_path}/it.kbm'}}"
    for sung, wanted in [(85, 87.5), (204, 200), (221, 200), (227, 250), (293, 300), (860, 800)]:
        assert miss(retuned(voice(sung, 0.4), tuning), wanted) < 0.1


@pytest.mark.parametrize(
    ("notes", "tuning", "sung", "wanted"),
    [
        ("G major", "", hertz_of(65.2), hertz_of(66)),
        ("A minor", "", hertz_of(56.2), hertz_of(57)),
        ("A harmonic minor", "", hertz_of(55.2), hertz_of(56)),
        ("[C, Eb, G]", "", hertz_of(52.9), hertz_of(51)),
        ("[C4, 67]", "", hertz_of(45), hertz_of(43)),
        ("[E]", "temperament: pythagorean", 320, 330),
        ("[A]", "a4: 415 Hz", 220, 207.5),
        ("[G#]", "edo: 19", 415, 440 * 2 ** (-2 / 19)),
        ("[Ab]", "edo: 19", 415, 440 * 2 ** (-1 / 19)),
        ("D major", "edo: 31", 94, 110 * 2 ** (-8 / 31)),
        ("[69, 75]", "edo: 19", 140, 110 * 2 ** (6 / 19)),
    ],
)
def test_notes(notes, tuning, sung, wanted):
    assert miss(retuned(voice(sung, 0.4), f"tuning: {{{tuning}}}", notes=notes), wanted) < 0.1


def test_names_in_a_scala_scale_of_seven_notes(tmp_path):
    (tmp_path / "it.scl").write_text("just major\n7\n9/8\n5/4\n4/3\n3/2\n5/3\n15/8\n2/1\n")
    heard = retuned(voice(175, 0.4), f"tuning: {{scale: '{tmp_path}/it.scl'}}", notes="[C, E, A]")
    assert miss(heard, hertz_of(48) * 5 / 4) < 0.1


def test_it_follows_a_pedals_key_the_reference_pitch_and_retuning_from_midi():
    pedals = "midi: [{cc: 20, to: it.notes, range: [all, E major]}, {cc: 21, to: tuning.a4, range: [440 Hz, 446 Hz]}]"
    key_56_up_a_quarter = [0xF0, 0x7F, 0x7F, 8, 2, 0, 1, 56, 56, 32, 0, 0xF7]
    midi = [cc(0.3, 20, 127), cc(0.6, 21, 127), (0.9, key_56_up_a_quarter)]
    heard = retuned(voice(hertz_of(55.45), 1.2), pedals, midi=midi)
    wanted = [hertz_of(55), hertz_of(56), hertz_of(56) * 446 / 440, hertz_of(56.25) * 446 / 440]
    assert max(map(miss, parts(heard, 4), wanted)) < 0.1


def test_held_keys_steer_it():
    steps = [
        ([], 57.3),
        ([on(0, 64)], 64),
        ([on(0, 52), on(0, 56, channel=2)], 52),
        ([cc(0, 64, 127), off(0, 52)], 52),
        ([cc(0, 64, 0), bend(0, 0.5)], 65),
        ([off(0, 64), bend(0, 0), on(0, 96)], 72),  # Three octaves are too far.
        ([cc(0, 123, 0)], 57.3),
    ]
    midi = [(0.3 * index, message) for index, (messages, _) in enumerate(steps) for _, message in messages]
    heard = retuned(voice(hertz_of(57.3), 0.3 * len(steps)), midi=midi, target="keys", channel=1)
    assert max(map(miss, parts(heard, len(steps)), [hertz_of(key) for _, key in steps])) < 0.1


def test_amount_and_time():
    sung = voice(hertz_of(57.4), 1, harmonics=1)
    assert miss(retuned(sung, amount="25%"), hertz_of(57.3)) < 0.1
    left = cents(pitch_of(retuned(sung, time="600 ms")), 220)  # from 0.1 s on
    assert left[round(0.515 * RATE)] == pytest.approx(40 / 20, abs=0.2)


@pytest.mark.parametrize(("time", "kept"), [("0 ms", (0, 0.03)), ("40 ms", (0.35, 0.48)), ("300 ms", (0.9, 1.05))])
def test_a_vibrato_that_passes_the_halfway_mark_keeps_its_note(time, kept):
    sung = 57.2 + 0.5 * np.sin(2 * np.pi * 5.5 * times(2))
    left = cents(pitch_of(retuned(voice(hertz_of(sung), harmonics=1), time=time)), 220)[-RATE * 10 // 11 :]
    assert abs(left.mean()) < 1
    assert kept[0] <= left.std() / (100 * sung.std()) < kept[1]


@needs_data
@pytest.mark.parametrize("key", [40, 57, 81])
def test_it_settles_within_30_ms_of_an_attack_or_a_step_and_35_of_a_leap(key):
    is_after = times(0.35) >= 0.2
    for before, level in [(0, is_after), (0, 1), (-2, 1), (12 if key < 60 else -12, 1), (1, 1)]:
        heard = retuned(voice(hertz_of(key + np.where(is_after, 0.4, before))) * level)
        seconds, hertz = yardstick("pitch").pitch_track(heard, RATE)
        assert seconds[~(abs(cents(hertz, hertz_of(key))) < 5)].max(initial=0) - 0.2 <= (
            0.035 if before == 12 else 0.03
        ), before


@pytest.mark.parametrize("key", [39.6, 40.4, 57.4, 80.6])
def test_it_is_at_most_13_ms_late(key):
    """The second channel is too quiet to be followed, and its ramp tells when each frame was written."""
    ramp = 1e-3 * times(1.5)
    heard = retuned(np.column_stack([voice(hertz_of(key), 1.5), ramp]))
    late = 1e6 * (ramp - heard[:, 1])[LATENCY:]
    assert 0 < late.min() < 6.5 < late.max() <= 13.02


@needs_data
@pytest.mark.parametrize("name", ["voice-sung-note.wav", "trumpet-phrase.ogg"])
def test_a_recording_is_within_10_cents_for_93_percent_of_its_pitched_time(name):
    hertz = yardstick("pitch").pitch_track(retuned(recording(name, raised_by=40)), RATE)[1]
    left = abs((cents(hertz[~np.isnan(hertz)], 440) + 50) % 100 - 50)
    assert len(left) > 200
    assert np.mean(left < 10) > 0.93


def whisper(formants):
    sound = np.diff(noise(2))
    for hertz in formants:
        sound = signal.lfilter(*signal.iirpeak(hertz, hertz / 120, RATE), sound) + sound / 100
    return sound * 0.1 / rms(sound)


def chord(*keys):
    return sum(voice(hertz_of(key + 0.3), 1) for key in keys) / len(keys)


UNPITCHED = {
    "noise": lambda: noise(1),
    "s": lambda: signal.sosfilt(signal.butter(4, 4000, "high", fs=RATE, output="sos"), noise(1)),
    "whispered a": lambda: whisper((730, 1090, 2440)),
    "whispered u": lambda: whisper((300, 870, 2240)),
    "offset": lambda: np.full(RATE // 2, 0.3),
    "too low": lambda: sine(hertz_of(20.4), 1),
    "too high": lambda: sine(hertz_of(105.4), 0.5),
    "fifth": lambda: chord(45, 52),
    "high fifth": lambda: chord(69, 76),
    "fourth": lambda: chord(55, 60),
    "third": lambda: chord(64, 68),
    "major": lambda: chord(60, 64, 67),
    "minor seventh": lambda: chord(50, 53, 57, 60),
    "open E": lambda: chord(40, 47, 52, 56, 59, 64),
}


@pytest.mark.parametrize("name", UNPITCHED)
def test_what_is_not_one_note_passes_unchanged(name):
    sound = UNPITCHED[name]()
    assert change(sound, retuned(sound)) < -120


@needs_data
@pytest.mark.parametrize("notes", ["E2 G3 B3 E4", "D3 G3 B3", "G3 B3 E4", "E2 A2 D3 G3 B3 E4"])
def test_a_guitars_chord_passes_unchanged(notes):
    sound = sum(recording(f"nylon-guitar-{it}.flac", raised_by=30)[: RATE * 5 // 4] for it in notes.split()) / 4
    assert change(sound, retuned(sound)) < -120


def test_a_consonant_after_a_note_is_soon_unchanged():
    sound = np.concatenate([voice(hertz_of(45.4), 0.4), noise(0.2, level=0.1)])
    assert change(sound[-RATE * 14 // 100 :], retuned(sound)[-RATE * 14 // 100 :]) < -120


def test_an_offset_noise_or_a_low_level_does_not_mislead_it():
    sung = voice(hertz_of(50.4), 0.8)
    assert miss(retuned(sung + 0.5), hertz_of(50)) < 0.1
    assert miss(retuned(sung / 1000) * 1000, hertz_of(50)) < 0.1
    assert miss(retuned(sung + noise(0.8, level=0.1)), hertz_of(50)) < 1


@pytest.mark.parametrize("values", [{"amount": "0%"}, {"target": "keys"}, {"bypass": True}, {"mix": "0%"}])
def test_a_dry_path_beside_it_does_not_comb(values):
    sound = voice(hertz_of(57.4), 0.3)
    assert change(sound, retuned(sound, "out: [input, it]", **values) / 2) < -120


def test_stereo_keeps_its_image_even_in_antiphase():
    heard = retuned(np.outer(voice(hertz_of(57.4), 0.5), [1, -1]))
    assert miss(heard[:, 0], 220) < 0.1
    np.testing.assert_allclose(heard[:, 0], -heard[:, 1], atol=1e-7)


@pytest.mark.parametrize("hertz", [84, 226, 600])
def test_entering_and_leaving_correction_neither_clicks_nor_dips(hertz):
    pedals = "midi: [{cc: 20, to: it.amount, range: [0%, 100%]}, {cc: 21, to: it.target, range: [tuning, keys]}]"
    key = round(69 + cents(hertz, 440) / 100)
    moves = [cc(0, 20, 0), cc(0, 20, 127), cc(0, 21, 127), on(0, key + 7), off(0, key + 7), on(0, key - 12)]
    midi = [(0.2 + 0.1317 * index, message) for index, (_, message) in enumerate(moves)]
    heard = retuned(sine(hertz, 1.2), pedals, midi=midi)
    assert click(heard, skip=0.01) < -80
    assert np.abs(heard).max() < 0.505
    assert np.abs(heard[RATE // 10 :]).reshape(-1, 600).max(axis=1).min() > 0.49


def test_notes_that_come_and_go_do_not_click_and_ignore_the_block_size():
    t = times(2)
    sung = voice(hertz_of(45.4 + 7 * np.floor(t / 0.4)), harmonics=1) * np.sin(np.pi * t / 0.4) ** 4
    patch = node("retune", time="0 ms")
    heard, other = (rtfd.render(patch, sung, block=block, tail=0) for block in (17, 4096))
    assert click(heard) < -80
    np.testing.assert_allclose(heard, other, atol=1e-6)


def test_it_follows_a_change_of_the_temperaments_root():
    extra = "tuning: {temperament: just, root: A}\nmidi: [{cc: 20, to: tuning.root, range: [A, D]}]"
    heard = retuned(voice(hertz_of(71.3), 0.8), extra, midi=[cc(0.4, 20, 127)])
    assert max(map(miss, parts(heard, 2), [440 * 9 / 8, 440 * 10 / 9])) < 0.1
