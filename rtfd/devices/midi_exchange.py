"""The audio thread's part in MIDI: moving messages between the engine's queues and each system's, at a fixed delay."""

import ctypes
import time
from typing import Self

from rtfd.devices.frame_clock import FrameClock, frame_at, observe, time_of
from rtfd.devices.midi_twins import Twins, is_first
from rtfd.engine.messages import (
    MessageQueue,
    begin_message,
    byte_of,
    drop_message,
    end_message,
    has_message,
    head_of,
    set_byte,
)
from rtfd.engine.ring import NEVER
from rtfd.native.intrinsics import acquire, call_for_int, release
from rtfd.native.kernel import entry, kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Array, Doubles, Ints, Pointer, Routine, Struct

PORT_NUMBERS = 4096  # that a route has room for, of inputs and of outputs
AT_ONCE = -1.0  # in place of a time
LOW_32 = 0xFFFFFFFF
FURTHEST = 1 << 14  # frames. A time further ahead than this is on a clock that has since been restarted.
_TWIN_SECONDS = 0.03
_IDLE_CALL_SECONDS = 0.01
_SUSTAIN, _SOSTENUTO = 64, 66


class At(Pointer):
    """Memory that something else owns."""

    def __init__(self, address: int, owner: object = None) -> None:
        self.address, self._owner = address, owner


class Route(Struct):
    """The queues to and from one MIDI system. Their times are seconds, or JACK's frames if it plays the audio too."""

    client: int  # first, so that it can be acquired: the JACK client that tells the time, or 0
    lost: At  # a word that is not 0 once that client may have been freed
    last_frame_time: Routine
    counts_frames: bool
    has_cycle: bool
    cycle: int
    offset: int  # JACK's frame less the engine's
    incoming: MessageQueue
    outgoing: MessageQueue
    gone_at: Doubles  # for each input, how much had been written to `incoming` when it was lost
    reaches: Ints  # for each output, whether this system has somewhere to send it

    @classmethod
    def new(cls, incoming: MessageQueue, outgoing: MessageQueue) -> Self:
        return cls(incoming=incoming, outgoing=outgoing, gone_at=Doubles(PORT_NUMBERS), reaches=Ints(PORT_NUMBERS))

    def discard_outgoing(self) -> None:
        """Only while the system is away, and so takes none."""
        written, taken = (
            ctypes.c_int64.from_address(it.address) for it in (self.outgoing.written, self.outgoing.taken)
        )
        taken.value = written.value


class Exchange(Struct):
    calls: int  # first, so that it can be released; odd from `receive` until the end of `send`
    inbox: MessageQueue
    outbox: MessageQueue
    routes: Array[Route]
    clock: FrameClock
    twins: Twins
    own_port: int

    def wait_for_block(self) -> None:
        """Return once the audio thread is past whatever it was in the middle of, unless it hangs."""
        time.sleep(0.001)
        calls, deadline = self.calls, time.monotonic() + 0.2
        while calls & 1 and self.calls == calls and time.monotonic() < deadline:
            time.sleep(0.001)


@kernel
def frames_between(earlier: int, later: int) -> int:
    """JACK counts frames in 32 bits, which wrap round after a day."""
    return ((later - earlier + (1 << 31)) & LOW_32) - (1 << 31)


@entry
def receive(exchange: Exchange, frame: int, frames: int) -> None:
    release(exchange, exchange.calls | 1)
    clock, routes, twins = exchange.clock, exchange.routes, exchange.twins
    if frames:
        # With the block's end as now, whatever came since the last callback falls within the block.
        observe(clock, frame + frames, frames)
    twins.now += frames if frames else int(_IDLE_CALL_SECONDS * clock.rate)
    twins.window = int(_TWIN_SECONDS * clock.rate) + 2 * clock.period
    for index in range(len(routes)):
        _follow_jack(routes[index], frame, frames)
    latest = frame
    while True:
        first, earliest = -1, frame + greater(frames, 1)
        for index in range(len(routes)):
            due = _next_due(exchange, routes[index], frame, frames)
            if due < earliest:
                first, earliest = index, due
        latest = greater(earliest, latest)
        if first < 0 or not _deliver(exchange, first, latest):
            return


@entry
def send(exchange: Exchange, frame: int, frames: int) -> None:
    outbox, routes = exchange.outbox, exchange.routes
    while has_message(outbox):
        due, port, _ = head_of(outbox)
        for index in range(len(routes)):
            route = routes[index]
            if 0 <= port < PORT_NUMBERS and route.reaches[port]:
                _copy(outbox, route.outgoing, _departure(exchange, route, due) if frames else AT_ONCE)
        drop_message(outbox)
    release(exchange, exchange.calls + 1)


@kernel
def _follow_jack(route: Route, frame: int, frames: int) -> None:
    client = acquire(route)
    if not (frames and client) or acquire(route.lost):
        route.has_cycle = False
        return
    cycle = call_for_int(route.last_frame_time, client) & LOW_32
    if not route.has_cycle or cycle != route.cycle:  # PortAudio splits a long period into several callbacks.
        route.has_cycle, route.cycle, route.offset = True, cycle, cycle - frame


@kernel
def _next_due(exchange: Exchange, route: Route, frame: int, frames: int) -> int:
    if not has_message(route.incoming):
        return NEVER
    stamp, ahead = head_of(route.incoming)[0], 0
    if route.has_cycle:
        ahead = frames_between(frame + route.offset, int(stamp))
    elif frames and not route.counts_frames:
        ahead = frame_at(exchange.clock, stamp) - frame
    return frame if ahead > FURTHEST else frame + ahead


@kernel
def _departure(exchange: Exchange, route: Route, frame: float) -> float:
    if route.counts_frames:
        return float((int(frame) + route.offset) & LOW_32) if route.has_cycle else AT_ONCE
    return time_of(exchange.clock, frame + exchange.clock.period)


@kernel
def _deliver(exchange: Exchange, index: int, frame: int) -> bool:
    """False if the inbox has no room, and the message must wait."""
    route, inbox = exchange.routes[index], exchange.inbox
    queue = route.incoming
    _, port, length = head_of(queue)
    if inbox.written.count - acquire(inbox.taken) + 3 + length > inbox.mask + 1:
        return False
    # A lost port's last words are kept, except what would leave a note hanging.
    would_hang = 0 <= port < PORT_NUMBERS and queue.taken.count < route.gone_at[port] and _holds_a_note(queue)
    if not would_hang and is_first(exchange.twins, queue, 2 * index + (port == exchange.own_port)):
        _copy(queue, inbox, frame)
    drop_message(queue)
    return True


@kernel
def _holds_a_note(queue: MessageQueue) -> bool:
    if head_of(queue)[2] != 3:
        return False
    kind, number, value = byte_of(queue, 0) & 0xF0, byte_of(queue, 1), byte_of(queue, 2)
    is_pedal = (number == _SUSTAIN) | (number == _SOSTENUTO)
    return (kind == 0x90 and value > 0) or (kind == 0xB0 and is_pedal and value >= 64)


@kernel
def _copy(source: MessageQueue, destination: MessageQueue, stamp: float) -> None:
    _, port, length = head_of(source)
    if begin_message(destination, stamp, port, length):
        for index in range(length):
            set_byte(destination, index, byte_of(source, index))
        end_message(destination)
