"""A patch that a Python program plays block by block."""

import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtfd.common import limits
from rtfd.common.arguments import as_address, as_written, whole
from rtfd.common.errors import InputError
from rtfd.engine.staging import MOST_FRAMES, TYPES, Call, StagedCalls
from rtfd.offline.arguments import TRANSPOSE, Audio, as_frames
from rtfd.offline.render import Renderer
from rtfd.params.address import Address
from rtfd.params.parameter import Value, written_form
from rtfd.patch.change import with_patches, with_values
from rtfd.patch.load import as_show
from rtfd.patch.patch import Patch, Show
from rtfd.patch.tuning import with_both_views
from rtfd.session.score import as_message
from rtfd.session.session import channels_of

_Form = tuple[tuple[int, ...], np.dtype[Any]]


class Stream:
    """A patch or set list that keeps its state from one block to the next. `channels` are those of the input.

    However a signal is split into blocks, the output is that of `render`. Its methods may be called from any thread.
    """

    def __init__(self, patch: Show | str | os.PathLike[str], rate: float = 48000, channels: int = 1) -> None:
        self._show, self._rate = as_show(patch), rate
        self._channels = whole("channels", channels, 1, limits.CHANNELS)
        self._given: list[dict[str, Value]] = [{} for _ in self._show.patches]  # by `set`
        self._lock = threading.RLock()
        self._faults: int
        self._has_begun: bool
        self.reset()

    def process(self, audio: ArrayLike) -> Audio:
        """From (frames,) or (frames, channels), of any length, to a new float32 array of (frames, channels)."""
        with self._lock:
            if type(audio) is np.ndarray and (call := self._ready.get((audio.shape, audio.dtype))):
                inputs, run, outputs = call
                inputs[...] = audio
                if (faults := run()) != self._faults:
                    self._faults = faults
                    self._renderer.report()
                return outputs.copy()
            return self._process_any(audio)

    def set(self, address: str, value: object = True) -> None:
        """Give an address what a patch would, or fire an action. Raises InputError, and then changes nothing.

        It acts at the start of the next block. Before the first, it gives a value to start at, with no glide.
        """
        address, written = as_address(address), as_written(value)
        with self._lock:
            is_action = self._renderer.session.is_action(address)
            if is_action:
                self._begin()
            session = self._disturbed().session
            session.set(address, written)
            if not is_action:
                self._given[self._owner(Address(address))] |= with_both_views({address: session.value(address)})
                self._is_outdated = not self._has_begun

    def get(self, address: str) -> str:
        """An address's value, as a patch would write it."""
        address = as_address(address)
        with self._lock:
            session = self._renderer.session
            parameter, value = session.parameter(address), session.value(address)
            return written_form(parameter.default if value is None else value)

    def send_midi(self, message: Iterable[int]) -> None:
        """One message, as if a controller had sent it at the start of the next block."""
        with self._lock:
            self._begin()
            renderer = self._disturbed()
            renderer.router.take(as_message(message))
            renderer.report()

    def take_midi(self) -> list[tuple[int, str, bytes]]:
        """What `midi_out` has sent since the last call: the frame, the `port` as written or else "", and the bytes."""
        with self._lock:
            self._begin()
            client, ports = self._renderer.client, self._renderer.session.control.outputs
            client.sync()
            return [(int(frame), ports[port] or "", data) for frame, port, data in client.engine.midi.outbox.take_all()]

    @property
    def latency(self) -> float:
        """The seconds by which the playing song's output is late. A delay that is the effect itself does not count."""
        with self._lock:
            self._renderer.client.sync()
            return self._renderer.session.latency / self._renderer.rate

    def reset(self) -> None:
        """Become a new stream that starts at the values that `set` gave. What MIDI and actions did is forgotten."""
        with self._lock:
            patches, refused = zip(*map(self._started_at, self._show.patches, self._given), strict=True)
            renderer = Renderer(with_patches(self._show, patches), self._rate, self._channels, MOST_FRAMES, None)
            for values in (refused[0], *refused[len(self._show.songs) :]):
                for address, value in values.items():
                    renderer.session.apply(address, value)
            self._ready: dict[_Form, Call] = {}  # `_prepared`, or empty while the renderer has work to do
            self._prepared: dict[_Form, Call] = {}
            self._renderer, self._staged = renderer, StagedCalls(renderer.client.engine)
            self._faults, self._has_begun, self._is_outdated = 0, False, False

    def _process_any(self, audio: ArrayLike) -> Audio:
        inputs = as_frames(audio)
        if inputs.shape[1] != self._channels:
            cure = f"Give (frames, {self._channels}), or make the stream with channels={inputs.shape[1]}. {TRANSPOSE}"
            raise InputError(f"the audio has the shape {np.shape(audio)}, and this stream has other channels. {cure}")
        given = audio if type(audio) is np.ndarray and audio.dtype in TYPES else inputs
        if self._ready is self._prepared and 0 < len(given) <= MOST_FRAMES:
            if (form := (given.shape, given.dtype)) not in self._prepared:
                self._prepared[form] = self._staged.prepare(*form)
            return self.process(given)
        if len(inputs):
            self._begin()
        renderer = self._renderer
        outputs = np.empty((len(inputs), renderer.channels), np.float32)
        renderer.process(inputs, outputs)
        renderer.report()
        if len(inputs) and not renderer.session.is_busy and not renderer.session.errands:
            self._ready = self._prepared
        return outputs

    def _begin(self) -> None:
        """Values that were set before anything else happened become those to start at."""
        if self._is_outdated:
            self.reset()
        self._has_begun = True

    def _disturbed(self) -> Renderer:
        """For a change, after which the blocks go through the renderer until it has come to rest."""
        self._ready = {}
        return self._renderer

    def _owner(self, address: Address) -> int:
        """Among the show's patches. The host's values outlast a song, and a set list starts at those of its first."""
        show, index = self._show, self._renderer.session.index
        owner = show.owner(address, show.songs[index])
        outer = [at for at, patch in enumerate(show.patches) if patch is owner and at >= len(show.songs)]
        return 0 if address.node == "host" else outer[0] if outer else index

    def _started_at(self, song: Patch, values: dict[str, Value]) -> tuple[Patch, dict[str, Value]]:
        """Also the values that only a knob may reach, such as a time below its reader's minimum."""
        if not values:
            return song, {}
        waiting = dict(values)
        # All at once; failing that one by one, and twice, since one may make room for another.
        for addresses in (list(values), *([it] for it in 2 * list(values))):
            if trial := {it: waiting[it] for it in addresses if it in waiting}:
                with suppress(InputError):
                    channels_of(changed := with_values(song, trial), self._renderer.rate, self._channels)
                    song, waiting = changed, {it: value for it, value in waiting.items() if it not in trial}
        return song, waiting
