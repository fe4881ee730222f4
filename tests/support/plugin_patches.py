"""The patches that the protocol tests share, since an export is costly."""

import numpy as np

import rtfd
from tests.support.plugins import as_patch
from tests.support.signals import noise

PEDALS = """
name: Pedals
nodes:
  throb: {type: tremolo, rate: 1/1, sync: true, shape: square, depth: 100%, bypass: true}
  echo: {type: echo, time: 1/4, feedback: 0%, mix: 50%, tone: 20 kHz}
  last: {type: gain}
midi:
  - {cc: 1, to: echo.mix, range: [0%, 100%]}
  - {cc: 7, to: last.level, range: [-20 dB, 0 dB]}
snapshots:
  verse: {echo.mix: 10%}
  solo: {last.level: -3 dB, echo.time: 100 ms}
"""
# Two nodes have gone, and two are new. It has latency, and nothing in it feeds back.
EDITED = """
name: Pedals
nodes:
  late: {type: limiter}
  first: {type: gain, level: -1 dB}
  last: {type: gain}
"""
SOUND = noise(0.6, channels=2, level=0.2)


def assert_sounds_as(heard, text, audio=SOUND, midi=(), rate=48000, **options):
    score = [(frame / rate, message) for frame, message in midi]
    expected = rtfd.render(as_patch(text), audio, midi=score, rate=rate, **options)
    assert np.abs(expected).max() > 0.01
    np.testing.assert_allclose(heard, expected, rtol=0, atol=1e-6)
