"""What one mapping makes of its control's moves: a knob, a switch or an endless encoder."""

from rtfd.control.decoder import Move
from rtfd.model.parameter import Action, Continuous, Parameter, Value
from rtfd.model.units import Timing
from rtfd.patch.patch import Mapping

_PICKUP_REACH = 1.5 / 127


class Follower:
    def __init__(self, mapping: Mapping, parameter: Parameter) -> None:
        self.mapping, self.parameter = mapping, parameter
        self.is_pressed = False
        self._last: Move | None = None
        self._given: Value = None
        self._position = 0.0

    def hears(self, move: Move, port: str) -> bool:
        source = self.mapping.source
        return source.channel in (None, move.channel) and (source.port or "").casefold() in port.casefold()

    def follow(self, move: Move, current: Value, timing: Timing) -> Value:
        """The parameter's new value, or None to leave it. An action gets True when it should fire."""
        mapping, last, was_pressed = self.mapping, self._last, self.is_pressed
        self._last, self.is_pressed = move, move.raw > 0 if move.kind == "note" else move.position > 0.5
        # A footswitch that sends nothing on release repeats itself. A pedal on its way down does not.
        is_press = self.is_pressed and (not was_pressed or move.kind == "note" or (last and last.raw) == move.raw)
        if mapping.switch == "trigger":
            is_press = self.is_pressed or move.kind != "note"
        if isinstance(self.parameter, Action):
            return is_press or None
        if mapping.switch in ("toggle", "trigger"):
            return mapping.ends[self._position_of(current, timing) < 0.5] if is_press else None
        if self.is_momentary:
            return mapping.ends[self.is_pressed]
        if mapping.encoder:
            start = self._position if current == self._given else self._position_of(current, timing)
            return self._give(min(max(start + _turns(mapping.encoder, move.raw) / mapping.steps, 0.0), 1.0), timing)
        if move.kind == "note" and not self.is_pressed:
            return None
        if (
            mapping.pickup
            and current != self._given
            and not self._reaches(self._position_of(current, timing), move, last)
        ):
            return None
        # Steps share a knob's 128 values evenly.
        is_stepped = move.kind == "cc" and not self.is_continuous
        return self._give(move.raw / 128 if is_stepped else move.position, timing)

    def adopt(self, other: "Follower") -> None:
        """Learn where the control is from another follower of it."""
        self._last, self.is_pressed = other._last, other.is_pressed

    @property
    def is_continuous(self) -> bool:
        return isinstance(self.parameter, Continuous)

    @property
    def is_momentary(self) -> bool:
        is_key_to_switch = self.mapping.source.kind == "note" and not isinstance(self.parameter, Continuous | Action)
        return self.mapping.switch == "momentary" or (is_key_to_switch and not self.mapping.switch)

    def _give(self, position: float, timing: Timing) -> Value:
        self._position = position
        self._given = self.parameter.between(self.mapping.ends, position, timing, self.mapping.curve)
        return self._given

    def _position_of(self, value: Value, timing: Timing) -> float:
        return self.parameter.position(self.mapping.ends, value, timing, self.mapping.curve)

    @staticmethod
    def _reaches(position: float, move: Move, last: Move | None) -> bool:
        has_crossed = last is not None and (last.position - position) * (move.position - position) <= 0
        return has_crossed or abs(move.position - position) <= _PICKUP_REACH


def _turns(encoding: str, value: int) -> int:
    if encoding == "offset":
        return value - 64
    if value < 64:
        return value
    return 64 - value if encoding == "signed_bit" else value - 128
