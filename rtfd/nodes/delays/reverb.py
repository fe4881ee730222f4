import math
from typing import ClassVar

from rtfd.dsp.exponential import exponential
from rtfd.dsp.filters import OnePole, low_pass, tune_one_pole
from rtfd.dsp.line import Line, write_lanes
from rtfd.dsp.reverb import diffuser, network, octave
from rtfd.dsp.reverb.diffuser import Diffuser, aim_diffuser, diffuse
from rtfd.dsp.reverb.network import Network, circulate, sweep_lines, weigh_lines
from rtfd.dsp.reverb.octave import Octave, octave_up
from rtfd.dsp.reverb.paths import PATHS, ramp
from rtfd.dsp.shapes import limit
from rtfd.dsp.tone import Tone, toned
from rtfd.effect.blocks import (
    AMOUNT,
    CHUNK,
    LANES,
    RATE,
    SLOW,
    TIME,
    Array,
    Block,
    Control,
    Floats,
    Lanes,
    Lingering,
    Setup,
    Traits,
    cold,
    float_lanes,
    kernel,
    lanes_of,
    lesser,
    load,
    mix_into,
    node_entry,
    quantity,
    shifted,
    sink,
    source,
    store,
    switch,
    tone_cutoff,
    whole_dry,
)

_LARGEST_SCALE = 2.0
_SIXTY_DB = math.log(1000)
_MOST_DAMPING = math.log(12)
_USUAL_SECONDS, _USUAL_POWER = 2.0, 0.5  # At this decay, the wet sound has this share of the input's power.
_MOST_SHIMMER = 0.9  # of each octave, against the one below
_ARRIVED = 1e-6
# These choose the delays. Of some 300 pairs, this was among the most even in the low octaves.
_DIFFUSER_SEED, _NETWORK_SEED = 1530, 1536


class Reverb(Lingering):
    """A stereo reverb, from a small room to an endless wash: sixteen swept lines that all feed one another.

    in ──┬──► low cut ──► predelay ──► diffuser ──► + ──► Hadamard matrix ──┬──► tone, width ──► mix ──► out
         │                                ▲         ▲                       │                     ▲
         │                                │         └─ damping ◄─ 16 lines ◄┤                     │
         │                                └─ shimmer ◄─ octave up ◄─────────┘                     │
         └────────────────────────────────────────────────────────────────────────────────────────┘

    `decay` is the same at any `size`, and the sound is about as loud at any `decay`: 3 dB more for 16 times as long.
    The sweep of the lines keeps the tail from ringing; with less `modulation` a piano's pitch is steadier. A new `size`
    bends the tail's pitch a little while the lines glide to it. `freeze` holds what is sounding, without loss, and lets
    the input pass over it; the lines then rest, so `size`, `modulation` and `shimmer` wait for the thaw.

    | A click at 48 kHz, with no damping, and a `decay` of | 0.5 s | 2 s | 8 s |
    |---|---|---|---|
    | Worst error of the decay, in the octaves from 125 Hz to 4 kHz | 2.5% | 2.0% | 0.9% |
    | Ringing | 0.2 dB | 0.4 dB | 0.2 dB |
    | Ringing at a `size` of 0% | 2.0 dB | 1.7 dB | 1.2 dB |
    | Greatest correlation of the sides, within 1 ms | 0.06 | 0.03 | 0.02 |

    The decay is fitted from -5 to -35 dB, over both sides. Ringing is how far the top 0.5% of the tail's spectrum
    stands above that of equally decaying noise. The sweep makes each click's figures differ: of 24 at 0.5 s, the worst
    were 9.9% and 0.9 dB. Abel and Huang's echo density first reaches 0.9 within 4 ms of the first echo, or by 32 ms
    if the first 20 ms are left out. Frozen noise holds within 0.1 dB for a minute, second by second; a frozen note
    beats by a decibel or so. The measures are in `tests/support/room.py`. The reverb was not judged by ear.
    """

    stereo: ClassVar[bool] = True
    holds: ClassVar[tuple[str, ...]] = ("freeze",)

    decay: Control = quantity(
        TIME, "2 s", "100 ms", "100 s", "The time to fall 60 dB", curve="log", knob=("300 ms", "30 s"), smoothing=SLOW
    )
    damping: Control = quantity(
        AMOUNT, "40%", "0%", "100%", "How much sooner the treble dies; at 0%, no sooner", smoothing=SLOW
    )
    size: Control = quantity(
        AMOUNT, "50%", "0%", "100%", "From a small room, through a hall, to a cavern", smoothing=0.0
    )
    predelay: Control = quantity(
        TIME, "10 ms", "0 ms", "1 s", "The wait before the reverb starts", knob=("0 ms", "250 ms"), smoothing=0.0
    )
    mix: Control = quantity(AMOUNT, "25%", "0%", "100%", "The dry signal stays whole up to 50%", smoothing=SLOW)
    shimmer: Control = quantity(AMOUNT, "0%", "0%", "100%", "How much goes round again, an octave up", smoothing=SLOW)
    freeze: Control = switch(False, "Hold the reverb for ever", smoothing=0.008)
    modulation: Control = quantity(AMOUNT, "50%", "0%", "100%", "How far the lines are swept", smoothing=0.0)
    tone: Control = tone_cutoff("12 kHz", "500 Hz", "Where the reverb loses 3 dB")
    low_cut: Control = quantity(
        RATE, "40 Hz", "10 Hz", "1 kHz", "Keeps the bass out of the reverb", curve="log", smoothing=SLOW
    )
    width: Control = quantity(AMOUNT, "100%", "0%", "100%", "From mono to two unrelated sides")

    rate: float
    rumble: OnePole
    inlets: Array[Line]
    diffuser: Diffuser
    network: Network
    octave: Octave
    heard: Array[Line]  # what the shimmer reads
    loss: float  # in nepers for each sample; 0 before the first group
    scale: float  # of the lines, as the input's gain follows it
    full_shine: float  # the shimmer's gain at 100%
    feed: float  # the last group's gains
    shine: float
    paths: Floats
    wets: Array[Floats]  # indexed by the frame count, since a group may be made in one chunk and heard in the next
    colour: Tone
    room: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        rate, spread = setup.rate, _LARGEST_SCALE * diffuser.SPAN_SECONDS
        inlet = setup.most("predelay") + spread * rate
        return Traits(
            lines={"inlets": [inlet] * 2, "heard": [Octave.line_length(rate)]},
            other_tail=inlet + (_LARGEST_SCALE * network.LONGEST_SECONDS + octave.SPAN_SECONDS) * rate,
            other_bytes=Diffuser.size_in_bytes(rate, _LARGEST_SCALE, _DIFFUSER_SEED)
            + Network.size_in_bytes(rate, _LARGEST_SCALE, _NETWORK_SEED),
        )

    def prepare(self, setup: Setup) -> None:
        self.rate, self.rumble, self.colour = setup.rate, OnePole.new(2), Tone.new(2, setup.most("tone"))
        self.diffuser = Diffuser.new(setup.rate, _LARGEST_SCALE, _DIFFUSER_SEED)
        self.network = Network.new(setup.rate, _LARGEST_SCALE, _NETWORK_SEED)
        self.octave = Octave.new(setup.rate)
        self.paths, self.wets = Floats(PATHS * LANES), Array(Floats(CHUNK) for _ in range(2))


@node_entry
def process(reverb: Reverb, block: Block) -> None:
    frames, offset = block.frames, block.frame & (CHUNK - 1)
    tune_one_pole(reverb.rumble, reverb.low_cut, block.frame, frames)
    for side in range(2):
        _take_in(reverb, block, side)
    for i in range(-block.frame & (LANES - 1), frames, LANES):
        _make_group(reverb, block.frame + i, i)
    left, right = shifted(reverb.wets[0], offset), shifted(reverb.wets[1], offset)
    for i in range(0, frames, LANES):
        crossing = (load(right, i) - load(left, i)) * (0.5 - 0.5 * lanes_of(reverb.width, i))
        store(sink(block, 0), i, load(left, i) + crossing)
        store(sink(block, 1), i, load(right, i) - crossing)
    for side in range(2):
        wet = toned(reverb.colour, reverb.tone, side, sink(block, side), reverb.room, block.frame, frames)
        mix_into(sink(block, side), whole_dry, source(block, side), wet, reverb.mix, frames)


@kernel
def _take_in(reverb: Reverb, block: Block, side: int) -> None:
    dry, lows = source(block, side), reverb.room
    low_pass(reverb.rumble, side, dry, lows, 0, block.frames)
    for i in range(0, block.frames, LANES):
        sound = (load(dry, i) - load(lows, i)) * (1 - lanes_of(reverb.freeze, i))
        write_lanes(reverb.inlets[side], block.frame + i, sound)


@kernel
def _make_group(reverb: Reverb, frame: int, i: int) -> None:
    """The wet sound of sixteen frames, from the input before them and the controls at the first of them."""
    size, thawed, last_feed = reverb.size.values[i], 1 - reverb.freeze.values[i], reverb.feed
    scale = lesser(0.35 + size * (0.95 + 0.7 * size), _LARGEST_SCALE)  # 1 at half size
    wanted_loss = _SIXTY_DB / reverb.decay.values[i]
    if abs(wanted_loss - reverb.loss) > _ARRIVED * wanted_loss or abs(scale - reverb.scale) > _ARRIVED:
        _follow(reverb, wanted_loss, scale)
    loss = reverb.loss * thawed
    aim_diffuser(reverb.diffuser, scale, reverb.predelay.values[i])
    sweep_lines(reverb.network, scale, reverb.modulation.values[i], thawed < 0.5)
    weigh_lines(reverb.network, loss, loss * (exponential(_MOST_DAMPING * reverb.damping.values[i]) - 1))
    shimmer = _shimmer(reverb, frame, reverb.full_shine * reverb.shimmer.values[i] * thawed)
    diffuse(reverb.diffuser, reverb.inlets, shimmer, ramp(last_feed, reverb.feed), frame, reverb.paths)
    left, right = circulate(reverb.network, frame, reverb.paths)
    write_lanes(reverb.heard[0], frame, (left + right) * math.sqrt(0.5))
    store(reverb.wets[0], frame & (CHUNK - 1), left)
    store(reverb.wets[1], frame & (CHUNK - 1), right)


@cold
def _follow(reverb: Reverb, loss: float, scale: float) -> None:
    """Set the gains of the input and the shimmer, which make up for what builds up in the lines.

    It is the loss that lags here, since a decay on its way up from a short one changes that all at once.
    """
    pace = reverb.network.pace if reverb.loss else 1.0
    reverb.loss += (loss - reverb.loss) * pace
    reverb.scale += (scale - reverb.scale) * pace / (4 if reverb.scale else 1)
    power = _USUAL_POWER * math.sqrt(math.sqrt(_SIXTY_DB / (reverb.loss * _USUAL_SECONDS * reverb.rate)))
    reverb.full_shine = _MOST_SHIMMER / math.sqrt(power)
    lost_in_a_trip = 1 - 1 / exponential(2 * reverb.loss * reverb.scale * reverb.network.mean_length)
    reverb.feed = math.sqrt(power * lost_in_a_trip / 2)  # A side is two of the paths.


@kernel
def _shimmer(reverb: Reverb, frame: int, shine: float) -> Lanes:
    last, reverb.shine = reverb.shine, shine
    if last == 0 and shine == 0:
        return float_lanes(0.0)
    return limit(octave_up(reverb.octave, reverb.heard[0], frame)) * ramp(last, shine)
