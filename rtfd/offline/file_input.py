"""An audio file as a patch's input."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.offline.arguments import Audio


class FileInput:
    """An audio file at the rate that is wanted, in pieces."""

    def __init__(self, path: str | os.PathLike[str], picks: Sequence[int] | None = None) -> None:
        from rtfd.files.audio_reader import AudioReader

        self._reader = AudioReader(path)
        self.rate: int = self._reader.rate
        self.seconds: float = self._reader.frames / self.rate
        self._picks, self._told = picks, 0
        self.channels: int = len(picks) if picks else self._reader.channels
        if picks and max(picks) >= self._reader.channels:
            self.close()
            raise InputError(f"{path}: has {self._reader.channels} channels, not {max(picks) + 1}. Choose among those.")

    def pieces(self, rate: float, frames: int) -> Iterator[Audio]:
        """Each is about so many frames long."""
        resampler = None
        if rate != self.rate:
            from rtfd.offline.arrays import Resampler

            resampler = Resampler(rate / self.rate, self.channels)
        while len(piece := self._read(max(int(frames * self.rate / rate), 1))):
            yield np.ascontiguousarray(resampler.process(piece) if resampler else piece)
        if resampler:
            yield np.ascontiguousarray(resampler.flush())

    def skip(self, seconds: float) -> None:
        left = round(seconds * self.rate)
        while left > 0 and (done := len(self._read(min(left, self.rate)))):
            left -= done

    def close(self) -> None:
        self._reader.close()

    def _read(self, frames: int) -> Audio:
        piece = self._reader.read(frames)
        for warning in self._reader.warnings[self._told :]:
            notify(warning)
        self._told = len(self._reader.warnings)
        return piece[:, self._picks] if self._picks else piece
