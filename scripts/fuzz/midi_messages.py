"""Fuzz MIDI messages, through the compiled control."""

import functools
import itertools
import random
import re
from pathlib import Path

import numpy as np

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
  - {note: [1, 12], to: tuning.root}
midi_out: [{mirror: true, clock: true, on_load: [{program: 3}]}, {port: a, tuning: mts}, {port: b, tuning: mpe}]
snapshots: {wet: {echo.mix: 90%, host.level: -3 dB}, dry: {echo.mix: 0%}}
"""
ACTIONS = ("next", "previous", "snapshot", "tap", "panic")
INPUTS = itertools.count()
WAITS = (0.0, 0.001, 0.02, 0.6)
# Coverage cannot guide the fuzzer through compiled code, so there is a seed for each kind of message.
SEEDS = [
    bytes.fromhex(it)
    for it in (
        "903c40 b00b40 b0507f b05000 b0517f b0667f c001 e10050 d020 803c00",
        "fa f8 f8 f8 f21000 fb f8 fc",
        "b06500 b06406 b0060f 913c40 e10060 b14a20 d140 813c00",  # an MPE zone, and a note in it
        "b06500 b06400 b00630 b02600 b06300 b06200 b06001",
        "f07f7f04030050f7 f07f7f04040042f7 903c40",  # master tuning
        "f07f7f0802 0002 3c3d4000 457f7f7f f7 903c40",  # MTS: single keys, with a bank, a dump, and octaves
        "903c40 f07e7f0807 000001 3c000000 f7 903c40",
        f"f07e7f0801 00 {'20' * 16} {'3c2000' * 128} 00 f7 904040",
        f"903c40 f07f7f0808 037f7f {'50' * 12} f7 f07e7f0809 037f7f {'4010' * 12} f7",
    )
]


def messages_in(data: bytes) -> list[bytes]:
    """Each status byte starts a message, whole or not."""
    return re.findall(rb"(?s)\xf0[\0-\x7f]*\xf7?|.[\0-\x7f]{0,2}", data)


@functools.lru_cache(maxsize=1)
def session(_generation: int) -> Renderer:
    """Building it costs far more than an input does, so a crash may owe something to the inputs before it."""
    actions = ", ".join(f"{{cc: {102 + index}, to: host.{action}}}" for index, action in enumerate(ACTIONS))
    Path("song.yaml").write_text(SONG)
    Path("set.yaml").write_text(f"setlist: [song.yaml, song.yaml]\nmidi: [{actions}]")
    return Renderer(load("set.yaml"), 8000, 0, 16, None)


def mutate(data: bytes, chance: random.Random) -> bytes:
    """Joins two seeds, or changes some data bytes and so leaves the messages whole."""
    if chance.random() < 0.3:
        return chance.choice(SEEDS) + chance.choice(SEEDS)
    return bytes(
        chance.choice((0, 127, chance.randrange(128))) if it < 128 and chance.random() < 0.2 else it for it in data
    )


def try_input(data: bytes) -> None:
    renderer = session(next(INPUTS) // 200)
    for index, message in enumerate(messages_in(data)):
        renderer.client.engine.frame += round(8000 * WAITS[(len(data) >> index % 3) % 4])  # To play it would be slow.
        renderer.router.take(message, "keys" if index % 7 else "pedal")
        renderer.client.sync()
    renderer.process(np.zeros((64, 0), np.float32), np.zeros((64, 2), np.float32))
    renderer.client.engine.midi.outbox.take_all()
    assert not renderer.client.engine.output.not_finite
