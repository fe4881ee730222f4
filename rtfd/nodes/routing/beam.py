import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfd.dsp.line import Line, write
from rtfd.dsp.readers.build import build_reader
from rtfd.dsp.readers.reader import Reader, read_moving
from rtfd.effect.blocks import (
    ANGLE,
    CHUNK,
    DISTANCE,
    LANES,
    SLOW,
    Array,
    Block,
    Control,
    Doubles,
    Floats,
    Setup,
    Struct,
    Traits,
    choice,
    clear,
    cold,
    fixed,
    greater,
    kernel,
    load,
    node_entry,
    quantity,
    reader_choice,
    sink,
    source,
    square_root,
    store,
)
from rtfd.effect.rechannelling import Rechannelling
from rtfd.params.positions import in_metres, positions_of
from rtfd.params.units import SPEED_OF_SOUND

_PLANE = 1000.0  # metres: a focus this far is a plane wave
_USUAL_SPACING = 0.05
_ARRIVED = 1e-9


class Element(Struct):
    """A microphone or a loudspeaker. Its place is in metres from the array's centre."""

    along: float
    ahead: float
    delays: Doubles
    last_delay: float


class Beam(Rechannelling):
    """Steers an array of microphones or loudspeakers, by a fractional delay for each.

    microphones:  in 1 ──► line ──┐             speakers:  in ──► line ──┬──► out 1
                  in 2 ──► line ──┴► mean ──► out                        └──► out 2

    An angle of 0 is broadside, and a positive one turns toward greater positions. A pair is [along, ahead], with 0
    straight ahead. The angle and the focus are seen from the mean of the positions, where the sound is late by
    the array's radius and the reader's minimum. Microphones need an input channel for each position. Loudspeakers
    are fed the mean of the input's channels.
    """

    array = fixed(choice("microphones", ("microphones", "speakers"), "Many channels to one, or one to many"))
    positions = positions_of("By default 5 cm apart: a microphone for each channel, or two loudspeakers")
    angle: Control = quantity(
        ANGLE, "0 deg", "-360 deg", "360 deg", "Where it points", knob=("-90 deg", "90 deg"), smoothing=SLOW
    )
    focus: Control = quantity(
        DISTANCE, "1000 m", "10 cm", "1000 m", "How far away; 1000 m is a plane wave", curve="log", smoothing=SLOW
    )
    reader = fixed(reader_choice("minimax48"))

    lines: Array[Line]
    elements: Array[Element]
    interpolator: Reader
    centre_delay: float
    samples_per_metre: float
    pace: float
    has_started: bool
    is_steady: bool  # whether the elements' delays hold one value throughout
    aimed_at: float  # the angle of those delays: one that is set at once does not show as moving
    curvature: float  # of the wave front
    sines: Doubles
    cosines: Doubles
    curvatures: Doubles
    heard: Floats

    @classmethod
    def channels(cls, values: Mapping[str, Any], reaching: int | None) -> tuple[int, int]:
        if values["array"] == "speakers":
            return 1, len(_places(values, 1))
        return reaching or len(_places(values, 1)), 1

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        count, channels = len(_places(setup.values, setup.channels)), setup.channels
        if setup.values["array"] == "microphones" and count != channels:
            cause = f"has {count} microphone{'s' * (count > 1)}, and the input {channels} channel{'s' * (channels > 1)}"
            cure = "List a position for each channel, or choose the channels: live, with --in-channels."
            setup.refuse("positions", f"{cause}. {cure}")
        return Traits(lines={"lines": [2 * _latency(setup) + 4] * channels}, latency=_latency(setup))

    def prepare(self, setup: Setup) -> None:
        places = _places(setup.values, setup.channels)
        self.elements = Array(Element(along=x, ahead=y, delays=Doubles(CHUNK)) for x, y in places.tolist())
        self.interpolator = build_reader(setup.values["reader"], setup.rate)
        self.centre_delay, self.samples_per_metre = _latency(setup), setup.rate / SPEED_OF_SOUND
        self.pace = -math.expm1(-1 / (SLOW * setup.rate))


def _places(values: Mapping[str, Any], channels: int) -> NDArray[np.float64]:
    usual = [(_USUAL_SPACING * it, 0.0) for it in range(2 if values["array"] == "speakers" else channels)]
    places = np.array(in_metres(values["positions"]) if values["positions"] else usual)
    return np.asarray(places - places.mean(axis=0))


def _latency(setup: Setup) -> int:
    """No element is nearer to any point than the centre is by more than the array's radius."""
    radius = float(np.hypot(*_places(setup.values, setup.channels).T).max())
    minimum: float = setup.values["reader"].minimum
    return math.ceil(radius * setup.rate / SPEED_OF_SOUND + minimum)


@kernel
def _curvature(focus: float) -> float:
    """1 / focus, bent so that it reaches 0."""
    return (1 - (focus / _PLANE) * (focus / _PLANE)) / focus


@cold
def _aim(beam: Beam, frames: int) -> None:
    """Each element is delayed by as much as it is nearer to the focus than the centre is."""
    for i in range(frames):
        # From far away, a glide in metres does nearly all its work in an instant. So the curvature has a lag too.
        wanted = _curvature(beam.focus.values[i])
        gap = (beam.curvature - wanted) * (1 - beam.pace)
        beam.curvature = wanted + gap if beam.has_started and abs(gap) > _ARRIVED else wanted
        beam.has_started = True
        turn = 2 * math.pi * beam.angle.values[i]
        beam.sines[i], beam.cosines[i], beam.curvatures[i] = math.sin(turn), math.cos(turn), beam.curvature
    for index in range(len(beam.elements)):
        element = beam.elements[index]
        square = element.along * element.along + element.ahead * element.ahead
        for i in range(0, frames, LANES):
            toward = load(beam.sines, i) * element.along + load(beam.cosines, i) * element.ahead
            curvature = load(beam.curvatures, i)
            # focus - distance, in a form that holds for a plane wave too
            excess = toward * 2.0 - curvature * square
            nearer = excess / (square_root(greater(1.0 - curvature * excess, 0.0)) + 1.0)
            store(element.delays, i, nearer * beam.samples_per_metre + beam.centre_delay)


@node_entry
def process(beam: Beam, block: Block) -> None:
    frames, count, is_first = block.frames, len(beam.elements), not beam.has_started
    is_focused = abs(beam.curvature - _curvature(beam.focus.value)) < _ARRIVED / 2
    if beam.angle.moving or beam.focus.moving or not (is_focused or is_first):
        _aim(beam, frames)
        beam.is_steady = False
    elif not beam.is_steady or beam.aimed_at != beam.angle.value:
        _aim(beam, CHUNK)
        beam.is_steady, beam.aimed_at = True, beam.angle.value
    for channel in range(block.in_channels):
        write(beam.lines[channel], block.frame, source(block, channel), frames)
    is_summed = block.in_channels > 1
    if is_summed:
        clear(sink(block, 0), frames)
    for index in range(count):
        element, line = beam.elements[index], beam.lines[index if is_summed else 0]
        out = beam.heard if is_summed else sink(block, index)
        before = math.nan if is_first else element.last_delay
        read_moving(beam.interpolator, line, block.frame, element.delays, out, frames, before)
        element.last_delay = element.delays[frames - 1]
        for i in range(0, frames * is_summed, LANES):
            store(sink(block, 0), i, load(sink(block, 0), i) + load(out, i) * (1 / count))
