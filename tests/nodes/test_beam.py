import numpy as np
import pytest

import rtfd
from rtfd.params.address import Address
from rtfd.patch.value_text import put_value
from tests.support.arrays import EIGHT, SPEED, phasors, worst_difference
from tests.support.jack_clients import Tap
from tests.support.signals import RATE, cc, click, impulse, node, noise, sine, times

RING = 0.3 * np.column_stack([np.sin(np.arange(5) * 1.2), np.cos(np.arange(5) * 1.2)]) + [2, -1]


def pairs(places):
    return f"[{', '.join(f'[{x} m, {y} m]' for x, y in places)}]"


@pytest.mark.parametrize(("rate", "steer"), [(44100, -47), (48000, 0), (48000, 30), (96000, 90)])
@pytest.mark.parametrize("hertz", [1000, 4000, 8000])
def test_eight_microphones_give_the_closed_form_pattern(rate, steer, hertz):
    assert worst_difference(hertz, steer, np.arange(-90, 91, 2), rate) < 0.01


@pytest.mark.parametrize(("angle", "focus"), [(25, 1.5), (-140, 0.2), (270, 6)])
def test_loudspeakers_in_a_plane_arrive_together_at_the_focus(angle, focus):
    patch = node("beam", array="speakers", positions=pairs(RING), angle=f"{angle} deg", focus=f"{focus} m")
    stream = rtfd.Stream(patch)
    point = RING.mean(axis=0) + focus * np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    late = (np.linalg.norm(RING - point, axis=1) - focus) / SPEED - stream.latency
    arriving = phasors(stream.process(sine(3000, 0.05, level=0.5)), 3000, RATE) * np.exp(-2j * np.pi * 3000 * late)
    np.testing.assert_allclose(arriving, 0.5, atol=2e-4)


def test_its_latency_is_declared_and_a_parallel_path_waits():
    patch = rtfd.loads(f"nodes: {{it: {{type: beam, positions: {EIGHT}}}}}\nout: [it, input]")
    heard = rtfd.render(patch, np.outer(impulse(200), np.ones(8)) / 4)
    assert rtfd.Stream(patch, channels=8).latency * RATE == pytest.approx(
        48
    )  # 24.5 samples of air, and the reader's 23
    np.testing.assert_allclose(heard[:, 3], np.roll(impulse(200), 48) / 2, atol=1e-6)


@pytest.mark.parametrize("name", ["microphone-array", "speaker-array"])
def test_steering_neither_clicks_nor_depends_on_the_block_size(name):
    tone = sine(997, 2, level=0.5) * np.sin(np.minimum(times(2) / 0.2, 1) * np.pi / 2) ** 2
    audio = np.outer(tone, np.ones(8))
    midi = [cc(0.6 + 0.173 * i, 70 + i % 2, 127 * (i // 2 % 2)) for i in range(8)]
    heard = rtfd.render(name, audio, midi=midi)
    assert np.abs(heard - rtfd.render(name, audio)).max() > 0.2
    assert click(heard, skip=0.4, peak=0.5) < -80
    np.testing.assert_allclose(rtfd.render(name, audio, midi=midi, block=17), heard, atol=1e-6)


def test_a_live_change_ends_where_a_patch_would_start():
    audio, stream = noise(1, channels=8, level=0.1), rtfd.Stream("microphone-array", channels=8)
    stream.process(audio[:500])
    values = {"beam.angle": "-20 deg", "beam.focus": "40 cm"}
    for address, value in values.items():
        stream.set(address, value)
    wanted = rtfd.render("microphone-array", audio, set=values)
    np.testing.assert_allclose(stream.process(audio[500:])[-2000:], wanted[-2000:], atol=1e-6)


@pytest.mark.parametrize("channels", [1, 2, 9])
def test_channels_that_differ_from_the_positions_are_refused(channels):
    patch = node("beam", positions=EIGHT)
    with pytest.raises(rtfd.PatchError, match=f"it.positions: has 8 microphones, and the input {channels} channel"):
        rtfd.render(patch, np.zeros((10, channels)))


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ("[0 cm, 5]", "position 2: '5' needs a unit"),
        ("[1 ms]", "not a distance"),
        ("[]", "list of distances"),
        ("[1 m, [1 m, 2 m]]", "pairs alone"),
        ("{at: 1 m}", "list of distances"),
        ("[[1 m, 2 m], [1 m, 2 m, 3 m]]", "position 2 is not a pair"),
        ("[0 m, 101 m]", "too far"),
        (f"[{'1 m, ' * 65}]", "at most 64"),
    ],
)
def test_bad_positions_are_refused(positions, message):
    with pytest.raises(rtfd.PatchError, match=message):
        node("beam", positions=positions)


def test_positions_are_set_and_saved_as_a_list():
    text = "nodes:\n  it:\n    type: beam\n    array: speakers\n    positions:\n      - 0\n      - 1 m\n"
    stream = rtfd.Stream(patch := rtfd.loads(text))
    stream.set("it.positions", [[0, "5cm"], ["-1 ft", "2 mm"]])
    written = "[[0 m, 5 cm], [-1 ft, 2 mm]]"
    assert stream.get("it.positions") == written
    assert (
        rtfd.loads(put_value(text, Address("it.positions"), written, patch)).nodes["it"].values["positions"] == written
    )


def test_four_microphones_are_steered_live(start_jack):
    server, source = start_jack(inputs=4), noise(0.2, level=0.2)
    patch = node("beam", positions=f"[{', '.join(f'{SPEED * 7 * it / RATE} m' for it in range(4))}]", angle="90 deg")
    with rtfd.Host(patch, in_channels=[1, 2, 3, 4]):
        tap = Tap(server).connect()
        tap.capture(0.2)
        heard = tap.play(np.column_stack([np.pad(source, (21 - 7 * it, 100 + 7 * it)) for it in range(4)]))
    # The centre hears the source 10.5 samples late, and the latency is 34.
    np.testing.assert_allclose(heard[:, 0], rtfd.delay(np.pad(source, (0, 121)), 44.5, "minimax48"), atol=1e-5)
