"""Playing a patch through an audio device, from Python."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from rtfd.common import limits
from rtfd.common.arguments import as_address, as_list, as_path, as_text, as_written, shown, whole
from rtfd.common.errors import InputError
from rtfd.devices.names import OWN_NAME, own_name
from rtfd.live.session import LiveSession, Options, Stats
from rtfd.offline.arguments import check_options
from rtfd.params.parameter import written_form
from rtfd.patch.load import as_show
from rtfd.patch.patch import Show
from rtfd.session.score import Midi, as_message


class Host:
    """A patch or set list, sounding from `start()` to `close()`, or for the length of a `with` block.

    The options are those of `rtfd run`; channels count from 1. Its methods may be called from any thread. Raises
    DeviceError if a device cannot be opened. Later trouble goes to the logger "rtfd", and the sound goes on.
    """

    def __init__(
        self,
        patch: Show | str | os.PathLike[str],
        device: str | None = None,
        *,
        rate: int | None = None,
        block: int = 128,
        in_channels: Sequence[int] | None = None,
        out_channels: Sequence[int] | None = None,
        midi_ports: Sequence[str] = (),
        midi: Midi = None,
        input: str | os.PathLike[str] | None = None,
        record: str | os.PathLike[str] | None = None,
        osc: int | None = None,
        osc_out: int | None = None,
        resume: bool = False,
        name: str = OWN_NAME,
        connect: bool = True,
        exclusive: bool = False,
        input_device: str | None = None,
    ) -> None:
        hertz, block = check_options(rate, block)
        ports = [midi_ports] if isinstance(midi_ports, str) else midi_ports
        options = Options(
            None if device is None else as_text("device", device, "USB"),
            None if rate is None else whole("rate", hertz, limits.LOWEST_RATE, limits.HIGHEST_RATE),
            block,
            _channels("in_channels", in_channels),
            _channels("out_channels", out_channels),
            None if ports is None else [as_text("a port", it, "USB") for it in as_list("midi_ports", ports, "['USB']")],
            midi,
            None if input is None else as_path("input", input),
            None if record is None else as_path("record", record),
            None if osc is None else whole("osc", osc, 0, 65535),
            osc_out=None if osc_out is None else whole("osc_out", osc_out, 1, 65535),
            resume=_switch("resume", resume),
            name=own_name("name", as_text("name", name, "guitar")),
            connects=_switch("connect", connect),
            exclusive=_switch("exclusive", exclusive),
            input_device=None if input_device is None else as_text("input_device", input_device, "USB"),
        )
        self._live = LiveSession(as_show(patch), options)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        self._live.start()

    def close(self) -> None:
        """Fade out, and let go of the devices. A closed host cannot start again."""
        self._live.close()

    @property
    def stats(self) -> Stats:
        return self._live.stats

    def set(self, address: str, value: object = True) -> None:
        """Give an address what a patch would, or fire an action. Raises InputError, and then changes nothing."""
        self._live.set(as_address(address), as_written(value))

    def get(self, address: str) -> str:
        """An address's value, as a patch would write it."""
        return written_form(self._live.get(as_address(address)))

    def send_midi(self, message: Iterable[int]) -> None:
        self._live.send_midi(as_message(message))

    def learn(self, address: str) -> None:
        """Map the next MIDI control that moves to an address, and save the mapping in the patch."""
        self._live.learn(as_address(address))

    def save(self) -> Path:
        """Write the values that have been changed into the song's file, and return its path."""
        return self._live.save()


def _switch(name: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {shown(given)}.")
    return bool(given)


def _channels(name: str, given: object) -> list[int] | None:
    return None if given is None else [whole(f"each of {name}", it, 1, 256) for it in as_list(name, given, "[1, 2]")]
