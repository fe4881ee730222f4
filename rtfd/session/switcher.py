"""The songs that are sounding: the one that takes the input, and the tails of those before it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rtfd.engine.client import EngineClient
from rtfd.engine.steps import listen
from rtfd.graph.graph import DEPTH_FADE_SECONDS
from rtfd.graph.steps import FADE_SECONDS, Signal, Steps
from rtfd.session.song import Revision, Song

MOST_TAILS = 4


class SongSwitcher:
    def __init__(self, client: EngineClient, first: Song) -> None:
        self.current = first
        self.tails: dict[Song, int] = {}  # oldest first, with the frame at which each was left
        self._fading: dict[Song, int] = {}  # with the frame at which each began to
        self._spent: dict[Song, Callable[[], bool]] = {}  # to be wiped, with whether the audio thread has let go
        self._moving_until: int | None = None
        self._client = client
        client.set(first.feed, 1.0, at_once=True)
        self._replan()

    @property
    def sounding(self) -> list[Song]:
        return [self.current, *self.tails, *self._fading]

    @property
    def is_busy(self) -> bool:
        """Whether `tidy` has anything to wait for."""
        return self._moving_until is not None or bool(self.tails or self._spent)

    def enter(self, song: Song, tempo: float | None) -> None:
        self._wipe_spent()
        # A song that the audio thread has not yet let go of goes on as it is: to empty it there would take too long.
        client, left, is_sounding = self._client, self.current, song in (*self.sounding, *self._spent)
        for songs in (self.tails, self._fading, self._spent):
            songs.pop(song, None)
        oldest = list(self.tails)[: len(self.tails) >= MOST_TAILS]
        with self._moving(FADE_SECONDS):
            left.leave()
            client.set(left.feed, 0.0)
            self.tails[left], self.current = client.now, song
            for tail in oldest:
                self._fading[tail] = self.tails.pop(tail)
                client.set(tail.level, 0.0)
            song.begin(is_sounding, tempo)
            if not is_sounding:
                client.set(song.feed, 0.0, at_once=True)
            client.set(song.feed, 1.0)
            client.set(song.level, 1.0, at_once=not is_sounding)
        self._fading |= dict.fromkeys(oldest, client.now)

    def revise(self, song: Song, revision: Revision) -> None:
        if song not in self.sounding:
            song.take(revision, fade=False)
            return
        with self._moving(DEPTH_FADE_SECONDS):
            song.take(revision, fade=True)
            if song is not self.current:
                song.leave()

    def tidy(self) -> None:
        """Drop what has faded or died away, and the steps that fading needed."""
        self._wipe_spent()
        frame, before = self._client.engine.frame, self.sounding
        fade = int(FADE_SECONDS * self._client.rate)
        self._fading = {song: start for song, start in self._fading.items() if frame < start + fade}
        self.tails = {
            song: left
            for song, left in self.tails.items()
            if frame < max(left, song.listener.last_heard) + song.longest_silence
        }
        has_arrived = self._moving_until is not None and frame >= self._moving_until
        if has_arrived:
            self._moving_until = None
        has_faded = [song.graph.finish_fades(frame) for song in self.sounding]
        if has_arrived or any(has_faded) or len(self.sounding) != len(before):
            self._replan()
            self._spent |= dict.fromkeys(set(before) - set(self.sounding), self._client.milestone())

    def _wipe_spent(self) -> None:
        for song in [song for song, is_let_go in self._spent.items() if is_let_go()]:
            del self._spent[song]
            song.wipe()

    @contextmanager
    def _moving(self, seconds: float) -> Iterator[None]:
        """Fades and the plan that holds them start on one frame. The time allowed counts from when they were sent."""
        self._moving_until = self._moving_until or 0
        with self._client.together():
            yield
            self._replan()
        self._moving_until = max(self._moving_until, self._client.now + int(seconds * self._client.rate))

    def _replan(self) -> None:
        engine, steps, at_rest = self._client.engine, Steps(), self._moving_until is None
        host_input, channels, heard = Signal(engine.input.bus, engine.input.channels), engine.output.channels, []
        for song in self.sounding:
            fed = steps.mix([(host_input, song.feed)], host_input.channels, at_rest and song is self.current)
            heard.append((song.graph.add_steps(steps, fed, channels, at_rest), song.level))
            if song in self.tails:
                steps.add(listen, song.listener, inputs=heard[-1][0].bus, in_channels=channels)
        output = steps.mix(heard, channels, at_rest)
        self._client.play(steps.blocks, steps.controls, steps.memories, steps.loops, output.bus)
