"""Audio that crosses between the audio thread and others, through rings that the audio thread never waits for."""

import os

import numpy as np
from numpy.typing import NDArray

from rtfd.common.errors import InputError
from rtfd.common.notices import notify
from rtfd.dsp.control import CHUNK
from rtfd.dsp.line import MIRROR, Line
from rtfd.engine.edges import Edge
from rtfd.engine.ring import acquire_count, release_count
from rtfd.engine.runner import Engine
from rtfd.native.loader import callable_from_python
from rtfd.native.memory import Array
from rtfd.offline.file_input import FileInput

Audio = NDArray[np.float32]

_SECONDS = 5.0  # at least; a disk or the GIL may stall for this long


def _rings(channels: int, rate: float) -> Array[Line]:
    return Array(Line.new(_SECONDS * rate) for _ in range(channels))


def _frames_done(engine: Engine) -> int:
    """The audio thread has finished reading and writing every frame before this one."""
    return int(callable_from_python(acquire_count)(engine))


class Tap:
    """The last few seconds at one of the engine's edges."""

    def __init__(self, engine: Engine, edge: Edge, rate: float) -> None:
        self._engine = engine
        self._lines = edge.taps = _rings(edge.channels, rate)
        self._reach = self._lines[0].mask - 2 * CHUNK

    def latest(self, frames: int) -> Audio:
        end = _frames_done(self._engine)
        return self._between(end - min(frames, self._reach), end)

    def since(self, frame: int) -> tuple[Audio, int]:
        """What is still there from a frame on, and the frame that follows it."""
        end = _frames_done(self._engine)
        return self._between(max(frame, end - self._reach), end), end

    def _between(self, start: int, end: int) -> Audio:
        indices = np.arange(start, end) & self._lines[0].mask
        return np.stack([line.samples.array[indices] for line in self._lines.items], axis=1)


class Recording:
    def __init__(self, path: str | os.PathLike[str], tap: Tap, rate: int, channels: int) -> None:
        from rtfd.files.recorder import Recorder

        self._recorder, self._tap, self._frame, self._rate = Recorder(path, rate, channels), tap, 0, rate
        self.path = self._recorder.path

    def catch_up(self) -> None:
        audio, end = self._tap.since(self._frame)
        missed, self._frame = end - self._frame - len(audio), end
        if missed:
            notify(f"{self.path}: the disk fell behind, and {missed / self._rate:.1f} s are silent. Use a faster one.")
        for done in range(0, missed, self._rate):
            self._recorder.write(np.zeros((min(self._rate, missed - done), audio.shape[1]), np.float32))
        self._recorder.write(audio)

    def close(self) -> None:
        try:
            self.catch_up()
        except InputError as error:
            notify(str(error))
        self._recorder.close()


class Playback:
    """A file in place of the live input, written ahead of the audio thread."""

    def __init__(self, engine: Engine, file: FileInput, rate: int) -> None:
        self._engine, self._rate = engine, rate
        self._lines = engine.playback = _rings(file.channels, rate)
        self._pieces = file.pieces(rate, rate // 8)
        self._filled = 0
        self.end: int | None = None  # the frame after its last, once that is known
        self.keep_ahead()

    def keep_ahead(self) -> None:
        while self.end is None and self._filled < _frames_done(self._engine) + (_SECONDS - 1) * self._rate:
            if (piece := next(self._pieces, None)) is None:
                self.end, piece = self._filled, np.zeros((CHUNK, len(self._lines)), np.float32)
            piece = np.clip(np.nan_to_num(piece, posinf=0, neginf=0), -1e9, 1e9)
            indices = np.arange(self._filled, self._filled + len(piece)) & self._lines[0].mask
            for line, samples in zip(self._lines.items, piece.T, strict=True):
                line.samples.array[indices] = samples
                line.samples.array[-MIRROR:] = line.samples.array[:MIRROR]
            self._filled += len(piece)
            callable_from_python(release_count)(self._engine.playback_filled, self._filled)
