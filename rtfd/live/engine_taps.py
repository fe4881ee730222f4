"""All that a live host does with the sound at an engine's edges: meters, the tuner, a recording and a file to play."""

from rtfd.common.errors import InputError
from rtfd.common.notices import Occasional, inform, notify
from rtfd.live.meters import Meters
from rtfd.live.options import Options, places_of
from rtfd.live.taps import Playback, Recording, Tap
from rtfd.live.tuner import Tuner
from rtfd.offline.file_input import FileInput
from rtfd.session.router import Router
from rtfd.session.session import Session


def open_input_file(options: Options) -> FileInput | None:
    return FileInput(options.input, places_of(options.in_channels, "input")) if options.input else None


class EngineTaps:
    """For the engine that the session has now."""

    def __init__(self, session: Session, router: Router, rate: int) -> None:
        self._session, self._engine, self._rate = session, session.client.engine, rate
        self.meters, self.output = Meters(self._engine), Tap(self._engine, self._engine.output, rate)
        self.tuner = Tuner(Tap(self._engine, self._engine.input, rate), session, router)
        self._file: FileInput | None = None
        self._playback: Playback | None = None
        self._recording: Recording | None = None
        self._faults, self._complaints = [0, 0, 0], [Occasional(10.0) for _ in range(3)]

    @property
    def has_played_file(self) -> bool:
        playback = self._playback
        return playback is None or (playback.end is not None and self._engine.frame >= playback.end)

    def play(self, file: FileInput | None, from_seconds: float = 0.0) -> None:
        if file:
            self._file = file
            file.skip(from_seconds)
            self._playback = Playback(self._engine, file, self._rate)

    def record(self, options: Options, channels: int) -> None:
        if options.record:
            self._recording = Recording(options.record, self.output, self._rate, channels)
            inform(f"Recording to {self._recording.path}.")

    def go_on(self, options: Options, channels: int, seconds: float) -> None:
        """With the files of an engine that has been replaced. One that fails must not stop the sound."""
        try:
            self.play(open_input_file(options), seconds)
        except InputError as error:
            notify(str(error))
        try:
            self.record(options, channels)
        except InputError as error:
            notify(str(error))

    def follow(self) -> None:
        if self._playback:
            self._playback.keep_ahead()
        self.tuner.listen()
        engine = self._engine
        faults = [engine.output.over, engine.input.not_finite, engine.output.not_finite]
        messages = (
            "The output is clipping, and is clamped at full scale. Lower host.level.",
            "The input has NaN or infinite samples, which are taken as silence.",
            self._session.nan_notice if engine.output.not_finite != self._faults[2] else "",
        )
        for count, before, complaint, message in zip(faults, self._faults, self._complaints, messages, strict=True):
            if count != before:
                complaint.notify(message)
        self._faults = faults
        if self._recording:
            self._recording.catch_up()

    def close(self) -> None:
        recording, self._recording, self._playback = self._recording, None, None
        if self._file:
            self._file.close()
        if recording:
            recording.close()
