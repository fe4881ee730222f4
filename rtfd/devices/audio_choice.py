"""Which audio devices there are, and which to open."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.audio_system import AudioSystem, DeviceSettings
from rtfd.devices.device_list import JACK, WASAPI, Device, Pair, candidates, named, refusal
from rtfd.devices.jack_audio import JackAudio
from rtfd.devices.names import OWN_NAME
from rtfd.devices.portaudio import PortAudio

__all__ = ["JACK", "DeviceSettings", "choose", "list_devices"]

_USUAL_RATES = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
_NO_JACK = (
    "--no-connect needs a JACK server. Start one, or under PipeWire put pw-jack before the command. "
    "To leave only MIDI unconnected, name the audio device with --device."
)


def list_devices() -> list[Device]:
    """The devices that there are now."""
    with _closed_on_failure(PortAudio()) as portaudio:
        devices = portaudio.devices()
        portaudio.close(2)
        return devices


def choose(
    device: str | None,
    inputs: int,
    outputs: int,
    rate: int | None,
    least_outputs: int | None = None,
    *,
    input_device: str | None = None,
    exclusive: bool = False,
    own_name: str = OWN_NAME,
    connects: bool = True,
) -> DeviceSettings:
    """Settle on a device by any part of its name. With no name: a running JACK server, or else the quickest default.

    The outputs are reduced to what the device has, but not below `least_outputs` (by default, not at all). With no
    outputs the stream only listens. `input_device` must be of the output's API. Unless it `connects`, a JACK client
    uses no device.
    """
    wish = DeviceSettings(JACK, rate or 0, inputs, outputs, None, None, own_name, exclusive)
    names, least = [it for it in (device, input_device) if it is not None], least_outputs or outputs
    if not exclusive and (jack := JackAudio.connect(own_name)):
        with _closed_on_failure(jack):
            devices = jack.devices()
            if all(named(devices, it) for it in names) and (devices or not connects):
                pairs = candidates(devices, device, inputs, least, input_device) if connects else [Pair(None, None)]
                return _first_that_works(jack, pairs, wish, [jack.rate])
            jack.close(1)
    if not (connects or names):
        raise DeviceError(_NO_JACK)
    with _closed_on_failure(PortAudio()) as portaudio:
        devices = portaudio.devices()
        if exclusive and not (devices := [it for it in devices if it.api == WASAPI]):
            raise DeviceError("--exclusive is for Windows' WASAPI, which has no device here. Leave it out.")
        return _first_that_works(portaudio, candidates(devices, device, inputs, least, input_device), wish, [])


def _first_that_works(system: AudioSystem, pairs: list[Pair], wish: DeviceSettings, rates: list[int]) -> DeviceSettings:
    for pair in pairs:
        own = [it.rate for it in reversed(pair) if it]
        for rate in [wish.rate] if wish.rate else dict.fromkeys([*rates, *own, 48000, 44100]):
            if system.supports(pair, settings := _settings(pair, wish, rate)):
                system.set_aside()
                return settings
    pair, name = pairs[0], quoted(_settings(pairs[0], wish, 0).name)
    usual = sorted({*rates, *(it.rate for it in pair if it), *_USUAL_RATES})
    if working := [str(it) for it in usual if system.supports(pair, _settings(pair, wish, it))]:
        cure = f"It runs at {', '.join(working)} Hz: choose with --rate, or leave the rate out."
        raise DeviceError(f"The audio device {name} cannot run at {wish.rate or 48000} Hz. {cure}")
    raise refusal(f"The audio device {name} cannot be opened. Is another program using it?", system.devices())


def _settings(pair: Pair, wish: DeviceSettings, rate: int) -> DeviceSettings:
    source, sink = pair
    return replace(
        wish,
        api=next((it.api for it in pair if it), wish.api),
        rate=rate,
        outputs=min(wish.outputs, sink.outputs) if sink else wish.outputs,
        input_name=source.name if source else None,
        output_name=sink.name if sink else None,
        allows_monitor=bool(source and source.is_monitor),
    )


@contextmanager
def _closed_on_failure(system: AudioSystem) -> Iterator[AudioSystem]:
    try:
        yield system
    except BaseException:
        system.close(1)
        raise
