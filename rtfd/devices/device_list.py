"""Which of a list of audio devices to use. It asks no driver, so any system's list can be tried anywhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rtfd.common.errors import DeviceError
from rtfd.common.text import printable, quoted
from rtfd.devices.names import matching

JACK, ALSA, ASIO, WASAPI, MME = "JACK", "ALSA", "ASIO", "Windows WASAPI", "MME"
_DIRECT_SOUND, _KERNEL_STREAMING = "Windows DirectSound", "Windows WDM-KS"
_QUICKEST_FIRST = (JACK, ASIO, WASAPI, "Core Audio", ALSA, _DIRECT_SOUND, MME, _KERNEL_STREAMING)
_WINDOWS = (WASAPI, _DIRECT_SOUND, MME, _KERNEL_STREAMING)
_CUT_LENGTH = 31  # of a name under MME

# Inputs that carry what the computer plays. Windows translates "Stereo Mix".
_MONITOR = re.compile(
    r"^monitor of |\.monitor$|\[loopback\]$|^loop-?back\b.*\(|what u hear|(st[eé]r[eé]o|mono|wave[ -]?out)[ -]?mi(x|ks)"
    r"|(mixage|mezcla|missaggio|mixagem|mistura|miks|směšovač) e?st[eé]r[eé]o|стерео ?микшер|ステレオ ?ミキサー"
    r"|立体声混音|立體聲混音|스테레오 ?믹스",
    re.IGNORECASE,
)
# Devices whose input gives what their own output is sent.
_CABLE = re.compile(
    r"blackhole|soundflower|^loopback\b|virtual (audio )?cable|vb-cable|voicemeeter|rearoute|jackrouter"
)
# ASIO drivers that only wrap Windows' own, and are there whether or not an interface is.
_WRAPPER = re.compile(r"asio4all|flexasio|asio2wasapi|fl studio|generic low|directx|realtek|magix|steinberg built-in")
_DIRECTION = re.compile(r"\b(speakers?|headphones|microphone|(in|out)put|playback|capture|analog|mono|stereo)\b|-\d+$")
_AS_LISTED = re.compile(r" \(\d+ in, \d+ out, \d+ Hz\)$")


@dataclass(frozen=True)
class Device:
    name: str
    api: str
    inputs: int
    outputs: int
    rate: int
    default_input: bool
    default_output: bool
    index: int  # holds only within one list
    is_monitor: bool = False  # Its input is what the computer plays.

    @property
    def label(self) -> str:
        return f"{self.name}, {self.api}"

    def __str__(self) -> str:
        return f"{printable(self.label)} ({self.inputs} in, {self.outputs} out, {self.rate} Hz)"


class Pair(NamedTuple):
    """Of one API. A side of which no channel is wanted is None."""

    source: Device | None
    sink: Device | None


def candidates(
    devices: Sequence[Device], name: str | None, inputs: int, outputs: int, input_name: str | None = None
) -> list[Pair]:
    """The ways to play, quickest first. Raises DeviceError if there is none.

    `name` may be that of either side, and the other is found to suit it. Only `input_name` can ask for a monitor.
    """
    devices = with_monitors_marked(devices)
    fitting, sources = _required(devices, name, "--device"), _required(devices, input_name, "--input-device")
    pairs: list[Pair] = []
    errors: list[DeviceError] = []
    for group in _groups(devices, [it for it in (fitting, sources) if it]):
        try:
            sink = _sink(group, fitting, name, outputs, takes_input=bool(inputs) and not sources) if outputs else None
            source = _source(group, sink, fitting, sources, input_name, inputs) if inputs else None
            pairs.append(Pair(source, sink))
        except _AmbiguousError as error:
            if not pairs:
                raise refusal(*error.args) from None
        except DeviceError as error:
            if group[0].api != ASIO or fitting or sources:
                errors.append(error)
    if pairs:
        return pairs
    if errors:
        raise refusal(str(errors[0]), devices)
    if name and input_name:
        raise TwoSystemsError(f"{quoted(input_name)} and {quoted(name)} belong to different audio systems.")
    raise refusal(f"There is no audio {'output' if outputs else 'input'} device.", devices)


def named(devices: Sequence[Device], name: str) -> list[Device]:
    """By a whole name, a line of `rtfd devices`, or words of either."""
    wanted = _AS_LISTED.sub("", name.strip()).casefold()
    whole = {it: _uncut(it, devices) for it in devices}
    exact = {whole[it] for it in devices if wanted in (it.name.strip().casefold(), whole[it].casefold())}
    labels = {it: (it.label, f"{whole[it]}, {it.api}") for it in devices}
    fitting = matching(wanted, [label for both in labels.values() for label in both])
    return [it for it in devices if (whole[it] in exact if exact else any(label in fitting for label in labels[it]))]


def with_monitors_marked(devices: Sequence[Device]) -> list[Device]:
    marked = [replace(it, is_monitor=True) if it.inputs and _MONITOR.search(it.name) else it for it in devices]
    if not any(it.is_monitor and it.default_input and it.api in _WINDOWS for it in marked):
        return marked
    # MME and DirectSound begin with a second name for the default input, in the user's language.
    firsts = [next((it for it in marked if it.api == api and it.inputs), None) for api in (MME, _DIRECT_SOUND)]
    return [replace(it, is_monitor=True) if it in firsts and "(" not in it.name else it for it in marked]


def is_one_interface(one: Device, other: Device) -> bool:
    """As far as their names tell."""
    return one.api == other.api and (one.name == other.name or _interface(one) == _interface(other) != "")


def refusal(problem: str, devices: Sequence[Device], option: str = "--device") -> DeviceError:
    if not devices:
        return DeviceError(f"{problem} No audio device was found: connect one, or start a JACK server.")
    return DeviceError(f"{problem} Choose with {option} from:" + "".join(f"\n  {device}" for device in devices))


def would_howl(source: Device) -> str:
    problem = f"The input {quoted(source.name)} carries what the computer plays, and would howl."
    return f"{problem} Connect an input and make it the default, or play a file through the patch with --input."


class TwoSystemsError(DeviceError):
    """An input and an output that no one stream can join."""


class _AmbiguousError(Exception):
    """The problem, and the devices that fit."""


def _required(devices: Sequence[Device], name: str | None, option: str) -> list[Device] | None:
    if name is None:
        return None
    if not (found := named(devices, name)):
        raise refusal(f"No audio device is called {quoted(name)}.", devices, option)
    return found


def _groups(devices: Sequence[Device], asked_for: list[list[Device]]) -> list[list[Device]]:
    """The devices that can share a stream: those of one API, or one ASIO driver alone."""
    groups = []
    for api in dict.fromkeys([*_QUICKEST_FIRST, *(it.api for it in devices)]):
        members = [it for it in devices if it.api == api]
        if api == ASIO and not asked_for:
            drivers = [it for it in members if not _is_cable(it)]
            groups += [[it] for it in sorted(drivers, key=lambda it: bool(_WRAPPER.search(it.name.casefold())))]
        elif members and (asked_for or api != _KERNEL_STREAMING):  # That also lists what the user has turned off.
            groups.append(members)
    return [group for group in groups if all(any(it in group for it in found) for found in asked_for)]


def _sink(
    group: list[Device], fitting: list[Device] | None, name: str | None, outputs: int, takes_input: bool
) -> Device:
    sinks = [it for it in group if it.outputs]
    if fitting and (own := [it for it in sinks if it in fitting]):
        sinks = _only(own, name)
    elif fitting:
        source = _only([it for it in group if it in fitting], name)[0]
        sinks = [it for it in sinks if is_one_interface(it, source)] or (sinks if takes_input else [])
        if not sinks or (source.api == ASIO):
            raise DeviceError(f"The audio device {quoted(source.name)} has no output.")
    if not sinks:
        raise DeviceError("There is no audio output device.")
    sink = max(sinks, key=lambda it: (it.default_output, it.outputs >= outputs))
    if sink.outputs < outputs:
        raise DeviceError(f"The audio device {quoted(sink.name)} has {sink.outputs} outputs, not {outputs}.")
    return sink


def _source(
    group: list[Device],
    sink: Device | None,
    fitting: list[Device] | None,
    asked_for: list[Device] | None,
    input_name: str | None,
    inputs: int,
) -> Device:
    sources = [it for it in group if it.inputs and (it.api != ASIO or sink in (None, it))]
    if asked_for:
        sources = [it for it in sources if it in asked_for]
        if not (sources := _only([it for it in sources if not it.is_monitor] or sources, input_name)):
            raise DeviceError(f"The audio device {quoted(input_name or '')} has no input.")
    else:
        sources = _unasked(sources, sink, fitting or [])
    source = max(sources, key=lambda it: (it == sink, it.default_input, it.inputs >= inputs))
    if source.inputs < inputs:
        raise DeviceError(f"The audio device {quoted(source.name)} has {source.inputs} inputs, not {inputs}.")
    return source


def _unasked(sources: list[Device], sink: Device | None, fitting: list[Device]) -> list[Device]:
    """The inputs that suit an output equally well, of which none would hear it."""
    own = [it for it in sources if sink and is_one_interface(it, sink)]
    howling = [it for it in sources if it.is_monitor or (it in own and _is_cable(it))]
    default, called = [it for it in sources if it.default_input], [it for it in sources if it in fitting]
    # ALSA and JACK also list plugins and other programs, which are nobody's microphone.
    any_other = [it for it in sources if it.api not in (ALSA, JACK) and not _is_cable(it)]
    order = [[it for it in own if it in called], own, called, default] if sink in fitting else [called, default, own]
    for choices in (*order, any_other):
        if safe := [it for it in choices if it not in howling]:
            return safe
    if howling:
        raise DeviceError(would_howl(next((it for choices in order for it in choices), howling[0])))
    raise DeviceError("There is no audio input. Connect one, or play a file through the patch with --input.")


def _only(found: list[Device], name: str | None) -> list[Device]:
    if len({it.name for it in found}) > 1:
        raise _AmbiguousError(f"{quoted(name or '')} fits several audio devices.", found)
    return found


def _uncut(device: Device, devices: Sequence[Device]) -> str:
    """The name that other APIs give it."""
    if device.api == MME and len(device.name) >= _CUT_LENGTH - 1:
        longer = {it.name for it in devices if it.api in (WASAPI, _DIRECT_SOUND) and it.name.startswith(device.name)}
        if len(longer) == 1:
            return longer.pop()
    return device.name


def _interface(device: Device) -> str:
    name = device.name.casefold()
    if device.api in _WINDOWS:  # "Speakers (USB Audio CODEC)". MME leaves each side another length of it.
        maker = name.partition(" (")[2].removesuffix(")")
        return maker[:12] if device.api == MME else maker
    if card := re.search(r"\((hw:\d+),\d+\)$", name):
        return card[1]
    return " ".join(_DIRECTION.sub("", name).split())


def _is_cable(device: Device) -> bool:
    return bool(_CABLE.search(device.name.casefold())) or device.name.startswith("CABLE")
