"""Changes of song, snapshots, and taking a song's next version."""

from rtfd.dsp.control import set_control
from rtfd.engine import keys
from rtfd.engine.plan import Plan, end_glides
from rtfd.engine.runner import panic
from rtfd.engine.tracks import PLAYING, SILENT, enter
from rtfd.midi.controller import IN_USE, Controller, song_in_use
from rtfd.midi.decoder import FROM_CC, memory_of
from rtfd.midi.follower import HOLD, KNOB, MOMENTARY, NEXT_SNAPSHOT, Follower, value_at
from rtfd.midi.keyboard import ALL_PORTS, catch_up, release, tell_song
from rtfd.midi.outgoing import ON_LOAD, send_out
from rtfd.midi.position import tap
from rtfd.midi.slots import ACTION, NEXT, PANIC, PREVIOUS, SNAPSHOT, TAP, Slot, holds, reach_of, send
from rtfd.midi.synth import MPE, MTS
from rtfd.midi.synths import set_up_again
from rtfd.midi.tables import SetTable, Setting, SongState, Tables
from rtfd.midi.values import (
    BY_ENTRY,
    BY_HOLD,
    BY_MOMENTARY,
    BY_SNAPSHOT,
    OF_SONG,
    cover_with,
    drop_gone,
    follow_tempo,
    hold_down,
    is_clocked,
    lift_all,
    set_tempo,
    turn,
)
from rtfd.native.intrinsics import address_of, view
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Array


@cold
def fire(controller: Controller, slot: Slot, snapshot: int) -> None:
    if slot.role == ACTION and not slot.is_gone:
        set_control(slot.control, 1.0, 0.0, 0.0, 0.0)
    elif slot.role in (NEXT, PREVIOUS):
        select(controller, controller.index + (1 if slot.role == NEXT else -1))
    elif slot.role == SNAPSHOT:
        count = len(controller.song.tables.snapshots)
        recall(controller, (controller.song.snapshot + 1) % count if snapshot == NEXT_SNAPSHOT and count else snapshot)
    elif slot.role == TAP:
        tap(controller)
    elif slot.role == PANIC:
        let_go(controller)
        set_up_again(controller, MTS)
        set_up_again(controller, MPE)
        panic(controller.engine)


@cold
def let_go(controller: Controller) -> None:
    """Of keys, pedals, drones and freezes."""
    release(controller.keyboard, ALL_PORTS)
    for index in range(IN_USE):
        _leave(controller, song_in_use(controller, index))


@cold
def recall(controller: Controller, number: int) -> None:
    song = controller.song
    if 0 <= number < len(song.tables.snapshots):
        lift_all(controller, BY_SNAPSHOT)
        _apply(controller, song.tables.snapshots[number], BY_SNAPSHOT)
        song.snapshot = number
        controller.changes += 1


@cold
def select(controller: Controller, index: int) -> None:
    """Go to a song. One that is not in the set, or is already playing, changes nothing."""
    if not 0 <= index < len(controller.set.songs):
        return
    left, song, controller.index = controller.song, _standing_in_for(controller.set.songs[index]), index
    if address_of(song) == address_of(left) and song.track.state == PLAYING:
        return
    if left.track.state == PLAYING:
        lift_all(controller, OF_SONG)
        _leave(controller, left)
        left.is_replaced = left.tables.successor != 0
    is_silent = enter(controller.engine.mixer, left.track, song.track, controller.frame)
    controller.song, song.snapshot = song, -1
    controller.visit += 1
    _begin(controller, song)
    if is_silent:
        end_glides(song.track.plan)


@cold
def adopt_set(controller: Controller, table: SetTable) -> None:
    """The song that is playing goes on wherever it now is. If it has gone, the one in its place takes over."""
    controller.set = table
    for index in range(len(table.songs)):
        if address_of(_standing_in_for(table.songs[index])) == address_of(controller.song):
            controller.index = index
    select(controller, lesser(controller.index, len(table.songs) - 1))


@cold
def adopt_plan(song: SongState, plan: Plan) -> None:
    song.track.plan = plan
    if song.track.state == SILENT:
        end_glides(plan)


@cold
def adopt_tables(controller: Controller, song: SongState, tables: Tables) -> None:
    """Every value stays as it is, but for the tables' own changes."""
    is_current, song.tables = address_of(song) == address_of(controller.song), tables
    song.is_replaced = tables.successor != 0 and not is_current
    song.snapshot = int(tables.renumbered[song.snapshot]) if song.snapshot >= 0 else -1
    drop_gone(controller)
    song.track.patience = tables.patience
    for index in range(len(tables.bindings)):
        binding = tables.bindings[index]
        slot = binding.slot
        slot.longest *= address_of(slot.control) == address_of(binding.control)
        slot.control, slot.capacity, slot.swing = binding.control, binding.capacity, binding.swing
        song.track.patience += reach_of(slot)
    for index in range(len(tables.changes)):
        change = tables.changes[index]
        if is_current or address_of(change.slot) != address_of(controller.tempo):
            turn(controller, change.slot, change.number, change.unit)
    if song.track.state == PLAYING:
        follow_tempo(controller, song)
    for index in range(len(tables.bindings)):
        send(tables.bindings[index].slot)
    catch_up(controller.keyboard, song)
    if song.track.state != PLAYING:
        _leave(controller, song)
    controller.changes += 1


@cold
def renew_entry(controller: Controller, song: SongState) -> None:
    """After an edit to what its entry sets."""
    if address_of(song) == address_of(controller.song):
        lift_all(controller, BY_ENTRY)
        _apply(controller, song.tables.entry, BY_ENTRY)


@cold
def give(controller: Controller, follower: Follower, position: float, port: int) -> None:
    number, unit = value_at(follower, position)
    turn(controller, follower.slot, number, unit)
    follower.has_given, follower.given_at, follower.position, follower.port = (
        True,
        follower.slot.revision,
        position,
        port,
    )


@kernel
def knob_position(follower: Follower, raw: int, position: float) -> float:
    """Steps share a knob's 128 values evenly."""
    return raw / 128 if follower.source.kind == FROM_CC and follower.step_count else position


@kernel
def _standing_in_for(song: SongState) -> SongState:
    while song.is_replaced:
        song = view(SongState, song.tables.successor)
    return song


@cold
def _apply(controller: Controller, settings: Array[Setting], cause: int) -> None:
    for index in range(len(settings)):
        setting = settings[index]
        if setting.slot.is_outer:
            cover_with(controller, setting.slot, setting.number, setting.unit, cause)
        else:
            turn(controller, setting.slot, setting.number, setting.unit)


@cold
def _leave(controller: Controller, song: SongState) -> None:
    tables = song.tables
    tell_song(song, keys.LET_GO, 0, 1.0, 0)
    for index in range(len(tables.holds)):
        turn(controller, tables.holds[index], 0.0, 0)
    for index in range(len(tables.followers)):
        tables.followers[index].is_armed = tables.followers[index].has_given = False


@kernel
def _begin(controller: Controller, song: SongState) -> None:
    tables = song.tables
    set_tempo(controller, controller.tempo.number if is_clocked(controller) else tables.tempo)
    for index in range(len(tables.bindings)):
        binding = tables.bindings[index]
        if not holds(binding.slot, binding.number, binding.unit):
            turn(controller, binding.slot, binding.number, binding.unit)
    _apply(controller, tables.entry, BY_ENTRY)
    for index in range(len(tables.followers)):
        if tables.followers[index].follows:
            _start_at_control(controller, tables.followers[index])
    catch_up(controller.keyboard, song)
    send_out(controller, ON_LOAD, address_of(song))
    set_up_again(controller, MTS)  # A change of program may have brought a tuning of its own.


@cold
def _start_at_control(controller: Controller, follower: Follower) -> None:
    """At its latest move, on any port and channel that the mapping listens to."""
    source, latest, position, mover = follower.source, -1, 0.0, 0
    for number in range(controller.port_count):
        port = controller.ports[number]
        for channel in range(1, 17 if port.fits[source.pattern] else 0):
            last = memory_of(port, source.kind, source.number, channel)
            if last.is_known and last.frame >= latest and source.channel in (0, channel):
                latest, position, mover = last.frame, knob_position(follower, last.raw, last.position), number
    if latest >= 0:
        if follower.mode == KNOB:
            give(controller, follower, position, mover)
        elif position >= 0.5:
            hold_down(controller, follower, mover, BY_HOLD if follower.mode == HOLD else BY_MOMENTARY)
        elif follower.mode == MOMENTARY:
            turn(controller, follower.slot, follower.low, follower.low_unit)
