import re
import threading
from typing import Any, ClassVar

from rtfd.common.errors import InputError
from rtfd.common.files import working_folder
from rtfd.common.notices import inform, notify
from rtfd.dsp.control import held_for
from rtfd.dsp.looping import deck as decks
from rtfd.dsp.looping.bars import passes_line
from rtfd.dsp.looping.deck import EMPTY, MODES, PLAYING, RECORDING, STOPPED, Deck
from rtfd.dsp.looping.headroom import Headroom, follow
from rtfd.dsp.looping.moving import copy_sound, small_parts, take_over
from rtfd.dsp.looping.overdub import Overdub
from rtfd.dsp.looping.playback import FADE_SECONDS, play_frame
from rtfd.dsp.looping.tape import Tape
from rtfd.effect.blocks import (
    AMOUNT,
    LET_GO,
    LEVEL,
    NUMBER,
    SLOW,
    TIME,
    AudioNode,
    Block,
    Control,
    Doubles,
    Setup,
    Struct,
    Traits,
    clamp,
    cold,
    copy_into,
    count,
    fired,
    fixed,
    gains_of,
    greater,
    kernel,
    lesser,
    node_entry,
    quantity,
    sink,
    source,
    switch,
)
from rtfd.effect.node import Node
from rtfd.engine.reset import Regions
from rtfd.native.intrinsics import acquire, release, view
from rtfd.params.parameter import action

_DOUBLE_SECONDS = 0.45  # a little more than a mapping allows
_LOUDEST = 1e4  # More is a fault of another node's, as NaN is, and is recorded as silence.
_AIM, _DEEPEST_DUCK, _FAINT = 0.9, 0.25, 1e-3
_PEAK_FALL = 10  # times as fast as the gain comes back
_NOTHING = -1


class Requests(Struct):
    """What the switches have asked for."""

    resets = False

    saves: int  # first, so that it can be released
    saves_done: int
    saved_take: int
    wants_save: bool
    pressed_at: int
    mode_before: int  # the last press


class Flag(Struct):
    resets = False

    is_set: bool


class Heritage(Struct):
    """The tape of the looper that this one has replaced, until it has caught up with that."""

    resets = False

    is_due: bool
    tape: Tape
    since: int
    elder: int  # the address of that one's own, which is still due if it has never run


class Looper(AudioNode):
    """A looper that one footswitch can work: record, play, overdub, stop, undo and clear.

    in ──┬─────────────────────────────────────────────► + ──► out
         └──► + ──► headroom ──► loop ──┬──► level ──────┘
              ▲                         │
              └─────── feedback ◄───────┘

    Map one switch to `press`, its `press: double` to `stop`, and its `press: long` to `undo`, as the patch `looper`
    does. A press acts as the foot goes down: it records, plays, overdubs, plays, and so on. A double press stops.
    A long one undoes the last overdub or brings it back, and clears a loop that was stopped. The overdub that such a
    gesture began by the way is dropped. On a switch of its own, `undo` never clears a finished loop.

    A loop is as long as the time between the two presses, to the frame. Its last 10 ms fade into what came before its
    start, so the first note keeps its attack. `speed` and `reverse` act as on tape, on overdubs too. Layers that would
    add up to over 90% of full scale are turned down, as is a loop that would pass full scale together with the input.
    That takes 2 ms, in which a sum that has just passed full scale is clipped.

    On a 224 Hz tone, the seam and the actions leave under -95 dB above 4 kHz (`tests/nodes/test_looper.py`).

    With `sync`, recording and playing start on the next bar line, and recording ends on one. A press up to 80 ms late
    counts for the line just passed. Such a loop then follows the tempo, from a quarter to four times its own, and keeps
    its pitch: a head that is 14 ms off the beat is spliced where the sound repeats itself. Start sends it to its top.

    `save` writes a 32-bit WAV file into the folder that rtfd was started in, and says its name: `loop.wav` for a node
    named `loop`, then `loop-2.wav`, and never over another. An overdub that is still under way is left out.

    The loop plays on through an edit that keeps the node's name, and through another node's NaN. (An edit that changes
    the number of its channels while it records may leave a click in the take.) A panic, a lost device and a change of
    song stop it, and do not erase it. So does the end of a render's input, unless a tail is given. To play on from song
    to song, put it in a set's `before` or `after`. It takes 12 bytes for each sample of `max_time`, in each channel.
    """

    has_errands: ClassVar[bool] = True

    press: Control = action("Record, play, overdub, play, and so on; from a stop, play from the top", is_timed=True)
    stop: Control = action("Stop, and keep the loop", is_timed=True)
    undo: Control = action("Take the last overdub away, or bring it back")
    clear: Control = action("Erase the loop")
    save: Control = action("Write the loop to a new WAV file")
    speed: Control = quantity(NUMBER, "1", "0.25", "2", "0.5 is an octave down", curve="log", smoothing=SLOW)
    reverse: Control = switch(False, "Play backwards", smoothing=0.0)
    feedback: Control = quantity(AMOUNT, "100%", "0%", "100%", "How much of the loop each round of an overdub keeps")
    level: Control = quantity(LEVEL, "0 dB", "-120 dB", "12 dB", "Of the loop", curve="fader", knob=("-60 dB", "6 dB"))
    sync: Control = switch(False, "Start and end on the bar, and follow the tempo", smoothing=0.0)
    bar: Control = count(4, 1, 16, "Beats in a bar, for `sync`", smoothing=0.0)
    max_time: float = fixed(quantity(TIME, "60 s", "1 s", "300 s", "A recording that gets this long starts to play"))

    deck: Deck
    requests: Requests
    heritage: Heritage
    replaced: Flag  # It only plays, for as long as it is being faded out.
    room: Headroom
    sums: Doubles

    @classmethod
    def describe(cls, setup: Setup) -> Traits:
        size = Tape.size_in_bytes(setup.rate, setup.channels, round(setup.number("max_time")))
        return Traits(other_tail=FADE_SECONDS * setup.rate, other_bytes=size + Overdub.size_in_bytes(setup.rate))

    def prepare(self, setup: Setup) -> None:
        self.deck = Deck.new(setup.rate, setup.channels, round(self.max_time))
        self.requests, self.heritage, self.replaced = Requests(pressed_at=-(1 << 60)), Heritage(), Flag()
        self.room, self.sums = Headroom.new(setup.rate), Doubles(setup.channels)
        self._saving = threading.Lock()

    def handover(self, old: Node) -> Regions | None:
        if not isinstance(old, Looper):
            return None
        heritage, yes = self.heritage, Flag(is_set=True)
        origin: Any = old.heritage.pointers.get("origin", old.deck) if old.heritage.is_due else old.deck
        heritage.tape, heritage.since = old.deck.tape, copy_sound(self.deck, origin)
        heritage.pointers.update(origin=origin, elder=old.heritage)
        heritage.is_due, heritage.elder = True, old.heritage.address
        records = [(self.requests, old.requests), (self.room, old.room), (old.replaced, yes)]
        return Regions.copying([*small_parts(self.deck, old.deck), *records])

    def status(self) -> str:
        loop = self.deck.loop
        return MODES[loop.mode].upper() + ", WAITING" * loop.is_waiting

    def readings(self, rate: float) -> dict[str, list[float]]:
        """As "loop": its mode, whether it waits for the bar, and its place and length in seconds."""
        deck, loop = self.deck, self.deck.loop
        length = deck.longest if loop.mode in (EMPTY, RECORDING) else deck.tape.lengths[loop.heard]
        place = {EMPTY: 0, STOPPED: 0, RECORDING: loop.recorded}.get(loop.mode, loop.place)
        return {"loop": [loop.mode, int(loop.is_waiting), place / rate, length / rate]}

    def run_errands(self, name: str) -> None:
        with self._saving:  # A host that is closing waits here for a file that is half written.
            if not self.heritage.is_due:
                self.heritage.pointers.clear()
            requests = self.requests
            if requests.saves != requests.saves_done and not self.heritage.is_due:
                requests.saves_done = requests.saves
                self._write(name, requests.saved_take)

    def _write(self, name: str, take: int) -> None:
        from rtfd.files.recorder import Recorder

        if take == _NOTHING:
            notify(f"{name}.save: there is no loop to save. Record one, and end it, first.")
            return
        audio, rate = self.deck.tape.audio(take), round(self.deck.tape.rate)
        path = working_folder() / (re.sub(r"[^\w-]", "_", name)[:60] + ".wav")
        try:
            recorder = Recorder(path, rate, audio.shape[1])
            for start in range(0, len(audio), rate):
                recorder.write(audio[start : start + rate])
            recorder.close()
        except InputError as error:
            notify(f"{name}.save: {error} The loop is still in the looper.")
        else:
            inform(f"Saved the loop to {recorder.path}: {len(audio) / rate:.2f} s.")


@node_entry
def receive(node: Looper, message: float, _note: float, value: float, _channel: float) -> None:
    if message == LET_GO and value != 0:
        _inherit(node)
        fired(node.press)  # It would start a loop that nothing can reach.
        decks.stop(node.deck, False)


@node_entry
def process(node: Looper, block: Block) -> None:
    deck, is_synced, direction = node.deck, node.sync.target != 0, -1 if node.reverse.target else 1
    if node.replaced.is_set:
        _run(node, block, is_synced, direction)
        return
    _inherit(node)
    decks.begin_chunk(deck, block.transport, block.frame, block.frames, is_synced)
    if decks.is_idle(deck):
        deck.loop.direction = direction
    if node.press.target + node.stop.target + node.undo.target + node.clear.target + node.save.target != 0:
        _take_actions(node, block.frame, is_synced)
    if decks.is_idle(deck) and node.room.peak < _FAINT and node.room.reduction == 0:
        _pass_on(node, block)
    else:
        _run(node, block, is_synced, direction)
    if node.requests.wants_save:
        _offer_take(node)


@kernel
def _pass_on(node: Looper, block: Block) -> None:
    deck = node.deck
    for channel in range(block.out_channels):
        copy_into(sink(block, channel), source(block, channel), block.frames)
    _note_input(deck.tape, block)
    deck.tape.clock += block.frames
    passes_line(deck.bars, block.transport, block.frame + block.frames - 1, node.bar.target)


@kernel
def _note_input(tape: Tape, block: Block) -> None:
    clock, mask = tape.clock, tape.mask
    for channel in range(block.out_channels):
        recent, samples = tape.recent[channel], source(block, channel)
        for i in range(block.frames):
            recent[(clock + i) & mask] = samples[i] if abs(samples[i]) < _LOUDEST else 0.0


@cold
def _run(node: Looper, block: Block, is_synced: bool, direction: int) -> None:
    deck, sums = node.deck, node.sums
    levels, beat_speed = gains_of(node.level, block.frames), block.transport.speed * is_synced
    _note_input(deck.tape, block)
    for i in range(block.frames):
        speed, feedback = clamp(node.speed.values[i], 0.25, 2.0), clamp(node.feedback.values[i], 0.0, 1.0)
        for channel in range(block.out_channels):
            sums[channel] = 0.0
        if node.replaced.is_set:
            play_frame(deck.playback, deck.tape, speed, sums)
        else:
            decks.follow_bars(deck, block.transport, block.frame + i, node.bar.target, is_synced)
            decks.run_frame(deck, speed, direction, beat_speed, feedback, sums)
        _mix(node, block, i, levels[i])


@kernel
def _mix(node: Looper, block: Block, i: int, level: float) -> None:
    """The loop makes room for the input. A level above 0 dB is the player's own wish, and may pass full scale."""
    within, loudest, room = lesser(level + 0.0, 1.0), 0.0, node.room
    room.peak = greater(decks.coming_size(node.deck), room.peak * (1 - _PEAK_FALL * room.release))
    for channel in range(block.out_channels):
        loudest = greater(abs(source(block, channel)[i]) + 0.0, loudest)
        room.peak = greater(abs(node.sums[channel]), room.peak)
    peak = lesser(room.peak, 1.0) * within
    is_over = lesser(peak, loudest) > _FAINT and loudest + peak > 1
    gain = follow(room, greater((_AIM - loudest) / peak, _DEEPEST_DUCK) if is_over else 1.0)
    for channel in range(block.out_channels):
        dry, wet = source(block, channel)[i] + 0.0, node.sums[channel] * gain
        most = max(abs(dry), abs(wet), 1.0)
        sink(block, channel)[i] = dry + clamp(wet * within, -most - dry, most - dry) + wet * (level - within)


@kernel
def _inherit(node: Looper) -> None:
    if acquire(node.heritage):
        heritage = node.heritage
        while view(Heritage, heritage.elder).is_due:
            heritage = view(Heritage, heritage.elder)
        take_over(node.deck, heritage.tape, heritage.since)
        release(node.heritage, 0)


@cold
def _take_actions(node: Looper, frame: int, is_synced: bool) -> None:
    """A double or a long press begins as a plain one, which has had its effect by now."""
    deck, requests = node.deck, node.requests
    deck.loop.step = deck.loop.direction * node.speed.values[0]  # for a press that is late for the bar
    held = max(held_for(node.stop), held_for(node.undo), held_for(node.clear), held_for(node.save))
    presses, stops, undoes, clears = fired(node.press), fired(node.stop), fired(node.undo), fired(node.clear)
    requests.wants_save |= fired(node.save)
    since, before = frame - requests.pressed_at, requests.mode_before
    is_long = held > 0 and held == since
    is_double = presses and (stops or undoes) and since <= _DOUBLE_SECONDS * deck.tape.rate
    if is_long or is_double:
        if before == PLAYING:
            decks.take_back(deck)
        elif before == STOPPED:
            decks.stop(deck, False)
        elif before == EMPTY and is_double:
            decks.erase(deck)
    if is_long and undoes:  # A foot that only lingers on the start or the end of a recording must not lose it.
        undoes, clears = before not in (EMPTY, RECORDING), before == STOPPED
    if presses and not is_double:
        requests.mode_before = deck.loop.mode
        decks.press(deck, is_synced)
    if undoes:
        decks.undo(deck)
    if stops:
        decks.stop(deck, is_synced)
    if clears:
        decks.erase(deck)
    if presses:
        requests.pressed_at = frame
    if is_double:
        requests.mode_before = deck.loop.mode


@cold
def _offer_take(node: Looper) -> None:
    """It is not written to again before two more have been begun, by when it has long been copied."""
    requests, take = node.requests, decks.finished_take(node.deck)
    has_loop = node.deck.loop.mode not in (EMPTY, RECORDING)
    if take >= 0 or not has_loop:
        requests.wants_save, requests.saved_take = False, take if has_loop else _NOTHING
        release(requests, requests.saves + 1)
