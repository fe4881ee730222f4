import math

from rtfd.dsp.oscillator import sine
from rtfd.dsp.shapes import ease
from rtfd.dsp.waveguide.output import soften
from rtfd.effect.blocks import (
    AMOUNT,
    LANES,
    LET_GO,
    LEVEL,
    NOTE_BEND,
    NOTE_OFF,
    NOTE_ON,
    SILENCE,
    TIME,
    Array,
    Block,
    Control,
    Derived,
    Doubles,
    Floats,
    Instrument,
    Setup,
    Struct,
    clear,
    derive,
    float_lanes,
    gains_of,
    kernel,
    lane_numbers,
    lanes_of,
    load,
    node_entry,
    quantity,
    select,
    sink,
    source,
    square_root,
    store,
    switch,
    takes_note,
)
from rtfd.effect.voices import free_voice

_VOICES = 24
_PARTIALS = 10
_LEVEL = 0.12
_HIGHEST = 0.47  # cycles per sample; partials fade out below this
_QUICK_SECONDS = 0.003  # the lag of a change of pitch, and of all sound off
_GONE = 1e-6


class Voice(Struct):
    """Its level passes three lags, and its pitch two."""

    note: int
    channel: int
    is_on: bool
    is_down: bool  # its key, or the pedal
    is_cut: bool
    is_sounding: bool
    bend: float
    first: float
    second: float
    level: float
    lagging_frequency: float
    frequency: float
    phase: float


class Drone(Instrument):
    """Steady reference tones in the patch's tuning, chosen from MIDI.

    key ──► ten harmonics ──► × fade ──► + ──► out
                                  in ────┘

    With `latch`, a key starts its tone and the same key stops it. All notes off, a panic or a change of song stops
    them all. Velocity and pressure do nothing, so that the tones stay even.
    """

    latch: Control = switch(False, "Tones go on after their keys are let go", smoothing=0.0)
    brightness: Control = quantity(AMOUNT, "55%", "0%", "100%", "From a sine to a reed")
    fade: Control = quantity(TIME, "200 ms", "20 ms", "10 s", "How long a tone takes to come and go", curve="log")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "18 dB", "The tones' level", knob=("-40 dB", "6 dB"))

    voices: Array[Voice]
    quick_pace: float
    ratios: Derived  # of the modulation of `transpose`
    phases: Doubles
    levels: Floats
    frequencies: Floats
    sound: Floats

    def prepare(self, setup: Setup) -> None:
        self.voices = Array(Voice() for _ in range(_VOICES))
        self.quick_pace = -math.expm1(-1 / (_QUICK_SECONDS * setup.rate))

    def readings(self, rate: float) -> dict[str, list[float]]:
        """As "latched": the keys that sound though they were let go."""
        return {
            "latched": [it.note % 128 for it in self.voices.items if it.is_sounding and it.is_on and not it.is_down]
        }


@node_entry
def receive(drone: Drone, message: float, note: float, value: float, channel: float) -> None:
    is_latched, free, is_known = drone.latch.target != 0, free_voice(drone.voices, 0), False
    is_struck = message == NOTE_ON and takes_note(drone, note, channel)
    # A latched tone has no other note-off, so its key still stops it after `channel` has changed.
    may_unlatch = message == NOTE_ON and is_latched and drone.bypass.target == 0
    for index in range(_VOICES):
        voice = drone.voices[index]
        if not voice.is_sounding:
            continue
        if message == LET_GO:
            voice.is_on = voice.is_on and not is_latched
        elif message == SILENCE and voice.note // 128 == int(note) // 128:
            voice.is_on, voice.is_cut = False, True
        elif message == NOTE_OFF and voice.note == note:
            voice.is_down = False
        elif message == NOTE_BEND and voice.note == note:
            voice.bend = value
        elif voice.note == note and (is_struck or (may_unlatch and voice.is_on)):
            voice.is_on, voice.is_down, voice.is_cut, is_known = not (is_latched and voice.is_on), True, False, True
    if is_struck and not is_known and free >= 0 and drone.keyboard.pitches[int(note) & 127] > 0:
        voice = drone.voices[free]
        voice.note, voice.channel, voice.phase = int(note), int(channel), 0.0
        voice.is_on, voice.is_down, voice.is_cut, voice.is_sounding = True, True, False, True
        voice.frequency = voice.bend = 0.0


@node_entry
def process(drone: Drone, block: Block) -> None:
    clear(drone.sound, block.frames)
    derive(drone.ratios, _ratio, drone.transpose, block.frames)
    for index in range(_VOICES):
        if drone.voices[index].is_sounding:
            _add_harmonics(drone, _advance(drone, drone.voices[index], block.frames))
    gains = gains_of(drone.level, block.frames)
    for channel in range(block.out_channels):
        for i in range(0, block.frames, LANES):
            tones = soften(load(drone.sound, i) * load(gains, i) * _LEVEL)
            store(sink(block, channel), i, load(source(block, channel), i) + tones)


@kernel
def _ratio(semitones: float) -> float:
    return float(2.0 ** (semitones / 12))


@kernel
def _advance(drone: Drone, voice: Voice, frames: int) -> int:
    """Work out a voice's phase, frequency and level at each frame. Returns for how many frames it sounds."""
    keys, quick = drone.keyboard, drone.quick_pace
    shift = keys.transpose[0] + keys.bends[voice.channel] + voice.bend + drone.transpose.target
    aim, ratios = keys.pitches[voice.note & 127] * _ratio(shift), drone.ratios.values
    if voice.frequency == 0:
        voice.lagging_frequency = voice.frequency = aim * ratios[0]
    voice.is_on = voice.is_on and aim > 0 and (voice.is_down or drone.latch.target != 0)
    for i in range(frames):
        pace = quick if voice.is_cut else 8 / drone.fade.values[i]
        voice.first += (voice.is_on - voice.first) * pace
        voice.second += (voice.first - voice.second) * pace
        voice.level += (voice.second - voice.level) * pace
        if not voice.is_on and voice.first + voice.level < _GONE:
            voice.is_sounding, voice.first, voice.second, voice.level = False, 0.0, 0.0, 0.0
            return i
        if aim > 0:
            voice.lagging_frequency += (aim * ratios[i] - voice.lagging_frequency) * quick
            voice.frequency += (voice.lagging_frequency - voice.frequency) * quick
        drone.phases[i], drone.frequencies[i], drone.levels[i] = voice.phase, voice.frequency, voice.level
        voice.phase += voice.frequency
    return frames


@kernel
def _add_harmonics(drone: Drone, frames: int) -> None:
    for i in range(0, frames, LANES):
        phase, frequency = load(drone.phases, i), load(drone.frequencies, i)
        ratio = 0.8 * lanes_of(drone.brightness, i)
        twice_cosine, before, partial = 2 * sine(phase + 0.25), phase * 0, sine(phase)
        tone, weight = float_lanes(0.0), square_root(1 - ratio * ratio)
        for number in range(1, _PARTIALS + 1):
            tone += float_lanes(partial) * weight * ease((_HIGHEST - frequency * number) * 20)
            before, partial, weight = partial, twice_cosine * partial - before, weight * ratio
        store(
            drone.sound,
            i,
            load(drone.sound, i) + select(lane_numbers() < frames - i, tone * load(drone.levels, i), 0.0),
        )
