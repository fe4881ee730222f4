"""What a file's header promises. libsndfile trims the promise to the file's size without a word."""

import io
import re
from dataclasses import dataclass
from typing import BinaryIO, Literal

_MOST_CHUNKS = 10_000
_MOST_PADDING = 4096
_XING = re.compile(rb"Xing|Info")
_NAME = re.compile(rb"ID3|TAG|.?[\w (]{4}", re.DOTALL)  # perhaps after a pad byte
# What programs write for a size when they stream to a pipe and cannot go back to fill it in.
_PLACEHOLDERS = (range(0x7EFF0000, 0x7F000100), range(0x7FFE0000, 0x80000100), range(0xFFFF0000, 1 << 32))


@dataclass(frozen=True)
class SoundChunk:
    """Where the samples start, how many bytes the header gives them (None: it does not say), and how many follow."""

    start: int
    promised: int | None
    present: int
    order: Literal["little", "big"]


def sound_chunk(file: BinaryIO) -> SoundChunk | None:
    """The samples' place in a WAV, RF64, Wave64, AIFF or AU file."""
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    magic = file.read(4)
    if magic == b".snd":
        start, size = int.from_bytes(file.read(4)), int.from_bytes(file.read(4))
        return SoundChunk(start, _stated(size), end - start, "big")
    if magic == b"riff":
        return _wave64_chunk(file, end)
    if magic not in (b"RIFF", b"RIFX", b"RF64", b"FORM"):
        return None
    order: Literal["little", "big"] = "big" if magic in (b"RIFX", b"FORM") else "little"
    start, long_size = 12, 0
    for _ in range(_MOST_CHUNKS):
        file.seek(start)
        head = file.read(24)
        if len(head) < 8:
            break
        name, size = head[:4], int.from_bytes(head[4:8], order)
        start += 8
        if name == b"ds64":
            long_size = int.from_bytes(head[16:24], order)
        elif name == b"SSND":
            return SoundChunk(start + 8, _stated(size - 8), end - start - 8, order)
        elif name == b"data":
            promised = long_size if magic == b"RF64" else _stated(size)
            if promised == 0 and end > start and not _is_chunk(head[8:16], order, end - start):
                promised = None  # A recorder stopped before it filled the size in.
            return SoundChunk(start, promised, end - start, order)
        start += size + size % 2
    return None


def unclaimed_bytes(file: BinaryIO, chunk: SoundChunk) -> int:
    """How much follows the promised samples that is neither a chunk, a tag nor padding, and so may be more sound."""
    if chunk.promised is None or not 0 <= chunk.promised < chunk.present - _MOST_PADDING:
        return 0
    file.seek(chunk.start + chunk.promised)
    rest = file.read(_MOST_PADDING).lstrip(b"\0")
    return chunk.present - chunk.promised if rest and not _NAME.match(rest) else 0


def mp3_states_length(file: BinaryIO) -> bool:
    """Whether an MP3 file has a header with its length. Without one the decoder only estimates it."""
    file.seek(_past_tags(file, 0))
    return bool(_XING.search(file.read(80)))


def mp3_is_joined(file: BinaryIO) -> bool:
    """Whether more frames follow the length that an MP3 file states, as when two files are put end to end."""
    start = _past_tags(file, 0)
    file.seek(start)
    if not (xing := _XING.search(file.read(80))):
        return False
    file.seek(start + xing.end())
    flags, first, second = (int.from_bytes(file.read(4)) for _ in range(3))
    size = second if flags & 1 else first
    file.seek(_past_tags(file, start + size))
    rest = file.read(_MOST_PADDING)  # Encoders differ by a frame in what they count.
    return bool(flags & 2 and size) and len(rest) == _MOST_PADDING and int.from_bytes(rest[:2]) >= 0xFFE0


def ogg_is_joined(file: BinaryIO) -> bool:
    """Whether an Ogg file ends in another stream than it began with."""
    file.seek(14)
    return file.read(4) != _last_ogg_page(file)[14:18]


def ogg_is_finished(file: BinaryIO) -> bool:
    """Whether an Ogg file's last page is whole and marks the end of the stream."""
    page = _last_ogg_page(file)
    return len(page) > 27 and bool(page[5] & 4) and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


def _last_ogg_page(file: BinaryIO) -> bytes:
    file.seek(max(0, file.seek(0, io.SEEK_END) - (1 << 20)))
    tail = file.read()
    return tail[max(0, tail.rfind(b"OggS\0")) :]


def _past_tags(file: BinaryIO, start: int) -> int:
    """Past an ID3 tag that ends one MP3 file, and one that begins the next."""
    file.seek(start)
    start += 128 if file.read(3) == b"TAG" else 0
    file.seek(start)
    if (head := file.read(10))[:3] == b"ID3":
        start += 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
    return start


def _stated(size: int) -> int | None:
    return None if any(size in placeholders for placeholders in _PLACEHOLDERS) else size


def _is_chunk(head: bytes, order: Literal["little", "big"], room: int) -> bool:
    return all(32 <= byte < 127 for byte in head[:4]) and int.from_bytes(head[4:], order) + 8 <= room


def _wave64_chunk(file: BinaryIO, end: int) -> SoundChunk | None:
    start = 40
    for _ in range(_MOST_CHUNKS):
        if start + 24 > end:
            break
        file.seek(start)
        head = file.read(24)
        size = int.from_bytes(head[16:], "little")
        if head[:4] == b"data":
            return SoundChunk(start + 24, size - 24 if size < 1 << 62 else None, end - start - 24, "little")
        start += max(24, size + -size % 8)
    return None
