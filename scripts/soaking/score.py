"""One round of the set: what the player plays and presses, and when. Every round is the same."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scripts.soaking.show import INSTRUMENTS, RATE, SONGS

Event = tuple[int, bytes]

SKIM = 12032  # frames in each song, as the player steps through the set; five then sound at once
LOOP = 24007  # frames in the ruler's loop
# In seconds from the ruler's start:
SILENCE = 3.4, 3.9
RECORD, CLICK, OVERDUB, SECOND_CLICK, OVERDUB_END, UNDO, STOP = 5.0, 5.1, 6.02, 6.25, 6.45, 7.42, 8.45
NOTE, STEADY = 8.7, (10.0, 11.5)
_CLOCKED = ("demo-rhythm", "edited")  # songs that are sent a clock, if any are


class Lamp(NamedTuple):
    frame: int  # by which it must show this
    cc: int
    value: int


def at(seconds: float) -> int:
    return round(seconds * RATE)


class Score:
    def __init__(self, has_clock: bool = False) -> None:
        self.frames = 0
        self.events: list[Event] = []
        self.lamps: list[Lamp] = []
        self.songs: list[tuple[int, int]] = []  # the frame of each change, and the song's index
        self._deeds: list[tuple[int, str]] = []
        for index in range(len(SONGS) - 1):
            self._enter(index, "stepping through")
            self.frames += SKIM
        for index, song in enumerate(SONGS[:-1]):
            self._enter(index, "change of song")
            self._play(song, seconds := 12 if song == "demo-solo" else 6)
            if has_clock and song in _CLOCKED:
                self.events += [(self.frames + it, b"\xf8") for it in range(0, at(seconds), RATE // 48)]
            self.frames += at(seconds)
        self.ruler = self.frames
        self._enter(len(SONGS) - 1, "change of song")
        self._play_ruler()
        self.frames += at(12)
        self.events.sort(key=lambda it: it[0])
        self._deeds.sort()

    def describe(self, frame: int) -> str:
        """What the player had last done."""
        song = SONGS[max(it for it in self.songs if it[0] <= frame)[1]]
        since, deed = max(it for it in self._deeds if it[0] <= frame)
        return f"{song}, {1000 * (frame - since) / RATE:.0f} ms after {deed}"

    def with_stuck_note(self) -> list[Event]:
        """The events, and one more note of the winds, which is held until the silence has been listened to."""
        start, end = self.songs[-2][0] - at(0.3), self.ruler + at(SILENCE[1] + 0.05)
        return sorted([*self.events, (start, b"\x90\x4f\x50"), (end, b"\x80\x4f\x00")], key=lambda it: it[0])

    def audio(self) -> NDArray[np.float32]:
        """A strummed chord each half second, and then the ruler's clicks and steady level."""
        sound, time = np.zeros(self.frames, np.float32), np.arange(at(0.5)) / RATE
        partials = 110 * np.outer([1, 1.498, 2, 2.52, 2.997, 4], np.arange(1, 13)).reshape(-1, 1)
        chords = [
            (4 / partials * np.exp(-(4 + partials / 400) * time) * np.sin(2 * np.pi * step * partials * time)).sum(0)
            for step in (1, 1.335, 0.891, 1.122)
        ]
        sound[: self.ruler] = np.resize(np.concatenate(chords), self.ruler)
        ruler = sound[self.ruler :]
        ruler[[at(CLICK), at(SECOND_CLICK)]] = ruler[at(STEADY[0] - 0.3) : at(STEADY[1])] = 0.25
        return sound

    def _enter(self, index: int, deed: str) -> None:
        self.songs.append((self.frames, index))
        self._send(0, deed, [0xC0, index])

    def _send(self, seconds: float, deed: str, *messages: Iterable[int]) -> None:
        self.events += [(self.frames + at(seconds), bytes(it)) for it in messages]
        self._deeds += [(self.frames + at(seconds), deed)] * bool(deed)

    def _press(self, seconds: float, deed: str, cc: int, held: float = 0.05) -> None:
        self._send(seconds, deed, [0xB0, cc, 127])
        self._send(seconds + held, "", [0xB0, cc, 0])

    def _switch_on_and_off(self, on: float, off: float, cc: int) -> None:
        for seconds, value in ((on, 127), (off, 0)):
            self._press(seconds, f"a press of CC {cc}", cc)
            self.lamps.append(Lamp(self.frames + at(seconds + 0.5), cc, value))

    def _play(self, song: str, seconds: int) -> None:
        for step in range(50 * seconds):
            position = abs(step % 100 - 50)
            self._send(step / 50, "", [0xB0, 11, 127 - position], [0xB0, 1, position])
        self._switch_on_and_off(2.2, 3.2, 87)
        if song == "demo-solo":
            for when, deed in ((0.5, "record"), (2.5, "play"), (4, "overdub"), (5.5, "play")):
                self._press(when, f"the looper's {deed}", 80)
            self._press(7, "the looper's undo", 80, held=0.8)
            self._press(9, "the looper's stop", 80)
            self._press(9.2, "the looper's stop", 80)
            self._press(10.3, "the looper's clear", 80, held=0.8)
            self._switch_on_and_off(1, 8.3, 81)
        elif song in ("demo-rhythm", "demo-ambient"):
            self._switch_on_and_off(1, 4, 81)
        elif song in ("demo-ballad", "poly-octave", "voice", "spiral", "motion"):
            self._switch_on_and_off(4, 5, 80)
        if song in INSTRUMENTS:
            self._play_notes(seconds)

    def _play_notes(self, seconds: int) -> None:
        """The pedal, and one chord, are held across the change of song."""
        for beat in range(2 * seconds - 2):
            keys = [62 + (beat + it) % 10 for it in (0, 4, 7)]
            self._send(0.3 + beat / 2, "a chord", *([0x90, it, 90] for it in keys))
            self._send(0.7 + beat / 2, "a chord's end", *([0x80, it, 0] for it in keys))
        self._send(seconds - 0.4, "a chord", *([0x90, it, 90] for it in (50, 57, 73)))
        self._send(seconds + 0.1, "a chord's end", *([0x80, it, 0] for it in (50, 57, 73)))
        for when, value in ((1, 127), (2.5, 0), (seconds - 0.2, 127), (seconds + 0.2, 0)):
            self._send(when, "the sustain pedal", [0xB0, 64, value])

    def _play_ruler(self) -> None:
        self._press(4, "a panic", 20)
        self._press(4.8, "the looper's clear", 21)
        for seconds in (RECORD, RECORD + LOOP / RATE, OVERDUB, OVERDUB_END):
            self._press(seconds, "the looper's press", 22)
        self._press(UNDO, "the looper's undo", 23)
        self._press(STOP, "the looper's stop", 24)
        self._send(NOTE, "a note", [0x90, 60, 100])
        self._send(NOTE + 0.1, "", [0x80, 60, 0])
