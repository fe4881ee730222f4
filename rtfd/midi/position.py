"""The tempo and the place in the bar, from clock, Start, Continue, song position, taps or a host."""

import math

import numpy as np

from rtfd.dsp.control import clamp
from rtfd.dsp.transport import beat_at, place
from rtfd.engine.ring import NEVER
from rtfd.midi.clock import BEAT, STOPPED_SECONDS, is_running, take_tick
from rtfd.midi.controller import Controller
from rtfd.midi.decoder import CLOCK, SONG_POSITION, START, STOP, Port
from rtfd.midi.output import is_sent_clock, packed, send_to_clocked
from rtfd.midi.taps import take_tap
from rtfd.midi.values import is_clocked, set_tempo
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater

_DRIFT = 0.015  # A clock's tempo that is nearer than this share is crept up on, and one that is farther is jumped to.
_CREEP = 0.0014  # samples of delay in a sample, which bends an echo by 2.4 cents
_TICKS_IN_A_SIXTEENTH = 6


@cold
def take_timing(controller: Controller, port: Port, status: int, first: int, second: int) -> None:
    """Clock, Start, Continue, Stop or a song position. Only the first port to tick is followed."""
    clock = controller.clock
    is_second = controller.is_hosted or (_is_running(controller) and port.number != clock.port)
    if is_second or is_sent_clock(controller, port):
        return
    if status == CLOCK:
        _tick(controller, port.number)
        return
    send_to_clocked(controller, packed(status, first, second), 3 if status == SONG_POSITION else 1)
    if status == SONG_POSITION:
        controller.song_position = _TICKS_IN_A_SIXTEENTH * (first + 128 * second)
    else:
        controller.is_started = status != STOP
        controller.song_position *= status != START
    controller.jumps_until = (controller.frame + int(STOPPED_SECONDS * controller.rate)) * controller.is_started


@cold
def follow_host(controller: Controller, tempo: float, beat: float, is_start: bool) -> None:
    """A plugin's host. Its tempo is 0 if it gives none, and its beat is NaN to leave the position as it is."""
    transport, controller.is_hosted = controller.engine.transport, tempo > 0
    if tempo > 0 and tempo != controller.tempo.number:
        controller.clock.count = 0
        set_tempo(controller, tempo)
    if not math.isnan(beat):
        place(transport, controller.frame, beat, transport.speed)
        if is_start:  # Wherever the host starts from, the same place in the song sounds the same.
            transport.started_at = controller.frame - int(np.rint(beat / transport.speed))


@cold
def tap(controller: Controller) -> None:
    """The first tap of a count is the first beat of a bar."""
    transport, taps = controller.engine.transport, controller.taps
    if is_clocked(controller) or not take_tap(taps, controller.frame / controller.rate):
        return
    if taps.tempo:
        set_tempo(controller, taps.tempo)
    else:
        transport.started_at = controller.frame
    place(transport, controller.frame, taps.count - 1.0, transport.speed)


@cold
def watch_clock(controller: Controller) -> int:
    """When a clock stops, its last tempo stays. Returns the frame at which to look again."""
    clock = controller.clock
    if _is_running(controller):
        return int((clock.ticks[clock.count - 1] + STOPPED_SECONDS) * controller.rate) + 2
    if clock.count:
        clock.count = 0
        set_tempo(controller, clock.tempo if clock.tempo else controller.tempo.number)
    return NEVER


@kernel
def _is_running(controller: Controller) -> bool:
    return is_running(controller.clock, controller.frame / controller.rate)


@kernel
def _tick(controller: Controller, port: int) -> None:
    clock, transport, frame = controller.clock, controller.engine.transport, controller.frame
    was_known, present, jumps = is_clocked(controller), controller.tempo.number, controller.jumps_until > 0
    # A sender that keeps no time within a period, or a program that sends between blocks, leaves the low bits clear.
    gaps = controller.tick_gaps | frame - controller.ticked_at if _is_running(controller) else 0
    controller.tick_gaps, controller.ticked_at, clock.resolution = gaps, frame, (gaps & -gaps) / controller.rate
    if controller.is_started:
        controller.tick = controller.song_position
        controller.song_position += 1
    else:  # With no Start, it keeps the place that it had, and only follows the ticks.
        nearest = int(np.rint(BEAT * beat_at(transport, frame)))
        controller.tick = controller.tick + 1 if _is_running(controller) else nearest
    if jumps:
        clock.steady, controller.jumps_until, controller.next_tick = 0, 0, controller.tick
        transport.started_at = frame if controller.tick == 0 else transport.started_at
    take_tick(clock, frame / controller.rate, present, port)
    period = clamp(clock.period, 60 / (BEAT * 999), 60 / (BEAT * 20))
    place(transport, frame, (controller.tick + clock.lateness / period) / BEAT, 1 / (BEAT * period * controller.rate))
    if clock.tempo and clock.tempo != present:
        step = present * _CREEP * period * controller.rate / greater(controller.longest_beats, 1.0)
        is_drift = was_known and abs(clock.tempo - present) < _DRIFT * present
        set_tempo(controller, clamp(clock.tempo, present - step, present + step) if is_drift else clock.tempo)
