"""Which audio devices there are, and which to open."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rtfd.common.errors import DeviceError
from rtfd.common.text import quoted
from rtfd.devices.audio_system import AudioSystem, DeviceSettings
from rtfd.devices.device_list import (
    JACK,
    WASAPI,
    Device,
    Pair,
    TwoSystemsError,
    candidates,
    is_one_interface,
    named,
    refusal,
)
from rtfd.devices.jack_audio import JackAudio
from rtfd.devices.names import OWN_NAME
from rtfd.devices.portaudio import PortAudio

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
    outputs the stream only listens. An input that has its own clock is bridged. Unless it `connects`, a JACK client
    uses no device.
    """
    wish = DeviceSettings(JACK, rate or 0, inputs, outputs, None, None, own_name, exclusive)
    least = least_outputs or outputs
    try:
        return _in_one_system(wish, least, device, input_device if inputs else None, connects)
    except TwoSystemsError:
        if not outputs:
            return _in_one_system(wish, 0, None, input_device, connects)
    capture = _in_one_system(replace(wish, outputs=0, rate=0), 0, None, input_device, connects)
    return _in_one_system(replace(wish, inputs=0), least, device, None, connects).bridged_from(capture)


def _in_one_system(
    wish: DeviceSettings, least: int, device: str | None, input_device: str | None, connects: bool, tries: int = 3
) -> DeviceSettings:
    names, inputs, exclusive = [it for it in (device, input_device) if it is not None], wish.inputs, wish.exclusive
    if not exclusive and (jack := JackAudio.connect(wish.own_name)):
        with _closed_on_failure(jack):
            devices = jack.devices()
            if all(named(devices, it) for it in names) and (devices or not connects):
                pairs = candidates(devices, device, inputs, least, input_device) if connects else [Pair(None, None)]
                return _first_that_works(jack, pairs, wish, [jack.rate])
            if wish.outputs and input_device is not None and device is None and devices:
                raise TwoSystemsError
            jack.close(1)
    if not (connects or names):
        raise DeviceError(_NO_JACK)
    with _closed_on_failure(PortAudio()) as portaudio:
        devices = portaudio.devices()
        if exclusive and not (devices := [it for it in devices if it.api == WASAPI]):
            raise DeviceError("--exclusive is for Windows' WASAPI, which has no device here. Leave it out.")
        pairs = candidates(devices, device, inputs, least, input_device)
        if tries == 1 or not any(it and it.api == JACK for it in pairs[0]):
            return _first_that_works(portaudio, pairs, wish, [])
        portaudio.close(2)
    return _in_one_system(wish, least, device, input_device, connects, tries - 1)  # The server has only just started.


def _first_that_works(system: AudioSystem, pairs: list[Pair], wish: DeviceSettings, rates: list[int]) -> DeviceSettings:
    for pair in pairs:
        if settings := _in_one_stream(system, pair, wish, rates) or _bridged(system, pair, wish):
            system.set_aside()
            return settings
    pair = pairs[0]
    if pair.source and pair.sink and _in_one_stream(system, Pair(None, pair.sink), wish, rates):
        pair = Pair(pair.source, None)
    elif pair.sink:
        pair = Pair(None, pair.sink)
    name = quoted(_settings(pair, wish, 0).name)
    usual = sorted({*rates, *(it.rate for it in pair if it), *_USUAL_RATES})
    if working := [str(it) for it in usual if system.supports(pair, _settings(pair, wish, it))]:
        cure = f"It runs at {', '.join(working)} Hz: choose with --rate, or leave the rate out."
        raise DeviceError(f"The audio device {name} cannot run at {wish.rate or 48000} Hz. {cure}")
    raise refusal(f"The audio device {name} cannot be opened. Is another program using it?", system.devices())


def _in_one_stream(system: AudioSystem, pair: Pair, wish: DeviceSettings, rates: list[int]) -> DeviceSettings | None:
    """PortAudio would also join two interfaces, but lets their clocks drift apart until the sound drops out."""
    source, sink = pair
    if source and sink and sink.api != JACK and not is_one_interface(source, sink):
        return None
    own = [it.rate for it in reversed(pair) if it]
    wanted = [wish.rate] if wish.rate else dict.fromkeys([*rates, *own, 48000, 44100])
    return next((it for rate in wanted if system.supports(pair, it := _settings(pair, wish, rate))), None)


def _bridged(system: AudioSystem, pair: Pair, wish: DeviceSettings) -> DeviceSettings | None:
    source, sink = pair
    if not (source and sink and (playback := _in_one_stream(system, Pair(None, sink), replace(wish, inputs=0), []))):
        return None
    capture = _in_one_stream(system, Pair(source, None), replace(wish, outputs=0, rate=0), [playback.rate])
    return playback.bridged_from(capture) if capture else None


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
