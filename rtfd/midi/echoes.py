"""Telling what a device sends back from what its player does."""

from rtfd.midi.controller import Controller
from rtfd.midi.decoder import CONTROL, FROM_CC, FROM_NOTE, NOTE_OFF, Memory, Port, memory_of
from rtfd.native.intrinsics import address_of, view
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import greater
from rtfd.native.memory import Struct

MOST_ECHOES = 4096
NO_SWITCH, LATCHING, SPRUNG = range(3)
"""What a message is for. A sprung switch sends a release after each press."""
_ECHO_SECONDS = 0.25
_QUICKEST_FOOT_SECONDS = 0.015  # A release that comes sooner after a lamp may have overtaken the lamp's echo.
_SLOWEST_FOOT_SECONDS = 1.0
_CONTROL_BITS = 0xFFEF  # of a message. A note-off counts as a note-on.


class Echo(Struct):
    message: int  # 0 once it has come back
    frame: int
    switch: int


ECHO_WORDS = len(Echo.fields)


@kernel
def expect_echo(controller: Controller, message: int, switch: int) -> None:
    echo = _echo_at(controller, controller.echo_count)
    echo.message, echo.frame, echo.switch = message, controller.frame, switch
    controller.echo_count += 1


@cold
def is_echo(controller: Controller, port: Port, message: int) -> bool:
    """Each message that was sent lately may come back once."""
    first, oldest = controller.echo_count, controller.frame - _ECHO_SECONDS * controller.rate
    while first > greater(controller.echo_count - MOST_ECHOES, 0) and _echo_at(controller, first - 1).frame > oldest:
        first -= 1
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


@kernel
def _memory_for(port: Port, message: int) -> Memory:
    kind = FROM_CC if message & 0xF0 == CONTROL else FROM_NOTE
    return memory_of(port, kind, message >> 8 & 127, (message & 0x0F) + 1)


@kernel
def _echo_at(controller: Controller, index: int) -> Echo:
    return view(Echo, address_of(controller.echoes) + 8 * ECHO_WORDS * (index & (MOST_ECHOES - 1)))
