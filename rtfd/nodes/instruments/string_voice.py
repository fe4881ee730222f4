"""One sounding string: how it follows the keyboard and the knobs, and how it ends."""

import math
from typing import Self

from rtfd.dsp.line import Line
from rtfd.dsp.readers.reader import Reader, chosen
from rtfd.dsp.waveguide.excitation import Excitation, Wave, shape_excitation
from rtfd.dsp.waveguide.filters import STRIDES
from rtfd.dsp.waveguide.loop import FADE, Loop, can_ring, end_fade, restart
from rtfd.dsp.waveguide.path import CELL, Path, along, extend, is_level, place
from rtfd.dsp.waveguide.pluck import Pluck, shape_pluck
from rtfd.dsp.waveguide.solver import Solver, fits, solve
from rtfd.effect.blocks import (
    Array,
    Control,
    Keys,
    Lanes,
    Struct,
    clamp,
    cold,
    float_lanes,
    greater,
    kernel,
    lane_numbers,
    lesser,
)

NEVER = 1e18
LOWEST_HERTZ = 6.5  # a little over two octaves below a piano
CUT_SECONDS = 0.03  # in which a stolen string fades
KEYS = 128
# A pluck from a table is heard as it is at these.
USUAL_BRIGHTNESS, USUAL_POSITION, _USUAL_VELOCITY = 0.6, 0.18, 100 / 127

_SHORTEST_PERIOD = 2.6
_SHORTEST_STIFF_PERIOD = 10.0
_MIDDLE_C = 440 * 2 ** (-9 / 12)
_SIXTY_DB, _INAUDIBLE = math.log(1e3), math.log(1e5)
_RELEASE_SPAN = 1 / (1 - 1e-3 ** (1 / 8))  # a fade is (1 - t)^8, which is 60 dB down well before its end
_PLUCK_LEVEL = 0.19
# From brightness 0 to 1: the time in which damping alone takes 60 dB from 3 kHz, and the pluck's cutoff.
_DAMPED_HERTZ, _DARK_SECONDS, _BRIGHT_SECONDS = 3000.0, 0.05, 10.0
_DARK_HERTZ, _BRIGHT_HERTZ = 500.0, 14000.0
# A bend passes two lags. One much quicker than a period would crease the wave, for as long as it rings.
_LAG_SECONDS, _LAG_PERIODS = 0.003, 0.8
_ARRIVED = 2e-5
_TILT_NEPERS = 2.5  # of such a pluck's treble, from brightness 0 to 1
_FULL_NOTCH = 0.12  # how far from the usual position it takes to hear all of another


class Knobs(Struct):
    """What all the strings of a node share."""

    rate: float
    decay: Control
    decay_tracking: Control
    brightness: Control
    position: Control
    stiffness: Control
    release: Control
    glide: Control
    vibrato: Control
    vibrato_rate: Control
    reader: Control
    transpose: Control
    shorter_reader: Reader  # for notes too high for the chosen one
    shortest_reader: Reader
    solver: Solver


class Voicing(Struct):
    """How one loop of a note differs from what the knobs alone would give."""

    resets = False

    gain: float
    decay: float  # This and the next multiply times.
    treble_decay: float
    stiffness: float
    detune: float  # octaves
    pitch_ratio: float  # the same, as a ratio
    wave: Wave


class Voice(Struct):
    """Times are on its loop's clock, and pitches are log2 of cycles per sample."""

    is_sounding: bool
    is_new: bool
    is_plucked: bool  # or else it rings from the input
    seen: int  # the bank's revision
    free_until: int
    pan: float
    loop: Loop
    swell: Path
    pluck: Pluck
    excitation: Excitation  # in the pluck's place, if the voicing has a wave
    driven_for: int
    voicings: Array[Voicing]  # by the nearest key of equal temperament
    voicing: Voicing
    turn: int
    released_at: float
    release_length: float
    cut_at: float
    note: int
    channel: int
    serial: int
    velocity: float
    bend: float
    pressure: float
    timbre: float
    key_frequency: float
    key_pitch: float
    lagging_pitch: float
    pitch: float
    glide_from: float  # a frequency, until the note starts; then an interval
    glide_length: float
    vibrato_phase: float
    stiffness: float
    coupling: float
    # What the loop was last solved for
    period: float
    decay_time: float
    tracking: float
    brightness: float
    reader_address: float
    decay: float  # nepers a sample
    spent: float  # nepers

    @classmethod
    def new(cls, line: Line, unstiffened: Line, voicings: Array[Voicing]) -> Self:
        parts = {"swell": Path(), "pluck": Pluck(), "excitation": Excitation()}
        return cls(loop=Loop.new(line, unstiffened), voicings=voicings, voicing=voicings[0], **parts)


@cold
def follow(voice: Voice, knobs: Knobs, keys: Keys, i: int) -> None:
    """Plan the cell that starts at the chunk's frame `i`."""
    loop, key = voice.loop, voice.note & 127
    if keys.pitches[key] != voice.key_frequency and keys.pitches[key] > 0:
        voice.key_frequency, voice.key_pitch = keys.pitches[key], math.log2(keys.pitches[key])
    shift = knobs.transpose.target + knobs.transpose.values[i]
    aim = voice.key_pitch + (keys.transpose[0] + keys.bends[voice.channel] + voice.bend + shift) / 12
    swell = 1 + clamp(keys.pressures[voice.channel] + voice.pressure, 0.0, 1.0)
    brightness = clamp(knobs.brightness.values[i] + (keys.timbres[voice.channel] + voice.timbre) / 2, 0.0, 1.0)
    is_new = voice.is_new
    if is_new:
        nearest = 69.5 + 12 * (aim + math.log2(knobs.rate / 440))
        voice.voicing = voice.voicings[int(clamp(nearest, 0.0, KEYS - 1.0))]
    aim += voice.voicing.detune
    if is_new and not _start(voice, knobs, aim, brightness, i):
        return
    period = _next_period(voice, knobs, aim, i)
    tone = (knobs.decay.values[i], knobs.decay_tracking.values[i], brightness, knobs.reader.value)
    is_solved = period == voice.period and tone == (
        voice.decay_time,
        voice.tracking,
        voice.brightness,
        voice.reader_address,
    )
    # Strings take turns, so that a bend does not have them all solved in one callback.
    has_turn = (loop.clock // CELL + voice.turn) % (FADE // CELL) == 0 and loop.clock >= loop.solved_at + FADE
    if is_new or (has_turn and not is_solved):
        voice.decay_time, voice.tracking, voice.brightness, voice.reader_address = tone
        _retune(voice, knobs, period, lesser(period, _period_of(voice, aim)))
    elif loop.clock == loop.solved_at + FADE:
        end_fade(loop)
    delay = loop.solution.delay + (period - voice.period)
    if is_new:
        voice.is_new, loop.solved_at = False, -FADE
        end_fade(loop)
        place(loop.delay, delay)
        place(voice.swell, swell)
    else:
        extend(loop.delay, delay)
        extend(voice.swell, _toward(voice.swell.newest, swell, lesser(CELL / (0.015 * knobs.rate), 1.0)))
    is_still = voice.pitch == aim and knobs.vibrato.values[i] == 0 and voice.swell.newest == swell
    is_faded = loop.clock >= loop.solved_at + FADE
    loop.is_steady = is_still and (is_solved or is_new) and is_faded and is_level(loop.delay) and is_level(voice.swell)


@kernel
def _start(voice: Voice, knobs: Knobs, aim: float, brightness: float, i: int) -> bool:
    """A note that no loop can hold stays silent, rather than sound at another pitch."""
    period, lowest = 2.0**-aim, voice.loop.line.longest
    if voice.key_frequency == 0 or not _SHORTEST_PERIOD <= period <= lowest:
        voice.is_sounding = False
        return False
    voice.glide_length = knobs.glide.values[i] if voice.glide_from > 0 else 0.0
    voice.glide_from = math.log2(voice.glide_from) - voice.key_pitch if voice.glide_length > 0 else 0.0
    voice.pitch = voice.lagging_pitch = aim + voice.glide_from
    first = clamp(2.0**-voice.pitch, _SHORTEST_PERIOD, lowest)
    voice.stiffness, shorter = lesser(knobs.stiffness.values[i] + voice.voicing.stiffness, 1.0), lesser(period, first)
    is_stiff = voice.stiffness > 0 and shorter >= _SHORTEST_STIFF_PERIOD
    restart(voice.loop, int(shorter / STRIDES + 0.5) if is_stiff else 0)
    voice.period, voice.spent, voice.decay, voice.vibrato_phase, voice.coupling = first, 0.0, 0.0, 0.0, period
    if voice.voicing.wave.length:
        _excite(voice, first, brightness, knobs.position.values[i])
        return True
    hertz = _DARK_HERTZ * math.exp(brightness * math.log(_BRIGHT_HERTZ / _DARK_HERTZ)) * (0.3 + 0.7 * voice.velocity)
    cutoff = math.sqrt((hertz / knobs.rate) ** 2 + (2.5 / first) ** 2)
    level = _PLUCK_LEVEL * voice.velocity * (0.3 + 0.7 * voice.velocity) * _signed_gain(voice)
    shape_pluck(voice.pluck, first, knobs.position.values[i], cutoff, level, (voice.serial * 64) & 0xFFFFFF)
    voice.driven_for = voice.pluck.length
    return True


@kernel
def _excite(voice: Voice, period: float, brightness: float, position: float) -> None:
    force = (0.3 + 0.7 * voice.velocity) / (0.3 + 0.7 * _USUAL_VELOCITY)
    level = force * voice.velocity / _USUAL_VELOCITY * _signed_gain(voice)
    treble = force * math.exp((brightness - USUAL_BRIGHTNESS) * _TILT_NEPERS)
    notch = lesser(abs(position - USUAL_POSITION) / _FULL_NOTCH, 1.0)
    shape_excitation(voice.excitation, voice.voicing.wave, period, level, treble, position, notch)
    voice.driven_for = voice.excitation.length


@kernel
def _signed_gain(voice: Voice) -> float:
    """Every other pluck goes the other way, so that the peaks of a chord do not pile up."""
    return voice.voicing.gain * (1 - 2 * (voice.serial & 1))


@kernel
def treble_seconds(brightness: float) -> float:
    return _DARK_SECONDS * math.exp(brightness * math.log(_BRIGHT_SECONDS / _DARK_SECONDS))


@kernel
def _toward(value: float, aim: float, pace: float) -> float:
    return aim if abs(aim - value) < _ARRIVED else value + (aim - value) * pace


@kernel
def _period_of(voice: Voice, pitch: float) -> float:
    return float(clamp(2.0**-pitch, _SHORTEST_PERIOD + 2.5 * voice.loop.stride, voice.loop.line.longest))


@kernel
def _next_period(voice: Voice, knobs: Knobs, aim: float, i: int) -> float:
    if voice.loop.clock < voice.glide_length:
        aim += voice.glide_from * (1 - voice.loop.clock / voice.glide_length)
    pace = CELL / (CELL / 2 + greater(greater(_LAG_SECONDS * knobs.rate, _LAG_PERIODS * voice.period), CELL))
    voice.lagging_pitch = _toward(voice.lagging_pitch, aim, pace)
    voice.pitch = pitch = _toward(voice.pitch, voice.lagging_pitch, pace)
    if knobs.vibrato.values[i] != 0:
        pitch += knobs.vibrato.values[i] / 12 * math.sin(math.tau * voice.vibrato_phase)
        voice.vibrato_phase += knobs.vibrato_rate.values[i] * CELL
    return _period_of(voice, pitch)


@kernel
def _retune(voice: Voice, knobs: Knobs, period: float, shortest: float) -> None:
    """`shortest` is the period that a bend is heading for, if that is less."""
    loop, rate = voice.loop, knobs.rate
    voice.spent += voice.decay * (loop.clock - loop.solved_at)
    # A detuned pair must decay alike, or the pitch would lean toward the one that lasts.
    height = rate / (period * voice.voicing.pitch_ratio * _MIDDLE_C)
    voice.decay = _SIXTY_DB / voice.decay_time * height**voice.tracking / voice.voicing.decay
    if voice.is_plucked and voice.cut_at > loop.clock:
        voice.cut_at = loop.clock + greater(_INAUDIBLE - voice.spent, 0.0) / voice.decay + 2 * period
        if voice.voicing.wave.length:  # The loop's loss counts from the end of the wave.
            voice.cut_at += voice.driven_for
    seconds = treble_seconds(voice.brightness) * voice.voicing.treble_decay
    variance = 2 * period * rate * _SIXTY_DB / (seconds * (math.tau * _DAMPED_HERTZ) ** 2)
    delay, reader = shortest - 2.5 * loop.stride, chosen(knobs.reader)
    if not fits(reader, delay):
        reader = knobs.shorter_reader if fits(knobs.shorter_reader, delay) else knobs.shortest_reader
    loop.filters, loop.former = loop.former, loop.filters
    loop.filters.reader, loop.solved_at, voice.period = reader, loop.clock, period
    wish = (period, lesser(voice.decay, _SIXTY_DB / period), variance, voice.stiffness, delay - reader.minimum - 1.5)
    solve(knobs.solver, loop.filters, loop.solution, loop.stride, wish)


@kernel
def release(voice: Voice, knobs: Knobs) -> None:
    if voice.released_at == NEVER:
        voice.released_at, voice.release_length = voice.loop.clock, knobs.release.target * _RELEASE_SPAN


@kernel
def cut(voice: Voice) -> None:
    voice.cut_at = lesser(voice.cut_at, voice.loop.clock)
    voice.is_sounding, voice.free_until = not voice.is_new, 0


@kernel
def since_release(voice: Voice) -> float:
    return voice.loop.clock - voice.released_at


@kernel
def since_cut(voice: Voice) -> float:
    return voice.loop.clock - voice.cut_at


@kernel
def is_shaped(voice: Voice) -> bool:
    """Whether the frames just made need `loudness`."""
    is_ending = voice.loop.clock > lesser(voice.released_at, voice.cut_at)
    return is_ending or voice.swell.newest != 1 or not (voice.loop.is_steady or is_level(voice.swell))


@kernel
def free_until(voice: Voice) -> int:
    """Till when it will be neither driven nor shaped, and can `ring`. Whatever ends that sooner must say so."""
    loop = voice.loop
    is_free = voice.is_sounding and voice.is_plucked and loop.clock >= voice.driven_for and voice.swell.newest == 1
    return int(lesser(voice.released_at, voice.cut_at)) if is_free and can_ring(loop) else 0


@kernel
def loudness(voice: Voice, knobs: Knobs, now: int) -> Lanes:
    """Damping every partial alike is the same as fading the sound, which leaves the loop as it was solved."""
    frames, rounding = float_lanes(lane_numbers()), _rounding(knobs)
    left = _left(_frames_since(voice.released_at, now), voice.release_length, rounding)
    left *= _left(_frames_since(voice.cut_at, now), CUT_SECONDS * knobs.rate, rounding)
    left *= left
    left *= left
    return left * left * along(voice.swell, frames + now % CELL)


@kernel
def _frames_since(moment: float, now: int) -> Lanes:
    """They are counted as integers, so that each rounds alike in whichever lane it is."""
    return float_lanes(lane_numbers() + int(clamp(now - math.floor(moment), -1e9, 1e9)))


@kernel
def frames_left(voice: Voice, knobs: Knobs) -> int:
    end = lesser(voice.released_at + voice.release_length, voice.cut_at + CUT_SECONDS * knobs.rate)
    return int(end + _rounding(knobs)) - voice.loop.clock


@kernel
def _rounding(knobs: Knobs) -> float:
    return 0.008 * knobs.rate


@kernel
def _left(elapsed: Lanes, length: float, rounding: float) -> Lanes:
    """A line from 1 down to 0, with its first corner rounded."""
    early = clamp(elapsed, 0.0, rounding)
    return greater(1 - (greater(elapsed, 0.0) - early + early * early * (0.5 / rounding)) * (1 / length), 0.0)
