from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rtfd.common.errors import InputError
from rtfd.dsp.convolution import Convolution, Response, convolve
from rtfd.dsp.responses import cabinet, cabinet_length, loudness
from rtfd.effect.blocks import (
    AMOUNT,
    LEVEL,
    Array,
    Block,
    Control,
    Lingering,
    Setup,
    Traits,
    copy_into,
    equal_gain,
    fixed,
    gains_of,
    mix_into,
    node_entry,
    quantity,
    scale_into,
    sink,
    source,
    switch,
)
from rtfd.params.file_name import FileName
from rtfd.params.parameter import audio_file


class Convolver(Lingering):
    """A cabinet or a room, from its impulse response, with no latency.

    in ──┬──► response ──► × level × mix ──► + ──► out
         └──────────────► × (1 - mix) ───────┘

    `file` is anything that `rtfd render` reads, at any rate, of up to 30 s. A mono response treats each channel alike.
    A stereo one makes the node stereo: left goes through left, and right through right. With no file, the response is
    a guitar cabinet's, which rtfd makes from a curve. For a room, turn `mix` down and `trails` on.

    `normalize` keeps pink noise from 80 Hz to 5 kHz at its level, so responses can be exchanged without a jump in
    loudness. Without it, the gain is the file's own at any rate, and a hall's can be 30 dB.

    At blocks of 1 to 1000 frames, the output differs from `scipy.signal.fftconvolve`'s by less than -120 dB of its peak
    (`tests/nodes/test_convolver.py`). The work is shared evenly among the blocks.
    """

    file = audio_file("The impulse response; by default, a guitar cabinet")
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to convolved alone")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "24 dB", "Of the convolved sound", knob=("-24 dB", "12 dB"))
    normalize = fixed(switch(True, "Make the response as loud as the dry sound"))

    convolutions: Array[Convolution]

    @classmethod
    def is_stereo(cls, values: Mapping[str, Any], rate: float) -> bool:
        with suppress(InputError):  # `describe` tells of it.
            return _shape(values["file"], rate)[1] == 2
        return False

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        try:
            taps, sides = _shape(setup.values["file"], setup.rate)
        except InputError as error:
            setup.refuse("file", str(error))
            return Traits()
        size = sides * Response.size_in_bytes(taps) + max(setup.channels, sides) * Convolution.size_in_bytes(taps)
        return Traits(other_tail=taps, other_bytes=size)

    def prepare(self, setup: Setup) -> None:
        from rtfd.files.impulse_response import read_response

        file = setup.values["file"]
        taps = read_response(file.path, setup.rate) if file else cabinet(setup.rate)
        if setup.values["normalize"]:
            taps /= loudness(taps, setup.rate) or 1.0
        responses = [Response(side) for side in taps.T]
        channels = max(setup.channels, len(responses))
        self.convolutions = Array(Convolution.new(responses[it % len(responses)]) for it in range(channels))


def _shape(file: FileName | None, rate: float) -> tuple[int, int]:
    if file is None:
        return cabinet_length(rate), 1
    from rtfd.files.impulse_response import response_shape

    return response_shape(file.path, rate)


@node_entry
def process(node: Convolver, block: Block) -> None:
    gains = gains_of(node.level, block.frames)
    for channel in range(block.out_channels):
        dry, out = source(block, channel), sink(block, channel)
        if channel < len(node.convolutions):
            convolve(node.convolutions[channel], dry, out, block.frames)
            scale_into(out, out, gains, block.frames)
            mix_into(out, equal_gain, dry, out, node.mix, block.frames)
        else:  # A mono file took a stereo one's place while the node was being built. A reload follows.
            copy_into(out, sink(block, 0), block.frames)
