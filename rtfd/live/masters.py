"""The host's own controls, which outlast a song and can silence the rest of a show."""

from collections.abc import Mapping
from typing import Any

from rtfd.params.units import LEVEL, SILENT_DB, Timing

LEVELS = {"host.input_level": "input", "host.level": "level"}  # with what a display calls each
MASTERS = (*LEVELS, "host.mute", "host.bypass")


def turned_down(values: Mapping[str, Any]) -> dict[str, str]:
    """The levels that are audibly below 0 dB, in words."""
    levels = {name: LEVEL.in_base_unit(values[address], Timing()) for address, name in LEVELS.items()}
    return {name: f"{it:.0f} dB" if it > SILENT_DB else "OFF" for name, it in levels.items() if it < -0.5}
