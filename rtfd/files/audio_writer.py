"""Writing an audio file that appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import soundfile
from numpy.typing import ArrayLike, NDArray

from rtfd.common import limits
from rtfd.common.errors import InputError, nearest
from rtfd.common.files import explained, is_null_device, replacing
from rtfd.files.audio_reader import AudioReader
from rtfd.files.wav import GrowingWav


class _Format(NamedTuple):
    name: str
    bits: int | None = None  # the default depth; a lossy format has none
    codec: str | None = None
    most_channels: int = limits.CHANNELS
    rates: range | tuple[int, ...] = range(1, limits.HIGHEST_RATE + 1)


_FORMATS = {
    ".wav": _Format("WAV", 32),
    ".aif": _Format("AIFF", 24),
    ".aiff": _Format("AIFF", 24),
    ".flac": _Format("FLAC", 24, most_channels=8, rates=range(1, 655_351)),
    ".ogg": _Format("OGG", codec="VORBIS", rates=range(1, 200_001)),
    ".mp3": _Format("MP3", None, "MPEG_LAYER_III", 2, (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)),
}
ENDINGS = tuple(_FORMATS)
_AIFF_BYTES = 0x7E000000  # Its sizes are signed 32-bit numbers.
_STEP = 1 << 14  # The Vorbis encoder takes stack in proportion to a write.


class AudioWriter:
    """A context manager that replaces `path` when its block ends well, and leaves it alone otherwise.

    Samples beyond ±1 are clamped if `clamps`, and kept if not.
    """

    def __init__(self, path: str | os.PathLike[str], rate: int, channels: int, bits: int | None = None) -> None:
        self.path, self.rate, self.channels = Path(path), rate, channels
        self._format = _choose_format(self.path, rate, channels, bits)
        self._bits = bits or self._format.bits
        self.clamps = self._bits != 32
        self.frames = 0
        self._noise = np.random.default_rng(0)

    def __enter__(self) -> Self:
        with self._explained(), ExitStack() as resources:
            draft = resources.enter_context(replacing(self.path))
            file = resources.enter_context(draft.open("wb", buffering=0))
            self._sink: Any
            if self._format.name == "WAV":
                self._sink = GrowingWav(file, self.rate, self.channels, self._bits or 32)
            else:
                self._sink = resources.enter_context(self._encoder(file.fileno(), draft))
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        with self._explained():
            self._resources.__exit__(*failure)

    def write(self, audio: ArrayLike) -> None:
        """Append (frames, channels) samples."""
        samples = np.asarray(audio, np.float32)
        samples = samples.reshape(len(samples), self.channels)
        self.frames += len(samples)
        if self._format.name == "AIFF" and self.frames * self.channels * (self._bits or 0) // 8 > _AIFF_BYTES:
            raise InputError(f"{self.path}: would pass the 2 GB that AIFF can hold. Write a .wav or .flac file.")
        with self._explained():
            for start in range(0, len(samples), _STEP):
                block = samples[start : start + _STEP]
                self._sink.write(self._fitted(block) if self.clamps else block)

    def _fitted(self, block: NDArray[np.float32]) -> NDArray[Any]:
        block = np.clip(np.nan_to_num(block), -1, 1)
        if self._bits is None:
            return block
        full_scale = 1 << self._bits - 1
        noise = self._noise.random((*block.shape, 2))  # Drawn in frame order, so the block size does not matter.
        steps = np.rint(block.astype(np.float64) * full_scale + noise[..., 0] - noise[..., 1])
        fitted: NDArray[np.int32] = np.clip(steps, -full_scale, full_scale - 1).astype(np.int32) << 32 - self._bits
        return fitted

    @contextmanager
    def _encoder(self, descriptor: int, draft: Path) -> Iterator[Any]:
        subtype = self._format.codec or f"PCM_{self._bits}"
        sound = soundfile.SoundFile(os.dup(descriptor), "w", self.rate, self.channels, subtype, None, self._format.name)
        try:
            yield sound
        finally:
            with suppress(soundfile.LibsndfileError):
                sound.close()
        if draft.is_file():
            self._check_complete(draft)

    def _check_complete(self, draft: Path) -> None:
        """The encoders do not report a write that failed while they flushed."""
        if not self.frames and not draft.stat().st_size:
            raise InputError(f"{self.path}: there is no sound to write, and this format needs some. Write a .wav file.")
        with suppress(InputError), AudioReader(draft) as written:
            if written.frames >= self.frames and not written.warnings:
                return
        raise OSError("the file came out incomplete")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        # soundfile asserts that a write was whole.
        except (OSError, soundfile.LibsndfileError, AssertionError) as error:
            cause = (
                error if isinstance(error, OSError) else OSError(getattr(error, "error_string", "a write fell short"))
            )
            cure = "Check that the folder exists, that you may write to it, and that the disk has room."
            raise InputError(f"{self.path}: cannot be written: {explained(cause, self.path, cure)}") from None


def _choose_format(path: Path, rate: int, channels: int, bits: int | None) -> _Format:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        raise InputError(f"{path}: is a folder. Name a file in it, such as out.wav.")
    suffix = ".wav" if is_null_device(path) else path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: the name's ending is not that of an audio format. {nearest(suffix, _FORMATS)}")
    chosen = _FORMATS[suffix]
    if bits not in (None, 16, 24):
        raise InputError(f"{path}: cannot be written with {bits} bits. Choose 16 or 24.")
    if bits and not chosen.bits:
        raise InputError(f"{path}: {chosen.name} has no bit depth. Leave out --bits, or write a .wav or .flac file.")
    if channels > chosen.most_channels:
        raise InputError(f"{path}: {chosen.name} holds {chosen.most_channels} channels, not {channels}. Use .wav.")
    if rate not in chosen.rates:
        raise InputError(f"{path}: {chosen.name} cannot hold a rate of {rate} Hz. Use 48000 Hz, or write a .wav file.")
    return chosen
