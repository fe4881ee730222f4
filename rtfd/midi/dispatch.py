"""The one way into the compiled control. Commands, a file's messages and the ports' all pass here, in frame order."""

from rtfd.engine.messages import LONGEST_MESSAGE, MessageQueue, byte_of, drop_message, has_message, head_of
from rtfd.engine.plan import Plan
from rtfd.engine.ring import NEVER
from rtfd.engine.tracks import FIRST_SONG, start_at_once
from rtfd.midi import decoder
from rtfd.midi.controller import FILE_PORT, Controller
from rtfd.midi.decoder import Port, decode, forget_moves, is_well_formed, take_overdue
from rtfd.midi.echoes import digest, has_looped, is_echo, missed_press
from rtfd.midi.follower import NEXT_SNAPSHOT
from rtfd.midi.keyboard import ALL_PORTS, follow_tuning, play, release
from rtfd.midi.mappings import disarm, take_long_presses, take_moves
from rtfd.midi.outgoing import DUE, ON_LOAD, PASSED, WHOLE_STATE, send_out
from rtfd.midi.output import packed
from rtfd.midi.position import follow_host, take_timing, watch_clock
from rtfd.midi.retuning import retune
from rtfd.midi.slots import Slot
from rtfd.midi.songs import adopt_plan, adopt_set, adopt_tables, fire, let_go, recall, renew_entry, select
from rtfd.midi.tables import SetTable, SongState, Tables, song_at
from rtfd.midi.values import OF_PORT, lift, send_levels, turn
from rtfd.native.intrinsics import address_of, view
from rtfd.native.kernel import cold, entry, kernel
from rtfd.native.lanes import lesser
from rtfd.native.memory import Ints

GO_ON, MESSAGE, SYSEX, KEY, LOSE, SET, FIRE, SELECT, RECALL, LET_GO = range(10)
ADOPT_PLAN, ADOPT_TABLES, ADOPT_SET, RENEW_ENTRY, BEGIN, SETTLE, SEND_ALL, CLOSE, FOLLOW_HOST = range(10, 19)

_SENSING_SECONDS = 0.5  # MIDI says 0.3; the rest is for a busy computer


@entry
def control(controller: Controller, command: float, a: float, b: float, c: float) -> None:
    """The engine calls it with GO_ON after other commands, and whenever it is due."""
    controller.frame = controller.engine.frame
    if command == GO_ON:
        _go_on(controller)
    elif command in (MESSAGE, SYSEX):  # The port, the packed bytes or their address, and the length.
        for index in range(int(c)):
            controller.data[index] = int(b) >> 8 * index & 0xFF if command == MESSAGE else view(Ints, b)[index]
        _take(controller, int(a), int(c))
    elif command == KEY:  # Straight to the instruments: it is neither learned nor taken for a footswitch.
        play(controller.keyboard, decoder.NOTE_ON, int(b), int(c), int(a), -1)
        send_out(controller, PASSED, packed(decoder.NOTE_ON, int(b), int(c)))
    elif command == LOSE:
        _lose(controller, controller.ports[int(a)])
    elif command == SET:
        turn(controller, view(Slot, a), b, int(c))
    elif command == FIRE:
        fire(controller, view(Slot, a), NEXT_SNAPSHOT)
    elif command == SELECT:
        select(controller, int(a))
    elif command == RECALL:
        recall(controller, int(b) if a == address_of(controller.song) else -1)
    elif command == LET_GO:
        let_go(controller)
    elif command == ADOPT_PLAN:
        adopt_plan(view(SongState, a), view(Plan, b))
    elif command == ADOPT_TABLES:
        adopt_tables(controller, view(SongState, a), view(Tables, b))
    elif command == ADOPT_SET:
        adopt_set(controller, view(SetTable, a))
    elif command == RENEW_ENTRY:
        renew_entry(controller, view(SongState, a))
    elif command == BEGIN:
        for index in range(FIRST_SONG):
            send_out(controller, ON_LOAD, address_of(song_at(controller.engine.mixer, index)))
    elif command == SETTLE:
        send_levels(controller, 1.0)
        start_at_once(controller.engine.mixer)
    elif command == SEND_ALL:
        send_out(controller, WHOLE_STATE, int(a))
    elif command == CLOSE:
        controller.is_closing = True
    elif command == FOLLOW_HOST:
        follow_host(controller, a, b, c != 0)


@kernel
def _go_on(controller: Controller) -> None:
    due = _take_due(controller, controller.score)
    due = lesser(_take_due(controller, controller.engine.midi.inbox), due)
    for number in range(controller.port_count):
        due = lesser(_watch_port(controller, controller.ports[number]), due)
    due = lesser(lesser(take_long_presses(controller), watch_clock(controller)), due)
    controller.engine.control_due = lesser(send_out(controller, DUE, 0), due)


@cold
def _take_due(controller: Controller, queue: MessageQueue) -> int:
    """Returns the frame of the next message. A port's number as -1 - n says that it has sent its last."""
    while has_message(queue):
        time, port, length = head_of(queue)
        if time > controller.frame:
            return int(time)
        if port < 0:
            _lose(controller, controller.ports[-1 - port])
        elif length <= LONGEST_MESSAGE and port < controller.port_count:
            for index in range(length):
                controller.data[index] = byte_of(queue, index)
            _take(controller, port, length)
        drop_message(queue)
    return NEVER


@kernel
def _watch_port(controller: Controller, port: Port) -> int:
    due = take_overdue(port, controller.frame)
    while port.count:
        take_moves(controller, port)
        due = take_overdue(port, controller.frame)
    silent_at = port.sensed_at + int(_SENSING_SECONDS * controller.rate)
    if port.sensed_at and controller.frame >= silent_at:
        _lose(controller, port)
    return lesser(silent_at, due) if port.sensed_at else due


@cold
def _lose(controller: Controller, port: Port) -> None:
    """A controller has gone, and will never send its note-offs or lift its switches."""
    port.sensed_at, port.echoes, port.loops, port.tunes = 0, False, False, False
    forget_moves(port)
    disarm(controller, port.number)
    lift(controller, OF_PORT, port, port.moves[0])
    release(controller.keyboard, port.number)


@cold
def _take(controller: Controller, number: int, length: int) -> None:
    port, data = controller.ports[number], controller.data
    if not is_well_formed(data, length):
        controller.malformed += 1
        return
    status, first, second = data[0] + 0, data[1] * (length > 1), data[2] * (length > 2)
    if number > FILE_PORT and (status == decoder.ACTIVE_SENSING or port.sensed_at):
        port.sensed_at = controller.frame + 1
    if status < decoder.SYSEX:
        message = packed(status, first, second)
        if number == FILE_PORT or not (has_looped(controller, port, message) or is_echo(controller, port, message)):
            press, controller.last_message = missed_press(controller, port, message), message | length << 24
            if press:
                _take_channel_message(controller, port, press & 0xFF, first, press >> 16)
            _take_channel_message(controller, port, status, first, second)
    elif status == decoder.SYSEX:
        if number != FILE_PORT and has_looped(controller, port, digest(data, length)):
            return
        controller.malformed += not retune(controller.keyboard.retuning, data, length)
        follow_tuning(controller.keyboard)
    elif status == decoder.SYSTEM_RESET:
        release(controller.keyboard, ALL_PORTS)
    elif status == decoder.SONG_POSITION or decoder.CLOCK <= status <= decoder.STOP:
        take_timing(controller, port, status, first, second)


@cold
def _take_channel_message(controller: Controller, port: Port, status: int, first: int, second: int) -> None:
    kind = status & 0xF0
    if kind == decoder.PROGRAM:
        if not controller.set.is_set:
            recall(controller, first)
        elif controller.set.channel in (0, (status & 0x0F) + 1):
            select(controller, first)
        return
    is_strike = kind == decoder.NOTE_ON and second > 0
    if is_strike:
        controller.last_key = first
    decode(port, status, first, second, controller.frame)
    if not (take_moves(controller, port) and is_strike):  # A key that works a switch does not also sound.
        play(
            controller.keyboard,
            status,
            first,
            second,
            port.number,
            -1 if port.number == FILE_PORT else controller.frame,
        )
        send_out(controller, PASSED, packed(status, first, second))
