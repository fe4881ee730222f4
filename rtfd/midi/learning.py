"""Finding out which control the player has just moved."""

from typing import NamedTuple

from rtfd.patch.patch import Source

_LISTEN_SECONDS = 0.08  # long enough for the rest of a 14-bit or NRPN value to arrive
_RELEASE_SECONDS = 0.8  # longer than a foot stays down, and shorter than the wait before it tries again
_NOT_CONTROLS = {0, 32, *range(96, 102), *range(120, 128)}  # bank select, parameter numbers and channel modes


class Move(NamedTuple):
    kind: str  # a mapping's source, or "rpn"
    number: int
    channel: int  # 1 to 16
    position: float  # 0 to 1
    raw: int
    is_fine: bool = False  # whether this control is known to send both bytes

    @property
    def is_down(self) -> bool:
        """As a key or a switch."""
        return self.raw > 0 if self.kind == "note" else self.position > 0.5


class Learning:
    def __init__(self, address: str, awaits_release: bool = False) -> None:
        self.address = address
        self.ignored: Source | None = None
        self._awaits_release = awaits_release
        self._heard: list[Move] = []  # the first moments of any control, and then more of the chosen one
        self._first_time = 0.0

    @property
    def has_heard(self) -> bool:
        return bool(self._heard)

    @property
    def is_button(self) -> bool:
        """Whether it was a key or a footswitch, rather than a knob."""
        kind = self._chosen().kind
        return kind == "note" or (kind == "cc" and self._values() <= {0, 127})

    @property
    def is_latching(self) -> bool:
        """Whether it was a footswitch that sent nothing as the foot came off."""
        return self._chosen().kind == "cc" and self._values() in ({0}, {127})

    def hear(self, move: Move, time: float) -> None:
        is_release = move.kind in ("note", "pressure") and move.raw == 0
        if is_release or move.kind == "rpn" or (move.kind in ("cc", "cc14") and move.number in _NOT_CONTROLS):
            return
        if (self.ignored and self.ignored.overlaps(_source_of(move))) or (move.kind == "cc14" and not move.is_fine):
            return
        self._first_time = self._first_time if self._heard else time
        since = time - self._first_time
        if since < _LISTEN_SECONDS or (since < _RELEASE_SECONDS and _source_of(move) == self._chosen()):
            self._heard.append(move)

    def source(self, time: float) -> Source | None:
        """The control, once enough has been heard."""
        if not self._heard:
            return None
        wait = _RELEASE_SECONDS if self._awaits_release and self.is_latching else _LISTEN_SECONDS
        return self._chosen() if time - self._first_time >= wait else None

    def _chosen(self) -> Source:
        return _source_of(max(self._heard, key=lambda it: {"nrpn": 2, "cc14": 1}.get(it.kind, 0)))

    def _values(self) -> set[int]:
        chosen = self._chosen()
        return {move.raw for move in self._heard if _source_of(move) == chosen}


def _source_of(move: Move) -> Source:
    return Source(move.kind, move.number, move.channel)
