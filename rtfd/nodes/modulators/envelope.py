from rtfd.dsp.offset import Offset, centred, watch
from rtfd.dsp.peaks import pace_of
from rtfd.effect.blocks import (
    LANES,
    LEVEL,
    TIME,
    Array,
    Block,
    Control,
    Derived,
    Modulator,
    Setup,
    derive,
    float_lanes,
    gains_of,
    greater,
    lesser,
    load,
    node_entry,
    quantity,
    source,
    store,
)

_MOST_OFFSET = 0.25  # A larger steady value is a control signal, to be followed.


class Envelope(Modulator):
    """The level of what reaches it, from 0 to 1, for `modulate`.

    in ──► loudest channel × gain, up to 1 ──► peak, falling by `release` ──► lag of `attack` ──► signal

    A steady tone gives its amplitude times the gain. The times are those in which 63% of a step is covered.
    The sound itself goes on to the next node unchanged.
    """

    attack: Control = quantity(
        TIME, "8 ms", "0 ms", "10 s", "How slowly it rises", curve="log", knob=("1 ms", "300 ms")
    )
    release: Control = quantity(
        TIME, "150 ms", "0 ms", "60 s", "How slowly it falls", curve="log", knob=("20 ms", "2 s")
    )
    gain: Control = quantity(LEVEL, "0 dB", "-60 dB", "60 dB", "Sensitivity", knob=("-12 dB", "36 dB"))

    rises: Derived
    falls: Derived
    peak: float
    level: float
    offsets: Array[Offset]

    def prepare(self, setup: Setup) -> None:
        self.offsets = Array(Offset.new(setup.rate, _MOST_OFFSET) for _ in range(setup.channels))


@node_entry
def process(envelope: Envelope, block: Block) -> None:
    signal, gains = envelope.signal, gains_of(envelope.gain, block.frames)
    rises = derive(envelope.rises, pace_of, envelope.attack, block.frames)
    falls = derive(envelope.falls, pace_of, envelope.release, block.frames)
    for channel in range(block.in_channels):
        watch(envelope.offsets[channel], source(block, channel), block.frame, block.frames)
    for i in range(0, block.frames, LANES):
        loudest = float_lanes(0.0)
        for channel in range(block.in_channels):
            loudest = greater(abs(centred(envelope.offsets[channel], load(source(block, channel), i), i)), loudest)
        store(signal, i, lesser(loudest * load(gains, i), 1.0))
    peak, level = envelope.peak, envelope.level
    for i in range(block.frames):
        peak = greater(signal[i], peak * (1.0 - falls[i]))
        level = level * (1.0 - rises[i]) + peak * rises[i]
        signal[i] = level
    envelope.peak, envelope.level = peak, level
