"""Where each MIDI message goes."""

from collections import defaultdict

from rtfd.midi import decoder
from rtfd.midi.decoder import Decoder, Move, is_well_formed
from rtfd.midi.follower import is_from
from rtfd.midi.learning import Learning
from rtfd.midi.retuning import read_retuning
from rtfd.patch.patch import SetList
from rtfd.session.session import Stage

_SENSING_SECONDS = 0.5  # MIDI says 0.3; the rest is for a busy computer


class Router:
    def __init__(self, stage: Stage) -> None:
        self.malformed = 0
        self.last_message = b""
        self.last_key: int | None = None
        self.learning: Learning | None = None
        self._stage = stage
        self._decoders: dict[str, Decoder] = defaultdict(Decoder)
        self._last_moves: dict[str, dict[tuple[str, int, int], Move]] = defaultdict(dict)
        self._last_sensed: dict[str, float] = {}

    @property
    def is_busy(self) -> bool:
        """Whether `tidy` has anything to wait for."""
        return any(it.is_waiting for it in self._decoders.values())

    def take(self, message: bytes, time: float, port: str = "") -> None:
        stage = self._stage
        stage.time = time
        if not is_well_formed(message):
            self.malformed += 1
            return
        if port and (message[0] == decoder.ACTIVE_SENSING or port in self._last_sensed):
            self._last_sensed[port] = time
        if message[0] < decoder.SYSEX:
            self.last_message = message
            self._take_channel_message(message, port)
        elif message[0] == decoder.CLOCK:
            stage.set_tempo(stage.clock.tick(time, stage.song.timing.tempo, port))
        elif message[0] == decoder.SYSTEM_RESET:
            stage.keyboard.release()
        elif message[0] == decoder.SYSEX:
            try:
                retuning = read_retuning(message)
            except ValueError:
                self.malformed += 1
            else:
                if retuning:
                    stage.keyboard.retune(retuning)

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
        self._stage.let_go([mapping for mapping, holder in self._stage.held.items() if holder == port])
        self._stage.keyboard.release(port)

    def _take_channel_message(self, message: bytes, port: str) -> None:
        stage, status = self._stage, message[0] & 0xF0
        if status == decoder.PROGRAM:
            if not isinstance(stage.show, SetList):
                for name in list(stage.song.patch.snapshots)[message[1] :][:1]:
                    stage.recall(name)
            elif stage.show.channel in (None, (message[0] & 0x0F) + 1):
                stage.select(message[1])
            return
        if status == decoder.NOTE_ON and message[2]:
            self.last_key = message[1]
        is_mapped = False
        for move in self._decoders[port].moves(message, stage.time):
            is_mapped |= self._follow(move, port)
        # A key that works a switch does not also sound.
        if not (is_mapped and status == decoder.NOTE_ON and message[2]):
            stage.keyboard.play(message, port)

    def _follow(self, move: Move, port: str) -> bool:
        """Returns whether it works a switch."""
        stage, song, moves = self._stage, self._stage.song, self._last_moves[port]
        last, moves[move[:3]] = moves.get(move[:3]), move
        if move.kind == "rpn":
            stage.keyboard.set_registered(move.channel - 1, move.number, move.raw)
        if stage.held and not move.is_down:
            stage.let_go([mapping for mapping in stage.held if is_from(mapping.source, move, port)])
        if self.learning:
            self.learning.hear(move, stage.time)
            return False
        followers = song.followers.get((move.kind, move.number), ())
        followers = [it for it in followers if is_from(it.mapping.source, move, port)]
        for follower in followers:
            mapping = follower.mapping
            if stage.song is not song:
                break
            if follower.is_momentary and move.is_down:
                stage.held[mapping] = port
            elif follower.is_momentary and last and last.is_down:
                continue  # It has been let go above, or was pressed in another song.
            value = follower.follow(move, last, stage.value(mapping.address), song.timing)
            if value is not None and mapping.snapshot:
                stage.recall(mapping.snapshot)
            elif value is not None:
                stage.turn(mapping.address, value)
        return any(it.mapping.switch or not it.is_continuous for it in followers)
