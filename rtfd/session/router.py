"""How MIDI that comes through Python reaches the compiled control, and what Python learns of the rest."""

from collections.abc import Sequence

from rtfd.engine.messages import LONGEST_MESSAGE, MessageQueue
from rtfd.midi import dispatch
from rtfd.midi.controller import FILE_PORT, Controller
from rtfd.midi.decoder import KINDS, TOP
from rtfd.midi.learning import Learning, Move
from rtfd.native.memory import Ints
from rtfd.session.score import Event, without_early_note_offs
from rtfd.session.session import Session


class Router:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._learning: Learning | None = None

    @property
    def now(self) -> float:
        """The seconds of sound so far, which is the clock that learning goes by."""
        return self._session.client.now / self._session.client.rate

    @property
    def malformed(self) -> int:
        return self._controller.malformed

    @property
    def last_message(self) -> bytes:
        packed = self._controller.last_message
        return packed.to_bytes(4, "little")[: packed >> 24]

    @property
    def last_key(self) -> int | None:
        return key if (key := self._controller.last_key) >= 0 else None

    @property
    def has_played_score(self) -> bool:
        return self._controller.score.is_empty

    @property
    def learning(self) -> Learning | None:
        """While there is one, it hears the controls in place of the mappings."""
        if self._learning:
            self._session.client.sync()
            for frame, kind, (number, channel, raw, is_fine) in self._controller.moves.take_numbers():
                position = raw / (TOP if KINDS[kind] in ("cc14", "nrpn", "bend") else 127)
                move = Move(KINDS[kind], number, channel, position, raw, bool(is_fine))
                self._learning.hear(move, frame / self._session.client.rate)
        return self._learning

    @learning.setter
    def learning(self, learning: Learning | None) -> None:
        self._session.client.sync()
        self._controller.moves.take_numbers()
        self._learning, self._controller.is_learning = learning, learning is not None

    @property
    def _controller(self) -> Controller:
        return self._session.control.controller

    def forget_last_key(self) -> None:
        self._controller.last_key = -1

    def take(self, message: bytes, port: str = "") -> None:
        number = self._session.control.port_number(port)
        if len(message) <= 3:
            self._session.send(dispatch.MESSAGE, number, int.from_bytes(message, "little"), len(message))
            return
        data = Ints.table(list(message[:-1][: LONGEST_MESSAGE - 1] + message[-1:]))  # No longer one means anything.
        self._session.send(dispatch.SYSEX, number, data.address, len(data.array))
        self._session.client.retire(data)

    def play_key(self, key: int, velocity: int, port: str) -> None:
        """Straight to the instruments: it is neither learned nor taken for a footswitch."""
        self._session.control.send(dispatch.KEY, self._session.control.port_number(port), key, velocity)

    def lose(self, port: str) -> None:
        """A controller has gone, and will never send its note-offs or lift its switches."""
        self._session.send(dispatch.LOSE, self._session.control.port_number(port))

    def play_score(self, events: Sequence[Event], is_live: bool = False) -> None:
        """Call it before the first sound. A live host plays on after the last event, so then the keys are let go."""
        messages = [
            (round(seconds * self._session.client.rate), FILE_PORT, it)
            for seconds, it in without_early_note_offs(events)
        ]
        if is_live and messages:
            self._session.control.name_port(FILE_PORT, "file")
            messages.append((messages[-1][0], -1 - FILE_PORT, b""))
        self._controller.score, self._session.client.engine.control_due = MessageQueue.of(messages), 0
