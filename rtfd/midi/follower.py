"""What one mapping makes of its control's moves: a knob, a switch or an endless encoder."""

from rtfd.midi.decoder import Move
from rtfd.params.parameter import Action, Continuous, Parameter, Value
from rtfd.params.units import Timing
from rtfd.patch.patch import Mapping, Source

_PICKUP_REACH = 1.5 / 127


def is_from(source: Source, move: Move, port: str) -> bool:
    is_same = (source.kind, source.number) == (move.kind, move.number) and source.channel in (None, move.channel)
    return is_same and (source.port or "").casefold() in port.casefold()


class Follower:
    def __init__(self, mapping: Mapping, parameter: Parameter) -> None:
        self.mapping, self.parameter = mapping, parameter
        self.is_continuous = isinstance(parameter, Continuous)
        is_key_to_switch = mapping.source.kind == "note" and not (self.is_continuous or mapping.switch)
        self.is_momentary = (mapping.switch == "momentary" or is_key_to_switch) and not isinstance(parameter, Action)
        self._given: Value = None
        self._position = 0.0

    def follow(self, move: Move, last: Move | None, current: Value, timing: Timing) -> Value:
        """The parameter's new value, or None to leave it. An action gets True when it should fire.

        `last` is the same control's move before this one, in whichever song that was.
        """
        mapping = self.mapping
        if isinstance(self.parameter, Action):
            return self._is_press(move, last) or None
        if mapping.switch in ("toggle", "trigger"):
            return mapping.ends[self._position_of(current, timing) < 0.5] if self._is_press(move, last) else None
        if self.is_momentary:
            return mapping.ends[move.is_down]
        if mapping.encoder:
            start = self._position if current == self._given else self._position_of(current, timing)
            return self._give(min(max(start + _turns(mapping.encoder, move.raw) / mapping.steps, 0.0), 1.0), timing)
        if move.kind == "note" and not move.is_down:
            return None
        if mapping.pickup and current != self._given and not _reaches(self._position_of(current, timing), move, last):
            self.let_go()
            return None
        # Steps share a knob's 128 values evenly.
        is_stepped = move.kind == "cc" and not self.is_continuous
        return self._give(move.raw / 128 if is_stepped else move.position, timing)

    def let_go(self) -> None:
        """The control may have moved away from the value that it last gave."""
        self._given = None

    def _is_press(self, move: Move, last: Move | None) -> bool:
        if move.kind == "note":
            return move.is_down
        # A footswitch that sends nothing on release repeats itself. A pedal on its way down does not.
        is_new = last is None or not last.is_down or last.raw == move.raw
        return self.mapping.switch == "trigger" or (move.is_down and is_new)

    def _give(self, position: float, timing: Timing) -> Value:
        self._position = position
        self._given = self.parameter.between(self.mapping.ends, position, timing, self.mapping.curve)
        return self._given

    def _position_of(self, value: Value, timing: Timing) -> float:
        return self.parameter.position(self.mapping.ends, value, timing, self.mapping.curve)


def _reaches(position: float, move: Move, last: Move | None) -> bool:
    has_crossed = last is not None and (last.position - position) * (move.position - position) <= 0
    return has_crossed or abs(move.position - position) <= _PICKUP_REACH


def _turns(encoding: str, value: int) -> int:
    if encoding == "offset":
        return value - 64
    if value < 64:
        return value
    return 64 - value if encoding == "signed_bit" else value - 128
