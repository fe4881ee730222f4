"""What a control's move does: through knobs, encoders and switches, and short, long and double presses."""

from rtfd.dsp.control import clamp
from rtfd.engine.messages import begin_message, end_message, set_byte
from rtfd.engine.ring import NEVER
from rtfd.midi.controller import IN_USE, Controller, song_in_use
from rtfd.midi.decoder import FROM_CC, FROM_CC14, FROM_NOTE, FROM_RPN, Move, Port
from rtfd.midi.follower import (
    DOUBLE,
    HOLD,
    KNOB,
    LONG,
    MOMENTARY,
    SHORT,
    TRIGGER,
    Follower,
    is_from,
    is_in_charge,
    position_of,
    turns_of,
)
from rtfd.midi.keyboard import set_registered
from rtfd.midi.slots import ACTION
from rtfd.midi.songs import fire, give, knob_position
from rtfd.midi.values import BY_HOLD, BY_MOMENTARY, OF_SWITCH, hold_down, lift, turn
from rtfd.native.kernel import cold, kernel
from rtfd.native.lanes import lesser

LONG_SECONDS = 0.6
DOUBLE_SECONDS = 0.4
_BOUNCE_SECONDS = 0.03
_PICKUP_REACH = 1.5 / 127


@cold
def take_moves(controller: Controller, port: Port) -> bool:
    """Those of a port's last message. Returns whether any works a switch."""
    is_switch, controller.is_mapped = False, controller.is_learning
    for index in range(port.count):
        move = port.moves[index]
        if move.kind == FROM_RPN:
            set_registered(controller.keyboard, move.channel - 1, move.number, move.raw)
            continue
        if not move.is_down:
            lift(controller, OF_SWITCH, port, move)
        last, since = move.last, (controller.frame + 1 - move.last.pressed_at) / controller.rate
        is_double = _is_press(move) and last.pressed_at > 0 and _BOUNCE_SECONDS < since <= DOUBLE_SECONDS
        if controller.is_learning:
            _report(controller, move)
        else:
            is_switch |= _follow_all(controller, move, port, is_double)
        if _is_press(move):
            last.pressed_at = 0 if is_double else controller.frame + 1
        last.is_known, last.is_down, last.raw, last.position = True, move.is_down, move.raw, move.position
        last.frame = controller.frame
    return is_switch


@cold
def take_long_presses(controller: Controller) -> int:
    """Fire those that are due. Returns the frame at which the next will be."""
    due, visit = NEVER, controller.visit
    for user in range(IN_USE if controller.armed else 0):
        followers = song_in_use(controller, user).tables.followers
        for index in range(len(followers)):
            follower = followers[index]
            if follower.is_armed and (user or controller.visit == visit):
                at = follower.pressed_at + int(LONG_SECONDS * controller.rate)
                follower.is_armed = at > controller.frame
                if follower.is_armed:
                    due = lesser(at, due)
                elif follower.press == LONG:
                    _press(controller, follower, follower.port)
                    if follower.slot.role == ACTION and not follower.slot.is_gone:  # for `held_for`
                        follower.slot.control.target += controller.frame - follower.pressed_at
    controller.armed = due != NEVER
    return due


@cold
def disarm(controller: Controller, port: int) -> None:
    for user in range(IN_USE):
        followers = song_in_use(controller, user).tables.followers
        for index in range(len(followers)):
            followers[index].is_armed &= followers[index].port != port


@kernel
def _follow_all(controller: Controller, move: Move, port: Port, is_double: bool) -> bool:
    is_switch, has_long, visit = False, False, controller.visit
    pair = move.number & 31 if move.kind == FROM_CC and move.number < 64 else -1  # that it may be half of
    for step in range(2 * IN_USE):  # The first round only looks.
        followers = song_in_use(controller, step % IN_USE).tables.followers
        for index in range(len(followers)):
            follower = followers[index]
            controller.is_mapped |= is_from(follower.source, FROM_CC14, pair, move.channel, port)
            if not is_from(follower.source, move.kind, move.number, move.channel, port):
                continue
            if step % IN_USE and _is_hidden(controller, follower, move, port):
                continue
            if step < IN_USE:
                controller.is_mapped = True
                is_switch, has_long = is_switch or follower.is_switch, has_long or follower.press == LONG
            elif step > IN_USE or controller.visit == visit:  # A song that has just been left hears no more.
                _follow(controller, follower, move, port.number, has_long, is_double)
    return is_switch


@cold
def _is_hidden(controller: Controller, outer: Follower, move: Move, port: Port) -> bool:
    """Where a song maps a control as `before` or `after` does, the song's own mapping is the one that counts."""
    followers = controller.song.tables.followers
    for index in range(len(followers)):
        follower = followers[index]
        if follower.target == outer.target and is_from(follower.source, move.kind, move.number, move.channel, port):
            return True
    return False


@cold
def _follow(controller: Controller, follower: Follower, move: Move, port: int, has_long: bool, is_double: bool) -> None:
    mode, is_action = follower.mode, follower.slot.role >= ACTION
    if follower.press == DOUBLE:
        if is_double:
            _press(controller, follower, port)
    elif follower.press == LONG or (has_long and follower.may_wait):
        if _is_press(move):
            follower.is_armed, follower.pressed_at, follower.port, controller.armed = True, controller.frame, port, True
        elif follower.is_armed and not move.is_down:
            follower.is_armed = False
            if follower.press == SHORT:
                _press(controller, follower, port)
    elif mode in (MOMENTARY, HOLD) and not is_action:
        if move.is_down:
            _press(controller, follower, port)
        elif (
            mode == MOMENTARY and not move.last.is_down
        ):  # Otherwise it has been lifted, or was pressed in another song.
            turn(controller, follower.slot, follower.low, follower.low_unit)
    elif is_action or KNOB < mode <= TRIGGER:
        if _is_press(move) or (mode == TRIGGER and move.kind != FROM_NOTE):
            _press(controller, follower, port)
    elif mode > HOLD:
        start = follower.position if is_in_charge(follower) else position_of(follower)
        give(controller, follower, clamp(start + turns_of(mode, move.raw) / follower.clicks, 0.0, 1.0), port)
    elif (move.is_down or move.kind != FROM_NOTE) and (not follower.pickup or _is_picked_up(follower, move)):
        give(controller, follower, knob_position(follower, move.raw, move.position), port)


@cold
def _press(controller: Controller, follower: Follower, port: int) -> None:
    if follower.slot.role >= ACTION:
        fire(controller, follower.slot, follower.snapshot)
    elif follower.mode in (MOMENTARY, HOLD):
        hold_down(controller, follower, port, BY_HOLD if follower.mode == HOLD else BY_MOMENTARY)
    elif position_of(follower) < 0.5:
        turn(controller, follower.slot, follower.high, follower.high_unit)
    else:
        turn(controller, follower.slot, follower.low, follower.low_unit)


@kernel
def _is_press(move: Move) -> bool:
    """A footswitch that sends nothing on release repeats itself. A pedal on its way down does not."""
    return move.is_down and (move.kind == FROM_NOTE or not move.last.is_down or move.last.raw == move.raw)


@kernel
def _is_picked_up(follower: Follower, move: Move) -> bool:
    if is_in_charge(follower):
        return True
    position = position_of(follower)
    has_crossed = move.last.is_known and (move.last.position - position) * (move.position - position) <= 0
    return has_crossed or abs(move.position - position) <= _PICKUP_REACH


@kernel
def _report(controller: Controller, move: Move) -> None:
    """As `Router` reads it."""
    if begin_message(controller.moves, float(controller.frame), move.kind, 4):
        set_byte(controller.moves, 0, move.number)
        set_byte(controller.moves, 1, move.channel)
        set_byte(controller.moves, 2, move.raw)
        set_byte(controller.moves, 3, int(move.is_fine))
        end_message(controller.moves)
