"""Recording a performance to a file that survives a crash."""

import io
import itertools
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtfd.common.errors import InputError
from rtfd.files.wav import GrowingWav


class Recorder:
    """A 32-bit float WAV file that is valid at every moment. Call it from an ordinary thread.

    An existing file is never touched: `take.wav` gives way to `take-2.wav`, and `path` tells which it is.
    """

    def __init__(self, path: str | os.PathLike[str], rate: int, channels: int) -> None:
        wanted = Path(path)
        if wanted.suffix.lower() != ".wav":
            raise InputError(f"{path}: a recording is a WAV file, which survives a crash. End the name with .wav.")
        self._channels = channels
        try:
            self.path, self._file = _create_beside(wanted)
            try:
                self._wav = GrowingWav(self._file, rate, channels, 32)
            except OSError:
                self._file.close()
                self.path.unlink()
                raise
        except OSError as error:
            raise InputError(f"{path}: cannot be recorded to: {error.strerror}. Choose another folder.") from None

    def write(self, audio: ArrayLike) -> None:
        """Append (frames, channels) samples. A failure raises InputError once; later writes are dropped."""
        if self._file.closed:
            return
        samples = np.asarray(audio, np.float32)
        try:
            self._wav.write(samples.reshape(len(samples), self._channels))
        except OSError as error:
            self.close()
            raise InputError(
                f"{self.path}: the recording stopped: {error.strerror}. The take so far is kept."
            ) from None

    def close(self) -> None:
        self._file.close()


def _create_beside(wanted: Path) -> tuple[Path, io.FileIO]:
    path = wanted
    numbers = itertools.count(2)
    while True:
        try:
            return path, path.open("xb", buffering=0)
        except FileExistsError:
            path = wanted.with_stem(f"{wanted.stem}-{next(numbers)}")
