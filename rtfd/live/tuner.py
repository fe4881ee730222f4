"""The tuner of a live host. It listens while `host.tuner` is on."""

from rtfd.live.taps import Tap
from rtfd.session.router import Router
from rtfd.session.session import Session
from rtfd.tuning.pitch import Needle, Reading, name_pitch


class Tuner:
    def __init__(self, tap: Tap, session: Session, router: Router) -> None:
        self.reading: Reading | None = None
        self._tap, self._session, self._router = tap, session, router
        self._needle: Needle | None = None
        self._frame = 0

    def listen(self) -> None:
        """A key played since the tuner came on is its target."""
        session = self._session
        if not session.control.cells["host.tuner"].value:
            self.reading = self._needle = None
            self._router.forget_last_key()
            self._frame = session.client.engine.frame
            return
        self._needle = self._needle or Needle(session.client.rate)
        audio, self._frame = self._tap.since(self._frame)
        hertz, song = self._needle.feed(audio), session.playing
        self.reading = name_pitch(hertz, song.tuning, None, self._router.last_key) if hertz else None
