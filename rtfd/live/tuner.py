"""The tuner of a live host. It listens while `host.tuner` is on."""

from rtfd.live.taps import Tape
from rtfd.session.router import Router
from rtfd.session.session import Stage
from rtfd.tuning.pitch import Needle, Reading, name_pitch


class Tuner:
    def __init__(self, tape: Tape, stage: Stage, router: Router) -> None:
        self.reading: Reading | None = None
        self._tape, self._stage, self._router = tape, stage, router
        self._needle: Needle | None = None
        self._frame = 0

    def listen(self) -> None:
        """A key played since the tuner came on is its target."""
        stage = self._stage
        if not stage.host_values["host.tuner"]:
            self.reading = self._needle = self._router.last_key = None
            self._frame = stage.driver.engine.frame
            return
        self._needle = self._needle or Needle(stage.driver.rate)
        audio, self._frame = self._tape.since(self._frame)
        hertz, song = self._needle.feed(audio), stage.song
        self.reading = name_pitch(hertz, song.patch.tuning, song.a4, self._router.last_key) if hertz else None
