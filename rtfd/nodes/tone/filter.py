from rtfd.dsp.filters import StateVariable, low_and_band, run_state_variable, tune_state_variable
from rtfd.dsp.shapes import ease
from rtfd.effect.blocks import (
    AMOUNT,
    LANES,
    LEVEL,
    NUMBER,
    RATE,
    SLOW,
    AudioNode,
    Block,
    Control,
    Setup,
    choice,
    equal_gain,
    gains_of,
    lanes_of,
    load,
    mixed,
    node_entry,
    quantity,
    sink,
    source,
    store,
)

_MODES = ("lowpass", "bandpass", "highpass", "notch")


class Filter(AudioNode):
    """A resonant filter of 12 dB an octave, which can be swept at any speed.

    in ──┬──► state-variable filter ──► mode ──► × mix ──► + ──► out
         └──────────────────────────────► × (1 - mix) ─────┘

    The low-pass and the high-pass have a gain of `q` at the cutoff, and the band-pass has a gain of 1.
    The cutoff goes no higher than 49% of the sample rate.
    """

    mode: Control = choice("lowpass", _MODES, "What is let through", smoothing=SLOW)
    cutoff: Control = quantity(
        RATE, "2 kHz", "5 Hz", "40 kHz", "The corner or centre", curve="log", knob=("40 Hz", "16 kHz"), smoothing=SLOW
    )
    q: Control = quantity(
        NUMBER, "0.7071", "0.1", "40", "Resonance; 0.7071 is the flattest", curve="log", knob=("0.5", "12")
    )
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to filtered alone")
    level: Control = quantity(LEVEL, "0 dB", "-24 dB", "12 dB", "Makes up for the resonance")

    svf: StateVariable

    def prepare(self, setup: Setup) -> None:
        self.svf = StateVariable.new(setup.channels)


@node_entry
def process(node: Filter, block: Block) -> None:
    tune_state_variable(node.svf, node.cutoff, node.q, block.frames)
    gains = gains_of(node.level, block.frames)
    for channel in range(block.out_channels):
        samples = source(block, channel)
        run_state_variable(node.svf, channel, samples, 0, block.frames)
        for i in range(0, block.frames, LANES):
            dry, mode = load(samples, i), lanes_of(node.mode, i)
            low, band = low_and_band(node.svf, i)
            band /= lanes_of(node.q, i)
            # A change of mode blends through those that lie between. The notch is the low-pass plus the high-pass.
            past_low, past_band = ease(mode), ease(mode - 1)
            wet = low * (1 - past_low + ease(mode - 2)) + band * (past_low - past_band) + (dry - low - band) * past_band
            store(sink(block, channel), i, mixed(equal_gain, dry, wet, node.mix, i) * load(gains, i))
