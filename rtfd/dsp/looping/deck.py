"""What a looper is doing, and what each of its actions changes."""

from typing import Self

from rtfd.dsp.control import clamp
from rtfd.dsp.looping.bars import JUMP_BEATS, Bars, moved_by, passes_line
from rtfd.dsp.looping.overdub import Overdub, is_writing, punch_in, write_frame
from rtfd.dsp.looping.playback import FADE_SECONDS, Playback, around, fade_out, fade_to, keep_near, play_frame
from rtfd.dsp.looping.tape import INPUT, Tape, duplicate, rise, sample_at, writable
from rtfd.dsp.transport import Transport, beat_at
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import floor
from rtfd.native.memory import Array, Doubles, Floats, Struct

MODES = ("empty", "recording", "playing", "overdubbing", "stopped")
EMPTY, RECORDING, PLAYING, OVERDUBBING, STOPPED = range(5)

_SEAM_SECONDS = 0.01
_SHORTEST_SECONDS = 0.005  # Less is a switch's bounce.
_LATE_SECONDS = 0.08  # A foot that comes down so soon after a bar line meant that one.
_CATCH_UP_SECONDS = 0.25
_MOST_STRETCH = 4.0


class Loop(Struct):
    """Numbers alone, so that it can be copied to the looper that takes this one's place."""

    mode: int
    is_waiting: bool  # A press waits for the bar line.
    stops_there: bool
    heard: int  # These three are the takes.
    other: int
    spare: int
    can_undo: bool
    could_undo: bool  # before this overdub
    has_layer: bool  # This overdub has its take.
    place: float  # where the loop ought to be, from which a head strays while the tempo is not its own
    direction: int
    step: float
    owed: float  # what a clock's corrections have yet to add to `place`
    beat_length: float  # of a loop of whole bars, and else 0
    recorded: int
    beats: float  # that have been recorded
    bars_length: int  # the same two, at the last bar line
    bars_beats: float
    next_frame: int


class Deck(Struct):
    resets = False

    loop: Loop
    tape: Tape
    playback: Playback
    overdub: Overdub
    bars: Bars
    longest: int
    seam: int
    lead_in: Array[Floats]  # what came before the loop's first frame

    @classmethod
    def new(cls, rate: float, channels: int, longest: int) -> Self:
        seam = round(_SEAM_SECONDS * rate)
        deck = cls(loop=Loop(other=1, spare=2, direction=1), playback=Playback.new(), bars=Bars())
        deck.tape, deck.overdub = Tape.new(rate, channels, longest), Overdub.new(rate, channels)
        deck.longest, deck.seam, deck.lead_in = longest, seam, Array(Floats(seam) for _ in range(channels))
        return deck


@kernel
def is_running(loop: Loop) -> bool:
    return loop.mode in (PLAYING, OVERDUBBING)


@cold
def press(deck: Deck, is_synced: bool) -> None:
    loop = deck.loop
    if loop.mode == PLAYING:
        loop.mode, loop.has_layer = OVERDUBBING, False
    elif loop.mode == OVERDUBBING:
        loop.mode = PLAYING
    elif is_synced:
        loop.is_waiting, loop.stops_there = not loop.is_waiting, False
    else:
        _go_on(deck, 0, False)


@cold
def take_back(deck: Deck) -> None:
    """The overdub that the last press began, as if it never had."""
    loop = deck.loop
    if loop.mode == OVERDUBBING:
        loop.mode = PLAYING
        if loop.has_layer:
            loop.heard, loop.other, loop.spare, loop.can_undo = loop.other, loop.spare, loop.heard, loop.could_undo
            _play_from(deck, deck.playback.heads[0].place)


@cold
def stop(deck: Deck, may_wait: bool) -> None:
    loop = deck.loop
    loop.is_waiting = loop.stops_there = loop.mode == RECORDING and may_wait
    if loop.mode == RECORDING and not may_wait:
        _close(deck, loop.recorded, 0.0)
    elif is_running(loop):
        loop.mode = STOPPED
        fade_out(deck.playback, _pace(deck))


@cold
def erase(deck: Deck) -> None:
    deck.loop.mode, deck.loop.is_waiting, deck.loop.can_undo = EMPTY, False, False
    fade_out(deck.playback, _pace(deck))


@cold
def undo(deck: Deck) -> None:
    loop = deck.loop
    if loop.mode in (EMPTY, RECORDING):
        erase(deck)
        return
    if loop.can_undo and (loop.mode != OVERDUBBING or loop.has_layer):
        loop.heard, loop.other = loop.other, loop.heard
        if is_running(loop):
            _play_from(deck, deck.playback.heads[0].place)
    if loop.mode == OVERDUBBING:
        loop.mode = PLAYING


@kernel
def finished_take(deck: Deck) -> int:
    """The loop without any overdub that is under way. It is -1 until a last one has been written to its end."""
    loop = deck.loop
    take = loop.other if loop.mode == OVERDUBBING and loop.has_layer else loop.heard
    return -1 if is_writing(deck.overdub, deck.tape) and deck.overdub.now.take == take else take


@kernel
def is_idle(deck: Deck) -> bool:
    loop, is_heard = deck.loop, False
    for index in range(len(deck.playback.heads)):
        is_heard |= deck.playback.heads[index].left < 1
    return loop.mode in (EMPTY, STOPPED) and not (loop.is_waiting or is_heard or is_writing(deck.overdub, deck.tape))


@kernel
def coming_size(deck: Deck) -> float:
    """Of the frame that will be played in a moment, in its loudest channel."""
    head, size = deck.playback.heads[0], 0.0
    for channel in range(len(deck.tape.tracks) if is_running(deck.loop) else 0):
        size = max(size, abs(sample_at(deck.tape, head.take, channel, int(head.place) + head.direction * deck.seam)))
    return size


@kernel
def begin_chunk(deck: Deck, transport: Transport, frame: int, frames: int, is_synced: bool) -> None:
    loop, is_restart = deck.loop, transport.started_at != deck.bars.started_at
    if frame != loop.next_frame:
        _skip(deck, frame - loop.next_frame, transport.speed)
    loop.next_frame = frame + frames
    moved = moved_by(deck.bars, transport, frame)
    if moved != 0 and is_synced and is_running(loop) and loop.beat_length != 0:
        per_beat = loop.beat_length * loop.direction
        if is_restart:
            _move_to(deck, beat_at(transport, frame) * per_beat)
        elif abs(moved) > JUMP_BEATS:
            _move_to(deck, loop.place + moved * per_beat)
        else:
            loop.owed += moved * loop.beat_length


@kernel
def follow_bars(deck: Deck, transport: Transport, frame: int, beats_in_bar: float, is_synced: bool) -> None:
    loop, grace = deck.loop, _LATE_SECONDS * deck.tape.rate
    if passes_line(deck.bars, transport, frame, beats_in_bar) and loop.mode == RECORDING:
        late = frame - deck.bars.line_at
        if late <= grace and loop.recorded - late > grace:
            beats = loop.beats - late * transport.speed
            whole = floor(beats / beats_in_bar + 0.5) * beats_in_bar
            loop.bars_length, loop.bars_beats = loop.recorded - late, whole if abs(whole - beats) < 0.5 else beats
    if loop.is_waiting:
        late = frame - deck.bars.line_at
        if not is_synced:
            _go_on(deck, 0, False)
        elif late <= grace and (loop.mode != RECORDING or 0 < loop.bars_length >= loop.recorded - grace):
            _go_on(deck, late, True)
    if loop.mode == RECORDING:
        if loop.recorded >= deck.longest:
            _go_on(deck, 0, is_synced and loop.bars_length > 0)
        loop.beats += transport.speed


@kernel
def run_frame(deck: Deck, speed: float, direction: int, beat_speed: float, feedback: float, sums: Doubles) -> None:
    """Add a frame of the loop to `sums`. The input is in `tape.recent`. A `beat_speed` of 0 ignores the tempo."""
    loop, tape, overdub = deck.loop, deck.tape, deck.overdub
    if loop.mode == RECORDING:
        _record(deck, tape.clock)
    overdub.now.is_open &= loop.mode == OVERDUBBING and loop.has_layer and direction == loop.direction
    if not is_writing(overdub, tape):  # To turn round sooner would be to play across the edge of what is being written.
        if direction != loop.direction:
            _turn_round(deck)
        if loop.mode == OVERDUBBING:
            _begin_overdub(deck)
    stretch = 1.0
    if is_running(loop) and loop.beat_length != 0:
        if beat_speed != 0:
            paid = clamp(loop.owed / (_CATCH_UP_SECONDS * tape.rate), -0.2, 0.2)
            loop.owed -= paid
            stretch = clamp(beat_speed * loop.beat_length + paid, 1 / _MOST_STRETCH, _MOST_STRETCH)
        keep_near(deck.playback, tape, loop.place, speed * (1 - stretch))
    loop.step = loop.direction * speed * stretch
    play_frame(deck.playback, tape, speed, sums)
    if is_writing(overdub, tape):
        write_frame(overdub, tape, loop.place, loop.step, speed, feedback)
    loop.place = around(loop.place + loop.step, tape.lengths[loop.heard])
    tape.clock += 1


@kernel
def _pace(deck: Deck) -> float:
    return 1 / (FADE_SECONDS * deck.tape.rate)


@kernel
def _play_from(deck: Deck, place: float) -> None:
    fade_to(deck.playback, deck.loop.heard, place, deck.loop.direction, _pace(deck))


@cold
def _move_to(deck: Deck, place: float) -> None:
    loop, now = deck.loop, deck.overdub.now
    if is_writing(deck.overdub, deck.tape):  # An overdub ends where it was, while the loop goes elsewhere.
        now.is_open, now.is_adrift = False, True
    loop.place, loop.owed = around(floor(place + 0.5), deck.tape.lengths[loop.heard]), 0.0
    _play_from(deck, loop.place)


@cold
def _turn_round(deck: Deck) -> None:
    deck.loop.direction = -deck.loop.direction
    if is_running(deck.loop):
        _play_from(deck, deck.playback.heads[0].place)


@cold
def _go_on(deck: Deck, late: int, is_on_bar: bool) -> None:
    """From empty, recording or stopped to what follows, as if `late` frames ago."""
    loop, since = deck.loop, late
    is_last, loop.is_waiting = loop.is_waiting and loop.stops_there, False
    if loop.mode == EMPTY:
        _begin_recording(deck, late)
        return
    if loop.mode == RECORDING:
        length = loop.bars_length if is_on_bar else loop.recorded
        since = loop.recorded - length
        _close(deck, length, length / loop.bars_beats if is_on_bar else 0.0)
    if loop.mode == STOPPED and not is_last:
        loop.mode = PLAYING
        _move_to(deck, since * abs(loop.step) * loop.direction - (loop.direction < 0))


@kernel
def _new_take(deck: Deck) -> None:
    loop = deck.loop
    duplicate(deck.tape, loop.spare, loop.heard)
    loop.heard, loop.other, loop.spare = loop.spare, loop.heard, loop.other


@cold
def _begin_recording(deck: Deck, late: int) -> None:
    loop, tape = deck.loop, deck.tape
    _new_take(deck)
    deck.overdub.now.is_open, deck.overdub.now.busy_until = False, 0
    loop.mode, loop.recorded, loop.beats, loop.bars_length = RECORDING, 0, late * deck.bars.speed, 0
    for channel in range(len(tape.tracks)):
        for i in range(deck.seam):
            deck.lead_in[channel][i] = sample_at(tape, INPUT, channel, tape.clock - late - deck.seam + i)
    for moment in range(tape.clock - late, tape.clock):
        _record(deck, moment)


@kernel
def _record(deck: Deck, moment: int) -> None:
    tape = deck.tape
    spot = writable(tape, deck.loop.heard, deck.loop.recorded)
    for channel in range(len(tape.tracks)):
        tape.tracks[channel][spot] = sample_at(tape, INPUT, channel, moment)
    deck.loop.recorded += 1


@cold
def _close(deck: Deck, length: int, beat_length: float) -> None:
    """The end fades into what led up to the start, so the first note keeps its attack."""
    loop, tape, seam = deck.loop, deck.tape, min(deck.seam, length // 2)
    loop.mode, loop.beat_length = STOPPED if length >= _SHORTEST_SECONDS * tape.rate else EMPTY, beat_length
    tape.lengths[loop.heard] = length
    for i in range(seam):
        spot, share = writable(tape, loop.heard, length - seam + i), rise((i + 1) / (seam + 1))
        for channel in range(len(tape.tracks)):
            track = tape.tracks[channel]
            track[spot] += share * (deck.lead_in[channel][deck.seam - seam + i] - track[spot])


@cold
def _begin_overdub(deck: Deck) -> None:
    loop = deck.loop
    if not loop.has_layer:
        _new_take(deck)
        loop.has_layer, loop.could_undo, loop.can_undo = True, loop.can_undo, True
        deck.playback.heads[0].take = loop.heard
    punch_in(deck.overdub, deck.tape, loop.heard, loop.beat_length != 0)


@cold
def _skip(deck: Deck, frames: int, beat_speed: float) -> None:
    """It was not run while the patch was being emptied, and must not fall behind the band for that."""
    loop, tape = deck.loop, deck.tape
    if is_running(loop):
        _move_to(deck, loop.place + frames * loop.step)
    elif loop.mode == RECORDING:
        loop.beats += frames * beat_speed
        for _ in range(min(frames, deck.longest - loop.recorded)):
            _record(deck, tape.clock - 1)
