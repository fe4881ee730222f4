"""The process callbacks of our JACK MIDI clients.

The server may run them before or after the audio client. So each way, a message is due one period after its frame:
by then the other client has had its turn.
"""

from rtfd.devices.frame_clock import FrameClock, frame_at, observe, time_of
from rtfd.devices.midi_exchange import FURTHEST, LOW_32, Route, frames_between
from rtfd.engine.messages import (
    LONGEST_MESSAGE,
    begin_message,
    byte_of,
    drop_message,
    end_message,
    has_message,
    head_of,
    set_byte,
)
from rtfd.native.intrinsics import acquire, address_of, call, call_for_int, copy_bytes, scratch_ints
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Array, Ints, Routine, Struct

_WAKING_SECONDS = 0.001  # how late another device's callback may run and still be on time


class Socket(Struct):
    """One of a client's ports. It begins as a jack_midi_event_t, which holds its next event."""

    time: int
    size: int
    data: int
    port: int
    number: int  # of an input
    buffer: int
    events: int
    done: int


class Cycle(Struct):
    """What a client's callbacks work on. A field that is named `jack_...` is that function."""

    count: int  # first, so that it can be released: the sockets that have a port
    sockets: Array[Socket]
    socket_of: Ints  # for each output, counting from 1
    client: int
    route: Route
    clock: FrameClock
    played: int
    changes: int  # to the graph, ever
    own_port: int
    own_connections: int  # ever made
    jack_last_frame_time: Routine
    jack_port_by_id: Routine
    jack_port_get_buffer: Routine
    jack_midi_get_event_count: Routine
    jack_midi_event_get: Routine
    jack_midi_clear_buffer: Routine
    jack_midi_event_reserve: Routine


@entry
def read_ports(frames: int, cycle: Cycle) -> int:
    frames, count, route = frames & LOW_32, acquire(cycle), cycle.route
    start = _begin(cycle, count, frames)
    for index in range(count):
        socket = cycle.sockets[index]
        socket.events = call_for_int(cycle.jack_midi_get_event_count, socket.buffer) & LOW_32 if socket.buffer else 0
        socket.done = 0
        _look_ahead(cycle, socket)
    words = scratch_ints()
    while True:
        first = _earliest(cycle, count)
        if first < 0:
            return 0
        socket = cycle.sockets[first]
        frame = start + (socket.time & LOW_32)
        stamp = float((frame + frames) & LOW_32) if route.counts_frames else time_of(cycle.clock, frame)
        if 0 < socket.size <= LONGEST_MESSAGE and begin_message(route.incoming, stamp, socket.number, socket.size):
            copy_bytes(address_of(words), socket.data, socket.size)
            for index in range(socket.size):
                set_byte(route.incoming, index, (words[index >> 2] >> 8 * (index & 3)) & 0xFF)
            end_message(route.incoming)
        socket.done += 1
        _look_ahead(cycle, socket)


@entry
def write_ports(frames: int, cycle: Cycle) -> int:
    frames, count, queue = frames & LOW_32, acquire(cycle), cycle.route.outgoing
    start = _begin(cycle, count, frames)
    for index in range(count):
        cycle.sockets[index].events = 0
        if cycle.sockets[index].buffer:
            call(cycle.jack_midi_clear_buffer, cycle.sockets[index].buffer)
    offset = 0
    while has_message(queue):
        stamp, number, length = head_of(queue)
        offset = greater(_offset_of(cycle, stamp, start, frames), offset)
        if offset >= frames:
            break
        index = cycle.socket_of[number] - 1
        if index >= count:  # Its port was made during this cycle.
            break
        if index >= 0 and not _write(cycle, cycle.sockets[index], offset, length):
            break
        drop_message(queue)
    return 0


@entry
def count_port(_port: int, _is_made: int, cycle: Cycle) -> None:
    cycle.changes += 1


@entry
def count_connection(one: int, other: int, is_made: int, cycle: Cycle) -> None:
    """A listener that leaves and returns between two looks at the graph has still lost its state."""
    cycle.changes += 1
    if is_made & LOW_32:
        for port in (one, other):
            if call_for_int(cycle.jack_port_by_id, cycle.client, port & LOW_32) == cycle.own_port:
                cycle.own_connections += 1


@kernel
def _begin(cycle: Cycle, count: int, frames: int) -> int:
    """Returns the cycle's first frame: JACK's own, or one that `cycle.clock` knows."""
    for index in range(count):
        socket = cycle.sockets[index]
        socket.buffer = call_for_int(cycle.jack_port_get_buffer, socket.port, frames)
    if cycle.route.counts_frames:
        return call_for_int(cycle.jack_last_frame_time, cycle.client) & LOW_32
    observe(cycle.clock, cycle.played, frames)
    cycle.played += frames
    return cycle.played - frames


@kernel
def _look_ahead(cycle: Cycle, socket: Socket) -> None:
    if (
        socket.done < socket.events
        and call_for_int(cycle.jack_midi_event_get, socket, socket.buffer, socket.done) & LOW_32
    ):
        socket.done = socket.events


@kernel
def _earliest(cycle: Cycle, count: int) -> int:
    """The first socket is our own port. It loses a tie, so that of two copies the one with a name is kept."""
    first, earliest = -1, LOW_32
    for index in range(count):
        socket = cycle.sockets[index]
        if socket.done < socket.events and socket.time & LOW_32 <= earliest:
            first, earliest = index, socket.time & LOW_32
    return first


@kernel
def _write(cycle: Cycle, socket: Socket, offset: int, length: int) -> bool:
    """False if the buffer is full, so that the rest of a burst goes in the next cycle."""
    if not socket.buffer or length > LONGEST_MESSAGE:
        return True
    room = call_for_int(cycle.jack_midi_event_reserve, socket.buffer, offset, length)
    if not room:
        return socket.events == 0  # It will never fit.
    words = scratch_ints()
    for index in range(length):
        earlier = words[index >> 2] if index & 3 else 0
        words[index >> 2] = earlier | byte_of(cycle.route.outgoing, index) << 8 * (index & 3)
    copy_bytes(room, address_of(words), length)
    socket.events += 1
    return True


@kernel
def _offset_of(cycle: Cycle, stamp: float, start: int, frames: int) -> int:
    if stamp < 0:
        return 0
    if cycle.route.counts_frames:
        offset = frames_between(start, int(stamp) + frames)
    else:
        offset = frame_at(cycle.clock, stamp + _WAKING_SECONDS) + frames - start
    return 0 if offset > FURTHEST else offset
