"""A native callback for tests of streams, and a program that holds a stream and MIDI ports through a server's death."""

import sys
import time

import numpy as np
from numba import carray, cfunc, types

from rtfd.common.errors import DeviceError
from rtfd.devices.audio_choice import choose
from rtfd.devices.audio_device import AudioStream
from rtfd.devices.midi_ports import MidiPorts
from rtfd.engine.messages import MidiLink
from tests.support.midi_rig import pass_on

_FLOATS = types.CPointer(types.float32)


@cfunc(types.intc(_FLOATS, _FLOATS, types.ulong, types.voidptr, types.ulong, types.CPointer(types.int64)))
def _spread(source, sink, frames, _times, _flags, state):
    """Mono in; the same on the left and its negative on the right. Counts frames."""
    out = carray(sink, (frames, 2))
    for frame in range(frames):
        out[frame, 0] = source[frame] if state[1] else 0.25
        out[frame, 1] = -out[frame, 0]
    state[0] += frames
    return 0


def open_stream(choice):
    """A started stream, and an array whose first item counts its frames."""
    state = np.array([0, choice.inputs], np.int64)
    stream = AudioStream(choice, 128, _spread.address, state.ctypes.data)
    stream.state = state
    stream.start()
    return stream, state


def _serve():
    """Evaluate each line of input and print the result. At the end of input, exit without closing anything."""
    choice = choose(None, 1, 2, None)
    link = MidiLink.new()
    midi = MidiPorts([], link, choice.rate, len, audio_is_jack=True)
    midi.refresh([None])
    streams = [open_stream(choice)[0]]

    changes = []

    def revive():
        streams[-1].close()
        changes.clear()
        while True:
            changes.extend(midi.refresh([None]))
            try:
                return streams.append(open_stream(choice)[0])
            except DeviceError:
                time.sleep(0.05)

    def has_midi_again():
        changes.extend(midi.refresh([None]))
        return changes == [("rtfd:midi_in", False), ("rtfd:midi_in", True), (0,)]

    def poll():
        pass_on(link)
        return link.inbox.take_all()

    names = {"streams": streams, "midi": midi, "revive": revive, "has_midi_again": has_midi_again, "poll": poll}
    print(True, flush=True)
    for line in sys.stdin:
        print(repr(eval(line, names)), flush=True)


if __name__ == "__main__":
    _serve()
