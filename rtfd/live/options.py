"""What a live host is asked for, and the devices and channels that follow from it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rtfd.common import limits
from rtfd.common.errors import DeviceError, InputError
from rtfd.devices.audio_choice import choose
from rtfd.devices.audio_system import DeviceSettings
from rtfd.devices.names import OWN_NAME
from rtfd.engine.client import EngineClient
from rtfd.patch.patch import Show, has_instrument
from rtfd.session.score import Midi
from rtfd.session.session import channels_of


@dataclass(frozen=True)
class Options:
    device: str | None = None
    rate: int | None = None
    block: int = 128
    in_channels: Sequence[int] | None = None  # from 1; empty for no input at all
    out_channels: Sequence[int] | None = None
    midi_ports: Sequence[str] | None = ()  # empty for all; None for none
    midi: Midi = None
    input: str | os.PathLike[str] | None = None
    record: str | os.PathLike[str] | None = None
    osc: int | None = None
    osc_host: str = "127.0.0.1"
    settings: list[str] = field(default_factory=list)
    osc_out: int | None = None
    resume: bool = False  # start where this show last was
    bookmark: bool = False  # keep its place, even without `resume`
    name: str = OWN_NAME  # of its ports
    connects: bool = True  # If not, JACK's audio and every MIDI port that is not named are left to a patchbay.
    exclusive: bool = False
    compiles_rest: bool = True  # once it sounds, the code that it does not need yet
    input_device: str | None = None


class Routing(NamedTuple):
    """The devices, and the place of each of the engine's channels in their frames."""

    choice: DeviceSettings
    picks: list[int]
    places: list[int]

    @property
    def layout(self) -> object:
        """What an engine is built for."""
        return self.choice.api, self.choice.rate, self.choice.inputs, self.picks, self.places

    def new_client(self) -> EngineClient:
        client = EngineClient(self.choice.rate, self.picks, self.places, in_width=self.choice.inputs)
        client.engine.output.clamps = True
        return client


def choose_routing(show: Show, options: Options, file_channels: int | None) -> Routing:
    """An instrument, or silence, can do without an input."""
    picks, places = places_of(options.in_channels, "input"), places_of(options.out_channels, "output")
    wanted = list(range(file_channels)) if file_channels else [0] if picks is None else picks
    outputs = max(places) + 1 if places else max(2, channels_of(show, 48000, len(wanted) or 1))

    if file_channels and options.input_device is not None:
        raise InputError("an input file takes the place of the input device. Name one or the other.")

    def attempt(picked: list[int]) -> Routing:
        choice = choose(
            options.device,
            0 if file_channels else max(picked, default=-1) + 1,
            outputs,
            options.rate,
            least_outputs=None if places else 1,
            input_device=options.input_device,
            exclusive=options.exclusive,
            own_name=options.name,
            connects=options.connects,
        )
        return Routing(choice, picked, places or list(range(choice.outputs)))

    try:
        return attempt(wanted)
    except DeviceError:
        is_asked_for = picks is not None or options.input_device is not None
        if is_asked_for or file_channels or not (has_instrument(show) or not show.songs[0].outputs):
            raise
    return attempt([])


def places_of(channels: Sequence[int] | None, side: str) -> list[int] | None:
    if channels is None:
        return None
    if not all(isinstance(it, int) and 1 <= it <= 256 for it in channels) or len(channels) > limits.CHANNELS:
        raise InputError(f"{list(channels)} are not {side} channels. List up to {limits.CHANNELS}, counting from 1.")
    if side == "output" and len(set(channels)) < len(channels):
        raise InputError(f"the output channels {list(channels)} name one twice. List each once.")
    return [channel - 1 for channel in channels]
