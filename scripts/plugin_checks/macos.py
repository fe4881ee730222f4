"""The macOS bundles cannot be run here, so they are read as its loader would read them."""

import hashlib
import plistlib
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from scripts.platforms.system import require
from scripts.plugin_checks.exports import export
from tests.support.lv2_host import CORE
from tests.support.turtle import read_turtle

EXPORTS = {"_GetPluginFactory", "_bundleEntry", "_bundleExit", "_lv2_descriptor"}
_MACH_O, _ARM64, _DYLIB, _BUNDLE, _MACOS = 0xFEEDFACF, 0x0100000C, 6, 8, 1
_LOADS, _SEGMENT, _SIGNATURE, _VERSION, _DYLD_INFO, _EXPORT_TRIE = 0xC, 0x19, 0x1D, 0x32, 0x80000022, 0x80000033
_TWO_LEVEL, _WEAK = 0x80, 0x18000
_SIGNATURES, _CODE_DIRECTORY, _AD_HOC, _SHA256 = 0xFADE0CC0, 0xFADE0C02, 2, 2


def bundles_are_well_formed(folder: Path) -> str:
    vst3, lv2 = export("echo", folder, "macos-arm64")
    plist = plistlib.loads((vst3 / "Contents" / "Info.plist").read_bytes())
    require(plist["CFBundlePackageType"] == "BNDL", "Info.plist does not describe a bundle.")
    identifier = plist["CFBundleIdentifier"]
    require(
        identifier.replace(".", "").replace("-", "").isalnum(), f"Apple does not allow the identifier {identifier}."
    )
    (binary,) = {name for it in read_turtle(*lv2.glob("*.ttl")).values() for name in it[f"{CORE}binary"]}
    findings = {
        _read(it.read_bytes()) for it in (vst3 / "Contents" / "MacOS" / plist["CFBundleExecutable"], lv2 / binary)
    }
    return "; ".join(findings)


def _read(file: bytes) -> str:
    magic, processor, _, kind, count, _, flags = struct.unpack_from("<7I", file)
    require((magic, processor) == (_MACH_O, _ARM64) and kind in (_DYLIB, _BUNDLE), "It is no Mach-O arm64 library.")
    commands, place = defaultdict(list), 32
    for _ in range(count):
        command, size = struct.unpack_from("<2I", file, place)
        commands[command].append(file[place : place + size])
        place += size
    libraries = [it[struct.unpack_from("<I", it, 8)[0] :].partition(b"\0")[0].decode() for it in commands[_LOADS]]
    require(libraries == ["/usr/lib/libSystem.B.dylib"], f"It needs {libraries}.")
    for segment in commands[_SEGMENT]:
        require(struct.unpack_from("<I", segment, 60)[0] & 6 != 6, "A segment can be both written and run.")
    system, least = struct.unpack_from("<2I", commands[_VERSION][0], 8)
    require(system == _MACOS, "It is not for macOS.")
    (trie,) = [struct.unpack_from("<I", it, 8)[0] for it in commands[_EXPORT_TRIE]] + [
        struct.unpack_from("<I", it, 40)[0] for it in commands[_DYLD_INFO]
    ]
    missing = EXPORTS - set(_names(file[trie:]))
    require(not missing, f"It does not export {sorted(missing)}.")
    # It exports the kernels' names too. These flags keep those apart from another plugin's.
    require(flags & (_TWO_LEVEL | _WEAK) == _TWO_LEVEL, "Its names could be bound to another plugin's.")
    require(commands[_SIGNATURE], "It is not signed.")
    pages = _signed_pages(file, struct.unpack_from("<I", commands[_SIGNATURE][0], 8)[0])
    return (
        f"arm64, for macOS {least >> 16}.{least >> 8 & 255}; needs libSystem alone; {pages} pages match their signature"
    )


def _signed_pages(file: bytes, start: int) -> int:
    magic, _, _, _, offset = struct.unpack_from(">5I", file, start)
    directory = file[start + offset :]
    inner, _, _, flags, hashes, _, _, pages, limit, _, method, _, shift = struct.unpack_from(">9I4B", directory)
    require((magic, inner, method) == (_SIGNATURES, _CODE_DIRECTORY, _SHA256), "Its signature cannot be read.")
    require(flags & _AD_HOC and limit == start, "Its signature is not an ad-hoc one of the whole file.")
    digests = [hashlib.sha256(file[at : min(at + (1 << shift), limit)]).digest() for at in range(0, limit, 1 << shift)]
    require(b"".join(digests) == directory[hashes : hashes + 32 * pages], "It has changed since it was signed.")
    return pages


def _names(trie: bytes, place: int = 0, prefix: str = "") -> Iterator[str]:
    size, place = _number(trie, place)
    if size:
        yield prefix
    branches, place = trie[place + size], place + size + 1
    for _ in range(branches):
        end = trie.index(0, place)
        letters = trie[place:end].decode()
        branch, place = _number(trie, end + 1)
        yield from _names(trie, branch, prefix + letters)


def _number(data: bytes, place: int) -> tuple[int, int]:
    """One with seven bits to a byte, and the place after it."""
    if data[place] < 128:
        return data[place], place + 1
    rest, end = _number(data, place + 1)
    return data[place] - 128 + (rest << 7), end
