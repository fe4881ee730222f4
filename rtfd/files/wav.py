"""A WAV file that is valid after every write, and becomes RF64 when it outgrows 4 GiB.

libsndfile fixes the choice between the two at the start, and cannot mend a header after a failed write.
"""

import io
import struct
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

_LARGEST_RIFF = 0xFFFE0000  # Sizes above this look like the placeholders of a streamed file.
_SEE_DS64 = 0xFFFFFFFF
_PCM, _FLOAT = 1, 3


class GrowingWav:
    """Writes to an unbuffered file. `bits` is 16 or 24 for integers and 32 for floats."""

    def __init__(self, file: io.FileIO, rate: int, channels: int, bits: int) -> None:
        self._file, self._rate, self._channels, self._bits = file, rate, channels, bits
        self._frame_bytes = channels * bits // 8
        self._size = 0
        self._start = len(self._header())
        self._write_at(0, self._header())

    def write(self, samples: NDArray[np.float32] | NDArray[np.int32]) -> None:
        """Append floats, or integers at the top of 32 bits. If the disk fills, the whole frames that fitted stay."""
        if self._bits == 32:
            data = samples.astype("<f4", copy=False).tobytes()
        elif self._bits == 16:
            data = (samples.astype("<i4", copy=False) >> 16).astype("<i2").tobytes()
        else:
            data = np.frombuffer(samples.astype("<i4", copy=False).tobytes(), np.uint8).reshape(-1, 4)[:, 1:].tobytes()
        end = self._start + self._size
        try:
            self._write_at(end, data + bytes((self._size + len(data)) % 2))
        except OSError:
            with suppress(OSError):
                self._size += max(0, self._file.tell() - end) // self._frame_bytes * self._frame_bytes
                self._file.truncate(self._start + self._size)
                self._write_at(0, self._header())
            raise
        self._size += len(data)
        self._write_at(0, self._header())

    def _write_at(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _header(self) -> bytes:
        frames = self._size // self._frame_bytes
        layout = (self._channels, self._rate, self._rate * self._frame_bytes, self._frame_bytes, self._bits)
        if self._bits == 32:
            chunks = struct.pack("<4sIHHIIHHH4sII", b"fmt ", 18, _FLOAT, *layout, 0, b"fact", 4, min(frames, _SEE_DS64))
        else:
            chunks = struct.pack("<4sIHHIIHH", b"fmt ", 16, _PCM, *layout)
        total = 48 + len(chunks) + self._size + self._size % 2
        if total <= _LARGEST_RIFF:
            opening = struct.pack("<4sI4s4sI28x", b"RIFF", total, b"WAVE", b"JUNK", 28)
            return opening + chunks + struct.pack("<4sI", b"data", self._size)
        opening = struct.pack("<4sI4s4sIQQQI", b"RF64", _SEE_DS64, b"WAVE", b"ds64", 28, total, self._size, frames, 0)
        return opening + chunks + struct.pack("<4sI", b"data", _SEE_DS64)
