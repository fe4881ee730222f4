from rtfd.dsp.line import Line, window, write
from rtfd.dsp.onsets import Onsets, listen, novelty
from rtfd.dsp.peaks import LONGEST_CREST_GAP, Maximum, maximum_over
from rtfd.dsp.ringing import Partials, Ringing, catch, follow, sound_of, window_frames
from rtfd.dsp.shapes import ease
from rtfd.effect.blocks import (
    AMOUNT,
    LEVEL,
    TIME,
    Array,
    AudioNode,
    Block,
    Control,
    Floats,
    Setup,
    Struct,
    Traits,
    clamp,
    gains_of,
    greater,
    kernel,
    lesser,
    node_entry,
    quantity,
    sink,
    source,
)
from rtfd.nodes.dynamics.linking import loudest_into

_LOOKAHEAD_SECONDS = 0.008
_HANDOVER_SECONDS = 0.004  # The rest of the lookahead is for hearing the note.
_DEAF_SECONDS = 0.03  # One pick is one note.
_DIP_SECONDS, _DIP_LAG_SECONDS = 0.04, 0.0007
_DIP_UNDER_ATTACK = 0.07
_DEEPEST_DIP = 0.875  # A soft note must not silence a loud chord.
_FAINTEST_BAND = 0.02  # of `threshold`: a note's power is spread over the bands


class Fade(Struct):
    """From the notes that were ringing when one began, to the whole input."""

    ringing: Partials
    position: float  # from 0 to 1


class Swell(AudioNode):
    """Fades each new note in, as a volume pedal would, while those before it ring on.

    in ──┬──► 8 ms ──┬──► the partials that were ringing ──► × (1 - fade) ──► + ──► out
         │           └─────────────────────────────────────► × fade ──────────┘
         └──► a note begins: the fade starts again

    It needs no silence between notes: it hears a pick as a sudden rise in many bands at once. Put it before any drive
    or delay. Raise `sensitivity` if soft notes slip through, and lower it if held ones stutter. A slur or a bend with
    no pick is not a new note. Its latency is 8 ms, and all channels get the same gains.

    Up to 48 partials below 5 kHz ring on. Those that the new note strikes again fade in with it. It takes 40 ms to tell
    which, and for that long `dip` lowers them all by up to 18 dB, so that a repeated note starts softly too. For the
    smoothest chords, turn `dip` down.

    Of four repeated notes 0.15 to 1 s apart, ringing or stopped, each one's peak in its first 30 ms is lowered by
    at least 20 dB on two recordings of an electric guitar, and 15 dB on eight of a nylon one.
    """

    attack: Control = quantity(
        TIME, "400 ms", "20 ms", "10 s", "How long a note takes to fade in", curve="log", knob=("50 ms", "3 s")
    )
    sensitivity: Control = quantity(AMOUNT, "50%", "0%", "100%", "How slight a pick counts as a new note")
    threshold: Control = quantity(
        LEVEL, "-60 dB", "-100 dB", "0 dB", "Nothing with a lower peak is a note", knob=("-80 dB", "-10 dB")
    )
    ring: Control = quantity(AMOUNT, "100%", "0%", "100%", "How much of the earlier notes rings through a fade")
    dip: Control = quantity(AMOUNT, "100%", "0%", "100%", "How far they make way for a moment; 0% leaves them level")
    level: Control = quantity(LEVEL, "0 dB", "-24 dB", "24 dB", "Makes up for the attacks", knob=("-12 dB", "12 dB"))
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From dry alone to swelled alone")

    lines: Array[Line]
    onsets: Onsets
    ringing: Ringing
    fades: Array[Fade]  # the present one, and the one that it takes over from
    sizes: Floats
    samples: Floats  # one late frame
    lookahead: int
    rate: float
    age: float  # frames since the last note began
    coming: Maximum
    going: Maximum
    attack_peak: float
    ringing_peak: float
    first_lag: float  # of the dip's depth
    second_lag: float

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        latency = round(_LOOKAHEAD_SECONDS * setup.rate)
        lines = {"lines": [latency + window_frames(setup.rate)] * setup.channels}
        return Traits(lines=lines, latency=latency, other_bytes=Ringing.size_in_bytes(setup.rate, setup.channels))

    def prepare(self, setup: Setup) -> None:
        self.rate, self.lookahead, self.age = setup.rate, round(_LOOKAHEAD_SECONDS * setup.rate), setup.rate
        self.onsets, self.ringing = Onsets.new(setup.rate, setup.channels), Ringing.new(setup.rate, setup.channels)
        self.fades = Array(Fade(ringing=Partials.new(setup.channels), position=1.0) for _ in range(2))
        self.samples, self.coming, self.going = Floats(setup.channels), Maximum(), Maximum()


@node_entry
def process(node: Swell, block: Block) -> None:
    channels, thresholds = block.out_channels, gains_of(node.threshold, block.frames)
    levels = gains_of(node.level, block.frames)
    loudest_into(node.sizes, block.inputs, channels, block.frames)
    for channel in range(channels):
        write(node.lines[channel], block.frame, source(block, channel), block.frames)
    for i in range(block.frames):
        late = block.frame + i - node.lookahead
        for channel in range(channels):
            listen(node.onsets, channel, source(block, channel)[i])
            node.samples[channel] = window(node.lines[channel], late, 0)[0]
        peak = maximum_over(node.coming, node.sizes[i], node.lookahead)
        is_new = novelty(node.onsets, _FAINTEST_BAND * thresholds[i]) > _least_novelty(node.sensitivity.values[i])
        if is_new and peak >= thresholds[i] and node.age > _DEAF_SECONDS * node.rate:
            _begin_note(node, late)
        _fade_frame(node, block, i, peak)
        wet, dry = node.mix.values[i] * levels[i], 1 - node.mix.values[i]
        for channel in range(channels):
            sink(block, channel)[i] = sink(block, channel)[i] * wet + node.samples[channel] * dry


@kernel
def _least_novelty(sensitivity: float) -> float:
    dullness = 1 - sensitivity
    return 0.04 + 0.36 * dullness * dullness


@kernel
def _begin_note(node: Swell, frame: int) -> None:
    old, new = node.fades[0], node.fades[1]
    catch(node.ringing, node.lines, frame, new.ringing, old.ringing, ease(old.position))
    node.fades[0], node.fades[1] = new, old
    new.position, node.age, node.attack_peak = 0.0, 0.0, 0.0
    node.ringing_peak = greater(node.going.present, node.going.previous)


@kernel
def _fade_frame(node: Swell, block: Block, i: int, coming_peak: float) -> None:
    node.age += 1
    handed, ring = _smoother_step(node.age / (_HANDOVER_SECONDS * node.rate)), node.ring.values[i]
    kept = ring * (1 - node.dip.values[i] * _dip_depth(node, coming_peak))
    loudest = 0.0
    for channel in range(block.out_channels):
        sink(block, channel)[i] = 0.0
    for index in range(1 + (handed < 1)):
        fade, share = node.fades[index], 1 - handed if index else handed
        if node.age > node.lookahead:  # The note itself is only now coming out.
            fade.position = lesser(fade.position + 1 / node.attack.values[i], 1.0)
        gain = ease(fade.position)
        if gain < 1:
            follow(node.ringing, fade.ringing, node.samples, block.out_channels)
        for channel in range(block.out_channels):
            earlier = sound_of(fade.ringing, channel) * (1 - gain) if gain < 1 else 0.0
            sink(block, channel)[i] += share * (gain * node.samples[channel] + kept * earlier)
            loudest = greater(abs(gain * node.samples[channel] + ring * earlier), loudest)
    maximum_over(node.going, loudest, LONGEST_CREST_GAP * node.rate / 2)


@kernel
def _dip_depth(node: Swell, coming_peak: float) -> float:
    """From 0 to 1. It holds for one `_DIP_SECONDS`, and is gone after another."""
    node.attack_peak = greater(coming_peak, node.attack_peak)
    excess = 1 - _DIP_UNDER_ATTACK * node.attack_peak / greater(node.ringing_peak, 1e-9)
    wanted: float = clamp(excess, 0.0, _DEEPEST_DIP) * ease(2 - node.age / (_DIP_SECONDS * node.rate))
    pace = 1 / (_DIP_LAG_SECONDS * node.rate)
    node.first_lag += (wanted - node.first_lag) * pace
    node.second_lag += (node.first_lag - node.second_lag) * pace
    return node.second_lag


@kernel
def _smoother_step(position: float) -> float:
    x = lesser(position, 1.0)
    return x * x * x * (10 + x * (6 * x - 15))
