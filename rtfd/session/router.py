"""Where each MIDI message goes."""

from collections import defaultdict

from rtfd.midi import decoder
from rtfd.midi.decoder import Decoder, Move, is_well_formed
from rtfd.midi.follower import is_from
from rtfd.midi.learning import Learning
from rtfd.midi.retuning import read_retuning
from rtfd.patch.patch import SetList
from rtfd.session.session import Session

_SENSING_SECONDS = 0.5  # MIDI says 0.3; the rest is for a busy computer


class Router:
    def __init__(self, session: Session) -> None:
        self.malformed = 0
        self.last_message = b""
        self.last_key: int | None = None
        self.learning: Learning | None = None
        self._session = session
        self._decoders: dict[str, Decoder] = defaultdict(Decoder)
        self._last_moves: dict[str, dict[tuple[str, int, int], Move]] = defaultdict(dict)
        self._last_sensed: dict[str, float] = {}

    @property
    def is_busy(self) -> bool:
        """Whether `tidy` has anything to wait for."""
        return any(it.is_waiting for it in self._decoders.values())

    def take(self, message: bytes, time: float, port: str = "") -> None:
        session = self._session
        session.time = time
        if not is_well_formed(message):
            self.malformed += 1
            return
        if port and (message[0] == decoder.ACTIVE_SENSING or port in self._last_sensed):
            self._last_sensed[port] = time
        if message[0] < decoder.SYSEX:
            self.last_message = message
            self._take_channel_message(message, port)
        elif message[0] == decoder.CLOCK:
            session.set_tempo(session.clock.tick(time, session.song.timing.tempo, port))
        elif message[0] == decoder.SYSTEM_RESET:
            session.keyboard.release()
        elif message[0] == decoder.SYSEX:
            try:
                retuning = read_retuning(message)
            except ValueError:
                self.malformed += 1
            else:
                if retuning:
                    session.keyboard.retune(retuning)

    def tidy(self, time: float) -> None:
        for port, port_decoder in self._decoders.items():
            for move in port_decoder.overdue(time) if port_decoder.is_waiting else ():
                self._follow(move, port)
        for port in [port for port, last in self._last_sensed.items() if time - last > _SENSING_SECONDS]:
            self.lose(port)

    def lose(self, port: str) -> None:
        """A controller has gone, and will never send its note-offs or lift its switches."""
        self._last_sensed.pop(port, None)
        self._last_moves.pop(port, None)
        self._session.let_go([mapping for mapping, holder in self._session.held.items() if holder == port])
        self._session.keyboard.release(port)

    def _take_channel_message(self, message: bytes, port: str) -> None:
        session, status = self._session, message[0] & 0xF0
        if status == decoder.PROGRAM:
            if not isinstance(session.show, SetList):
                for name in list(session.song.patch.snapshots)[message[1] :][:1]:
                    session.recall(name)
            elif session.show.channel in (None, (message[0] & 0x0F) + 1):
                session.select(message[1])
            return
        if status == decoder.NOTE_ON and message[2]:
            self.last_key = message[1]
        is_mapped = False
        for move in self._decoders[port].moves(message, session.time):
            is_mapped |= self._follow(move, port)
        # A key that works a switch does not also sound.
        if not (is_mapped and status == decoder.NOTE_ON and message[2]):
            session.keyboard.play(message, port)

    def _follow(self, move: Move, port: str) -> bool:
        """Returns whether it works a switch."""
        session, song, moves = self._session, self._session.song, self._last_moves[port]
        last, moves[move[:3]] = moves.get(move[:3]), move
        if move.kind == "rpn":
            session.keyboard.set_registered(move.channel - 1, move.number, move.raw)
        if session.held and not move.is_down:
            session.let_go([mapping for mapping in session.held if is_from(mapping.source, move, port)])
        if self.learning:
            self.learning.hear(move, session.time)
            return False
        followers = song.followers.get((move.kind, move.number), ())
        followers = [it for it in followers if is_from(it.mapping.source, move, port)]
        for follower in followers:
            mapping = follower.mapping
            if session.song is not song:
                break
            if follower.is_momentary and move.is_down:
                session.held[mapping] = port
            elif follower.is_momentary and last and last.is_down:
                continue  # It has been let go above, or was pressed in another song.
            value = follower.follow(move, last, session.value(mapping.address), song.timing)
            if value is not None and mapping.snapshot:
                session.recall(mapping.snapshot)
            elif value is not None:
                session.turn(mapping.address, value)
        return any(it.mapping.switch or not it.is_continuous for it in followers)
