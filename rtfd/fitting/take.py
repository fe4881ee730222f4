"""One recorded note, cut from its pluck to its end, or the reason why a string cannot be fitted to it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.files.audio_reader import AudioReader
from rtfd.fitting.envelopes import Envelopes, find_partials, measure, spectrum_of
from rtfd.tuning.partials import Floats
from rtfd.tuning.pitch import recording_pitch

RATE = 48000  # Every take is brought to this rate.
_LONGEST_SECONDS = 60  # of a file: the note is surely among them
_JUDGED_SECONDS, _FITTED_SECONDS, _SHORTEST_SECONDS = 6.0, 3.5, 0.25
_SILENCE = 1e-4
_STEP = RATE // 100  # between the frames of the loudness
_FRAME = 5 * _STEP
_LEAST_DB_A_SECOND = 0.6  # A bass's open string falls by 2.
_MOST_STRAY = 0.12  # the share of the power that may lie in peaks which are no partials
_HIGHEST_HZ = 4500.0


@dataclass(frozen=True)
class Take:
    path: Path
    sound: Floats  # from just before the pluck
    onset: int
    hz: float
    stiffness: float
    envelopes: Envelopes

    @property
    def key(self) -> int:
        return round(69 + 12 * math.log2(self.hz / 440))


def read_take(path: Path) -> Take:
    channel, rate = _loudest_channel(path)
    if np.ptp(channel) < 2 * _SILENCE:
        raise InputError(f"{path}: is silent. Check the input and its gain, and record the note again.")
    sound = signal.resample_poly(channel - np.median(channel), RATE, rate, window=("kaiser", 9.0))
    start = onset_of(sound)
    lead = min(start, RATE // 200)
    sound = sound[start - lead : start + round(_JUDGED_SECONDS * RATE)]
    note = sound[lead:]
    faults = ["is clipped"] * _is_clipped(channel)
    if len(note) >= _SHORTEST_SECONDS * RATE:
        if not _is_tonal(note):
            raise InputError(f"{path}: holds no note, only noise or silence. Record one plucked note, and let it ring.")
        if not _dies_away(_loudness(note)):
            faults.append("is a sustained tone or a phrase: it does not die away as one plucked note does")
    if faults:
        cure = "Record it again with less gain." if faults == ["is clipped"] else "Pluck once, and let the note ring."
        raise InputError(f"{path}: {', and '.join(faults)}. {cure}")
    note = note[: _length_of(note)]
    if len(note) < _SHORTEST_SECONDS * RATE:
        raise InputError(
            f"{path}: is too short: the note ends, or another starts, after {len(note) / RATE:.2f} s. "
            "Let one note ring for 2 s."
        )
    pitch = recording_pitch(note, RATE)
    if pitch and pitch > min(_HIGHEST_HZ, 0.4 * rate):
        raise InputError(f"{path}: at {pitch:.0f} Hz, the note is too high to fit. Record a lower one.")
    hz, stiffness = find_partials(note, RATE, pitch) if pitch else (np.zeros(0), 0.0)
    if not pitch or _is_chord(note, hz):
        raise InputError(f"{path}: is a chord: more than one note sounds. Pluck one string, and damp the others.")
    return Take(path, sound[: lead + len(note)], lead, pitch, stiffness, measure(note, RATE, hz))


def onset_of(sound: Floats) -> int:
    """Where the pluck reaches a tenth of the peak. A noise well before it is passed over."""
    power = ndimage.uniform_filter1d(sound**2, _FRAME, mode="constant")
    earliest = max(int(np.argmax(power >= 0.15 * power.max())) - _FRAME, 0)
    size = np.abs(sound[earliest:])
    return earliest + int(np.argmax(size >= 0.1 * size.max()))


def _loudest_channel(path: Path) -> tuple[Floats, int]:
    """Channels are not summed, since two microphones can cancel a partial."""
    with AudioReader(path) as reader:
        frames = min(reader.frames, _LONGEST_SECONDS * reader.rate)
        if frames * reader.channels > limits.NODE_FILE_SAMPLES:
            cause = f"has more than {limits.NODE_FILE_SAMPLES:,} samples in its first minute, the limit"
            raise InputError(f"{path}: {cause}. Export one channel of it.")
        audio = np.nan_to_num(reader.read(frames), posinf=0, neginf=0)
    for warning in reader.warnings:
        notify(warning)
    if not len(audio):
        return np.zeros(1), reader.rate
    return max((column.astype(np.float64) for column in audio.T), key=np.std), reader.rate


def _is_clipped(channel: Floats) -> bool:
    """At any level: several crests share one height, and more samples lie there than in a wider band below."""
    for side in (channel, -channel):
        steps = np.diff(np.unique(side[side > side.max() / 2]))
        band = max(0.002 * side.max(), steps.min() if steps.size else 0)
        is_top = side > side.max() - band
        crests, below = np.count_nonzero(is_top[1:] & ~is_top[:-1]), np.count_nonzero(side > side.max() - 11 * band)
        if crests >= 3 and is_top.sum() >= 10 and is_top.sum() > 0.6 * below:
            return True
    return False


def _loudness(note: Floats) -> Floats:
    """In dB from the loudest, for each step."""
    frames = np.lib.stride_tricks.sliding_window_view(note, _FRAME)[::_STEP]
    power = frames.var(axis=1) + 1e-20
    levels: Floats = 10 * np.log10(power / power.max())
    return levels


def _dies_away(levels: Floats) -> bool:
    """A held tone may end in a release, so only the part before that is judged."""
    levels = levels[: _next_pluck(levels)]
    held = levels[: np.flatnonzero(levels > levels.max() - 10)[-1] + 1]
    seconds = len(held) * _STEP / RATE
    if seconds < 0.2:
        return True
    early, middle, _ = (float(np.median(part)) for part in np.array_split(held, 3))
    if held.argmax() < 15 and middle < held.max() - 6:  # A deep beat may have put the early part lower still.
        return True
    swells = held.argmax() > 25 and held[0] < held.max() - 4
    return early - middle > _LEAST_DB_A_SECOND * seconds / 3 and not swells


def _next_pluck(levels: Floats) -> int:
    """The frame before a sudden rise, which no beating gives."""
    recent = ndimage.maximum_filter1d(levels, 7, origin=3)
    rises = np.flatnonzero((levels[6:] > recent[:-6] + 6) & (levels[6:] > -20))
    rises = rises[rises > 5]
    return int(rises[0]) if rises.size else len(levels)


def _length_of(note: Floats) -> int:
    """The frames until the note is damped or plucked again, or enough of them."""
    if len(note) < _SHORTEST_SECONDS * RATE:
        return len(note)
    levels = _loudness(note)
    levels = levels[: _next_pluck(levels)]
    falls, usual = levels[:-10] - levels[10:], -10 * levels[:-10] / np.maximum(np.arange(len(levels[:-10])), 1)
    stays_down = np.maximum.accumulate(levels[::-1])[::-1][10:] < levels[:-10] - 10
    damped = np.flatnonzero((falls > 10 + 3 * usual) & stays_down)
    damped = damped[damped > 25]
    frames = damped[0] if damped.size else len(levels) - 1
    return min(int(frames) * _STEP + _FRAME, round(_FITTED_SECONDS * RATE))


def _peaks(note: Floats) -> tuple[Floats, Floats, Floats]:
    """The spectrum once the pluck's thump has passed: frequencies, power, and the power that lies in clear peaks."""
    hz, power = spectrum_of(note[min(RATE // 8, len(note) // 4) : RATE], RATE)
    hz, power = hz[hz > 20], power[hz > 20]
    bands = power[: len(power) // 400 * 400].reshape(-1, 400)  # of 100 Hz
    noise = np.interp(np.arange(len(power)), 400 * np.arange(len(bands)) + 200, np.median(bands, axis=1))
    return hz, power, np.where(power > 15 * noise, power, 0)


def _is_tonal(note: Floats) -> bool:
    _, power, clear = _peaks(note)
    return bool(clear.sum() > 0.2 * power.sum()) or recording_pitch(note[:RATE], RATE) is not None


def _is_chord(note: Floats, partials: Floats) -> bool:
    hz, power, clear = _peaks(note)
    reach = np.maximum(0.012 * partials, 6.0)
    edges = np.searchsorted(hz, [partials - reach, partials + reach]).T
    # The body and open strings ring on below a high note, so only peaks from an octave under it count.
    strays = np.where((hz > 0.45 * partials[0]) & (hz < partials[-1]), clear, 0)
    for low, high in edges:
        strays[low:high] = 0
    if strays.sum() > _MOST_STRAY * power.sum():
        return True
    # The notes of a consonant chord are partials of a root that is not played. Its 7th, 11th and 13th are missing too.
    levels = 10 * np.log10([power[low:high].max(initial=1e-30) for low, high in edges])
    gaps = [levels[k - 2 : k + 1].max() - levels[k - 1] for k in (7, 11, 13) if k < len(levels)]
    return bool(gaps) and bool(levels[0] < levels.max() - 25 and np.median(gaps) > 15)
