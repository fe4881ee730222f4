"""Splits and layers: an instrument's `channel`, `keys` and `transpose`."""

import jsonschema
import numpy as np
import pytest

import rtfd
from rtfd.panel.layout import describe_node
from rtfd.params.units import Timing
from rtfd.patch.save import save_values
from rtfd.patch.schema import schema
from tests.support.signals import RATE, cc, gain_at, node, noise, pitch_of, times
from tests.support.strings import cents, hertz_of, off, on, partial, play, rpn

KINDS = ["string", "drone"]


def sounds(patch, *midi):
    return bool(np.abs(play(patch, list(midi), 0.2)).max() > 1e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("channel", "heard"), [(1, [1]), (10, [10]), (16, [16]), ("any", list(range(1, 17)))])
def test_only_its_channel_plays_it(kind, channel, heard):
    patch = node(kind, channel=channel)
    assert [it for it in range(1, 17) if sounds(patch, on(0, 60, channel=it))] == heard


@pytest.mark.parametrize("kind", KINDS)
def test_the_range_holds_both_its_ends_and_is_of_keys_before_transposing(kind):
    patch = node(kind, keys="[C2, B2]", transpose="12 st")
    assert [key for key in range(22, 62) if sounds(patch, on(0, key))] == list(range(36, 48))


def test_a_key_outside_the_range_frees_no_sympathetic_string():
    patch, audio = node("sympathetic", notes="[]", keys="[C4, C5]"), noise(0.3)
    is_freed = [np.abs(rtfd.render(patch, audio, midi=[on(0, key)])[:, 0] - audio).max() > 1e-4 for key in (59, 60)]
    assert is_freed == [False, True]


@pytest.mark.parametrize("kind", KINDS)
def test_with_mpe_the_channel_is_the_zones(kind):
    zones = [*rpn(0, 6, 5), *rpn(0, 6, 5, channel=16)]
    heard = {
        it: [sounds(node(kind, channel=it), *zones, on(0.01, 60, channel=n)) for n in (3, 14)] for it in (1, 3, 16)
    }
    assert heard == {1: [True, False], 3: [False, False], 16: [False, True]}


@pytest.mark.parametrize("kind", KINDS)
def test_a_bypassed_instrument_starts_no_note(kind):
    patch = node(kind, "midi: [{cc: 20, to: it.bypass}]", bypass=True)
    assert not sounds(patch, on(0, 60), cc(0.05, 20, 0))
    assert sounds(patch, cc(0.05, 20, 0), on(0.05, 60))


@pytest.mark.parametrize("kind", KINDS)
def test_a_note_outlasts_a_change_of_channel_and_still_ends(kind):
    patch = node(kind, "midi: [{cc: 20, to: it.channel, range: [1, 2]}]", channel=1)
    heard = play(patch, [on(0, 60), cc(0.1, 20, 127), on(0.2, 64), off(0.5, 60)], 1.5)
    np.testing.assert_allclose(heard, play(node(kind), [on(0, 60), off(0.5, 60)], 1.5), atol=1e-6)
    assert np.abs(heard[-1000:]).max() < 1e-5
    assert sounds(patch, cc(0, 20, 127), on(0, 60, channel=2))


def test_a_latched_tone_is_stopped_by_its_key_after_a_change_of_channel():
    patch = node("drone", "midi: [{cc: 20, to: it.channel, range: [1, 2]}]", channel=1, latch=True)
    heard = play(patch, [on(0, 60), off(0.1, 60), cc(0.2, 20, 127), on(0.5, 60), off(0.55, 60), on(0.6, 60)], 1.5)
    assert np.abs(heard[round(0.45 * RATE) : round(0.5 * RATE)]).max() > 0.05
    assert np.abs(heard[-1000:]).max() < 1e-5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("transpose", "shift"), [("-12 st", -1200), ("7 cents", 7), ("19 st", 1900)])
def test_transposing_comes_after_the_tuning(kind, transpose, shift):
    hertz = 440 * 2 ** (3 / 19 + shift / 1200)
    heard = play(node(kind, "tuning: {edo: 19}", transpose=transpose), [on(0, 72)], 1)[RATE // 2 :]
    assert abs(cents(partial(heard, hertz)[0], hertz)) < 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_a_sounding_note_goes_to_the_new_pitch(kind):
    patch = node(kind, "midi: [{cc: 20, to: it.transpose, range: [0 st, -5 st]}]")
    heard = play(patch, [on(0, 69), cc(0.3, 20, 127)], 1)[RATE // 2 :]
    assert abs(cents(partial(heard, hertz_of(64))[0], hertz_of(64))) < 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_a_note_struck_with_the_change_starts_at_the_new_pitch(kind):
    patch = node(kind, "midi: [{cc: 20, to: it.transpose, range: [0 st, 12 st]}]")
    heard = play(patch, [cc(0.1, 20, 127), on(0.1, 57)], 0.3)
    np.testing.assert_allclose(heard, play(node(kind), [on(0.1, 69)], 0.3), atol=1e-6)


def test_the_free_sympathetic_strings_are_transposed():
    burst = np.concatenate([noise(0.1), np.zeros(RATE)])
    ring = rtfd.render(node("sympathetic", notes="[A3]", transpose="3 st"), burst)[RATE // 5 :, 0]
    assert gain_at(ring, hertz_of(60)) > 100 * gain_at(ring, 220)


@pytest.mark.parametrize("kind", KINDS)
def test_transpose_can_be_modulated_whatever_the_block_size(kind):
    extra = "  sweep: {type: lfo, rate: 1 Hz}\nmodulate: [{from: sweep, to: it.transpose, depth: 1 st}]"
    patch = node(kind, extra, transpose="12 st", brightness="0%")
    small, large = (rtfd.render(patch, midi=[on(0, 69)], seconds=1.5, block=it)[:, 0] for it in (17, 4096))
    np.testing.assert_allclose(small, large, rtol=0, atol=1e-6)
    for moment, key in ((0.75, 80), (1.25, 82)):
        around = small[np.abs(times(1.5) - moment) < 0.025]
        assert abs(cents(np.median(pitch_of(around)), hertz_of(key))) < 10


def test_values_are_set_and_read_as_a_patch_has_them():
    stream = rtfd.Stream(node("string"))
    stream.process(np.zeros(64))
    for address, value, text in [
        ("it.channel", 10, "10"),
        ("it.channel", 3.0, "3"),
        ("it.channel", "Omni", "any"),
        ("it.keys", "C1 B2", "[24, 47]"),
        ("it.keys", [60, 60], "[60, 60]"),
        ("it.keys", "all", "[0, 127]"),
    ]:
        stream.set(address, value)
        assert stream.get(address) == text


def test_a_note_does_not_stick_when_the_range_changes():
    stream = rtfd.Stream(node("drone"))
    stream.send_midi([0x90, 60, 100])
    assert np.abs(stream.process(np.zeros(RATE // 4))).max() > 0.05
    stream.set("it.keys", "[C1, B2]")
    stream.send_midi([0x80, 60, 0])
    assert np.abs(stream.process(np.zeros(RATE))[-1000:]).max() < 1e-5


@pytest.mark.parametrize(
    ("values", "cure"),
    [
        ({"channel": 0}, "it.channel: '0' is not a MIDI channel. Choose 1 to 16, or any"),
        ({"channel": 17}, "1 to 16, or any"),
        ({"channel": 1.5}, "1 to 16, or any"),
        ({"channel": "[1, 2]"}, "1 to 16, or any"),
        ({"keys": "C1"}, r"it.keys: .* as in \[C1, B2\]"),
        ({"keys": "[C1, C2, C3]"}, "two ends"),
        ({"keys": "[B2, C1]"}, r"lowest key first: \[C1, B2\]"),
        ({"keys": "[C1, H2]"}, "'H2' is not a note"),
    ],
)
def test_a_slip_is_explained(values, cure):
    with pytest.raises(rtfd.PatchError, match=cure):
        node("string", **values)


@pytest.mark.parametrize("keys", ["all", "[C1, C4]"])
def test_they_are_saved_in_place(tmp_path, keys):
    path = tmp_path / "split.yaml"
    path.write_text(f"nodes:\n  it: {{type: string, keys: {keys}}}\n")
    patch, values = rtfd.load(path), {"it.keys": "24 47", "it.channel": 2}
    save_values(path, {key: patch.parameter(key).parse(it, Timing()) for key, it in values.items()}, patch)
    assert path.read_text() == "nodes:\n  it: {type: string, keys: [C1, B2], channel: 2}\n"


def test_an_editor_and_the_panel_know_them():
    def is_valid(**values):
        return jsonschema.Draft7Validator(schema()).is_valid({"nodes": {"it": {"type": "drone"} | values}})

    assert [is_valid(channel=it, keys=["C1", 47]) for it in (1, 16, "any", 0, 17)] == [True, True, True, False, False]
    patch = node("drone")
    controls = {it["label"]: it for it in describe_node(patch, patch.nodes["it"])["controls"]}
    assert [controls[it]["widget"] for it in ("channel", "keys", "transpose")] == ["choice", "notes", "knob"]
    assert list(controls["channel"]["choices"]) == ["any", *map(str, range(1, 17))]
