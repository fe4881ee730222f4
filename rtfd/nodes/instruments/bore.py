import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rtfd.dsp.bore.air import SPEED
from rtfd.dsp.bore.junctions import Junctions, place
from rtfd.dsp.bore.steps import BandLimit, band_limited, steps_in_a_frame
from rtfd.dsp.bore.tube import Tube, Wall, arriving, cells_in, step
from rtfd.dsp.reed import reed
from rtfd.dsp.shapes import ease
from rtfd.effect.blocks import (
    AMOUNT,
    CHUNK,
    DISTANCE,
    LET_GO,
    LEVEL,
    NOTE_OFF,
    NOTE_ON,
    SILENCE,
    Array,
    Block,
    Control,
    Doubles,
    Setup,
    Struct,
    Traits,
    clamp,
    equal_gain,
    fixed,
    gains_of,
    kernel,
    mix_into,
    node_entry,
    quantity,
    scale_into,
    sink,
    source,
)
from rtfd.effect.playable import Playable
from rtfd.native.memory import Ints
from rtfd.params.parameter import midi_channel
from rtfd.params.toneholes import FINGERS, MOST_HOLES, fingering_table, fingerings_of, hole_list, holes_of

_KEYS = 128
_LEVEL = 0.25  # brings noise through a bore of the usual size near to its dry loudness
_SOFTEST, _HARDEST = 0.64, 0.8  # the mouth's pressure, as `reed` takes it
_QUIETEST, _LOUDEST = 0.25, 1.4  # A reed alone swells by only a few dB, so its whole table is scaled.
_ONSET = 0.15  # Over this much breath the reed takes the place of the closed end.
_FINGER_SECONDS = 0.003  # each of three lags
_FASTEST_SLIDE = 1.0  # m/s. Faster, the cells that a hole passes would be heard as a buzz.
_FADING = 0.2  # of a finger's pace. A reed that shrank faster than the note dies would clip it.
_ARRIVED = 1e-7


def _opening(number: int) -> Any:
    return quantity(AMOUNT, "0%", "0%", "100%", f"How far hole {number} is open")


def _shift(number: int) -> Any:
    help = f"Slides hole {number} toward the open end"
    return quantity(DISTANCE, "0 mm", "-4 m", "4 m", help, knob=("-50 mm", "50 mm"))


class Glide(Struct):
    """A finger, a hole's shift or the breath, through three lags."""

    target: float
    first: float
    second: float
    value: float


class Channel(Struct):
    tube: Tube
    way_in: BandLimit
    way_out: BandLimit


class Bore(Playable):
    """A tube with up to ten toneholes: a resonator for the input, or a reed pipe when it is blown.

    in, breath ──► mouthpiece ══╤══╤══╤══ open end
    out ◄── pressure ──┘        holes

    The input is a flow into the closed mouthpiece, and the output is the pressure there. Holes lie between samples,
    exactly where they are put, and each can be opened and slid while it sounds. A key that is in `fingerings` sets
    the fingers and blows. The pitch comes from the tube alone, not from the tuning.
    """

    length = fixed(quantity(DISTANCE, "450 mm", "30 mm", "4 m", "From the mouthpiece to the open end"))
    radius = fixed(quantity(DISTANCE, "7.5 mm", "1 mm", "50 mm", "Of the tube's inside; a wider one rings longer"))
    holes = hole_list("Each one's distance from the mouthpiece, its radius, and its chimney's height")
    breath: Control = quantity(AMOUNT, "0%", "0%", "100%", "Blows a reed at the mouthpiece")
    open1: Control = _opening(1)
    open2: Control = _opening(2)
    open3: Control = _opening(3)
    open4: Control = _opening(4)
    open5: Control = _opening(5)
    open6: Control = _opening(6)
    open7: Control = _opening(7)
    open8: Control = _opening(8)
    open9: Control = _opening(9)
    open10: Control = _opening(10)
    shift1: Control = _shift(1)
    shift2: Control = _shift(2)
    shift3: Control = _shift(3)
    shift4: Control = _shift(4)
    shift5: Control = _shift(5)
    shift6: Control = _shift(6)
    shift7: Control = _shift(7)
    shift8: Control = _shift(8)
    shift9: Control = _shift(9)
    shift10: Control = _shift(10)
    fingerings = fingering_table("The keys that play it, each with the holes that it opens")
    key_breath: Control = quantity(AMOUNT, "100%", "0%", "100%", "How hard keys blow; at 0% they only finger")
    channel: Control = midi_channel("The MIDI channel that plays it; for an MPE zone, its manager's")
    mix: Control = quantity(AMOUNT, "100%", "0%", "100%", "From the input to the tube")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "18 dB", "The tube's level", knob=("-40 dB", "6 dB"))

    channels: Array[Channel]
    wall: Wall
    junctions: Junctions
    steps: int  # in a frame
    cells_per_metre: float
    has_begun: bool
    openings: Array[Control]
    shifts: Array[Control]

    fingers: Array[Glide]
    slides: Array[Glide]
    blowing: Glide  # of the keys
    swell: Glide
    pace: float
    fastest: float  # cells in a frame
    chart: Doubles  # by key and hole, the opening; negative for a key that has no fingering
    ranks: Doubles  # by key: higher for a later one, and 0 if it is up
    notes: Ints
    velocities: Doubles
    struck: int

    @classmethod
    def is_instrument(cls, values: Mapping[str, Any]) -> bool:
        return bool(fingerings_of(values["fingerings"]) or values["breath"].number)

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        length, radius, holes = setup.number("length"), setup.number("radius"), holes_of(setup.values["holes"])
        for number, hole in enumerate(holes, 1):
            if hole.at > length * (1 + 1e-9):
                cause = f"hole {number}, at {1000 * hole.at:g} mm, is past the end of a tube of {1000 * length:g} mm"
                setup.refuse("holes", f"{cause}. Move it, or raise the length.")
            if hole.radius > radius * (1 + 1e-9):
                cause = (
                    f"hole {number}'s radius, {1000 * hole.radius:g} mm, is more than the tube's, {1000 * radius:g} mm"
                )
                setup.refuse("holes", f"{cause}. Make it smaller, or raise the radius.")
        for name, letters in fingerings_of(setup.values["fingerings"]).values():
            if len(letters) != len(holes):
                cause = f"{name} is fingered {letters}, but the number of holes is {len(holes)}"
                setup.refuse("fingerings", f"{cause}. Write one letter for each of `holes`.")
                break
        cells = cells_in(length, setup.rate * steps_in_a_frame(setup.rate))
        return Traits(other_tail=2 * cells + CHUNK, other_bytes=setup.channels * Tube.size_in_bytes(cells))

    def prepare(self, setup: Setup) -> None:
        length, radius, holes = setup.number("length"), setup.number("radius"), holes_of(setup.values["holes"])
        self.steps = steps = steps_in_a_frame(setup.rate)
        rate = setup.rate * steps
        self.cells_per_metre, self.wall = rate / SPEED, Wall.new(length, radius, rate)
        self.junctions = Junctions.new(length, radius, holes, rate)
        tubes = (Tube.new(cells_in(length, rate), self.junctions) for _ in range(setup.channels))
        self.channels = Array(
            Channel(tube=it, way_in=BandLimit.new(steps), way_out=BandLimit.new(steps)) for it in tubes
        )
        self.openings, self.shifts = (
            Array(getattr(self, f"{name}{number + 1}") for number in range(len(holes))) for name in ("open", "shift")
        )
        self.fingers, self.slides = Array(Glide() for _ in holes), Array(Glide() for _ in holes)
        self.blowing, self.swell = Glide(), Glide()
        self.fastest = _FASTEST_SLIDE * self.cells_per_metre / setup.rate
        self.pace = -math.expm1(-1 / (_FINGER_SECONDS * setup.rate))
        chart = np.full((_KEYS, MOST_HOLES), -1.0)
        for key, (_, letters) in fingerings_of(setup.values["fingerings"]).items():
            chart[key, : len(letters)] = [FINGERS[it] for it in letters]
        self.chart = Doubles.table(chart)
        self.ranks, self.notes, self.velocities = Doubles(_KEYS), Ints(_KEYS), Doubles(_KEYS)


@node_entry
def receive(bore: Bore, message: float, note: float, value: float, channel: float) -> None:
    """The last key down has the fingers. They stay where they are when it is let go, while the note dies."""
    key, wanted = int(note) & 127, bore.channel.target
    is_ours = bore.chart[key * MOST_HOLES] >= 0 and (wanted == 0 or wanted == channel + 1) and bore.bypass.target == 0
    if message == NOTE_ON and is_ours:
        bore.struck += 1
        bore.ranks[key], bore.notes[key], bore.velocities[key] = bore.struck, int(note), value
    elif message == NOTE_OFF and bore.notes[key] == note:
        bore.ranks[key] = 0.0
    last = 0
    for other in range(_KEYS):
        if (message == SILENCE and bore.notes[other] >> 7 == int(note) >> 7) or (message == LET_GO and value != 0):
            bore.ranks[other] = 0.0
        if bore.ranks[other] > bore.ranks[last]:
            last = other
    bore.blowing.target = 0.0
    if bore.ranks[last] > 0:
        bore.blowing.target = _ONSET + (1 - _ONSET) * bore.velocities[last]
        for hole in range(len(bore.fingers)):
            bore.fingers[hole].target = bore.chart[last * MOST_HOLES + hole]


@node_entry
def process(bore: Bore, block: Block) -> None:
    for i in range(block.frames):
        _move_holes(bore, i)
        breath = clamp(bore.breath.values[i], 0.0, 1.0)
        breath += (1 - breath) * clamp(bore.key_breath.values[i], 0.0, 1.0) * _glide(bore.blowing, bore.pace)
        bore.swell.target = breath
        _glide(bore.swell, bore.pace if breath > bore.swell.value else _FADING * bore.pace)
        for channel in range(block.out_channels):
            sink(block, channel)[i] = _LEVEL * _frame(bore, bore.channels[channel], source(block, channel)[i], breath)
    gains = gains_of(bore.level, block.frames)
    for channel in range(block.out_channels):
        out = sink(block, channel)
        scale_into(out, out, gains, block.frames)
        mix_into(out, equal_gain, source(block, channel), out, bore.mix, block.frames)


@kernel
def _glide(glide: Glide, pace: float) -> float:
    if glide.value != glide.target or glide.first != glide.target:
        glide.first += (glide.target - glide.first) * pace
        glide.second += (glide.first - glide.second) * pace
        glide.value += (glide.second - glide.value) * pace
        if abs(glide.first - glide.target) + abs(glide.value - glide.target) < _ARRIVED:
            glide.first = glide.second = glide.value = glide.target
    return glide.value


@kernel
def _move_holes(bore: Bore, i: int) -> None:
    junctions, has_moved = bore.junctions, not bore.has_begun
    for hole in range(len(bore.fingers)):
        home, opening = junctions.home[hole], clamp(bore.openings[hole].values[i], 0.0, 1.0)
        opening += (1 - opening) * _glide(bore.fingers[hole], bore.pace)
        slide, room = bore.slides[hole], junctions.length - home
        shift = clamp(bore.shifts[hole].values[i] * bore.cells_per_metre, -home, room)
        if not bore.has_begun:
            slide.target = slide.first = slide.second = slide.value = shift
        slide.target = clamp(shift, slide.target - bore.fastest, slide.target + bore.fastest)
        shift = _glide(slide, bore.pace)
        if opening != junctions.opening[hole] or shift != junctions.shift[hole]:
            junctions.opening[hole], junctions.shift[hole], has_moved = opening, shift, True
    if has_moved:
        place(junctions)
        bore.has_begun = True


@kernel
def _frame(bore: Bore, channel: Channel, sample: float, breath: float) -> float:
    """The pressure in the mouthpiece."""
    share = ease(breath / _ONSET) * ease(bore.swell.value / _ONSET)
    mouth, pressure = _SOFTEST + (_HARDEST - _SOFTEST) * breath, 0.0
    scale = _QUIETEST + (_LOUDEST - _QUIETEST) * bore.swell.value
    for _ in range(bore.steps):
        flow = band_limited(channel.way_in, 1.0 * sample) if bore.steps > 1 else 1.0 * sample
        back = 1.0 * arriving(channel.tube)
        entering = back + flow
        if share > 0:
            entering += share * (scale * reed(mouth, back / scale) - back)
        step(channel.tube, bore.wall, bore.junctions, entering)
        pressure = band_limited(channel.way_out, entering + back) if bore.steps > 1 else entering + back
    return pressure
