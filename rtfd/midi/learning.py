"""Finding out which control the player has just moved."""

from rtfd.midi.decoder import Move
from rtfd.patch.patch import Source

_LISTEN_SECONDS = 0.08  # long enough for the rest of a 14-bit or NRPN value to arrive
_NOT_CONTROLS = {0, 32, *range(96, 102), *range(120, 128)}  # bank select, parameter numbers and channel modes


class Learning:
    def __init__(self, address: str) -> None:
        self.address = address
        self.ignored: Source | None = None
        self._heard: list[Move] = []
        self._first_time = 0.0

    @property
    def is_button(self) -> bool:
        """Whether it was a key or a footswitch, rather than a knob."""
        return all(move.kind == "note" or (move.kind == "cc" and move.raw in (0, 127)) for move in self._heard)

    def hear(self, move: Move, time: float) -> None:
        is_release = move.kind in ("note", "pressure") and move.raw == 0
        if is_release or move.kind == "rpn" or (move.kind in ("cc", "cc14") and move.number in _NOT_CONTROLS):
            return
        if self.ignored and _is_part_of(move, self.ignored):
            return
        if move.kind != "cc14" or move.is_fine:
            self._first_time = self._first_time if self._heard else time
            self._heard.append(move)

    def source(self, time: float) -> Source | None:
        """The control, once enough has been heard."""
        if not self._heard or time - self._first_time < _LISTEN_SECONDS:
            return None
        move = max(self._heard, key=lambda it: {"nrpn": 2, "cc14": 1}.get(it.kind, 0))
        return Source(move.kind, move.number, move.channel)


def _is_part_of(move: Move, source: Source) -> bool:
    bytes_of = {"cc14": (source.number, source.number + 32), "nrpn": (6, 38)}.get(source.kind, ())
    is_same = (move.kind, move.number) == (source.kind, source.number) or (
        move.kind == "cc" and move.number in bytes_of
    )
    return is_same and move.channel == source.channel
