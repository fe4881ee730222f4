"""A real-time audio effects host built on fractional delay lines.

The names in `__all__`, `rtfd.effect` and `rtfd.design` are the public interface. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rtfd.common.errors import DeviceError, InputError, PatchError

if TYPE_CHECKING:
    from rtfd.live.host import Host
    from rtfd.offline.arrays import delay, estimate_delay, resample
    from rtfd.offline.render import render
    from rtfd.offline.stream import Stream
    from rtfd.patch.load import load, loads

__version__ = "0.1.0"
__all__ = [
    "DeviceError",
    "Host",
    "InputError",
    "PatchError",
    "Stream",
    "delay",
    "estimate_delay",
    "load",
    "loads",
    "render",
    "resample",
]

_HOMES = {
    "Host": "live.host",
    "Stream": "offline.stream",
    "delay": "offline.arrays",
    "estimate_delay": "offline.arrays",
    "load": "patch.load",
    "loads": "patch.load",
    "render": "offline.render",
    "resample": "offline.arrays",
}


def __getattr__(name: str) -> Any:
    if name in ("design", "effect"):
        return importlib.import_module(f"rtfd.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'rtfd' has no attribute {name!r}")
    return getattr(importlib.import_module(f"rtfd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "design", "effect"]
