"""Lining up the channels of a file. It is read twice, a piece at a time, so its length does not matter."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtfd.common import limits
from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.dsp.lag import find_lag
from rtfd.files.audio_reader import AudioReader
from rtfd.offline.arguments import Audio
from rtfd.offline.arrays import delay

_PIECE_SECONDS, _PIECES = 5, 6  # that are measured, of each channel
_FADE = 64  # frames at a join between pieces, which would otherwise be a click that all channels share
_READER, _READERS_REACH = "minimax48", 48
# Unrelated sounds reach a prominence of about 5. A steady tone may have little, though it is plainly the same sound.
_RELATED, _ALIKE = 6.5, 0.9
_SURE, _RIVAL = 9.0, 0.75


@dataclass(frozen=True)
class Finding:
    """Of one channel."""

    delay: float = 0.0  # samples by which it lags the reference
    is_inverted: bool = False
    doubt: str = ""  # why it is unsure, and what is done about it


def measure(reader: AudioReader) -> list[Finding]:
    """The reference is the first channel that has sound."""
    if reader.channels < 2:
        raise InputError(f"{reader.path}: has one channel. Give a file with a channel for each microphone.")
    if reader.channels * reader.rate > limits.ALIGNED_SAMPLES:
        cause = (
            f"{reader.channels} channels at {reader.rate} Hz are more than {limits.ALIGNED_SAMPLES:,} samples a second"
        )
        raise InputError(f"{reader.path}: {cause}, the limit. Line them up in groups that share a first channel.")
    reference, loudest = reader.channels, [list[tuple[float, int, Audio, Audio]]() for _ in range(reader.channels)]
    has_sound = np.zeros(reader.channels, bool)
    for number, piece in enumerate(_pieces(reader)):
        levels = piece.std(axis=0, dtype=np.float64)
        has_sound |= levels > 0
        if has_sound[:reference].any():
            reference, loudest = int(has_sound.argmax()), [[] for _ in loudest]
        if not has_sound.any() or not levels[reference]:
            continue
        first = piece[:, reference].copy()
        for channel in range(reference + 1, reader.channels):
            keep = heapq.heappush if len(loudest[channel]) < _PIECES else heapq.heappushpop
            keep(loudest[channel], (levels[reference] * levels[channel], number, first, piece[:, channel].copy()))
    if not has_sound.any():
        raise InputError(f"{reader.path}: is silent, so there is nothing to line up. Choose another file.")
    findings = [Finding() if it else Finding(doubt="is silent, and is left as it is") for it in has_sound]
    for channel in range(reference + 1, reader.channels):
        if has_sound[channel]:
            pieces = {number: np.stack(pair) for _, number, *pair in loudest[channel]}
            findings[channel] = _compare(_joined(pieces), reference)
    return findings


def _joined(pieces: dict[int, Audio]) -> Audio:
    for number, pair in pieces.items():
        fade = np.linspace(0, 1, min(_FADE, pair.shape[1]))
        if number - 1 not in pieces and number > min(pieces):
            pair[:, : len(fade)] *= fade
        if number + 1 not in pieces and number < max(pieces):
            pair[:, -len(fade) :] *= fade[::-1]
    return np.concatenate([pieces[it] for it in sorted(pieces)], axis=1)


def _compare(pair: Audio, reference: int) -> Finding:
    lag = find_lag(*pair)
    if lag.prominence < _RELATED and lag.likeness < _ALIKE:
        return Finding(doubt=f"has too little in common with channel {reference + 1}, and is left as it is")
    if lag.prominence < _SURE or lag.rival > _RIVAL:
        cause = "as with a steady tone, several sources or a very live room"
        return Finding(lag.samples, lag.gain < 0, f"fits other delays almost as well, {cause}. Check it by ear")
    return Finding(lag.samples, lag.gain < 0)


def lined_up(reader: AudioReader, delays: Sequence[float], gains: Sequence[float]) -> Iterator[Audio]:
    """The file's frames, with each channel earlier by its delay."""
    margin = math.ceil(max(map(abs, delays))) + _READERS_REACH
    kept = np.zeros((margin, reader.channels), np.float32)

    def shifted(audio: Audio) -> Audio:
        return delay(audio, -np.array([delays]), _READER)[margin:-margin] * np.array(gains, np.float32)

    for piece in _pieces(reader, warn=True):
        kept = np.concatenate([kept, piece])
        if len(kept) > 2 * margin:
            yield shifted(kept)
            kept = kept[-2 * margin :]
    yield shifted(np.pad(kept, ((0, margin), (0, 0))))


def _pieces(reader: AudioReader, warn: bool = False) -> Iterator[Audio]:
    while len(piece := reader.read(_PIECE_SECONDS * reader.rate)):
        if warn and not np.isfinite(piece).all():
            notify(f"{reader.path}: some samples were NaN or infinite, and were taken as silence.")
            warn = False
        yield np.nan_to_num(piece, copy=False, posinf=0, neginf=0)
