"""Playing a patch through an audio device, from Python."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

from rtfd.live.session import LiveSession, Options, Stats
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
    ) -> None:
        ports = [midi_ports] if isinstance(midi_ports, str) else midi_ports
        options = Options(device, rate, block, in_channels, out_channels, ports, midi, input, record, osc)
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
        self._live.set(address, value)

    def get(self, address: str) -> str:
        """An address's value, as a patch would write it."""
        return written_form(self._live.get(address))

    def send_midi(self, message: Iterable[int]) -> None:
        self._live.send_midi(as_message(message))

    def learn(self, address: str) -> None:
        """Map the next MIDI control that moves to an address, and save the mapping in the patch."""
        self._live.learn(address)

    def save(self) -> Path:
        """Write the values that have been changed into the song's file, and return its path."""
        return self._live.save()
