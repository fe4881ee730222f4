"""Telling what a device sends back from what its player does."""

from rtfd.midi.controller import Controller
from rtfd.midi.decoder import CONTROL, FROM_CC, FROM_NOTE, NOTE_OFF, NOTE_ON, SYSEX, Memory, Port, memory_of
from rtfd.midi.keyboard import HELD
from rtfd.native.intrinsics import address_of, view
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Ints, Struct

MOST_ECHOES = 4096
NO_SWITCH, LATCHING, SPRUNG = range(3)
"""What a message is for. A sprung switch sends a release after each press."""
PASSED_ON = 1 << 56
"""Marks a message to a synth, which a player may well send again and mean."""
_ECHO_SECONDS = 0.25
_SLOW_ECHO_SECONDS = 1.0  # A whole table takes a quarter of a second on a cable.
_TELLING_RUN = 4
_QUICKEST_FOOT_SECONDS = 0.015  # A release that comes sooner after a lamp may have overtaken the lamp's echo.
_SLOWEST_FOOT_SECONDS = 1.0
_CONTROL_BITS = 0xFFEF  # of a message. A note-off counts as a note-on.


class Echo(Struct):
    message: int  # 0 once it has come back
    frame: int
    switch: int
    returned: int  # a bit for each port that has sent it back, if it was passed on


ECHO_WORDS = len(Echo.fields)


@kernel
def expect_echo(controller: Controller, message: int, switch: int) -> None:
    echo = _echo_at(controller, controller.echo_count)
    echo.message, echo.frame, echo.switch, echo.returned = message, controller.frame, switch, 0
    controller.echo_count += 1


@cold
def is_echo(controller: Controller, port: Port, message: int) -> bool:
    """Each message that was sent lately may come back once."""
    first = _first_within(controller, _ECHO_SECONDS)
    for index in range(first, controller.echo_count):
        echo = _echo_at(controller, index)
        if echo.message == message:
            echo.message, port.echoes = 0, True
            if echo.switch == SPRUNG and message >> 16:
                port.doubted, port.doubted_at = message, controller.frame
            elif echo.switch == SPRUNG:
                _memory_for(port, message).is_down = False  # It may have been the release.
            return True
    # A switch that has moved the other way since is not about to echo, and its next press must count.
    for index in range(first, controller.echo_count):
        echo = _echo_at(controller, index)
        is_old = controller.frame - echo.frame > _QUICKEST_FOOT_SECONDS * controller.rate
        if echo.switch and is_old and (echo.message ^ message) & _CONTROL_BITS == 0:
            echo.message = 0
    return False


@cold
def has_looped(controller: Controller, port: Port, message: int) -> bool:
    """Whether a message, or the `digest` of one, is one that was passed on to a synth, coming back.

    A keyboard may repeat what has just been passed on, so one match proves nothing. A port is known to loop once it has
    returned several in their order, up to a note or the choice of a parameter. A tuning is doubted until then too.
    """
    status, key, index = message & 0xFF, message >> 8 & 127, controller.echo_count
    seconds = _SLOW_ECHO_SECONDS if status == SYSEX else _ECHO_SECONDS if controller.synths else 0.0
    for at in range(_first_within(controller, seconds), index):
        echo = _echo_at(controller, at)
        if echo.message == message | PASSED_ON and not echo.returned >> port.number & 1:
            echo.returned |= 1 << port.number
            index = at
            break
    if index == controller.echo_count:
        port.echo_run, port.tunes = 0, port.tunes or (status == SYSEX and message >> 8 & 1 == 1)
        return False
    port.echo_run, port.next_echo = port.echo_run * (index == port.next_echo) + 1, index + 1
    is_telling = status & 0xF0 == NOTE_ON or (status & 0xF0 == CONTROL and key == 100)
    port.loops |= is_telling and port.echo_run >= _TELLING_RUN
    if port.loops and status & 0xF0 == NOTE_OFF:  # It may be the end of a note that this port began.
        note = key + 128 * (status & 0x0F)
        return not (controller.keyboard.flags[note] & HELD and controller.keyboard.ports[note] == port.number)
    return port.loops or (status == SYSEX and not port.tunes)


@cold
def digest(data: Ints, length: int) -> int:
    """One number for a system-exclusive message. Its ninth bit says that it is about tuning."""
    total = 0
    for index in range(length):
        total = (total * 257 + data[index]) % 0xFFFFFFFB
    return SYSEX | int(length > 4 and data[3] == 8) << 8 | total << 16


@cold
def missed_press(controller: Controller, port: Port, message: int) -> int:
    """A release with no press before it shows that the last echo was that press. Returns it, or else 0."""
    press = port.doubted
    if (press ^ message) & _CONTROL_BITS:
        return 0
    is_release = message >> 16 == 0 or message & 0xF0 == NOTE_OFF
    is_recent = controller.frame - port.doubted_at < _SLOWEST_FOOT_SECONDS * controller.rate
    port.doubted = 0
    if not (is_release and is_recent) or _memory_for(port, press).is_down:
        return 0
    port.echoes = False
    return press


@cold
def _first_within(controller: Controller, seconds: float) -> int:
    first, oldest = controller.echo_count, controller.frame - seconds * controller.rate
    while first > greater(controller.echo_count - MOST_ECHOES, 0) and _echo_at(controller, first - 1).frame > oldest:
        first -= 1
    return first


@kernel
def _memory_for(port: Port, message: int) -> Memory:
    kind = FROM_CC if message & 0xF0 == CONTROL else FROM_NOTE
    return memory_of(port, kind, message >> 8 & 127, (message & 0x0F) + 1)


@kernel
def _echo_at(controller: Controller, index: int) -> Echo:
    return view(Echo, address_of(controller.echoes) + 8 * ECHO_WORDS * (index & (MOST_ECHOES - 1)))
