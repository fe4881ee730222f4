"""Between a bus and interleaved frames of many channels, four channels by sixteen frames at a time.

Nothing may overhang a device's memory. So the last four overlap the others, and the last frames go one by one.
"""

from rtfd.engine.block import channel_of
from rtfd.native.kernel import cold
from rtfd.native.lanes import LANES, lesser, load, load_columns, store, store_columns
from rtfd.native.memory import Floats

FEWEST_CHANNELS = 4


@cold
def deinterleave(interleaved: Floats, bus: Floats, channels: int, frames: int) -> None:
    for i in range(0, frames & -LANES, LANES):
        for group in range(0, channels, 4):
            first = lesser(group, channels - 4)
            a, b, c, d = load_columns(interleaved, i * channels + first, channels)
            store(channel_of(bus, first), i, a)
            store(channel_of(bus, first + 1), i, b)
            store(channel_of(bus, first + 2), i, c)
            store(channel_of(bus, first + 3), i, d)
    for i in range(frames & -LANES, frames):
        for channel in range(channels):
            channel_of(bus, channel)[i] = interleaved[i * channels + channel]


@cold
def interleave(bus: Floats, interleaved: Floats, channels: int, frames: int) -> None:
    for i in range(0, frames & -LANES, LANES):
        for group in range(0, channels, 4):
            first = lesser(group, channels - 4)
            a, b = load(channel_of(bus, first), i), load(channel_of(bus, first + 1), i)
            c, d = load(channel_of(bus, first + 2), i), load(channel_of(bus, first + 3), i)
            store_columns(interleaved, i * channels + first, channels, a, b, c, d)
    for i in range(frames & -LANES, frames):
        for channel in range(channels):
            interleaved[i * channels + channel] = channel_of(bus, channel)[i]
