"""Reading whatever libsndfile reads, and saying so when part of a file is missing."""

import errno
import io
import os
import shutil
import stat
import tempfile
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtfd.common import limits
from rtfd.common.chatter import hushed
from rtfd.common.errors import InputError
from rtfd.common.files import explained
from rtfd.files import audio_header

_UNKNOWN_LENGTH = 1 << 60
_CURE = "Export it again as WAV, AIFF, FLAC, Ogg or MP3."


class _InOrder(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which garbles MP3 and fails near the end of a cut FLAC file."""

    def seekable(self) -> bool:
        return False


class _Tail:
    """A file from an offset on, as libsndfile reads it."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file, self._start = file, start
        self.read = file.read
        file.seek(start)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset + (self._start if whence == io.SEEK_SET else 0), whence) - self._start

    def tell(self) -> int:
        return self._file.tell() - self._start


class AudioReader:
    """An audio file, open for reading.

    `frames` is what can be read, and `warnings` says what is missing. Damage in the middle of a
    compressed file shows only when it is reached, so look at `warnings` after the last read too.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        self._position = 0
        self._sound: Any
        with ExitStack() as self._resources:
            try:
                self._open()
            except soundfile.LibsndfileError as error:
                cause = error.error_string.rstrip(".")
                raise InputError(f"{path}: cannot be read as audio: {cause}. {_CURE}") from None
            except InputError:
                raise
            except (OSError, ValueError) as error:
                cause = explained(error, self.path, "Check the path.")
                raise InputError(f"{path}: cannot be read as audio: {cause}") from None
            self._resources = self._resources.pop_all()

    def read(self, frames: int) -> NDArray[np.float32]:
        """The next frames, as (frames, channels). There are fewer only at the end."""
        wanted = min(frames, self.frames - self._position)
        block = self._decode(wanted)
        self._position += len(block)
        if len(block) < wanted:
            self._shorten(self._position, self.frames)
        return block

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> None:
        if self.path.is_dir():  # Windows would say that permission is denied.
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        self._file: BinaryIO = self._resources.enter_context(self.path.open("rb", buffering=0))
        if stat.S_ISFIFO(os.fstat(self._file.fileno()).st_mode):
            copy = self._resources.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
            shutil.copyfileobj(self._file, copy)
            self._file = copy
        if self._file.seek(0, io.SEEK_END) == 0:
            raise InputError(f"{self.path}: is empty. {_CURE}")
        self._file.seek(0)
        if (start := self._file.read(12)).startswith(b"MThd") or start.endswith(b"RMID"):
            raise InputError(f"{self.path}: is a MIDI file, not audio. Give it with --midi-file.")
        chunk = audio_header.sound_chunk(self._file)
        if chunk and (unclaimed := audio_header.unclaimed_bytes(self._file, chunk)):
            self.warnings.append(
                f"{self.path}: {unclaimed} bytes follow the end that its header states, and are not played. "
                "If a recording was cut short, repair the file in an audio editor."
            )
        states_length, finished = audio_header.mp3_states_length(self._file), audio_header.ogg_is_finished(self._file)
        is_joined = {"MP3": audio_header.mp3_is_joined(self._file), "OGG": audio_header.ogg_is_joined(self._file)}
        self._rewind()
        sound = self._sound
        self.rate: int = sound.samplerate
        self.channels: int = sound.channels
        self.frames: int = sound.frames
        self._check_limits()
        if chunk and chunk.promised is None and soundfile.check_format("RAW", sound.subtype):
            if sound.format != "AIFF":  # Its byte order varies, and libsndfile reads it to the end as it is.
                layout = (self.rate, self.channels, sound.subtype, chunk.order.upper(), "RAW")
                self._sound = self._resources.enter_context(_InOrder(_Tail(self._file, chunk.start), "r", *layout))
                self.frames = self._sound.frames
        elif chunk and chunk.promised and chunk.promised > chunk.present:
            if not self.frames:
                raise InputError(f"{self.path}: is cut off before its first sample. Copy or export it again.")
            self._shorten(self.frames, round(self.frames * chunk.promised / max(1, chunk.present)))
        elif sound.format in ("FLAC", "MP3") or self.frames >= _UNKNOWN_LENGTH:
            self._measure(trusted=self.frames < _UNKNOWN_LENGTH and (sound.format != "MP3" or states_length))
        if is_joined.get(sound.format) and (finished or sound.format == "MP3"):
            self.warnings.append(
                f"{self.path}: is several files put end to end, and only the first is played. Export it again as one."
            )
        elif sound.format == "OGG" and not finished:
            self.warnings.append(
                f"{self.path}: is truncated after {self.frames / self.rate:.3f} s ({self.frames} frames). "
                "An Ogg file does not say how much is missing."
            )

    def _check_limits(self) -> None:
        if not limits.LOWEST_RATE <= self.rate <= limits.HIGHEST_RATE:
            raise InputError(
                f"{self.path}: has a rate of {self.rate} Hz. "
                f"Convert it to one from {limits.LOWEST_RATE} to {limits.HIGHEST_RATE} Hz."
            )
        if self.channels > limits.CHANNELS:
            raise InputError(f"{self.path}: has {self.channels} channels. Split it: the limit is {limits.CHANNELS}.")

    def _rewind(self) -> None:
        # By descriptor, so that the content decides the format and any name works.
        self._file.seek(0)
        with hushed():
            self._sound = self._resources.enter_context(_InOrder(os.dup(self._file.fileno())))

    def _decode(self, frames: int) -> NDArray[np.float32]:
        block = np.empty((frames, self.channels), np.float32)
        with hushed() if self._sound.format == "MP3" else nullcontext():
            try:
                return block[: self._sound.buffer_read_into(block, "float32")] if frames else block
            except soundfile.LibsndfileError:
                decoded = 0
                with suppress(soundfile.LibsndfileError):
                    decoded = self._sound.tell() - self._position
                return block[: max(0, decoded)]

    def _measure(self, trusted: bool) -> None:
        """Find the true length of a compressed file: by a look at its last frame, or else by decoding it all."""
        whole = False
        if trusted:
            with suppress(soundfile.LibsndfileError), hushed():
                self._sound.seek(self.frames - 1)
                whole = len(self._sound.read(1)) == 1
        self._rewind()
        if whole:
            return
        step = 1 << 16
        while (count := len(self._decode(step))) == step:
            self._position += step
        found, self._position = self._position + count, 0
        self._rewind()
        if trusted and found < self.frames:
            self._shorten(found, self.frames)
        self.frames = found

    def _shorten(self, found: int, promised: int) -> None:
        if not found:
            raise InputError(f"{self.path}: is cut off or damaged before its first sample. Copy or export it again.")
        self.frames = found
        missing = max(1, promised - found)
        self.warnings.append(
            f"{self.path}: is truncated or damaged: {missing / self.rate:.3f} s ({missing} of {promised} frames) "
            f"are missing. Using the first {found / self.rate:.3f} s ({found} frames)."
        )
