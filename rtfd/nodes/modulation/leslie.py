import math
from typing import Any, ClassVar

from rtfd.dsp.cabinet import Section, cabinet_sections, colour
from rtfd.dsp.filters import StateVariable, low_and_band, run_state_variable, tune_state_variable
from rtfd.dsp.line import Line
from rtfd.dsp.offset import Offset, without_offset
from rtfd.dsp.overdrive import Overdrive, run_overdrive
from rtfd.dsp.oversampling import LATENCY
from rtfd.dsp.readers.reader import chosen
from rtfd.dsp.rotor import SPEEDS, Microphones, Rotor, pick_up, radiate, spin
from rtfd.effect.blocks import (
    AMOUNT,
    ANGLE,
    CHUNK,
    DISTANCE,
    LANES,
    RATE,
    SLOW,
    TIME,
    Array,
    AudioNode,
    Block,
    Control,
    Floats,
    Setup,
    Traits,
    choice,
    clear,
    kernel,
    lanes_of,
    load,
    node_entry,
    quantity,
    reader_choice,
    sink,
    source,
    square_root,
    store,
    switch,
)

_LATENCY_SECONDS = 0.00125  # the overdrive's, and room for any usual reader
_BUTTERWORTH = math.sqrt(0.5)
_HORN = {"direction": 1.0, "radius": 0.192, "low_beam": 0.15, "high_beam": 0.5}
_DRUM = {"direction": -1.0, "radius": 0.22, "low_beam": 0.0, "high_beam": 0.3}
_ROTORS = {"horn": _HORN, "drum": _DRUM}
_SPLITS_HERTZ = {"horn": 2500.0, "drum": 300.0}


def _lead(setup: Setup) -> float:
    return max(_LATENCY_SECONDS * setup.rate - LATENCY, setup.readers_minimum())


def _speed(default: str, what: str, knob: tuple[str, str]) -> Any:
    return quantity(RATE, default, "0 rpm", "1200 rpm", what, knob=knob)


def _inertia(default: str, what: str) -> Any:
    return quantity(TIME, default, "20 ms", "30 s", f"The time constant of {what}", curve="log", knob=("50 ms", "8 s"))


class Leslie(AudioNode):
    """A rotating loudspeaker: a treble horn and a bass drum that turn in opposite directions.

    in ──► overdrive ──► crossover ──┬──► horn ──┬──► left microphone ───► out
                                     └──► drum ──┴──► right microphone ──► out

    Each microphone hears each rotor directly and from two walls. Each path is as long as the geometry makes it, which
    gives the Doppler shift, and is louder and brighter when the rotor faces it. The cabinet has one input, so stereo
    is summed. Its latency is 1.25 ms, when a rotor is nearest, however far the microphones are.

    `cabinet` adds the loudspeakers' own tone: a fall below 50 Hz, 3 dB more at 2 kHz, and 24 dB an octave off above
    6 kHz. A horn that stops facing away sounds dull; with `brake_front` it runs on until it is between the microphones.
    """

    stereo: ClassVar[bool] = True

    speed: Control = choice("slow", SPEEDS, "The motors' switch")
    drive: Control = quantity(AMOUNT, "0%", "0%", "100%", "The amplifier's overdrive", smoothing=SLOW)
    cabinet: Control = switch(False, "The loudspeakers' tone; off is flat", smoothing=SLOW)
    brake_front: Control = switch(False, "At `stop`, the horn comes to rest facing front", smoothing=0.0)
    balance: Control = quantity(AMOUNT, "0%", "-100%", "100%", "From the drum alone to the horn alone", smoothing=SLOW)
    distance: Control = quantity(
        DISTANCE, "80 cm", "30 cm", "5 m", "Of the microphones; near ones throb more", curve="log", smoothing=SLOW
    )
    angle: Control = quantity(
        ANGLE, "100 deg", "0 deg", "180 deg", "Between the microphones; 0 is mono", smoothing=2 * SLOW
    )
    reflections: Control = quantity(AMOUNT, "50%", "0%", "100%", "How much comes back from the cabinet's walls")
    crossover: Control = quantity(
        RATE, "800 Hz", "200 Hz", "3 kHz", "Between the drum and the horn", curve="log", smoothing=SLOW
    )
    horn_slow: Control = _speed("48 rpm", "The horn's slow speed", ("10 rpm", "120 rpm"))
    horn_fast: Control = _speed("400 rpm", "The horn's fast speed", ("200 rpm", "600 rpm"))
    drum_slow: Control = _speed("40 rpm", "The drum's slow speed", ("10 rpm", "120 rpm"))
    drum_fast: Control = _speed("342 rpm", "The drum's fast speed", ("200 rpm", "600 rpm"))
    horn_rise: Control = _inertia("160 ms", "the horn speeding up")
    horn_fall: Control = _inertia("320 ms", "the horn slowing down")
    drum_rise: Control = _inertia("4.1 s", "the drum speeding up")
    drum_fall: Control = _inertia("1.4 s", "the drum slowing down")
    reader: Control = reader_choice()

    offset: Offset
    overdrive: Overdrive
    speakers: Array[Section]
    filter: StateVariable  # Its two channels are the crossover's two stages.
    q: Control
    rotors: Array[Rotor]
    lines: Array[Line]
    dull_lines: Array[Line]
    microphones: Microphones
    bands: Array[Floats]

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        lengths = [Rotor.line_length(setup.rate, it["radius"], _lead(setup)) for it in _ROTORS.values()]
        return Traits({"lines": lengths, "dull_lines": lengths}, latency=LATENCY + round(_lead(setup)))

    def prepare(self, setup: Setup) -> None:
        rotors = []
        for index, (name, shape) in enumerate(_ROTORS.items()):
            motor = {it: getattr(self, f"{name}_{it}") for it in ("slow", "fast", "rise", "fall")}
            rotor = Rotor(**shape, **motor, whole=self.lines[index], dull=self.dull_lines[index])
            rotors.append(rotor.build(setup.rate, _SPLITS_HERTZ[name], _lead(setup)))
        self.rotors = Array(rotors)
        self.overdrive, self.filter, self.q = Overdrive.new(), StateVariable.new(2), Control.at(_BUTTERWORTH, 0.0)
        self.offset, self.speakers = Offset.new(setup.rate), cabinet_sections(setup.rate)
        self.microphones = Microphones(distance=self.distance, angle=self.angle, reflections=self.reflections)
        self.bands = Array(Floats(CHUNK) for _ in range(2))

    def readings(self, rate: float) -> dict[str, list[float]]:
        return {"rotors": [rotor.phase % 1 for rotor in self.rotors.items]}


@node_entry
def process(leslie: Leslie, block: Block) -> None:
    highs, frames = leslie.bands[0], block.frames
    for i in range(0, frames, LANES):
        store(highs, i, 0.5 * (load(source(block, 0), i) + load(source(block, 1), i)))
    for side in range(2):
        clear(sink(block, side), frames)
    dry = without_offset(leslie.offset, highs, highs, block.frame, frames)
    run_overdrive(leslie.overdrive, leslie.drive, block.frame, dry, highs, frames)
    colour(leslie.speakers, leslie.cabinet, highs, frames)
    _cross_over(leslie, frames)
    for index in range(len(leslie.rotors)):
        rotor = leslie.rotors[index]
        spin(rotor, int(leslie.speed.target), index == 0 and leslie.brake_front.target != 0, frames)
        radiate(rotor, block.frame, leslie.bands[index], frames)
        for side in range(block.out_channels):
            pick_up(rotor, leslie.microphones, side, chosen(leslie.reader), (block.frame, frames), sink(block, side))


@kernel
def _cross_over(leslie: Leslie, frames: int) -> None:
    """Linkwitz and Riley's, of the fourth order: the highs are the first stage's allpass less the lows."""
    svf, highs, lows = leslie.filter, leslie.bands[0], leslie.bands[1]
    tune_state_variable(svf, leslie.crossover, leslie.q, frames)
    run_state_variable(svf, 0, highs, 0, frames)
    for i in range(0, frames, LANES):
        low, band = low_and_band(svf, i)
        store(lows, i, low)
        store(highs, i, load(highs, i) - band * (2 / _BUTTERWORTH))
    run_state_variable(svf, 1, lows, 0, frames)
    for i in range(0, frames, LANES):
        low, balance = low_and_band(svf, i)[0], lanes_of(leslie.balance, i)
        scale = 1 / square_root(1 + balance * balance)
        store(highs, i, (load(highs, i) - low) * (1 + balance) * scale)
        store(lows, i, low * (1 - balance) * scale)
