"""A native callback for tests of streams, and a program that holds a stream and MIDI ports through a server's death."""

import sys
import time

import numpy as np
from numba import carray, cfunc, types

from rtfd.common.errors import DeviceError
from rtfd.devices.audio_device import AudioStream, choose
from rtfd.devices.midi_ports import MidiInputs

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
    midi = MidiInputs([])
    streams = [open_stream(choice)[0]]

    def revive():
        streams[-1].close()
        while True:
            midi.refresh()
            try:
                streams.append(open_stream(choice)[0])
            except DeviceError:
                time.sleep(0.05)
            else:
                return midi.refresh() and None

    print(True, flush=True)
    for line in sys.stdin:
        print(repr(eval(line, {"streams": streams, "midi": midi, "revive": revive, "time": time})), flush=True)


if __name__ == "__main__":
    _serve()
