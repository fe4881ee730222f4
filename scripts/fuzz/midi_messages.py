"""Fuzz MIDI messages, through the compiled control: python scripts/fuzz/midi_messages.py -max_total_time=600"""

import functools
import itertools
import re
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["rtfd.midi", "rtfd.session", "rtfd.params"]):
    from rtfd.offline.render import Renderer
    from rtfd.patch.load import load

SONG = """
nodes:
  harp: {type: string, voices: 3}
  echo: {type: delay, time: 1/32, max_time: 100 ms, feedback: 30%, mix: 30%}
midi:
  - {cc: 11, to: echo.time, range: [1 ms, 90 ms], curve: log, pickup: true}
  - {cc14: 1, to: harp.brightness}
  - {nrpn: 0, to: echo.mix}
  - {cc: 16, to: echo.feedback, encoder: twos_complement}
  - {cc: 17, to: echo.reader, range: [lagrange3, lagrange5], encoder: signed_bit}
  - {bend: true, channel: 2, to: tuning.a4}
  - {pressure: true, to: tempo}
  - {note: 0, to: echo.bypass, switch: momentary}
  - {cc: 80, to: harp.bypass, switch: toggle}
  - {cc: 80, to: host.bypass, press: long}
  - {cc: 80, to: host.next, press: double}
  - {cc: 81, to: host.level, switch: hold}
  - {cc: 4, to: echo.mix, follow: true}
midi_out: [{mirror: true, clock: true, on_load: [{program: 3}]}]
snapshots: {wet: {echo.mix: 90%, host.level: -3 dB}, dry: {echo.mix: 0%}}
"""
ACTIONS = ("next", "previous", "snapshot", "tap", "panic")
INPUTS = itertools.count()
WAITS = (0.0, 0.001, 0.02, 0.6)


def messages_in(data: bytes) -> list[bytes]:
    """Each status byte starts a message, whole or not."""
    return re.findall(rb"(?s)\xf0[\0-\x7f]*\xf7?|.[\0-\x7f]{0,2}", data)


@functools.lru_cache(maxsize=1)
def session(_generation: int) -> Renderer:
    """Building it costs far more than an input does, so a crash may owe something to the inputs before it."""
    return Renderer(show, 8000, 0, 16, None)


def try_input(data: bytes) -> None:
    renderer = session(next(INPUTS) // 200)
    for index, message in enumerate(messages_in(data)):
        renderer.client.engine.frame += round(8000 * WAITS[(len(data) >> index % 3) % 4])  # To play it would be slow.
        renderer.router.take(message, "keys" if index % 7 else "pedal")
        renderer.client.sync()
    renderer.process(np.zeros((64, 0), np.float32), np.zeros((64, 2), np.float32))
    renderer.client.engine.midi.outbox.take_all()
    assert not renderer.client.engine.output.not_finite


with tempfile.TemporaryDirectory() as folder:
    actions = ", ".join(f"{{cc: {102 + index}, to: host.{action}}}" for index, action in enumerate(ACTIONS))
    Path(folder, "song.yaml").write_text(SONG)
    Path(folder, "set.yaml").write_text(f"setlist: [song.yaml, song.yaml]\nmidi: [{actions}]")
    show = load(Path(folder, "set.yaml"))
atheris.Setup(sys.argv, try_input)
atheris.Fuzz()
