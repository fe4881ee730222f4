"""The tuner: the pitch of a window, of a recording or of live input, and its name in a tuning."""

import math
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtfd.tuning.partials import TREBLE_HZ, Estimate, Floats, estimate, still_sounds
from rtfd.tuning.tuning import Tuning, key_name

# The longest resolves the lowest notes. The shorter ones follow vibrato, and notes that die fast.
_WINDOW_SECONDS = (0.4, 0.2, 0.1, 0.05)
_CLEAR = 0.9
_SAME_NOTE_CENTS = 70.0
_SILENCE = 1e-7  # RMS
_MOST_FRAMES = 48
_LONGEST_SECONDS = 4.0
_FAST_DECAY = 20.0  # dB a second

_NEEDLE_INTERVAL = 0.05
_NEEDLE_GATE = 10 ** (-70 / 20)
_NEEDLE_HOLD_SECONDS = 0.4


@dataclass(frozen=True)
class Reading:
    hz: float
    key: int
    note: str
    cents: float  # above the key's pitch in the tuning


def name_pitch(hz: float, tuning: Tuning, a4: float | None = None, target_key: int | None = None) -> Reading:
    """How `hz` stands to the target key or, if there is none or it is unmapped, to the nearest key."""
    offsets = {key: _cents(hz, pitch) for key, pitch in enumerate(tuning.frequencies(a4)) if pitch is not None}
    key = target_key if target_key in offsets else min(offsets, key=lambda key: abs(offsets[key]))
    return Reading(hz, key, key_name(key), offsets[key])


def detect_pitch(samples: ArrayLike, rate: float) -> float | None:
    """The pitch in Hz of a window of (frames,) or (frames, channels). If the pitch moves, that of the window's end."""
    for channel in _channels(samples):
        best: Estimate | None = None
        for halvings in range(len(_WINDOW_SECONDS)):
            part = channel[-max(len(channel) >> halvings, 1) :]
            found = estimate(part, rate) if part.std() > _SILENCE else None
            # A short window cannot resolve a low note, and hears only its loudest partial.
            if not (best and found and _is_partial(found.hz, best.hz, channel, rate)):
                best = _better(best, found)
            if _settled(best):
                break
        if best:
            return best.hz
    return None


def recording_pitch(samples: ArrayLike, rate: float) -> float | None:
    """The pitch in Hz of the note in a recording. If there are several, that of the most prominent."""
    for channel in _channels(samples):
        best: Estimate | None = None
        for seconds in _WINDOW_SECONDS:
            best = _better(best, _prominent_note(channel, rate, seconds))
            if best and best.clarity >= _CLEAR:
                break
        treble = _brief_treble(channel, rate)
        if treble and not (best and _same_note(best.hz, treble)):
            return treble
        if best:
            return best.hz
    return None


class Needle:
    """A steady reading of live input. It analyses once for each 50 ms that it is fed, and at most once a call."""

    def __init__(self, rate: float) -> None:
        self.hz: float | None = None
        self._last: float | None = None  # the reading, kept after the needle has dropped
        self._rate = rate
        self._window = np.zeros((round(_WINDOW_SECONDS[0] * rate), 1))
        self._unread = 0  # frames since the last analysis
        self._unconfirmed = 0  # frames since an analysis last agreed with the reading
        self._heard_for = 0  # frames since the note of the recent analyses was first heard
        self._recent: deque[float] = deque(maxlen=5)

    def feed(self, block: ArrayLike) -> float | None:
        """Take the next (frames,) or (frames, channels) of input, and return the reading in Hz."""
        frames = _as_columns(block)
        if not frames.size:
            return self.hz
        if frames.shape[1] != self._window.shape[1]:
            self._window = np.zeros((len(self._window), frames.shape[1]))
        self._window = np.concatenate([self._window, frames])[-len(self._window) :]
        self._unread += len(frames)
        # A caller that comes every 50 ms brings a block less now and then, and still wants a fresh reading.
        if self._unread >= 0.8 * _NEEDLE_INTERVAL * self._rate:
            self._unconfirmed += self._unread
            latest = np.nan_to_num(self._window[-len(self._window) // 4 :], posinf=0, neginf=0)
            self._follow(self._heard() if latest.std(axis=0).max() > _NEEDLE_GATE else None, self._unread)
            self._unread = 0
        return self.hz

    def _heard(self) -> float | None:
        hz = detect_pitch(self._window, self._rate)
        if hz is None or self._last is None or _same_note(hz, self._last):
            return hz
        channel = _channels(self._window)[0]
        if _has_attack(channel):
            return hz
        # What outlasts a note is no new one: the body's ringing after a treble note, or an upper partial of a string.
        if self._last > max(hz, TREBLE_HZ) and _dies_fast(channel[len(channel) // 2 :], self._rate):
            return None
        if self.hz and _is_partial(hz, self.hz, channel, self._rate):
            return hz / round(hz / self.hz)
        return hz

    def _follow(self, hz: float | None, frames: int) -> None:
        if hz is not None:
            if self._recent and not _same_note(hz, self._recent[-1]):
                self._recent.clear()
            self._heard_for = self._heard_for + frames if self._recent else 0
            self._recent.append(hz)
        if hz is not None and self._heard_for > _settling_seconds(hz) * self._rate and len(self._recent) > 1:
            self.hz = self._last = statistics.median(self._recent)
            self._unconfirmed = 0
        elif self._unconfirmed > _NEEDLE_HOLD_SECONDS * self._rate:
            self.hz = None
            if hz is None:
                self._recent.clear()


def _cents(hz: float, reference: float) -> float:
    return 1200 * math.log2(hz / reference)


def _same_note(hz: float, other: float) -> bool:
    return abs(_cents(hz, other)) < _SAME_NOTE_CENTS


def _is_partial(hz: float, lower: float, channel: Floats, rate: float) -> bool:
    """Whether `hz` is a low partial of the note at `lower`, which has not ended."""
    multiple = round(hz / lower)
    return 2 <= multiple <= 3 and _same_note(hz, multiple * lower) and still_sounds(channel, rate, lower, multiple)


def _has_attack(channel: Floats) -> bool:
    levels = np.array([part.std() for part in np.array_split(channel, 8)])
    return bool((levels[2:] > 1.5 * np.maximum(levels[1:-1], levels[:-2])).any())


def _dies_fast(sound: Floats, rate: float) -> bool:
    """Whether the second half is quieter than the first by more than a string's decay explains."""
    half = len(sound) // 2
    return bool(sound[half:].std() < sound[:half].std() * 10 ** (-_FAST_DECAY * half / rate / 20))


def _settling_seconds(hz: float) -> float:
    """How long a new note must last to be shown. In an attack a low note's partials blur, and the loudest is heard."""
    return min(30 / hz, 0.14)


def _as_columns(samples: ArrayLike) -> Floats:
    array = np.asarray(samples, dtype=np.float64)
    return array[:, None] if array.ndim == 1 else array


def _channels(samples: ArrayLike) -> list[Floats]:
    """The channels that sound, loudest first. They are not summed, since two microphones can cancel a partial."""
    columns = _as_columns(samples)
    if not columns.size:
        return []
    channels = [np.nan_to_num(column, posinf=0, neginf=0) for column in columns.T]
    levels = np.array([channel.std() for channel in channels])
    return [channels[index] for index in np.argsort(-levels) if levels[index] > max(_SILENCE, 0.05 * levels.max())]


def _settled(found: Estimate | None) -> bool:
    return found is not None and found.clarity >= _CLEAR and found.has_fundamental


def _better(longer: Estimate | None, shorter: Estimate | None) -> Estimate | None:
    """A longer window is more exact, but it blurs a moving pitch, and takes two notes for partials of a third."""
    if longer is None or shorter is None:
        return longer or shorter
    two_notes = _settled(shorter) and not _same_note(shorter.hz, longer.hz)
    return shorter if two_notes or shorter.clarity > longer.clarity + 0.1 else longer


def _prominent_note(channel: Floats, rate: float, seconds: float) -> Estimate | None:
    """The note that the loudest windows of a given length agree on."""
    length = max(min(round(seconds * rate), len(channel)), 1)
    frames = np.lib.stride_tricks.sliding_window_view(channel, length)
    starts = np.arange(0, len(frames), max(length // 3, 1))
    levels = np.array([frames[start].std() for start in starts])
    loudest = np.argsort(-levels, kind="stable")[:_MOST_FRAMES]
    loudest = loudest[levels[loudest] > max(_SILENCE, 0.03 * levels.max())]
    found = {index: result for index in loudest if (result := estimate(frames[starts[index]], rate))}
    indices = np.array(list(found), dtype=int)
    if not found or (levels[indices] ** 2).sum() < 0.4 * (levels[loudest] ** 2).sum():
        return None

    hz, clarity, has_fundamental = np.array(list(found.values())).T
    cents, weights = 1200 * np.log2(hz), levels[indices] * clarity
    agree = np.abs(cents[:, None] - cents) < _SAME_NOTE_CENTS
    note = agree[np.argmax(agree @ weights)]
    overall = Estimate(
        float(2 ** (_middle_mean(cents[note]) / 1200)),
        float(weights.sum() / levels[loudest].sum()),
        bool(np.average(has_fundamental[note], weights=weights[note]) > 0.5),
    )
    # A steady note is measured best as a whole: the error from noise falls as the length to the power 1.5.
    first, last = starts[indices[note]].min(), starts[indices[note]].max()
    whole = estimate(channel[first : min(last + length, first + round(_LONGEST_SECONDS * rate))], rate)
    if whole and whole.clarity > overall.clarity - 0.05 and abs(_cents(whole.hz, overall.hz)) < 5:
        return overall._replace(hz=whole.hz)
    return overall


def _brief_treble(channel: Floats, rate: float) -> float | None:
    """The pitch of a piano's top notes, which is heard just after the blow and may end before the body's ringing."""
    start = int(np.abs(channel).argmax()) + round(0.03 * rate)
    sound = channel[start : start + round(0.3 * rate)]
    if len(sound) < 0.15 * rate or not _dies_fast(sound, rate):
        return None
    length = round(0.1 * rate)
    windows = np.lib.stride_tricks.sliding_window_view(sound, length)[:: max(length // 4, 1)]
    heard = [found.hz for window in windows if (found := estimate(window, rate)) and found.hz > TREBLE_HZ]
    for earliest in heard:
        agreed = [hz for hz in heard if _same_note(hz, earliest)]
        if len(agreed) >= 3:
            return statistics.median(agreed)
    return None


def _middle_mean(values: Floats) -> float:
    """The mean of the middle half, which leaves out the attack and yet finds the centre of a vibrato."""
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())
