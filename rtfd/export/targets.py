"""The systems that a plugin can be made for."""

import platform
import sys
from typing import NamedTuple

from rtfd.common.errors import InputError, nearest
from rtfd.common.text import quoted
from rtfd.native.cache import Target


class System(NamedTuple):
    code: Target
    zig: str  # its name for the system, with the oldest version that the library is to run on
    suffix: str
    vst3_binary: str  # within `Contents`, where {} is the bundle's name


SYSTEMS = {
    "linux-x86_64": System(
        Target("x86_64-unknown-linux-gnu", "x86-64-v3"), "x86_64-linux-gnu.2.17", ".so", "x86_64-linux/{}.so"
    ),
    "linux-arm64": System(
        Target("aarch64-unknown-linux-gnu", "cortex-a72"), "aarch64-linux-gnu.2.17", ".so", "aarch64-linux/{}.so"
    ),
    "windows-x86_64": System(
        Target("x86_64-w64-windows-gnu", "x86-64-v3"), "x86_64-windows-gnu", ".dll", "x86_64-win/{}.vst3"
    ),
    "macos-arm64": System(Target("arm64-apple-macosx11.0.0", "apple-m1"), "aarch64-macos.11.0", ".dylib", "MacOS/{}"),
}


def system_named(name: str | None) -> System:
    """None for this computer."""
    if name is None:
        machine = {"amd64": "x86_64", "aarch64": "arm64"}.get(machine := platform.machine().lower(), machine)
        name = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform) + f"-{machine}"
        if name not in SYSTEMS:
            raise InputError(f"rtfd makes no plugins for this computer, {name}. Give --target: {', '.join(SYSTEMS)}.")
    if (name := name.strip().casefold()) not in SYSTEMS:
        raise InputError(f"--target: {quoted(name)} is not a system. {nearest(name, SYSTEMS)}")
    return SYSTEMS[name]
