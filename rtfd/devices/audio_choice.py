"""Which audio devices there are, and which to open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rtfd.common.errors import DeviceError
from rtfd.common.text import printable, quoted
from rtfd.devices.names import matching
from rtfd.devices.portaudio import PortAudio

JACK = "JACK"
_USUAL_RATES = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)


@dataclass(frozen=True)
class Device:
    name: str
    api: str
    inputs: int
    outputs: int
    rate: int
    default_input: bool
    default_output: bool
    index: int  # holds only within one instance of PortAudio

    @property
    def label(self) -> str:
        return f"{self.name}, {self.api}"

    def __str__(self) -> str:
        return f"{printable(self.label)} ({self.inputs} in, {self.outputs} out, {self.rate} Hz)"


@dataclass(frozen=True)
class DeviceSettings:
    """What to open. It finds its devices by name, so it holds when they have been away."""

    name: str
    rate: int
    inputs: int
    outputs: int
    api: str
    input_name: str | None


def list_devices() -> list[Device]:
    """The devices that there are now."""
    portaudio = PortAudio()
    try:
        return devices_of(portaudio)
    finally:
        portaudio.close(2)


def choose(
    device: str | None, inputs: int, outputs: int, rate: int | None, least_outputs: int | None = None
) -> DeviceSettings:
    """Settle on a device by any part of its name. With no name: a running JACK server, or the system's default.

    The outputs are reduced to what the device has, but not below `least_outputs` (by default, not at all).
    """
    portaudio = PortAudio()
    try:
        devices = devices_of(portaudio)
        source, sink = pick(devices, device, inputs, outputs if least_outputs is None else least_outputs)
        outputs = min(outputs, sink.outputs)

        def works(rate: int) -> bool:
            return portaudio.call(lambda: _supports(portaudio.sounddevice, source, sink, inputs, outputs, rate))

        wanted = [rate] if rate else [sink.rate, (source or sink).rate, 48000, 44100]
        if found := next(filter(works, wanted), None):
            portaudio.set_aside()
            return DeviceSettings(sink.name, found, inputs, outputs, sink.api, source.name if source else None)
        if rates := [str(usual) for usual in sorted({sink.rate, *_USUAL_RATES}) if works(usual)]:
            cure = f"It runs at {', '.join(rates)} Hz: choose with --rate, or leave the rate out."
            raise DeviceError(f"The audio device {quoted(sink.name)} cannot run at {wanted[0]} Hz. {cure}")
        raise refusal(f"The audio device {quoted(sink.name)} cannot be opened. Is another program using it?", devices)
    except BaseException:
        portaudio.close(1)
        raise


def pick(devices: Sequence[Device], name: str | None, inputs: int, outputs: int) -> tuple[Device | None, Device]:
    """The devices for input, if any is wanted, and for output."""
    named = devices if name is None else _named(devices, name)
    sinks = [device for device in named if device.outputs]
    if not sinks:
        raise refusal(
            f"The audio device {quoted(name)} has no output." if name else "There is no audio output device.", devices
        )
    if name is None:
        sink = max(sinks, key=lambda each: (each.default_output, each.api == JACK, each.outputs >= outputs))
    elif len({device.name for device in sinks}) > 1:
        raise refusal(f"{quoted(name)} fits several audio devices.", sinks)
    else:  # One device under several interfaces: take a quick one.
        sink = max(sinks, key=lambda each: each.api in (JACK, "ASIO", "Windows WASAPI"))
    if sink.outputs < outputs:
        raise refusal(f"The audio device {quoted(sink.name)} has {sink.outputs} outputs, not {outputs}.", devices)
    if not inputs:
        return None, sink
    sources = [device for device in named if device.inputs and device.api == sink.api]
    source = max(sources, key=lambda each: (name is None and each.default_input, each == sink), default=sink)
    if source.inputs < inputs:
        cure = "" if source.inputs else " To play a file through the patch, use --input."
        raise refusal(
            f"The audio device {quoted(source.name)} has {source.inputs} inputs, not {inputs}.{cure}", devices
        )
    return source, sink


def devices_of(portaudio: PortAudio) -> list[Device]:
    sounddevice = portaudio.sounddevice
    apis = sounddevice.query_hostapis()
    devices = []
    for index, found in enumerate(sounddevice.query_devices()):
        api = apis[found["hostapi"]]
        devices.append(
            Device(
                name=found["name"],
                api=JACK if api["name"].startswith(JACK) else api["name"],
                inputs=found["max_input_channels"],
                outputs=found["max_output_channels"],
                rate=round(found["default_samplerate"]),
                default_input=index == api["default_input_device"],
                default_output=index == api["default_output_device"],
                index=index,
            )
        )
    return devices


def refusal(problem: str, devices: Sequence[Device]) -> DeviceError:
    if not devices:
        return DeviceError(f"{problem} No audio device was found: connect one, or start a JACK server.")
    return DeviceError(f"{problem} Choose with --device from:" + "".join(f"\n  {device}" for device in devices))


def _named(devices: Sequence[Device], name: str) -> list[Device]:
    found = [device for device in devices if name.strip().casefold() == device.name.casefold()]
    labels = matching(name, [device.label for device in devices])
    found = found or [device for device in devices if device.label in labels]
    if not found:
        raise refusal(f"No audio device is called {quoted(name)}.", devices)
    return found


def _supports(sounddevice: Any, source: Device | None, sink: Device, inputs: int, outputs: int, rate: int) -> bool:
    try:
        sounddevice.check_output_settings(sink.index, outputs, "float32", samplerate=rate)
        if source:
            sounddevice.check_input_settings(source.index, inputs, "float32", samplerate=rate)
    except sounddevice.PortAudioError:
        return False
    return True
