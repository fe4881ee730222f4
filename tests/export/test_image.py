"""An image must hold no address of the process that made it."""

import numpy as np
import pytest
import soundfile

import rtfd
from rtfd.dsp.readers.build import BUILT
from rtfd.export import prepare
from rtfd.nodes import built_in_types
from tests.support.plugin_patches import SOUND, assert_sounds_as
from tests.support.signals import noise
from tests.support.vst3_host import Vst3Host

PANIC = """
name: Panic
nodes: {echo: {type: echo, time: 30 ms, feedback: 80%}}
midi: [{cc: 1, to: host.panic}, {cc: 2, to: echo.reader}]
"""


@pytest.fixture
def everything(tmp_path, examples):
    soundfile.write(tmp_path / "room.wav", noise(0.05), 48000)
    extra = {
        "convolver": f", file: {tmp_path / 'room.wav'}",
        "looper": ", max_time: 1 s",
        "flanger": ", through_zero: on",
    }
    nodes = "".join(f"  {it}: {{type: {it}{extra.get(it, '')}}}\n" for it in [*built_in_types(), "drifting_echo"])
    return rtfd.loads(f"""nodes:\n{nodes}
modulate: [{{from: lfo, to: delay.time, depth: 1/64}}]
midi: [{{cc: 1, to: delay.reader}}, {{cc: 2, to: chorus.reader, range: [linear, thiran3], switch: toggle}}]
snapshots: {{one: {{echo.reader: sinc16}}}}
""")


def test_two_builds_of_every_node_give_one_image(everything, monkeypatch):
    monkeypatch.setattr(prepare, "RATES", (48000,))
    first, readers = prepare.prepare(everything), dict(BUILT)
    try:
        BUILT.clear()
        second = prepare.prepare(everything)
    finally:
        BUILT.update(readers)
    assert first.variants == second.variants
    assert list(first.data.pieces) == list(second.data.pieces)
    # What both builds share, such as a constant table, would be at one address in both.
    shared = np.array([it.address for it in readers.values()])
    words = np.frombuffer(b"".join(first.data.pieces), np.int64)
    assert not (np.isin(words, shared) | np.isin(words.view(np.float64), shared)).any()


def test_a_panic_and_a_change_of_reader_find_their_addresses(exported):
    midi = [(3000, [0xB0, 2, 100]), (9000, [0xB0, 1, 127]), (20000, [0xB0, 2, 0])]
    with Vst3Host(exported(PANIC).vst3) as host:
        assert_sounds_as(host.process(SOUND, midi), PANIC, midi=midi)
