"""The songs that are sounding: the one that takes the input, and the tails of those before it."""

from rtfd.engine.driver import Driver
from rtfd.engine.steps import listen
from rtfd.host.song import Revision, Song
from rtfd.host.steps import FADE_SECONDS, Signal, Steps

MOST_TAILS = 4
_RELINK_SECONDS = 0.4  # a modulation's depth fades more slowly than a fader


class Mixer:
    def __init__(self, driver: Driver, first: Song) -> None:
        self.current = first
        self.tails: dict[Song, int] = {}  # oldest first, with the frame at which each was left
        self._fading: dict[Song, int] = {}  # with the frame by which each is silent
        self._moving_until: int | None = None
        self._driver = driver
        self._replan()

    @property
    def sounding(self) -> list[Song]:
        return [self.current, *self.tails, *self._fading]

    @property
    def is_busy(self) -> bool:
        """Whether `tidy` has anything to wait for."""
        return self._moving_until is not None or bool(self.tails)

    def enter(self, song: Song, tempo: float | None) -> None:
        driver, is_sounding = self._driver, song in self.sounding
        self.current.leave()
        driver.set(self.current.feed, 0.0)
        self.tails[self.current] = driver.now
        self.tails.pop(song, None)
        self._fading.pop(song, None)
        if len(self.tails) > MOST_TAILS:
            self._fade_out(next(iter(self.tails)))
        song.begin(is_sounding, tempo)
        if not is_sounding:
            driver.set(song.feed, 0.0, at_once=True)
        driver.set(song.feed, 1.0)
        driver.set(song.level, 1.0, at_once=not is_sounding)
        self.current = song
        self._move(FADE_SECONDS)

    def revise(self, song: Song, revision: Revision) -> None:
        is_sounding = song in self.sounding
        song.take(revision, fade=is_sounding)
        if song is not self.current and is_sounding:
            song.leave()
        if is_sounding:
            self._move(_RELINK_SECONDS)

    def tidy(self) -> None:
        """Drop what has faded or died away, and the steps that fading needed."""
        frame, before = self._driver.engine.frame, len(self.sounding)
        self._fading = {song: end for song, end in self._fading.items() if frame < end}
        self.tails = {
            song: left
            for song, left in self.tails.items()
            if frame < max(left, song.listener.last_heard) + song.longest_silence
        }
        has_arrived = self._moving_until is not None and frame >= self._moving_until
        if has_arrived:
            self._moving_until = None
            for song in self.sounding:
                song.graph.finish_fades()
        if has_arrived or len(self.sounding) != before:
            self._replan()

    def _fade_out(self, song: Song) -> None:
        del self.tails[song]
        self._driver.set(song.level, 0.0)
        self._fading[song] = self._driver.now + int(FADE_SECONDS * self._driver.rate)

    def _move(self, seconds: float) -> None:
        self._moving_until = max(self._moving_until or 0, self._driver.now + int(seconds * self._driver.rate))
        self._replan()

    def _replan(self) -> None:
        engine, steps, at_rest = self._driver.engine, Steps(), self._moving_until is None
        host_input, channels, heard = Signal(engine.input.bus, engine.input.channels), engine.output.channels, []
        for song in self.sounding:
            fed = steps.mix([(host_input, song.feed)], host_input.channels, at_rest and song is self.current)
            heard.append((song.graph.add_steps(steps, fed, channels, at_rest), song.level))
            if song in self.tails:
                steps.add(listen, song.listener, inputs=heard[-1][0].bus, in_channels=channels)
        output = steps.mix(heard, channels, at_rest)
        self._driver.play(steps.blocks, steps.controls, steps.memories, output.bus)
