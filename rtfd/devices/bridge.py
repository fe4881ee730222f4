"""From an input on one clock to an output on another. Capture writes a line, and playback reads it with a steered head.

The two callbacks share the lines, and single words that one releases and the other acquires. Neither waits for the
other, and either may stop and come back.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rtfd.devices.stream_timing import WINDOW_SECONDS, StreamTiming, note_callback, seconds_in
from rtfd.dsp.control import clamp
from rtfd.dsp.delay_lock import DelayLock, forget_error, steer
from rtfd.dsp.line import LONGEST_WINDOW, Line, write_one
from rtfd.dsp.readers.build import table_reader
from rtfd.dsp.readers.reader import Reader, read
from rtfd.engine.ring import Counter
from rtfd.native.intrinsics import acquire, address_of, call, flush_denormals, release, restore_denormals, shifted, view
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import greater, lesser
from rtfd.native.memory import Array, Doubles, Floats, Ints, Routine, Struct

_INPUT_UNDERFLOW = 1  # PortAudio's flag
_PIECE = 64  # frames at one speed
_MOST_FRAMES = 8192  # that are passed on at once, which is JACK's longest period
_LINE_SECONDS = 2.0
_FADE_SECONDS = 0.005
_TURN = 32  # frames in which a head that has run out of input turns back, so as to have something to fade
_ASTRAY_SECONDS, _ASTRAY_FOR = 0.004, 0.2  # A head this far behind, and two periods, for this long is moved.
_REPEAT_SECONDS = 10.0  # A dropout this soon after another lengthens the delay,
_MOST_GROWN = 0.04  # though not beyond this.
_CALM_SECONDS, _SHRINKING = 20.0, 5e-4  # After so long with room to spare it shortens, by under a cent of pitch.
_TAPS, _NARROWING_TAPS = 56, 96  # at the lower rate
_REJECTION = 120.0  # dB


class Callback(NamedTuple):
    """A compiled PortAudio callback, and the frames that it expects."""

    routine: Routine
    userdata: Struct
    inputs: int
    outputs: int
    heard: Sequence[int]  # the inputs that it uses, from 0


class Bridge(Struct):
    callback: Routine  # which is given the input on the output's clock
    userdata: Struct
    output_width: int
    width: int  # channels in a frame of input
    places: Ints  # of those that have a line
    lines: Array[Line]
    written: Counter
    capture: StreamTiming
    overflows: Counter
    # The rest is playback's own.
    playback: StreamTiming
    reader: Reader
    reach: float  # how far past the head the reader looks, in frames of input
    lock: DelayLock
    frame: int  # the head's place, with the next
    fraction: float
    speed: float  # frames of input for each of output
    level: float  # of the fade, from 0 to 1
    is_playing: bool
    turned: int  # frames since it stopped playing
    delay: float  # in seconds, as are the next four, and without the reader's reach
    astray: float
    calm: float
    since_dropout: float
    hold: float  # before it may play again
    dropouts: int
    xruns_told: int
    delays: Doubles
    gains: Floats
    samples: Floats
    staging: Floats

    @classmethod
    def new(cls, callback: Callback, input_rate: int, output_rate: int) -> Self:
        reader, width, places = _converter(output_rate / input_rate), callback.inputs, sorted(set(callback.heard))
        return cls(
            callback=callback.routine,
            userdata=callback.userdata,
            output_width=callback.outputs,
            width=width,
            places=Ints.table(places),
            lines=Array(Line.new(_LINE_SECONDS * input_rate + _MOST_FRAMES) for _ in places),
            written=Counter(),
            overflows=Counter(),
            capture=StreamTiming.new(input_rate),
            playback=StreamTiming.new(output_rate),
            reader=reader,
            reach=reader.minimum + 1,
            lock=DelayLock(),
            since_dropout=_REPEAT_SECONDS,
            delays=Doubles(_PIECE),
            gains=Floats(_PIECE),
            samples=Floats(_PIECE),
            staging=Floats(_MOST_FRAMES * width),
        )

    @property
    def latency(self) -> float:
        """The seconds that it adds to what one duplex stream would take, or 0 until both sides have been timed."""
        return self.delay and self.delay + self.reach / self.capture.rate


def _converter(ratio: float) -> Reader:
    """A Kaiser-windowed sinc. Toward a lower rate, its stop band starts at that rate's Nyquist frequency."""
    taps = _TAPS if ratio >= 1 else min(2 * math.ceil(_NARROWING_TAPS / ratio / 2), LONGEST_WINDOW)
    transition = (_REJECTION - 8) / (2.285 * math.pi * taps)
    cutoff = 1.0 if ratio >= 1 else max(ratio - transition / 2, ratio / 2)
    phases = math.ceil(1024 * cutoff)
    distances = np.arange(taps // 2 * phases + 1) / phases
    beta = 0.1102 * (_REJECTION - 8.7)
    half = cutoff * np.sinc(cutoff * distances) * np.i0(beta * np.sqrt(1 - (distances / distances[-1]) ** 2))
    steps = (np.arange(taps) - taps // 2 + 1) * phases - np.arange(phases + 1)[:, None]
    return table_reader(half[np.abs(steps)] / np.i0(beta))


@entry
def capture_callback(inputs: Floats, _outputs: Floats, frames: int, _times: Struct, flags: int, bridge: Bridge) -> int:
    """PortAudio's callback for the input."""
    count, first = frames & 0xFFFFFFFF, bridge.capture.frames
    if count and address_of(inputs):
        note_callback(bridge.capture, count)
        for channel in range(len(bridge.lines)):
            line, samples = bridge.lines[channel], shifted(inputs, bridge.places[channel])
            for i in range(count):
                write_one(line, first + i, samples[i * bridge.width])
        release(bridge.written, first + count)
    release(bridge.overflows, bridge.overflows.count + (flags & 0xFFFFFFFF != 0))
    return 0


@entry
def playback_callback(_inputs: Floats, outputs: Floats, frames: int, times: Struct, flags: int, held: Counter) -> int:
    """PortAudio's callback for the output. `held` has a bridge's address, so that another rate can bring another."""
    bridge = view(Bridge, acquire(held))
    saved, count, first, done = flush_denormals(), frames & 0xFFFFFFFF, bridge.playback.frames, 0
    if count:
        note_callback(bridge.playback, count)
    while done < count:
        part = lesser(count - done, _MOST_FRAMES)
        for i in range(0, part, _PIECE):
            piece = lesser(part - i, _PIECE)
            _place_head(bridge, first + done + i, piece)
            _read_piece(bridge, shifted(bridge.staging, i * bridge.width), piece)
        out, xruns = shifted(outputs, done * bridge.output_width), bridge.dropouts + acquire(bridge.overflows)
        flags |= _INPUT_UNDERFLOW * (xruns != bridge.xruns_told)
        call(bridge.callback, bridge.staging, out, part, times, flags, bridge.userdata)
        done, flags, bridge.xruns_told = done + part, 0, xruns
    restore_denormals(saved)
    return 0


@kernel
def _place_head(bridge: Bridge, frame: int, frames: int) -> None:
    """Settle the head's speed for the output's frames from `frame` on, or stop it, or start it."""
    capture, playback = bridge.capture, bridge.playback
    seconds, periods = frames / playback.rate, (seconds_in(capture.period), seconds_in(playback.period))
    bridge.since_dropout += seconds
    bridge.hold -= seconds
    if not periods[1]:  # The output has paused, and what lies at the head is old.
        bridge.level = 0.0
    if not (periods[0] and periods[1]):
        bridge.is_playing, bridge.lock.age = False, 0.0
        return
    period = greater(periods[0], periods[1])
    # There is room for a callback that is a whole period late, or for bursts, and for the head to stray.
    needed = greater(2 * periods[0], 1.5 * seconds_in(capture.wait) - periods[0]) + period / 2
    bridge.calm += seconds
    bridge.delay = greater(bridge.delay - _SHRINKING * seconds * (bridge.calm > _CALM_SECONDS), needed)
    elapsed = seconds_in(playback.origin) - seconds_in(capture.origin) + frame / playback.rate
    place = (elapsed - bridge.delay) * capture.rate - bridge.reach
    step = capture.rate / playback.rate
    last = acquire(bridge.written) - bridge.reach - (frames + _TURN / math.pi) * step * 1.02 - 1  # that can be read
    if not bridge.is_playing:
        if bridge.level or bridge.hold > 0 or not 0 <= last - place < _LINE_SECONDS / 2 * capture.rate:
            return
        bridge.frame, bridge.fraction = int(place), place - int(place)
        bridge.is_playing, bridge.turned, bridge.astray = True, 0, 0.0
        forget_error(bridge.lock)
    head, far = bridge.frame + bridge.fraction, _ASTRAY_SECONDS + 2 * period
    behind = (place - head) / capture.rate
    bridge.speed = step * steer(bridge.lock, clamp(behind, -far, far), greater(period, bridge.delay / 2.5), seconds)
    bridge.astray = bridge.astray + seconds if behind > far else 0.0
    if last - head < period / 2 * capture.rate:
        bridge.calm = 0.0
    if head > last:
        _drop_out(bridge, period)
    elif bridge.astray > _ASTRAY_FOR:  # The output has lost time, and the input has piled up.
        bridge.is_playing = False


@kernel
def _drop_out(bridge: Bridge, period: float) -> None:
    settling = 2 * greater(WINDOW_SECONDS, 4 * period) + 2 * period  # for lost frames to show in the timing
    if bridge.since_dropout < settling:
        bridge.hold = settling - bridge.since_dropout
    else:
        if bridge.since_dropout < _REPEAT_SECONDS:
            bridge.delay = greater(lesser(1.5 * bridge.delay, _MOST_GROWN), bridge.delay)
        bridge.dropouts += 1
        bridge.since_dropout = 0.0
    bridge.is_playing = False


@kernel
def _read_piece(bridge: Bridge, out: Floats, frames: int) -> None:
    if not (bridge.is_playing or bridge.level):
        for i in range(frames * bridge.width):
            out[i] = 0.0
        return
    # A reader wants delays, so they are counted from a frame that the head cannot reach.
    lead, place, level = int(_PIECE * bridge.speed + bridge.reach) + 2, bridge.fraction, bridge.level
    fading = (1.0 if bridge.is_playing else -1.0) / (_FADE_SECONDS * bridge.playback.rate)
    for i in range(frames):
        bridge.delays[i], bridge.gains[i] = lead + i - place, level * level * (3 - 2 * level)
        level = clamp(level + fading, 0.0, 1.0)
        if bridge.is_playing:
            place += bridge.speed
        else:
            place += bridge.speed * math.cos(math.pi * lesser((bridge.turned + i + 0.5) / _TURN, 1.0))
    for channel in range(len(bridge.lines)):
        read(bridge.reader, bridge.lines[channel], bridge.frame + lead, 0.0, bridge.delays, bridge.samples, frames)
        for i in range(frames):
            out[i * bridge.width + bridge.places[channel]] = bridge.samples[i] * bridge.gains[i]
    bridge.turned += 0 if bridge.is_playing else frames
    bridge.frame, bridge.fraction, bridge.level = bridge.frame + int(place), place - int(place), level
