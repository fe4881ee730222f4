import math
from typing import Self

import numpy as np

from rtfd.dsp.line import Line, window, write_one
from rtfd.dsp.pipe import REACH, SHORTEST_PERIOD, Pipe, blow, start
from rtfd.dsp.waveguide.output import soften
from rtfd.effect.blocks import (
    AMOUNT,
    CHUNK,
    INTERVAL,
    LANES,
    LEVEL,
    NOTE_OFF,
    NOTE_ON,
    RATE,
    SILENCE,
    SLOW,
    TIME,
    Array,
    Block,
    Control,
    Doubles,
    Floats,
    Instrument,
    Setup,
    Struct,
    Traits,
    choice,
    clamp,
    clear,
    count,
    fixed,
    gains_of,
    kernel,
    lesser,
    load,
    node_entry,
    quantity,
    sink,
    source,
    store,
    takes_note,
)
from rtfd.effect.voices import allocate
from rtfd.engine.keys import BREATH, NO_BREATH
from rtfd.nodes.instruments.wind_keys import Player, breath_of, follow, newest_held, press

_JET = 1  # among the choices of `blown`
_LEAST_RATE = 88200  # The pipes run at a multiple of the rate, so that the top keys fit and little aliases.
_TAPS_A_STEP = 24  # of the filter that brings them back down
_LOWEST_HERTZ = 6.5
_SPARE_VOICES = 8
# Each of these is one of three lags in a row.
_PITCH_SECONDS, _BREATH_SECONDS, _CUT_SECONDS = 0.0025, 0.006, 0.003
_LAGS_IN_RELEASE = 11.2  # After so many times its lag, a fall through three is 60 dB down.
_FASTEST_SLIDE = 0.25  # samples of period in a sample, so that no read comes near standing still
_NOISE_HERTZ = 2500.0
_REED_LEVEL, _JET_LEVEL = 0.34, 0.42
_SOFTEST = 0.1  # the breath at the least velocity
_GONE = 1e-6


class Lags(Struct):
    first: float
    second: float
    value: float


class Voice(Struct):
    pipe: Pipe
    note: int
    serial: int
    is_sounding: bool
    is_pressed: bool  # pressure has taken over from velocity
    since_release: int  # in frames, or -1, as is the next
    since_cut: int
    wanted_period: float
    period: Lags
    breath: Lags
    dice: int
    air: Lags

    @classmethod
    def new(cls, line: Line, rate: float) -> Self:
        return cls(pipe=Pipe.new(line, rate), period=Lags(), breath=Lags(), air=Lags())


class Wind(Instrument):
    """A reed or a flute, played from keys, a breath controller or MPE, and in tune however hard it is blown.

    breath ──► reed or jet ──┬──► radiation ──► + ──► out
                   ▲         ▼           in ────┘
                 loss ◄──── line

    Velocity sets the breath until CC 2 or pressure does. With one voice, overlapping keys are slurred, and letting
    go returns to a key that is still held.
    """

    blown: int = fixed(choice("reed", ("reed", "jet"), "A reed, as in a clarinet, or an air jet, as in a flute"))
    voices: int = fixed(count(1, 1, 16, "How many notes may sound at once; 1 plays legato"))
    breath: Control = quantity(AMOUNT, "100%", "0%", "100%", "The breath at full velocity, CC 2 or pressure")
    noise: Control = quantity(AMOUNT, "0%", "0%", "100%", "How much rushing air is heard with the tone")
    release: Control = quantity(
        TIME, "120 ms", "30 ms", "5 s", "The time in which a note that is let go falls by 60 dB", curve="log"
    )
    vibrato: Control = quantity(
        INTERVAL, "0 cents", "0 cents", "2 st", "The swing to either side", knob=("0 cents", "50 cents"), smoothing=SLOW
    )
    vibrato_rate: Control = quantity(
        RATE, "5 Hz", "0.1 Hz", "20 Hz", "The vibrato's speed", curve="log", knob=("2 Hz", "9 Hz")
    )
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "18 dB", "The instrument's level", knob=("-40 dB", "6 dB"))

    lines: Array[Line]
    pipes: Array[Voice]  # with spares, in which stolen notes fade
    player: Player
    lead: int  # the voice of the latest note
    may_return: bool  # its key has just been let go
    steps: int  # of the pipes in a frame
    longest_period: float
    pitch_pace: float
    breath_pace: float
    cut_pace: float
    air_pace: float
    air_gain: float
    vibrato_phase: float
    stretches: Doubles  # of every period, by vibrato and the modulation of `transpose`
    together: Floats  # the voices' sum, at the pipes' rate
    history: Line
    taps: Floats
    tap_count: int
    ringing: int  # for how many more frames `history` may hold a sound
    sound: Floats

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        longest = REACH * setup.rate * math.ceil(_LEAST_RATE / setup.rate) / _LOWEST_HERTZ
        return Traits({"lines": [longest] * (2 * int(setup.number("voices")) + _SPARE_VOICES)})

    def prepare(self, setup: Setup) -> None:
        self.steps = math.ceil(_LEAST_RATE / setup.rate)
        rate = setup.rate * self.steps
        self.pipes = Array(Voice.new(line, rate) for line in self.lines.items)
        self.player, self.longest_period = Player.new(), rate / _LOWEST_HERTZ
        self.pitch_pace, self.breath_pace, self.cut_pace, self.air_pace = (
            -math.expm1(-1 / (it * rate))
            for it in (_PITCH_SECONDS, _BREATH_SECONDS, _CUT_SECONDS, 1 / (math.tau * _NOISE_HERTZ))
        )
        self.air_gain = math.sqrt(rate / _LEAST_RATE)
        self.tap_count = _TAPS_A_STEP * self.steps + 1
        taps = np.sinc((np.arange(self.tap_count) - self.tap_count // 2) * 0.9 / self.steps)
        taps *= np.kaiser(self.tap_count, 8)
        self.taps = Floats.table(taps * (_JET_LEVEL if self.blown == _JET else _REED_LEVEL) / taps.sum())
        self.together, self.history = Floats(CHUNK * self.steps), Line.new(self.tap_count)


@node_entry
def receive(wind: Wind, message: float, note: float, value: float, channel: float) -> None:
    if message == NOTE_ON:
        if takes_note(wind, note, channel) and wind.keyboard.pitches[int(note) & 127] > 0:
            _return_to_held(wind)
            press(wind.player, int(note), _SOFTEST + (1 - _SOFTEST) * value, int(channel))
            _strike(wind, int(note))
        return
    follow(wind.player, message, int(note), value, int(channel))
    for index in range(len(wind.pipes)):
        voice = wind.pipes[index]
        if not voice.is_sounding:
            continue
        if message == SILENCE and voice.note // 128 == int(note) // 128:
            _cut(voice)
        elif message == NOTE_OFF and voice.note == note and _is_blown(voice):
            voice.since_release, wind.may_return = 0, wind.voices == 1
        elif message == BREATH and value == NO_BREATH and voice.note // 128 == channel:
            voice.is_pressed = False


@kernel
def _is_blown(voice: Voice) -> bool:
    return voice.is_sounding and voice.since_release < 0 and voice.since_cut < 0


@kernel
def _since_release(voice: Voice) -> float:
    return voice.since_release * 1.0


@kernel
def _since_cut(voice: Voice) -> float:
    return voice.since_cut * 1.0


@kernel
def _cut(voice: Voice) -> None:
    if voice.since_cut < 0:
        voice.since_cut, voice.is_sounding = 0, voice.breath.first + voice.breath.value > 0


@kernel
def _return_to_held(wind: Wind) -> None:
    """This waits for all of a frame's note-offs, so that keys which are lifted together end on the last pitch."""
    if wind.may_return:
        voice, note, wind.may_return = wind.pipes[wind.lead], newest_held(wind.player), False
        if note >= 0:
            voice.note, voice.since_release, voice.is_pressed = note, -1, False


@kernel
def _strike(wind: Wind, note: int) -> None:
    voice = wind.pipes[wind.lead]
    if wind.voices == 1 and _is_blown(voice) and voice.note != note:
        voice.note, voice.is_pressed = note, False
        return
    wind.lead = allocate(wind.pipes, 0, wind.voices, note, _since_release, _since_cut, _cut)
    voice = wind.pipes[wind.lead]
    voice.note, voice.serial, voice.dice = note, wind.player.strikes, wind.player.strikes * 7919
    voice.is_sounding, voice.is_pressed, voice.since_release, voice.since_cut = True, False, -1, -1
    voice.wanted_period = 0.0
    _rest(voice.breath, 0.0)
    _rest(voice.air, 0.0)
    start(voice.pipe)


@kernel
def _rest(lags: Lags, value: float) -> None:
    lags.first = lags.second = lags.value = value


@kernel
def _lag(lags: Lags, aim: float, pace: float, fastest: float) -> float:
    lags.first += float(clamp((aim - lags.first) * pace, -fastest, fastest))
    lags.second += (lags.first - lags.second) * pace
    lags.value += (lags.second - lags.value) * pace
    return lags.value


@node_entry
def process(wind: Wind, block: Block) -> None:
    _return_to_held(wind)
    for i in range(block.frames):
        wind.vibrato_phase = (wind.vibrato_phase + wind.vibrato_rate.values[i]) % 1.0
        semitones = wind.transpose.values[i]
        if wind.vibrato.values[i] != 0:
            semitones += wind.vibrato.values[i] * math.sin(math.tau * wind.vibrato_phase)
        wind.stretches[i] = 2.0 ** (-semitones / 12) if semitones != 0 else 1.0
    clear(wind.together, block.frames * wind.steps)
    for index in range(len(wind.pipes)):
        if wind.pipes[index].is_sounding:
            _sound(wind, wind.pipes[index], block.frames)
            wind.ringing = block.frames + 2 * _TAPS_A_STEP
    _decimate(wind, block)
    gains = gains_of(wind.level, block.frames)
    for channel in range(block.out_channels):
        for i in range(0, block.frames, LANES):
            tone = soften(load(wind.sound, i) * load(gains, i))
            store(sink(block, channel), i, load(source(block, channel), i) + tone)


@kernel
def _listen(wind: Wind, voice: Voice) -> float:
    """Set the period that a voice is to have, and return its breath. A key that is unmapped or too high has none."""
    keys, player, note = wind.keyboard, wind.player, voice.note
    channel, pitch = player.channels[note], keys.pitches[note & 127]
    pitch *= 2.0 ** ((keys.transpose[0] + keys.bends[channel] + player.bends[note] + wind.transpose.target) / 12)
    is_new, can_sound = voice.wanted_period == 0, pitch > 0 and pitch * SHORTEST_PERIOD <= wind.steps
    if is_new or (pitch > 0 and voice.since_cut < 0):
        voice.wanted_period = wind.steps / pitch if pitch > 0 else wind.longest_period
    if is_new:
        _rest(voice.period, clamp(voice.wanted_period * wind.stretches[0], SHORTEST_PERIOD, wind.longest_period))
    pressure = lesser(keys.pressures[channel] + player.pressures[note], 1.0)
    voice.is_pressed = voice.is_pressed or pressure > 0
    breath = breath_of(player, note, pressure if voice.is_pressed else player.velocities[note])
    return breath if can_sound and _is_blown(voice) else 0.0


@kernel
def _sound(wind: Wind, voice: Voice, frames: int) -> None:
    wanted_breath, is_blown = _listen(wind, voice), _is_blown(voice)
    pace = wind.breath_pace if is_blown else wind.cut_pace
    for i in range(frames):
        if not is_blown and voice.breath.first + voice.breath.value < _GONE:
            voice.is_sounding = False
            return
        wanted_period = clamp(voice.wanted_period * wind.stretches[i], SHORTEST_PERIOD, wind.longest_period)
        if not is_blown and voice.since_cut < 0:
            pace = _LAGS_IN_RELEASE / (wind.release.values[i] * wind.steps)
        noise = wind.noise.values[i] * wind.air_gain
        for step in range(i * wind.steps, (i + 1) * wind.steps):
            period = _lag(voice.period, wanted_period, wind.pitch_pace, _FASTEST_SLIDE)
            breath = _lag(voice.breath, wanted_breath * wind.breath.values[i], pace, 1.0)
            tone = blow(voice.pipe, wind.blown == _JET, period, breath)
            # The air pulses with the tone. It stays out of the loop, where it would shake the pitch.
            voice.dice = (voice.dice * 1664525 + 1013904223) & 0xFFFFFFFF
            air = _lag(voice.air, voice.dice / 2**31 - 1, wind.air_pace, 2.0) * noise * (0.5 + 0.5 * tone)
            wind.together[step] += (tone + air) * breath
    voice.since_release += frames * (voice.since_release >= 0)
    voice.since_cut += frames * (voice.since_cut >= 0)


@kernel
def _decimate(wind: Wind, block: Block) -> None:
    clear(wind.sound, block.frames)
    for i in range(block.frames):
        first = (block.frame + i) * wind.steps
        for step in range(wind.steps):
            write_one(wind.history, first + step, wind.together[i * wind.steps + step])
        if i < wind.ringing:
            newest, total = window(wind.history, first + wind.steps - 1, wind.tap_count), 0.0
            for k in range(wind.tap_count):
                total += newest[-k] * wind.taps[k]
            wind.sound[i] = total
    wind.ringing -= lesser(wind.ringing, block.frames)
